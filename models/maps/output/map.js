"use strict";
// The map: one canvas, with buildings batched by tile and colour so that a whole city draws quickly.

const data = JSON.parse(document.getElementById("data").textContent);
const SHADES = [
  ["known", "#23395b"],
  ["confidence 0.9 or more", "#2a8fbd"],
  ["0.7 to 0.9", "#9fd0e0"],
  ["0.4 to 0.7", "#f6c15b"],
  ["below 0.4", "#d9572b"],
  ["seems to lack an address", "#c9a3d9"],
  ["no address", "#dcd9d2"],
];
const TILE = 400; // metres

function unpack(steps) {
  const points = [];
  for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
    points.push([(x += steps[i]) / 10, (y += steps[i + 1]) / 10]);
  }
  return points;
}

function trace(path, lines, closed) {
  for (const points of lines) {
    path.moveTo(...points[0]);
    for (const point of closed ? [...points, points[0]] : points) path.lineTo(...point);
  }
  return path;
}

function bounds(points, box = [Infinity, Infinity, -Infinity, -Infinity]) {
  for (const [x, y] of points) {
    box = [Math.min(box[0], x), Math.min(box[1], y), Math.max(box[2], x), Math.max(box[3], y)];
  }
  return box;
}

const buildings = data.buildings.map(([id, outline, lack]) => {
  const rings = outline.map(unpack), box = bounds(rings.flat());
  return { id, rings, box, lack, x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2, own: [], hopefuls: [] };
});
const addresses = data.addresses.map(([street, number, status, index, confidence, others, reason]) => {
  const address = { name: `${street} ${number}`, number, status, building: buildings[index], confidence, reason };
  address.others = others.map(([other, chance]) => [buildings[other], chance]);
  address.building?.own.push(address);
  for (const [building, chance] of address.others) building.hopefuls.push([address, chance]);
  return address;
});
const streets = data.streets.map(([name, steps]) => ({ name, points: unpack(steps) }));
const roads = trace(new Path2D(), streets.map((street) => street.points), false);

function shade({ own, lack }) {
  if (!own.length) return lack ? 5 : 6;
  if (own.every((address) => address.status === "known")) return 0;
  const least = Math.min(...own.map((address) => address.confidence));
  return least >= 0.9 ? 1 : least >= 0.7 ? 2 : least >= 0.4 ? 3 : 4;
}

const tiles = new Map();
for (const building of buildings) {
  const key = `${Math.floor(building.x / TILE)} ${Math.floor(building.y / TILE)}`;
  if (!tiles.has(key)) tiles.set(key, { members: [], paths: SHADES.map(() => new Path2D()) });
  const tile = tiles.get(key);
  tile.members.push(building);
  tile.box = bounds([building.box.slice(0, 2), building.box.slice(2)], tile.box);
  trace(tile.paths[shade(building)], building.rings, true);
}

const canvas = document.getElementById("map"), pen = canvas.getContext("2d");
const view = { x: 0, y: 0, scale: 1, chosen: null, rivals: [], waiting: false };
const toScreen = (x, y) => [
  (x - view.x) * view.scale + canvas.clientWidth / 2,
  (y - view.y) * view.scale + canvas.clientHeight / 2,
];
const toGround = (x, y) => [
  (x - canvas.clientWidth / 2) / view.scale + view.x,
  (y - canvas.clientHeight / 2) / view.scale + view.y,
];
const overlaps = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

function stroke(path, colour, pixels) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: pixels / view.scale, lineJoin: "round", lineCap: "round" });
  pen.stroke(path);
}

function label(text, x, y, colour, halo, angle = 0) {
  pen.save();
  pen.translate(...toScreen(x, y));
  pen.rotate(angle);
  Object.assign(pen, { fillStyle: colour, strokeStyle: halo, lineWidth: 3 });
  pen.strokeText(text, 0, 0);
  pen.fillText(text, 0, 0);
  pen.restore();
}

function drawLabels(visible, window) {
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  const named = new Set();
  for (const { name, points } of view.scale > 0.7 ? streets : []) {
    const half = points.length >> 1, [[x0, y0], [x1, y1]] = points.slice(half - 1, half + 1);
    const x = (x0 + x1) / 2, y = (y0 + y1) / 2;
    if (named.has(name) || !overlaps([x, y, x, y], window)) continue;
    named.add(name);
    label(name, x, y, "#52606d", "white", Math.atan((y1 - y0) / (x1 - x0)) || 0);
  }
  for (const { own, box, x, y } of view.scale > 1.5 ? visible.flatMap((tile) => tile.members) : []) {
    if (own.length && overlaps(box, window)) label(own[0].number + (own.length > 1 ? "…" : ""), x, y, "#111", "#fffc");
  }
  pen.font = "bold 12px system-ui, sans-serif";
  data.visits.forEach(([index], rank) => {
    label(`⚑${rank + 1}`, buildings[index].x, buildings[index].y - 14 / view.scale, "#a3124f", "white");
  });
}

function draw() {
  const ratio = devicePixelRatio, zoom = ratio * view.scale;
  view.waiting = false;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const window = [...toGround(0, 0), ...toGround(canvas.clientWidth, canvas.clientHeight)];
  const visible = [...tiles.values()].filter((tile) => overlaps(tile.box, window));
  pen.setTransform(zoom, 0, 0, zoom, -window[0] * zoom, -window[1] * zoom);
  stroke(roads, "#cfcabf", view.scale > 0.4 ? 7 * view.scale + 2 : 1);
  if (view.scale > 0.4) stroke(roads, "white", 7 * view.scale);
  for (const { paths } of visible) {
    paths.forEach((path, index) => {
      pen.fillStyle = SHADES[index][1];
      pen.fill(path, "evenodd");
      if (view.scale > 0.8) stroke(path, "#0005", 0.7);
    });
  }
  for (const rival of view.rivals) stroke(trace(new Path2D(), rival.rings, true), "#e0218a", 2);
  if (view.chosen) stroke(trace(new Path2D(), view.chosen.rings, true), "black", 3);
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  drawLabels(visible, window);
}

function move(change) {
  if (!view.waiting) requestAnimationFrame(draw);
  Object.assign(view, change, { waiting: true });
}

function zoomBy(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const [east, south] = toGround(x, y), scale = Math.min(30, Math.max(0.001, view.scale * factor));
  const shrink = view.scale / scale;
  move({ scale, x: east + (view.x - east) * shrink, y: south + (view.y - south) * shrink });
}

function showAll() {
  const [left, top, right, bottom] = bounds(buildings.map(({ x, y }) => [x, y]));
  const scale = Math.min(canvas.clientWidth / (right - left + 60), canvas.clientHeight / (bottom - top + 60));
  move({ x: (left + right) / 2, y: (top + bottom) / 2, scale });
}

function buildingAt(screenX, screenY) {
  const [x, y] = toGround(screenX, screenY), slack = 4 / view.scale;
  const near = buildings.filter(({ box }) => overlaps(box, [x - slack, y - slack, x + slack, y + slack]));
  pen.resetTransform();
  return near.find(({ rings }) => pen.isPointInPath(trace(new Path2D(), rings, true), x, y, "evenodd")) ?? near[0];
}

function listen(onPick) {
  const fingers = new Map();
  let travelled = 0;
  canvas.onpointerdown = (event) => {
    fingers.set(event.pointerId, [event.clientX, event.clientY]);
    travelled = 0;
  };
  onpointermove = ({ pointerId, clientX, clientY }) => {
    if (!fingers.has(pointerId)) return;
    const [x, y] = fingers.get(pointerId), other = [...fingers].find(([id]) => id !== pointerId)?.[1];
    fingers.set(pointerId, [clientX, clientY]);
    travelled += Math.hypot(clientX - x, clientY - y);
    const reach = (fromX, fromY) => Math.hypot(fromX - other[0], fromY - other[1]) + 1;
    if (other) zoomBy(reach(clientX, clientY) / reach(x, y));
    else move({ x: view.x - (clientX - x) / view.scale, y: view.y - (clientY - y) / view.scale });
  };
  onpointerup = onpointercancel = (event) => fingers.delete(event.pointerId);
  canvas.onclick = (event) => travelled < 5 && onPick(buildingAt(event.offsetX, event.offsetY));
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.06 : 0.002)), event.offsetX, event.offsetY);
  };
  canvas.onkeydown = ({ key }) => {
    const [dx, dy] = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[key] ?? [0, 0];
    move({ x: view.x + (80 * dx) / view.scale, y: view.y + (80 * dy) / view.scale });
    zoomBy({ "+": 1.5, "=": 1.5, "-": 1 / 1.5 }[key] ?? 1);
  };
  document.getElementById("zoom-in").onclick = () => zoomBy(1.6);
  document.getElementById("zoom-out").onclick = () => zoomBy(1 / 1.6);
  document.getElementById("zoom-all").onclick = showAll;
  onresize = () => move({});
}
