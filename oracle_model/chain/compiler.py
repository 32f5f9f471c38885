"""Compiling Solidity with solc-js."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oracle_model.chain import tools
from oracle_model.chain.process import run_tool
from oracle_model.errors import InputError, SetupError

_COMPILE_SECONDS = 600
_OUTPUTS = [
    "abi",
    "evm.bytecode.object",
    "evm.bytecode.linkReferences",
    "evm.deployedBytecode.object",
]


@dataclass(frozen=True)
class Settings:
    """How to compile. With no `evm_version`, the compiler takes its own default."""

    version: str = tools.SOLC_VERSION
    evm_version: str | None = None
    via_ir: bool = False
    runs: int = 200
    remappings: tuple[str, ...] = ()

    def request(self, sources: Mapping[str, str]) -> dict[str, Any]:
        """solc's standard JSON input."""
        settings: dict[str, Any] = {
            "optimizer": {"enabled": True, "runs": self.runs},
            "remappings": list(self.remappings),
            "outputSelection": {"*": {"*": _OUTPUTS}},
        }
        if self.evm_version:
            settings["evmVersion"] = self.evm_version
        if self.via_ir:
            settings["viaIR"] = True
        units = {name: {"content": text} for name, text in sources.items()}
        return {"language": "Solidity", "sources": units, "settings": settings}


def compile_sources(
    sources: Mapping[str, str], settings: Settings, roots: Sequence[Path] = ()
) -> dict[str, dict[str, Any]]:
    """solc's output for each contract, by file and name. Imports are looked for under `roots`."""
    flags = [f"--include-path={root}" for root in roots]
    output = run_solc(settings.request(sources), settings.version, flags)
    contracts: dict[str, dict[str, Any]] = output.get("contracts", {})
    return contracts


def run_solc(
    request: Mapping[str, Any], version: str = tools.SOLC_VERSION, flags: Sequence[str] = ()
) -> dict[str, Any]:
    """solc's standard JSON output, which has no errors."""
    command = [*tools.solc_command(version), "--standard-json", *flags]
    result = run_tool(command, "solc", _COMPILE_SECONDS, json.dumps(request))
    try:
        output: dict[str, Any] = json.loads(result.stdout)
    except ValueError:
        raise SetupError(f"solc {version} failed: {result.stderr[-300:]}") from None
    errors = [error for error in output.get("errors", []) if error["severity"] == "error"]
    if errors:
        raise InputError(_complaint(errors, version))
    return output


def _complaint(errors: list[dict[str, Any]], version: str) -> str:
    text = errors[0].get("formattedMessage", errors[0]["message"]).strip()
    if "requires different compiler version" in text:
        text += '\nSet solc = "0.x.y" in [contract], or give a built artifact.'
    elif "File not found" in text:
        text += '\nSet remappings = ["prefix/=folder/"] in [contract].'
    elif "Stack too deep" in text:
        text += "\nSet via_ir = true in [contract]."
    more = f" ({len(errors)} errors, the first shown)" if len(errors) > 1 else ""
    return f"solc {version} cannot compile the source{more}:\n{text}"
