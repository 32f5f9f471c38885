"""The client's project: where its root is, and how its own tools compile it."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE, read_text
from oracle_model.toolchain import tools
from oracle_model.toolchain.process import run_tool
from oracle_model.toolchain.versions import newest_within

_CONFIG_SCRIPTS = (
    *(f"hardhat.config.{each}" for each in ("js", "ts", "cjs", "mjs", "cts", "mts")),
    *("truffle-config.js", "truffle.js", "ape-config.yaml"),
)
SOLIDITY_MARKS = ("foundry.toml", "remappings.txt", ".gitmodules", *_CONFIG_SCRIPTS)
VYPER_MARKS = (
    "foundry.toml",
    "remappings.txt",
    *_CONFIG_SCRIPTS,
    "pyproject.toml",
    "moccasin.toml",
    "brownie-config.yaml",
)
_FORGE_SECONDS = 120
_COMMENT = re.compile(r"(?m)(?:^|\s)(?://|# ).*|(?:^|\s)/\*(?s:.*?)\*/")
_VERSION = re.compile(r"""(?:version|solidity)["']?\s*:\s*["']?[v^]?(0\.\d+\.\d+)""")


@dataclass(frozen=True, kw_only=True)
class ProjectSettings:
    """None stands for what the project leaves open."""

    solc: str | None = None
    evm_version: str | None = None
    via_ir: bool = False
    optimizer: bool | None = None
    runs: int | None = None
    remappings: dict[str, str] = field(default_factory=dict)
    include_paths: tuple[str, ...] = ()
    sources: str = "contracts"
    """The folder of its own contracts."""


def project_root(file: Path, marks: tuple[str, ...]) -> Path | None:
    """The nearest folder above a file that holds one of these files."""
    return next((p for p in file.parents if any((p / mark).is_file() for mark in marks)), None)


def is_built_by_forge(root: Path) -> bool:
    """Forge needs no file of settings, and also builds a project of dapptools."""
    has_other_tool = any((root / each).is_file() for each in _CONFIG_SCRIPTS)
    return (root / "foundry.toml").is_file() or ((root / "lib").is_dir() and not has_other_tool)


def project_settings(root: Path, file: Path | None, pragmas: Sequence[str]) -> ProjectSettings:
    """For one of its files, if it has several compilers."""
    if (root / "foundry.toml").is_file():
        return _from_forge(forge_config(root))
    remappings = {}
    if (root / "remappings.txt").is_file() or (root / "lib").is_dir():
        remappings = _from_forge(forge_config(root)).remappings
    for name in _CONFIG_SCRIPTS:
        if (root / name).is_file():
            text = _COMMENT.sub("", read_text(root / name, MEBIBYTE))
            unit = file.relative_to(root).as_posix() if file else None
            found = _from_script(text, unit, pragmas, is_ape=name.startswith("ape"))
            return replace(found, remappings=remappings | found.remappings)
    return ProjectSettings(optimizer=True, remappings=remappings, sources="src")


def forge_config(root: Path) -> dict[str, Any]:
    """All of its settings as forge sees them, in the profile that FOUNDRY_PROFILE names."""
    command = [str(tools.forge()), "config", "--json"]
    result = run_tool(
        command, "forge", _FORGE_SECONDS, cwd=root, env=os.environ | {"NO_COLOR": "1"}
    )
    try:
        config: dict[str, Any] = json.loads(result.stdout)
    except ValueError:
        said = " ".join(result.stderr.split())[-400:]
        raise InputError(f"forge cannot read {root / 'foundry.toml'}: {said}") from None
    return config


def _from_forge(config: dict[str, Any]) -> ProjectSettings:
    # Foundry also takes a path to a compiler, which says nothing of its version.
    version = re.fullmatch(r"(?:solc:)?(0\.\d+\.\d+)", str(config["solc"]))
    remappings: dict[str, str] = {}
    for line in config["remappings"]:
        prefix, _, place = line.partition("=")
        remappings.setdefault(prefix, place.removeprefix("./"))
    return ProjectSettings(
        solc=version[1] if version else None,
        evm_version=config["evm_version"],
        via_ir=config["via_ir"],
        optimizer=config["optimizer"] or None,
        runs=config["optimizer_runs"],
        remappings=remappings,
        include_paths=tuple(config["include_paths"]),
        sources=config["src"],
    )


def _from_script(
    text: str, unit: str | None, pragmas: Sequence[str], *, is_ape: bool
) -> ProjectSettings:
    """Hardhat's and Truffle's files are programs. They are read as text, and never run."""
    usual, _, overrides = text.partition("overrides")
    own = overrides.partition(unit)[2] if unit and overrides else ""
    compilers = _compilers(usual)
    fitting = [each for each in compilers if newest_within(pragmas, [each]) == each]
    version = next(iter(_compilers(own)), None) or max(fitting, key=_as_numbers, default=None)
    part = (_compilers(own) or compilers).get(version or "", usual)

    def setting(pattern: str) -> str | None:
        """Unless a compiler has settings of its own, they may stand anywhere."""
        has_own = len(compilers) > 1 and re.search(r"settings[\"']?\s*:\s*\{", part)
        found = re.search(pattern, part if own or has_own else usual)
        return found[1] if found else None

    runs = setting(r"""runs["']?\s*:\s*(\d[\d_]{0,11})\b""")
    is_on = setting(r"""(?:optimizer["']?\s*:\s*\{[^{}]*?enabled|optimize)["']?\s*:\s*(\w+)""")
    folder = re.search(
        r"""(?:sources|contracts_directory|contracts_folder)["']?\s*:\s*["']?([\w./-]+)""", text
    )
    listed = re.findall(r"""(?m)^\s*-\s*["']?([@\w./-]+)=([@\w./-]+)""", text) if is_ape else []
    return ProjectSettings(
        solc=version,
        evm_version=setting(r"""evm_?[vV]ersion["']?\s*:\s*["']?(\w+)["'\n]"""),
        via_ir=(setting(r"""via_?(?:IR|ir)["']?\s*:\s*(\w+)""") or "").lower() == "true",
        optimizer=(is_ape or None) if is_on is None else is_on.lower() != "false",
        runs=min(int(runs.replace("_", "")), 2**32 - 1) if runs else None,
        remappings=dict(listed),
        sources=folder[1] if folder else "contracts",
    )


def _compilers(text: str) -> dict[str, str]:
    """Each version that is named, with the text up to the next."""
    _, *parts = _VERSION.split(text)
    return dict(zip(parts[0::2], parts[1::2], strict=True))


def _as_numbers(version: str) -> list[int]:
    return [int(each) for each in version.split(".")]
