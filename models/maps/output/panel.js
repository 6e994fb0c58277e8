
// The side panel. Users' text only ever goes in as text nodes.

const PAGE = 100;
const byId = (id) => document.getElementById(id);
const percent = (chance) => `${Math.min(99, Math.round(100 * chance))}%`;
const verdict = (address) => (address.status === "placed" ? percent(address.confidence) : address.reason || address.status);

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function item(text, note, action) {
  const body = element(action ? "button" : "div", element("span", text), element("small", note));
  body.onclick = action;
  return element("li", body);
}

function fill(list, things, render, count = PAGE) {
  const more = () => fill(list, things, render, count + 5 * PAGE);
  list.replaceChildren(...things.slice(0, count).map(render));
  if (things.length > count) list.append(item("Show more", `${things.length - count} left`, more));
}

function addressItem(address, note = verdict(address)) {
  const building = address.building ?? address.others[0]?.[0];
  return item(address.name, note, building && (() => goTo(building)));
}

function select(building) {
  const panel = byId("selection"), elsewhere = building?.own.flatMap((a) => a.others.map((o) => [a, ...o])) ?? [];
  move({ chosen: building, rivals: elsewhere.map(([, other]) => other) });
  panel.replaceChildren();
  if (!building) return;
  const section = (title, items) => items.length && panel.append(element("h2", title), element("ul", ...items));
  const none = item(building.lack ? `Seems to need an address: ${building.lack}` : "No address", "");
  section(`Building ${building.id}`, building.own.length ? building.own.map((a) => item(a.name, verdict(a))) : [none]);
  const hopefuls = building.hopefuls.sort((a, b) => b[1] - a[1]).slice(0, 6);
  section("Other candidates for it", hopefuls.map(([address, chance]) => addressItem(address, percent(chance))));
  section("Where else its address may be", elsewhere.map(([address, other, chance]) =>
    item(`${address.number} on ${other.id}`, percent(chance), () => goTo(other))));
  panel.scrollIntoView({ block: "nearest" });
}

function goTo(building) {
  move({ x: building.x, y: building.y, scale: Math.max(view.scale, 3) });
  select(building);
}

const words = (text) =>
  text.toLowerCase().replaceAll("ß", "ss").normalize("NFKD").replace(/\p{M}/gu, "").match(/[\p{L}\p{N}]+/gu) ?? [];
const inOrder = new Intl.Collator(undefined, { numeric: true }).compare;

function search(text) {
  const wanted = words(text), begins = (address) => wanted.every((w) => address.words.some((own) => own.startsWith(w)));
  for (const address of addresses) address.words ??= words(address.name);
  const exactness = (address) => wanted.filter((word) => address.words.includes(word)).length;
  const found = wanted.length ? addresses.filter(begins).map((address) => [exactness(address), address]) : [];
  found.sort((a, b) => b[0] - a[0] || inOrder(a[1].name, b[1].name));
  fill(byId("matches"), found, ([, address]) => addressItem(address), 8);
  const building = buildings.find(({ id }) => id === text.trim());
  if (building) byId("matches").prepend(item(`Building ${building.id}`, "", () => goTo(building)));
  else if (wanted.length && !found.length) byId("matches").append(item("No such address", ""));
}

const unplaced = addresses.filter((address) => !address.building);
byId("unplaced-count").textContent = unplaced.length;
fill(byId("unplaced"), unplaced, (address) => addressItem(address));
fill(byId("visits"), data.visits, ([index, street, gain], rank) =>
  item(`⚑${rank + 1} ${street}`, `settles about ${gain}`, () => goTo(buildings[index])));
for (const [name, colour] of SHADES) {
  const swatch = element("i");
  swatch.style.background = colour;
  byId("legend").append(element("li", swatch, name));
}
byId("search").oninput = (event) => search(event.target.value);
byId("search").onkeydown = (event) => event.key === "Enter" && byId("matches").querySelector("button")?.click();
listen(select);
showAll();
draw();
