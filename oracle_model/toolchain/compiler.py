"""Compiling Solidity, and keeping the result."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.toolchain import builds, tools
from oracle_model.toolchain.client_files import Bounds
from oracle_model.toolchain.imports import SourceFiles
from oracle_model.toolchain.solc import NOT_ON_NPM, compile_json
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
STACK_TOO_DEEP = "Stack too deep"
NEEDS_OPTIMIZER_OFF = "msize instruction cannot be used"
_ADVICE = {
    WRONG_VERSION: 'Set solc = "0.x.y" in [contract], or give a built artifact.',
    STACK_TOO_DEEP: "Set via_ir = true in [contract].",
    NEEDS_OPTIMIZER_OFF: "Set optimizer = false in [contract].",
}


class CompileError(InputError):
    """solc refused the source. `complaints` are its own messages."""

    def __init__(self, errors: Sequence[Mapping[str, Any]], version: str) -> None:
        complaints = [each.get("formattedMessage", each["message"]).strip() for each in errors]
        self.complaints = complaints
        self.by_unit: dict[str, str] = {}
        """The first complaint about each file."""
        for error, complaint in zip(errors, complaints, strict=True):
            if place := error.get("sourceLocation"):
                self.by_unit.setdefault(place["file"], complaint)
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
    optimizer_details: str | None = None
    """As JSON."""
    remappings: tuple[str, ...] = ()
    native: Path | None = None
    """The user's own solc of this version. With none, solc-js compiles."""

    @property
    def description(self) -> str:
        parts = [f"solc {self.version}"]
        if self.version in NOT_ON_NPM and not self.native:
            parts = [f"solc {NOT_ON_NPM[self.version]} in the place of {self.version}"]
        parts.append(f"optimizer at {self.runs:,} runs" if self.optimizer else "optimizer off")
        if self.via_ir:
            parts.append("via IR")
        if self.evm_version:
            parts.append(f"EVM {self.evm_version}")
        return ", ".join(parts)

    def request(self, sources: Mapping[str, str], outputs: Mapping[str, Any]) -> dict[str, Any]:
        """solc's standard JSON input."""
        settings: dict[str, Any] = {
            "optimizer": {"enabled": self.optimizer, "runs": self.runs},
            "remappings": list(self.remappings),
            "outputSelection": outputs,
        }
        if self.optimizer_details:
            settings["optimizer"]["details"] = json.loads(self.optimizer_details)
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

    def source_map(self, unit: str, name: str) -> SourceMap:
        compressed = self.contracts[unit][name]["evm"]["deployedBytecode"].get("sourceMap", "")
        used = {span.file for span in spans_in(compressed)}
        files = {
            each["id"]: source_file(file, self.sources[file].encode(), each)
            for file, each in self.outlines.items()
            if each["id"] in used
        }
        return SourceMap(compressed, files)


def build_sources(
    sources: Mapping[str, str], settings: Settings, wanted: Iterable[str] | None = None
) -> Build:
    """Compile sources, which must hold all that they import.

    Every contract gets its ABI, and those that are `wanted` their code. By default all are.
    """

    def with_outlines(output: dict[str, Any]) -> dict[str, Any]:
        outlines = {name: outline(each) for name, each in output.get("sources", {}).items()}
        return {"contracts": output.get("contracts", {}), "outlines": outlines}

    outputs = {"*": {"*": _OUTPUTS if wanted is None else ["abi"], "": ["ast"]}}
    request = settings.request(sources, outputs)
    built = run_solc(request, settings, with_outlines, f"outlines {OUTLINE_VERSION}")
    for unit, entries in code_for(wanted or (), sources, settings).items():
        built["contracts"][unit] |= entries
    return Build(built["contracts"], built["outlines"], sources)


def code_for(
    wanted: Iterable[str], sources: Mapping[str, str], settings: Settings
) -> dict[str, dict[str, Any]]:
    """solc's output for these contracts and for their external libraries, by file and name.

    Each is named as "File.sol:Name", with "*" for any file or any name. Making code is what takes
    the time, and solc makes it for each contract of which anything at all is asked.
    """
    contracts: dict[str, dict[str, Any]] = {}
    pending = {(unit, name) for unit, _, name in (each.rpartition(":") for each in wanted)}
    while pending:
        outputs: dict[str, dict[str, list[str]]] = {}
        for unit, name in sorted(pending):
            outputs.setdefault(unit, {})[name] = _OUTPUTS
        output = run_solc(settings.request(sources, outputs), settings, _contracts_in, "code")
        for unit, entries in output.items():
            contracts.setdefault(unit, {}).update(entries)
        pending = {
            (unit, library)
            for entries in output.values()
            for entry in entries.values()
            for unit, libraries in entry["evm"]["bytecode"]["linkReferences"].items()
            for library in libraries
            if library not in contracts.get(unit, ())
        }
    return contracts


def _contracts_in(output: dict[str, Any]) -> Any:
    return output.get("contracts", {})


def compile_sources(
    sources: Mapping[str, str], settings: Settings, roots: Sequence[Path] = ()
) -> dict[str, dict[str, Any]]:
    """solc's output for each contract, by file and name. Imports are looked for under `roots`."""
    return build_sources(with_imports(sources, settings.remappings, roots), settings).contracts


def with_imports(
    sources: Mapping[str, str], remappings: Sequence[str], roots: Sequence[Path]
) -> dict[str, str]:
    """The sources, and all that they import from under `roots`."""
    if not roots:
        return dict(sources)
    files = SourceFiles(roots, remappings, Bounds.around(roots[0], roots))
    for unit, text in sources.items():
        files.add_text(unit, text)
    return {unit: each.text for unit, each in files.needed_by(sources).items()}


def completed(request: Mapping[str, Any], roots: Sequence[Path]) -> dict[str, Any]:
    """A request of forge's, with each import that forge leaves for the compiler to read."""
    given = {unit: source["content"] for unit, source in request["sources"].items()}
    texts = with_imports(given, request["settings"].get("remappings", []), roots)
    sources = {unit: {"content": text} for unit, text in texts.items()}
    return {"language": "Solidity", "sources": sources, "settings": request["settings"]}


def run_solc(
    request: Mapping[str, Any],
    settings: Settings,
    summary: Callable[[dict[str, Any]], Any] = lambda output: output,
    summary_name: str = "whole",
) -> Any:
    """A summary of solc's standard JSON output. Raises CompileError if that has errors.

    Either is kept under the summary's name, and serves again for the same request.
    """

    def build() -> dict[str, Any]:
        output = compile_json(request, settings.version, settings.native)
        errors = [each for each in output.get("errors", []) if each["severity"] == "error"]
        return {"errors": errors} if errors else {"summary": summary(output)}

    result = builds.kept([settings.version, str(settings.native), request, summary_name], build)
    if "errors" in result:
        raise CompileError(result["errors"], settings.version)
    return result["summary"]
