// What the user has confirmed or moved, and the file of known addresses that takes it to the next run.

const decisions = new Map(); // a building for each address's key
const STORE = `cspc-decisions-${data.digest}`;

// Without a building, it takes the decision back.
function decide(key, building) {
  if (building) decisions.set(key, building);
  else decisions.delete(key);
  for (const address of rowsByKey.get(key)) {
    const before = address.building, after = building ?? address.proposed;
    before?.own.splice(before.own.indexOf(address), 1);
    after?.own.push(address);
    address.building = after;
    recolour([before, after].filter(Boolean).map(({ tile }) => tile));
  }
}

function saveDecisions() {
  try {
    localStorage.setItem(STORE, JSON.stringify([...decisions].map(([key, { index }]) => [key, index])));
  } catch {
    onbeforeunload = () => true; // the browser keeps nothing for this page, so ask before it is closed
  }
}

function restoreDecisions() {
  try {
    for (const [key, index] of JSON.parse(localStorage.getItem(STORE) ?? "[]")) decide(key, buildings[index]);
  } catch {
    // There is no storage, and so nothing to restore.
  }
}

// A leading apostrophe, which cspc reads past, stops a spreadsheet from running text as a formula.
function csvCell(value) {
  const text = typeof value === "string" && /^\s*[-=+@]/.test(value) ? `'${value}` : String(value);
  return /[",\r\n]|^ /.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// The decisions, and then whatever this run was given that they do not overrule.
function knownFile() {
  const line = ({ street, house, town, postcode }, place) => [street, house, ...place, town, postcode];
  const decided = [...decisions].map(([key, { id }]) => line(rowsByKey.get(key)[0], [id, "", ""]));
  const kept = data.known.filter(([[key]]) => !decisions.has(key)).map(([named, at]) => line(wording(named), at));
  return [data.knownHeader, ...decided, ...kept].map((cells) => `${cells.map(csvCell).join(",")}\n`).join("");
}

function downloadDecisions() {
  const href = URL.createObjectURL(new Blob(["\ufeff", knownFile()], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "decisions.csv" }).click();
  onbeforeunload = null;
}
