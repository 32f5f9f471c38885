"""Compiling Vyper, with the compiler of the right version from PyPI."""

import json
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.tables import shown
from oracle_model.toolchain import builds, tools
from oracle_model.toolchain.artifacts import Artifact, from_entry, read_artifact
from oracle_model.toolchain.client_files import Bounds
from oracle_model.toolchain.sandbox import Rights, run_contained
from oracle_model.toolchain.versions import VYPER_RELEASES, newest_within

_COMPILE_SECONDS = 600
_PRAGMA = re.compile(r"^\s*#\s*(?:@version|pragma\s+version)[ \t]*([^#\n]*)", re.MULTILINE)
_IMPORT = re.compile(
    r"^(?:from[\s\\]+(?P<package>[\w.]+)[\s\\]+)?import\b(?P<names>\s*\([^)]*\)|(?:\\\n|.)*)",
    re.MULTILINE,
)


@dataclass(frozen=True)
class VyperSource:
    file: Path
    version: str
    search_paths: tuple[Path, ...]
    """The project's root, and then the other folders that imports may come from."""
    evm_version: str | None = None

    @property
    def description(self) -> str:
        if self.evm_version:
            return f"vyper {self.version}, EVM {self.evm_version}"
        return f"vyper {self.version}"

    @property
    def used_paths(self) -> tuple[Path, ...]:
        """Vyper 0.3 takes one folder. In later versions, the last one given is searched first."""
        if self.version.startswith("0.3."):
            return self.search_paths[:1]
        return self.search_paths[::-1]


def version_of(text: str, file: Path) -> str:
    """The newest version that the source's pragma allows."""
    ranges = _PRAGMA.findall(text)[:1]
    version = newest_within(ranges, VYPER_RELEASES)
    if version is None:
        raise InputError(
            f"{file} asks for Vyper {shown(ranges[0].strip())}, which the kit does not know; "
            'set vyper = "0.x.y", or give a built artifact'
        )
    return version


def compile_vyper(source: VyperSource, bounds: Bounds) -> Artifact:
    """The result is kept, and used again while the file and all that it imports are unchanged."""
    flags = ["-f", "abi,bytecode"]
    for path in source.used_paths:
        flags += ["-p", str(path)]
    if source.evm_version:
        flags += ["--evm-version", source.evm_version]
    files = _files(source, bounds)

    def build() -> dict[str, Any]:
        vyper = tools.vyper_command(source.version)
        python = [Path(vyper[0]).parents[1], *map(Path, {sys.base_prefix, sys.base_exec_prefix})]
        result = run_contained(
            [*vyper, *flags, str(source.file)],
            "vyper",
            _COMPILE_SECONDS,
            Rights(read=[*python, *files]),
            cwd=source.search_paths[0],
            variables={},
        )
        if result.returncode != 0:
            raise InputError(_complaint(result.stderr, source.version))
        abi, code = result.stdout.strip().splitlines()[-2:]
        return {"abi": json.loads(abi), "bytecode": code}

    hashes = {str(path): builds.file_hash(path) for path in files}
    return from_entry(source.file.stem, builds.kept([source.version, flags, hashes], build))


def _complaint(errors: str, version: str) -> str:
    start = errors.rfind("vyper.exceptions.")
    text = errors[start:].removeprefix("vyper.exceptions.") if start >= 0 else errors[-600:]
    if denied := re.search(r"Permission denied: (.*)", errors):
        text = f"It imports {denied[1]}, which is not read: it is no source or ABI of the project"
    if "ModuleNotFound" in text:
        text = text.strip() + '\nSet search_paths = ["folder"] to where the module is.'
    return f"vyper {version} cannot compile the source:\n{text.strip()[:2_000]}"


def _files(source: VyperSource, bounds: Bounds) -> list[Path]:
    """The file, and every file that its imports could mean and that may be read."""
    found = [source.file]
    for file in found:
        for path in _imported(file, source.search_paths):
            if path not in found and not bounds.refusal(path) and _is_source_or_abi(path):
                found.append(path)
    return found


def _is_source_or_abi(path: Path) -> bool:
    """Vyper's errors would quote any other JSON, such as a file of keys."""
    try:
        return path.suffix != ".json" or bool(read_artifact(path, None))
    except InputError:
        return False


def _imported(file: Path, search_paths: Sequence[Path]) -> Iterator[Path]:
    for statement in _IMPORT.finditer(file.read_text(encoding="utf-8", errors="replace")):
        package = statement["package"] or ""
        levels_up = len(package) - len(package.lstrip(".")) - 1
        homes = [*search_paths, *file.parents[: max(levels_up, 0) + 1]]
        for name in re.findall(r"[\w.]+", statement["names"]):
            stem = "/".join(part for part in f"{package}.{name}".split(".") if part)
            paths = (home / f"{stem}.{kind}" for home in homes for kind in ("vy", "vyi", "json"))
            yield from filter(Path.is_file, paths)
