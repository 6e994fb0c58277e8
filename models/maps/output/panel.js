// The side panel. Users' text only ever goes in as text nodes.

const PAGE = 25;
const counted = (count) => count.toLocaleString("en");
const percent = (chance) => `${Math.floor(100 * chance + 1e-6)}%`; // down, so that 90% is always sure
let moving = null; // the address that the next click on the map will place

function verdict(address) {
  if (decisions.has(address.key)) return address.building === address.proposed ? "confirmed" : "moved";
  return address.status === "placed" ? percent(address.confidence) : address.status;
}

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children.filter(Boolean));
  return node;
}

const button = (text, onclick) => Object.assign(element("button", text), { className: "action", onclick });

function item(text, note, action, ...buttons) {
  const body = element(action ? "button" : "div", element("span", text), element("small", note));
  return element("li", Object.assign(body, { className: "entry", onclick: action }), ...buttons);
}

function fill(list, things, render, count = Math.max(PAGE, list.children.length - 1)) {
  const more = () => fill(list, things, render, count + 8 * PAGE);
  list.replaceChildren(...things.slice(0, count).map(render));
  if (things.length > count) list.append(item("Show more", `${counted(things.length - count)} left`, more));
}

function fillSection(id, things, render) {
  byId(id).hidden = !things.length;
  byId(id).querySelector(".count").textContent = counted(things.length);
  fill(byId(id).querySelector("ul"), things, render);
}

function addressItem(address, note = verdict(address), ...buttons) {
  return item(address.name, note, () => goTo(address.building ?? address.others[0]?.[0], address), ...buttons);
}

// An address with what can be done about it.
function card(address) {
  const { key, building, street, number } = address, decided = decisions.has(key);
  const actions = element(
    "div",
    building && !decided && button("Confirm", () => settle(address, building)),
    street && number && button(building ? "Move…" : "Place…", () => startMoving(address)),
    decided && button("Undo", () => settle(address, null)),
  );
  const reason = !decided && address.reason && element("p", address.reason);
  const others = (decided ? [] : address.others).map(([other, chance]) =>
    item(`or on ${other.id}`, percent(chance), () => goTo(other), button("Move there", () => settle(address, other))));
  const body = element("article", element("ul", item(address.name, verdict(address))), reason, actions);
  body.append(element("ul", ...others));
  return body;
}

function select(building, address = null) {
  const panel = byId("selection"), own = [...new Map(building?.own.map((one) => [one.key, one])).values()];
  own.sort((a, b) => (b.key === address?.key) - (a.key === address?.key));
  const visitors = address && !own.some(({ key }) => key === address.key) ? [address] : [];
  move({ chosen: building, rivals: [...visitors, ...own].flatMap(({ others }) => others.map(([other]) => other)) });
  panel.replaceChildren(...visitors.map(card));
  if (building) {
    panel.append(element("h2", `Building ${building.id}`), ...own.map(card));
    if (!own.length) panel.append(element("p", building.lack ? `Seems to need ${building.lack}` : "No address"));
    const hopefuls = building.hopefuls.filter(([one]) => !decisions.has(one.key)).sort((a, b) => b[1] - a[1]);
    const items = hopefuls.slice(0, 5).map(([one, chance]) =>
      addressItem(one, percent(chance), button("Move here", () => settle(one, building))));
    if (items.length) panel.append(element("h2", "Other candidates for it"), element("ul", ...items));
  }
}

function goTo(building, address) {
  if (building) move({ x: building.x, y: building.y, scale: Math.max(view.scale, 3) });
  select(building, address);
}

function startMoving(address) {
  moving = address;
  document.body.classList.toggle("moving", !!address);
  byId("moved").textContent = address?.name;
}

function settle(address, building) {
  startMoving(null);
  decide(address.key, building);
  saveDecisions();
  select(address.building, address);
  showLists();
}

function pick(building) {
  if (!moving) select(building);
  else if (building) settle(moving, building);
}

const words = (text) =>
  text.toLowerCase().replaceAll("ß", "ss").normalize("NFKD").replace(/\p{M}/gu, "").match(/[\p{L}\p{N}]+/gu) ?? [];
const inOrder = new Intl.Collator(undefined, { numeric: true }).compare;

function search() {
  const text = byId("search").value.trim(), wanted = words(text);
  const wordsOf = (address) => (address.words ??= words(address.name));
  const begins = (address) => wanted.every((word) => wordsOf(address).some((own) => own.startsWith(word)));
  const exactness = (address) => wanted.filter((word) => address.words.includes(word)).length;
  const found = wanted.length ? addresses.filter(begins).map((address) => [exactness(address), address]) : [];
  found.sort((a, b) => b[0] - a[0] || inOrder(a[1].name, b[1].name));
  fill(byId("matches"), found, ([, address]) => addressItem(address), 6);
  const building = buildings.find(({ id }) => id === text);
  if (building) byId("matches").prepend(item(`Building ${building.id}`, "", () => goTo(building)));
  else if (wanted.length && !found.length) byId("matches").append(item("No such address", ""));
}

// The lists count the run's rows, as the summary does. A decision marks a row, and leaves it in its list.
const withStatus = (wanted) => addresses.filter(({ status }) => status === wanted);
const placed = withStatus("placed").sort((a, b) => a.confidence - b.confidence);

function showLists() {
  const passing = placed.filter(passes);
  const explained = (address) => addressItem(address, decisions.has(address.key) ? verdict(address) : address.reason);
  const given = ([named, index, reason]) => {
    const address = rowsByKey.get(named[0])?.[0], building = buildings[index] ?? address?.building;
    return item(wording(named).name, reason, building && (() => goTo(building, address)));
  };
  byId("passing").textContent = `${counted(passing.length)} of ${counted(placed.length)} placed`;
  fillSection("least-sure", passing, (address) => addressItem(address));
  fillSection("unplaced", withStatus("unplaced"), explained);
  fillSection("unusable", withStatus("unusable"), explained);
  fillSection("suspects", data.suspects, given);
  fillSection("set-aside", data.setAside, given);
  fillSection("visits", data.visits, ([index, street, gain], rank) =>
    item(`⚑${rank + 1} ${street}`, `settles about ${gain}`, () => goTo(buildings[index])));
  fillSection("decisions", [...decisions.keys()].reverse().map((key) => rowsByKey.get(key)[0]), (address) =>
    addressItem(address, verdict(address), button("Undo", () => settle(address, null))));
  byId("download").disabled = !decisions.size;
  search();
}

function refilter({ target }) {
  const [low, high] = [byId("low"), byId("high")];
  if (+low.value > +high.value) low.value = high.value = target.value;
  Object.assign(filter, { low: low.value / 100, high: high.value / 100 });
  for (const slider of [low, high]) slider.nextElementSibling.textContent = `${slider.value}%`;
  showLists();
  recolour();
}

for (const [name, colour] of Object.values(SHADES)) {
  const swatch = element("i");
  swatch.style.background = colour;
  byId("legend").append(element("li", swatch, name));
}
byId("search").oninput = search;
byId("search").addEventListener("keydown", ({ key }) => {
  if (key === "Enter") byId("matches").querySelector("button")?.click();
});
byId("low").oninput = byId("high").oninput = refilter;
byId("cancel").onclick = () => startMoving(null);
byId("download").onclick = downloadDecisions;
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  if (moving) startMoving(null);
  else select(null);
});
listen(pick);
restoreDecisions();
showLists();
showAddressed();
