"""Compiling Solidity with solc-js."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.toolchain import builds, tools
from oracle_model.toolchain.solc import compile_json
from oracle_model.toolchain.source_maps import (
    OUTLINE_VERSION,
    SourceMap,
    outline,
    source_file,
    spans_in,
)

_OUTPUTS = [
    "abi",
    "evm.bytecode.object",
    "evm.bytecode.linkReferences",
    "evm.deployedBytecode.object",
    "evm.deployedBytecode.sourceMap",
]
WRONG_VERSION = "requires different compiler version"
NOT_FOUND = "File not found"
STACK_TOO_DEEP = "Stack too deep"
NEEDS_OPTIMIZER_OFF = "msize instruction cannot be used"
_ADVICE = {
    WRONG_VERSION: 'Set solc = "0.x.y" in [contract], or give a built artifact.',
    NOT_FOUND: 'Set remappings = ["prefix/=folder/"] in [contract].',
    STACK_TOO_DEEP: "Set via_ir = true in [contract].",
    NEEDS_OPTIMIZER_OFF: "Set optimizer = false in [contract].",
}


class CompileError(InputError):
    """solc refused the source. `complaints` are its own messages."""

    def __init__(self, complaints: list[str], version: str) -> None:
        self.complaints = complaints
        advice = [line for words, line in _ADVICE.items() if words in complaints[0]]
        heading = f"solc {version} cannot compile the source"
        if len(complaints) > 1:
            heading += f" ({len(complaints)} errors, the first shown)"
        super().__init__("\n".join([f"{heading}:", complaints[0], *advice[:1]]))


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to compile. With no `evm_version`, the compiler takes its own default."""

    version: str = tools.SOLC_VERSION
    evm_version: str | None = None
    via_ir: bool = False
    optimizer: bool = True
    runs: int = 200
    remappings: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        parts = [f"solc {self.version}"]
        parts.append(f"optimizer at {self.runs:,} runs" if self.optimizer else "optimizer off")
        if self.via_ir:
            parts.append("via IR")
        if self.evm_version:
            parts.append(f"EVM {self.evm_version}")
        return ", ".join(parts)

    def request(self, sources: Mapping[str, str]) -> dict[str, Any]:
        """solc's standard JSON input."""
        settings: dict[str, Any] = {
            "optimizer": {"enabled": self.optimizer, "runs": self.runs},
            "remappings": list(self.remappings),
            "outputSelection": {"*": {"*": _OUTPUTS, "": ["ast"]}},
        }
        if self.evm_version:
            settings["evmVersion"] = self.evm_version
        if self.via_ir:
            settings["viaIR"] = True
        units = {name: {"content": text} for name, text in sources.items()}
        return {"language": "Solidity", "sources": units, "settings": settings}


@dataclass(frozen=True)
class Build:
    contracts: dict[str, dict[str, Any]]
    """solc's output for each contract, by file and name."""
    outlines: dict[str, dict[str, Any]]
    sources: Mapping[str, str]
    roots: Sequence[Path]

    def source_map(self, unit: str, name: str) -> SourceMap:
        compressed = self.contracts[unit][name]["evm"]["deployedBytecode"].get("sourceMap", "")
        used = {span.file for span in spans_in(compressed)}
        files = {
            each["id"]: source_file(file, self._text(file), each)
            for file, each in self.outlines.items()
            if each["id"] in used
        }
        return SourceMap(compressed, files)

    def _text(self, file: str) -> bytes:
        """As the compiler saw it, since a source map counts bytes."""
        if file in self.sources:
            return self.sources[file].encode()
        path = next(root / file for root in (*self.roots, Path()) if (root / file).is_file())
        return path.read_bytes().removeprefix(codecs.BOM_UTF8).decode(errors="replace").encode()


def build_sources(
    sources: Mapping[str, str], settings: Settings, roots: Sequence[Path] = ()
) -> Build:
    """Compile sources. Imports are looked for under `roots`.

    The result is kept, and used again while the sources and all that they import are unchanged.
    """
    request = settings.request(sources)
    key = [settings.version, request, OUTLINE_VERSION]
    build = builds.recall(key)
    if build is None or any(
        _import_hash(name, roots) != digest for name, digest in build["imports"].items()
    ):
        output, imports = compile_json(request, settings.version, roots)
        output["sources"] = {name: outline(e) for name, e in output.get("sources", {}).items()}
        build = {"output": output, "imports": imports}
        builds.keep(key, build)
    output = _without_errors(build["output"], settings.version)
    return Build(output.get("contracts", {}), output["sources"], sources, roots)


def compile_sources(
    sources: Mapping[str, str], settings: Settings, roots: Sequence[Path] = ()
) -> dict[str, dict[str, Any]]:
    """solc's output for each contract, by file and name."""
    return build_sources(sources, settings, roots).contracts


def run_solc(request: Mapping[str, Any], version: str = tools.SOLC_VERSION) -> dict[str, Any]:
    """solc's standard JSON output, which has no errors."""
    return _without_errors(compile_json(request, version)[0], version)


def _import_hash(name: str, roots: Sequence[Path]) -> str | None:
    """The hash of the file that solc.js would find for an import."""
    hashes = (builds.file_hash(root / name) for root in (*roots, Path()))
    return next(filter(None, hashes), None)


def _without_errors(output: dict[str, Any], version: str) -> dict[str, Any]:
    complaints = [
        error.get("formattedMessage", error["message"]).strip()
        for error in output.get("errors", [])
        if error["severity"] == "error"
    ]
    if complaints:
        raise CompileError(complaints, version)
    return output
