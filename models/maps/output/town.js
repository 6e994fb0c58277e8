"use strict";
// The page's data as objects, in metres east and south.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

function unpack(steps) {
  const points = [];
  for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
    points.push([(x += steps[i]) / 10, (y += steps[i + 1]) / 10]);
  }
  return points;
}

function bounds(points, [left, top, right, bottom] = [Infinity, Infinity, -Infinity, -Infinity]) {
  for (const [x, y] of points) {
    left = Math.min(left, x);
    top = Math.min(top, y);
    right = Math.max(right, x);
    bottom = Math.max(bottom, y);
  }
  return [left, top, right, bottom];
}

const overlaps = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

const buildings = data.buildings.map(([id, outline, lack], index) => {
  const rings = outline.map(unpack), box = bounds(rings.flat());
  return { index, id, rings, box, lack, x: (box[0] + box[2]) / 2, y: (box[1] + box[3]) / 2, own: [], hopefuls: [] };
});

const streets = data.streets.map(([name, packed]) => {
  const lines = packed.map(unpack);
  return { name, lines, box: bounds(lines.flat()) };
});

// `house` is the number without its flat, and rows that mean one address share a `key`.
function wording([key, street, number, house, town, postcode]) {
  return { key, street, number, house: house || number, town, postcode, name: `${street} ${number}`.trim() };
}

// `proposed` is the run's building, and `building` follows the user's decisions.
const addresses = data.addresses.map(([named, status, index, confidence, others, reason]) => {
  const address = Object.assign(wording(named), { status, confidence, reason });
  address.proposed = address.building = buildings[index];
  address.others = others.map(([other, chance]) => [buildings[other], chance]);
  address.building?.own.push(address);
  for (const [building, chance] of address.others) building.hopefuls.push([address, chance]);
  return address;
});

const rowsByKey = new Map();
for (const address of addresses) {
  if (!rowsByKey.has(address.key)) rowsByKey.set(address.key, []);
  rowsByKey.get(address.key).push(address);
}
