// Draws the two plots and filters the table. Users' text is only ever set as text.
"use strict";

const plotted = JSON.parse(document.getElementById("plotted").textContent);
const configurations = plotted.configurations.map(({ label, runs }) => ({
  label,
  runs: new Map(runs.map(([instance, seconds, solved, verdict]) => [instance, { seconds, solved, verdict }])),
}));
const WIDTH = 520, HEIGHT = 400, LEFT = 60, RIGHT = WIDTH - 30, TOP = 14, BOTTOM = HEIGHT - 44;
const COLOURS = 7, DASHES = ["", "7 3", "2 3", "9 3 2 3"], LABEL_LENGTH = 60;
const isSolved = (run) => run.solved;

function draw(parent, tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function point(svg, x, y, classes, title) {
  draw(draw(svg, "circle", { cx: x, cy: y, r: 3.5, class: `point ${classes}` }), "title", {}, title);
}

// A scale has `at`, from a value to a share of its axis, and `ticks`.
function timeScale() {
  const times = configurations.flatMap(({ runs }) => [...runs.values()]);
  const solved = times.filter(isSolved).map((run) => Math.max(run.seconds, 0.001));
  const unsolved = solved.length < times.length;
  const longest = solved.reduce((a, b) => Math.max(a, b), Math.max(0.002, unsolved ? plotted.limit : 0));
  const low = Math.floor(Math.log10(solved.reduce((a, b) => Math.min(a, b), longest / 2)));
  const high = unsolved ? Math.log10(longest * 1.5) : Math.ceil(Math.log10(longest));
  const ticks = [];
  for (let power = low; power <= high; power++) ticks.push(Number(`1e${power}`));
  return { ticks, unsolved, at: (time) => (Math.log10(Math.max(time, 10 ** low)) - low) / (high - low) };
}

function countScale(most) {
  const unit = 10 ** Math.max(0, Math.floor(Math.log10(most / 8)));
  const step = [1, 2, 5, 10].map((factor) => factor * unit).find((size) => most / size <= 8);
  const ticks = Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => index * step);
  return { ticks, at: (count) => count / ticks.at(-1) };
}

// Clears `svg`, draws its axes, and returns the functions from values to positions.
function axes(svg, across, up, acrossTitle, upTitle) {
  const x = (value) => LEFT + across.at(value) * (RIGHT - LEFT);
  const y = (value) => BOTTOM - up.at(value) * (BOTTOM - TOP);
  const middle = { "text-anchor": "middle" };
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
  for (const tick of across.ticks) {
    draw(svg, "line", { x1: x(tick), x2: x(tick), y1: TOP, y2: BOTTOM, class: "grid" });
    draw(svg, "text", { x: x(tick), y: BOTTOM + 16, ...middle }, tick);
  }
  for (const tick of up.ticks) {
    draw(svg, "line", { x1: LEFT, x2: RIGHT, y1: y(tick), y2: y(tick), class: "grid" });
    draw(svg, "text", { x: LEFT - 6, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  draw(svg, "text", { x: (LEFT + RIGHT) / 2, y: HEIGHT - 8, ...middle }, acrossTitle);
  draw(svg, "text", { transform: `translate(12 ${(TOP + BOTTOM) / 2}) rotate(-90)`, ...middle }, upTitle);
  return [x, y];
}

function drawCactus() {
  const svg = document.getElementById("cactus");
  const most = Math.max(1, ...configurations.map(({ runs }) => [...runs.values()].filter(isSolved).length));
  const [x, y] = axes(svg, countScale(most), timeScale(), "runs solved", "seconds");
  configurations.forEach(({ label, runs }, index) => {
    const colour = `c${index % COLOURS}`;
    const dashes = DASHES[Math.floor(index / COLOURS) % DASHES.length];
    const look = { class: `curve ${colour}`, "stroke-dasharray": dashes };
    const solved = [...runs].filter(([, run]) => run.solved).sort((a, b) => a[1].seconds - b[1].seconds);
    const places = solved.map(([, run], rank) => [x(rank + 1), y(run.seconds)]);
    draw(svg, "polyline", { points: places.join(" "), ...look });
    solved.forEach(([instance, run], rank) => {
      point(svg, ...places[rank], colour, `${label}: ${instance}, ${run.seconds} s`);
    });
    const entry = document.getElementById("legend").appendChild(document.createElement("li"));
    draw(draw(entry, "svg", { width: 24, height: 10 }), "line", { x2: 24, y1: 5, y2: 5, ...look });
    entry.append(`${label} (${solved.length})`);
  });
}

function drawScatter() {
  const svg = document.getElementById("scatter");
  const [first, second] = ["across", "up"].map((id) => configurations[document.getElementById(id).value]);
  const scale = timeScale();
  const title = ({ label }) => `${label.length > LABEL_LENGTH ? label.slice(0, LABEL_LENGTH) + "…" : label} (s)`;
  const [x, y] = axes(svg, scale, scale, title(first), title(second));
  draw(svg, "line", { x1: LEFT, y1: BOTTOM, x2: RIGHT, y2: TOP, class: "guide" });
  if (scale.unsolved) {
    draw(svg, "path", { d: `M${LEFT} ${TOP}H${RIGHT}V${BOTTOM}`, fill: "none", class: "limit" });
  }
  const time = (run) => (run.solved ? run.seconds : Infinity);
  const told = (run) => (run.solved ? `${run.seconds} s` : run.verdict);
  const wins = [0, 0];
  for (const [instance, a] of first.runs) {
    const b = second.runs.get(instance);
    if (!b) continue;
    if (time(a) !== time(b)) wins[time(a) < time(b) ? 0 : 1]++;
    const look = a.solved && b.solved ? "c0" : "c5 unsolved";
    const text = `${instance}\n${first.label}: ${told(a)}\n${second.label}: ${told(b)}`;
    point(svg, a.solved ? x(a.seconds) : RIGHT, b.solved ? y(b.seconds) : TOP, look, text);
  }
  document.getElementById("tally").textContent =
    `${first.label} is faster on ${wins[0]} (above the diagonal), and ${second.label} on ${wins[1]}.`;
}

["across", "up"].forEach((id, position) => {
  const select = document.getElementById(id);
  configurations.forEach(({ label }, index) => select.add(new Option(label, index)));
  select.value = Math.min(position, configurations.length - 1);
  select.addEventListener("change", drawScatter);
});

document.getElementById("filter").addEventListener("input", (event) => {
  const words = event.target.value.toLowerCase().split(/\s+/);
  for (const row of document.querySelectorAll("#runs tbody tr")) {
    row.hidden = !words.every((word) => row.textContent.toLowerCase().includes(word));
  }
});

drawCactus();
drawScatter();
