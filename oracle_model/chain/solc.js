// Answers `--version` and `--standard-json` as native solc does, for this kit, Ape and forge.
// Usage: node solc.js SOLC_PACKAGE_FOLDER [solc's arguments]
// With --list-imports, standard error gets the SHA-256 of each imported file, as JSON by its name.
"use strict";
const { createHash } = require("crypto");
const fs = require("fs");
const path = require("path");

const [folder, ...args] = process.argv.slice(2);

function valuesOf(flag) {
  return args.flatMap((arg, index) => {
    if (arg === flag) return [args[index + 1]];
    return arg.startsWith(`${flag}=`) ? [arg.slice(flag.length + 1)] : [];
  });
}

const imported = {};

function readImport(name) {
  imported[name] = null;
  for (const root of [...valuesOf("--base-path"), ...valuesOf("--include-path"), "."]) {
    const file = path.resolve(root, name);
    if (fs.statSync(file, { throwIfNoEntry: false })?.isFile()) {
      const content = fs.readFileSync(file);
      imported[name] = createHash("sha256").update(content).digest("hex");
      return { contents: content.toString("utf8").replace(/^\uFEFF/, "") };
    }
  }
  return { error: "File not found" };
}

// solc-js copies the request onto its stack, which a project of about a megabyte overflows.
// What its callback hands over goes onto the heap, so the sources go that way.
function compile(text) {
  const request = JSON.parse(text);
  const given = new Map();
  for (const [name, source] of Object.entries(request.sources ?? {})) {
    if (source.content) {
      given.set(name, { contents: source.content });
      request.sources[name] = { urls: [name] };
    }
  }
  const read = (name) => given.get(name) ?? readImport(name);
  return solc.compile(JSON.stringify(request), { import: read });
}

const solc = require(folder);
if (args.includes("--version")) {
  const version = solc.version().replace(".Emscripten.clang", ".Linux.g++");
  console.log(`solc, the solidity compiler commandline interface\nVersion: ${version}`);
} else if (args.includes("--standard-json")) {
  const chunks = [];
  process.stdin.on("data", (chunk) => chunks.push(chunk));
  process.stdin.on("end", () => {
    process.stdout.write(compile(Buffer.concat(chunks).toString()));
    if (args.includes("--list-imports")) process.stderr.write(`\n${JSON.stringify(imported)}\n`);
  });
} else {
  console.error("this solc answers only --version and --standard-json");
  process.exitCode = 1;
}
