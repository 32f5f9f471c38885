"""Building a client's project with forge. All that forge writes goes into a scratch folder."""

import json
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from subprocess import CompletedProcess
from typing import Any

from oracle_model.chain.nodes import GENESIS_TIME
from oracle_model.errors import InputError
from oracle_model.files import read_text, write_text
from oracle_model.tables import read_json
from oracle_model.toolchain import tools
from oracle_model.toolchain.artifacts import Artifact, from_entry
from oracle_model.toolchain.code import MAX_SOURCE_BYTES
from oracle_model.toolchain.compiler import STACK_TOO_DEEP, WRONG_VERSION
from oracle_model.toolchain.process import run_tool
from oracle_model.toolchain.projects import forge_config
from oracle_model.toolchain.solidity import pragmas_in
from oracle_model.toolchain.versions import SOLC_RELEASES, evm_version_for, newest_within

_SECONDS = 3_600
_MOST_BUILDS = 32
_KEPT_SETTINGS = (
    *("src", "test", "script", "libs", "remappings", "libraries", "include_paths", "skip"),
    *("optimizer", "optimizer_runs", "via_ir", "bytecode_hash", "cbor_metadata", "revert_strings"),
    *("sender", "tx_origin", "initial_balance", "block_number", "gas_limit", "memory_limit"),
)
"""The settings kept from the project's foundry.toml. The kit sets others, such as ffi, itself."""
_KEPT_VARIABLES = ("PATH", "TMPDIR", "LANG", "LD_LIBRARY_PATH")
"""The only environment variables passed on, so the client's code sees no keys or node URLs."""
_ANY_KEY = "0x" + "11" * 32
"""A dummy PRIVATE_KEY, which most deployment scripts read."""
_PLACE_OF_ERROR = re.compile(r"(?m)^(?:Error|\w+Error)\b.*\n\s*(?:--> )?([^\s:][^:\n]*\.sol):\d+")
_LINE_OF_TREE = re.compile(r"(?m)^([|` -]*)(.+?\.sol)(?: |$)")


@dataclass(frozen=True)
class Built:
    file: Path
    artifact: Artifact
    runtime: str
    """The runtime bytecode in hex, with placeholders for its libraries."""


class Forge:
    def __init__(self, root: Path, scratch: Path) -> None:
        self.root, self.scratch = root, scratch
        self.config = forge_config(root)
        self.failures: dict[Path, str] = {}
        """The compiler's error for each file that does not compile."""
        self._builds_left = _MOST_BUILDS

    def files_in(self, key: str) -> list[Path]:
        """The Solidity in the folder that this setting names."""
        return solidity_files(
            self.root / self.config[key], [self.root / each for each in self.config["libs"]]
        )

    def build(self, files: Sequence[Path], progress: Callable[[str], None]) -> list[Built]:
        """Compile the files.

        One that does not compile is noted in `failures`, and the rest go on.
        """
        stated = re.fullmatch(r"(?:solc:)?(0\.\d+\.\d+)", str(self.config["solc"]))
        groups: dict[str, list[Path]] = {}
        ranges = {each: pragmas_in(read_text(each, MAX_SOURCE_BYTES)) for each in files}
        for file, own in sorted(ranges.items(), key=lambda each: _is_open(each[1])):
            version = stated[1] if stated else _version_for(own, groups)
            groups.setdefault(version, []).append(file)
        for version, group in groups.items():
            progress(f"building {len(group)} file(s) with solc {version}")
            self._build(group, version, may_change=not stated)
        return list(self._artifacts({*files} - {*self.failures}))

    def run(self, words: Sequence[str], version: str, **settings: object) -> CompletedProcess[str]:
        config, scratch = self.config, str(self.scratch)
        profile = {key: config[key] for key in _KEPT_SETTINGS if config.get(key) is not None}
        profile |= {
            "evm_version": evm_version_for(version, config["evm_version"]),
            "auto_detect_remappings": False,
            "allow_paths": [scratch, "/"],
            "block_timestamp": GENESIS_TIME,
            "unchecked_cheatcode_artifacts": True,
            "ffi": False,
        }
        for key in ("out", "cache_path", "broadcast", "snapshots", "test_failures_file"):
            profile[key] = f"{scratch}/{key}"
        lines = [
            f"{key} = {json.dumps(each, ensure_ascii=False)}"
            for key, each in (profile | settings).items()
        ]
        rights = (("read", str(self.root)), ("read-write", scratch))
        tables = (
            f'{{ access = "{a}", path = {json.dumps(path, ensure_ascii=False)} }}'
            for a, path in rights
        )
        lines += [f"fs_permissions = [{', '.join(tables)}]", "[lint]", "lint_on_build = false"]
        write_text(self.scratch / "foundry.toml", "\n".join(["[profile.default]", *lines, ""]))
        return self._forge([*words, "--offline", "--use", str(tools.solc_launcher(version))])

    def _forge(self, words: Sequence[str]) -> CompletedProcess[str]:
        """Run forge in a clean environment, with the foundry.toml that `run` wrote last."""
        scratch = str(self.scratch)
        environment = {key: os.environ[key] for key in _KEPT_VARIABLES if key in os.environ}
        environment |= {"FOUNDRY_CONFIG": f"{scratch}/foundry.toml", "NO_COLOR": "1"}
        environment |= {"FOUNDRY_FFI": "false", "PRIVATE_KEY": _ANY_KEY, "HOME": scratch}
        command = [str(tools.forge()), *words, "--root", str(self.root)]
        # From the scratch folder, forge does not load the client's .env, which may name a node.
        return run_tool(command, "forge", _SECONDS, cwd=self.scratch, env=environment)

    def _build(self, files: list[Path], version: str, *, may_change: bool) -> None:
        while files and self._builds_left:
            self._builds_left -= 1
            result = self.run(["build", *map(str, files)], version)
            if result.returncode == 0:
                return
            said = result.stderr + result.stdout
            wanted = (
                newest_within(pragmas_in(said), SOLC_RELEASES) if WRONG_VERSION in said else None
            )
            if may_change and wanted and wanted != version and len(files) == 1:
                version, may_change = wanted, False
                continue
            if STACK_TOO_DEEP in said and not self.config["optimizer"]:
                self.config["optimizer"] = True  # as it was by default before forge 1.0
                continue
            broken = {
                each: _complaint(said, Path(place).name)
                for place in _PLACE_OF_ERROR.findall(said)
                for each in files
                if self.root / place in self._needed_by(each)
            }
            if len(files) > 1 and (not broken or WRONG_VERSION in said):
                for half in (files[: len(files) // 2], files[len(files) // 2 :]):
                    self._build(half, version, may_change=may_change)
                return
            self.failures |= broken or {each: _complaint(said, each.name) for each in files}
            files = [each for each in files if each not in self.failures]
        self.failures |= dict.fromkeys(files, "too many other files do not compile")

    def _needed_by(self, file: Path) -> set[Path]:
        """The file itself, and all that it imports, however indirectly."""
        needed = [file]
        for each in needed:  # it grows as it is read
            needed += self._imports.get(each, set()).difference(needed)
        return set(needed)

    @cached_property
    def _imports(self) -> dict[Path, set[Path]]:
        imports: dict[Path, set[Path]] = {}
        importers: list[Path] = []
        for indent, name in _LINE_OF_TREE.findall(self._forge(["tree", "--charset=ascii"]).stdout):
            del importers[len(indent) // 4 :]
            if importers:
                imports.setdefault(importers[-1], set()).add(self.root / name)
            importers.append(self.root / name)
        return imports

    def _artifacts(self, files: set[Path]) -> Iterator[Built]:
        seen = set()
        for path in sorted((self.scratch / "out").rglob("*.json")):
            document = {} if "build-info" in path.parts else read_json(path)
            for unit, name in _compiled(document).items():
                if self.root / unit in files and (unit, name) not in seen:
                    seen.add((unit, name))
                    try:
                        artifact = from_entry(name, document)
                    except InputError as error:
                        self.failures[self.root / unit] = str(error)
                        continue
                    yield Built(self.root / unit, artifact, document["deployedBytecode"]["object"])


def solidity_files(folder: Path, libraries: Sequence[Path] = ()) -> list[Path]:
    """The Solidity files under a folder, without libraries and the tests that the kit wrote."""
    files = (
        each for each in folder.rglob("*.sol") if each.is_file() and each.name != "Finding.t.sol"
    )
    return sorted(
        each
        for each in files
        if not {"node_modules", ".cache", ".git"} & {*each.relative_to(folder).parts}
        and not any(map(each.is_relative_to, libraries))
    )


def _compiled(document: dict[str, Any]) -> dict[str, str]:
    metadata = document.get("metadata") or {}
    compiled: dict[str, str] = metadata.get("settings", {}).get("compilationTarget", {})
    return compiled


def _is_open(ranges: Sequence[str]) -> bool:
    return newest_within(ranges, SOLC_RELEASES) in (None, tools.SOLC_VERSION)


def _version_for(ranges: Sequence[str], chosen: dict[str, list[Path]]) -> str:
    """A solc version for these pragmas: one already chosen if it fits, as each costs a build."""
    fitting = [each for each in chosen if newest_within(ranges, [each]) == each]
    newest = newest_within(ranges, SOLC_RELEASES) or tools.SOLC_VERSION
    return max(fitting, key=lambda each: len(chosen[each]), default=newest)


def _complaint(said: str, name: str) -> str:
    errors = re.findall(r"(?m)^(?:Error \(\d+\)|\w+Error): (.*)\n(.*)", said)
    own = [each for each in errors if name in each[1]] or errors
    return f"{own[0][0]} {own[0][1].strip(' ->')}"[:300] if own else " ".join(said.split())[:300]
