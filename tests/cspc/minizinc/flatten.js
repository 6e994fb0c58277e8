// Flattens models with the MiniZinc that its npm package holds as WebAssembly.
// usage: node flatten.js PACKAGE LIBRARY OUTPUT_FOLDER MODEL.mzn...
// Each model gives a .fzn file in the output folder, or an error on standard error.
const fs = require("node:fs");
const path = require("node:path");

// The package offers the compiler only as a browser's worker, so this stands in for the browser.
function startWorker(dist) {
  let listener, answer, printed;
  const scope = {
    require,
    __dirname: dist,
    __filename: path.join(dist, "minizinc-worker.js"),
    addEventListener: (_, handler) => (listener = handler),
    postMessage: (message) => (message.type === "exit" ? answer({ ...message, printed }) : printed.push(message)),
    fetch: async (file) => new Response(fs.readFileSync(file), { headers: { "content-type": "application/wasm" } }),
  };
  new Function(...Object.keys(scope), fs.readFileSync(scope.__filename, "utf8"))(...Object.values(scope));
  listener({ data: { wasmURL: path.join(dist, "minizinc.wasm"), dataURL: path.join(dist, "minizinc.data") } });
  return (job) =>
    new Promise((resolve) => {
      [answer, printed] = [resolve, []];
      listener({ data: job });
    });
}

async function main(installed, library, output, ...models) {
  const run = startWorker(path.resolve(installed, "dist"));
  const read = (file) => fs.readFileSync(file, "utf8");
  const files = Object.fromEntries(
    fs.readdirSync(library).map((name) => [`library/${name}`, read(path.join(library, name))]),
  );
  const solver = { id: "org.cspc.cspc", name: "cspc", version: "0", mznlib: "/minizinc/library" };
  files["cspc.msc"] = JSON.stringify({ ...solver, executable: "/minizinc/cspc.msc" }); // never run, but must exist
  for (const model of models) {
    const { name, base } = path.parse(model);
    const outputFiles = [`${name}.fzn`];
    const args = ["--compile", "--solver", "cspc.msc", "--output-mode", "dzn", base];
    const result = await run({ files: { ...files, [base]: read(model) }, args, outputFiles, jsonStream: true });
    if (result.code) console.error(base, JSON.stringify(result));
    else for (const file of outputFiles) fs.writeFileSync(path.join(output, file), result.outputFiles[file]);
  }
}

main(...process.argv.slice(2));
