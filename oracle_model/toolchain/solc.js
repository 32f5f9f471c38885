// Answers `--version` and `--standard-json` as native solc does, for Ape and forge.
// Usage: node solc.js SOLC_PACKAGE_FOLDER [solc's arguments]
// With `--serve`, it answers each line of standard input with a line, and reads no file.
"use strict";
const fs = require("fs");
const path = require("path");
const readline = require("readline");

// By default V8 optimises much of the compiler that a small source never runs again.
require("v8").setFlagsFromString("--wasm-tiering-budget=50000000");

const [folder, ...args] = process.argv.slice(2);
const solc = require(folder);

function valuesOf(flag) {
  return args.flatMap((arg, index) => {
    if (arg === flag) return [args[index + 1]];
    return arg.startsWith(`${flag}=`) ? [arg.slice(flag.length + 1)] : [];
  });
}

function compile(request, roots) {
  function readImport(name) {
    for (const file of roots.map((root) => path.resolve(root, name))) {
      if (fs.statSync(file, { throwIfNoEntry: false })?.isFile()) {
        return { contents: fs.readFileSync(file, "utf8").replace(/^\uFEFF/, "") };
      }
    }
    return { error: "File not found" };
  }

  // solc-js copies the request onto its stack, which a project of about a megabyte overflows.
  // What its callback hands over goes onto the heap, so the sources go that way.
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

if (args.includes("--version")) {
  const version = solc.version().replace(".Emscripten.clang", ".Linux.g++");
  console.log(`solc, the solidity compiler commandline interface\nVersion: ${version}`);
} else if (args.includes("--standard-json")) {
  const roots = [...valuesOf("--base-path"), ...valuesOf("--include-path"), "."];
  const chunks = [];
  process.stdin.on("data", (chunk) => chunks.push(chunk));
  process.stdin.on("end", () => {
    process.stdout.write(compile(JSON.parse(Buffer.concat(chunks).toString()), roots));
  });
} else if (args.includes("--serve")) {
  readline.createInterface({ input: process.stdin }).on("line", (line) => {
    process.stdout.write(`${compile(JSON.parse(line), []).replaceAll("\n", "")}\n`);
  });
} else {
  console.error("this solc answers only --version and --standard-json");
  process.exitCode = 1;
}
