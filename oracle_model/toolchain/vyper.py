"""Compiling Vyper, with the compiler of the right version from PyPI."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from oracle_model.errors import InputError
from oracle_model.tables import shown
from oracle_model.toolchain import builds, tools
from oracle_model.toolchain.artifacts import Artifact, from_entry
from oracle_model.toolchain.process import run_tool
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


def compile_vyper(source: VyperSource) -> Artifact:
    """The result is kept, and used again while the file and all that it imports are unchanged."""
    flags = ["-f", "abi,bytecode"]
    for path in source.used_paths:
        flags += ["-p", str(path)]
    if source.evm_version:
        flags += ["--evm-version", source.evm_version]
    hashes = {str(path): builds.file_hash(path) for path in _files(source)}
    key = [source.version, flags, hashes]
    built = builds.recall(key)
    if built is None:
        command = [*tools.vyper_command(source.version), *flags, str(source.file)]
        result = run_tool(command, "vyper", _COMPILE_SECONDS, cwd=source.search_paths[0])
        if result.returncode != 0:
            raise InputError(_complaint(result.stderr, source.version))
        abi, code = result.stdout.strip().splitlines()[-2:]
        built = {"abi": json.loads(abi), "bytecode": code}
        builds.keep(key, built)
    return from_entry(source.file.stem, built)


def _complaint(errors: str, version: str) -> str:
    start = errors.rfind("vyper.exceptions.")
    text = errors[start:].removeprefix("vyper.exceptions.") if start >= 0 else errors[-600:]
    if "ModuleNotFound" in text:
        text = text.strip() + '\nSet search_paths = ["folder"] to where the module is.'
    return f"vyper {version} cannot compile the source:\n{text.strip()[:2_000]}"


def _files(source: VyperSource) -> list[Path]:
    """The file, and every file that its imports could mean."""
    found = [source.file]
    for file in found:
        for path in _imported(file, source.search_paths):
            if path not in found:
                found.append(path)
    return found


def _imported(file: Path, search_paths: Sequence[Path]) -> Iterator[Path]:
    for statement in _IMPORT.finditer(file.read_text(encoding="utf-8", errors="replace")):
        package = statement["package"] or ""
        levels_up = len(package) - len(package.lstrip(".")) - 1
        homes = [*search_paths, *file.parents[: max(levels_up, 0) + 1]]
        for name in re.findall(r"[\w.]+", statement["names"]):
            stem = "/".join(part for part in f"{package}.{name}".split(".") if part)
            paths = (home / f"{stem}.{kind}" for home in homes for kind in ("vy", "vyi", "json"))
            yield from filter(Path.is_file, paths)
