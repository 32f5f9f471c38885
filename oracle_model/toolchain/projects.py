"""The client's project: where its root and its folders are, and which tool builds it."""

import json
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE
from oracle_model.toolchain.client_files import Bounds
from oracle_model.toolchain.forge_config import forge_config
from oracle_model.toolchain.project_settings import (
    ConfigScript,
    ProjectSettings,
    forge_settings_for,
    matches,
)
from oracle_model.toolchain.unchanged import once

_CONFIG_SCRIPTS = (
    *(f"hardhat.config.{each}" for each in ("js", "ts", "cjs", "mjs", "cts", "mts")),
    *("truffle-config.js", "truffle.js", "ape-config.yaml"),
)
BUILD_FILES = ("foundry.toml", "remappings.txt", *_CONFIG_SCRIPTS)
SOLIDITY_MARKS = (*BUILD_FILES, ".gitmodules")
VYPER_MARKS = (*BUILD_FILES, "pyproject.toml", "moccasin.toml", "brownie-config.yaml")
FETCH_SUBMODULES = "if you trust its address, run git submodule update --init --recursive"


@dataclass(frozen=True, kw_only=True)
class Project:
    root: Path
    bounds: Bounds
    forge: Mapping[str, Any] = field(default_factory=dict)
    """forge's settings, if the project has any file or folder of forge's."""
    script: ConfigScript | None = None
    """The settings of Hardhat, Truffle or Ape, if there is no foundry.toml."""
    is_loose: bool = False
    """Whether it is only a file in no project. Its root is then the top of the disk."""
    home: Path
    """The folder from which packages are looked for."""

    @property
    def is_built_by_forge(self) -> bool:
        """forge needs no file of settings, and also builds a project of dapptools."""
        return bool(self.forge) and self.script is None

    @property
    def source_folders(self) -> list[Path]:
        if self.script:
            return self._places(self.script.source_folders)
        return self._places([self.forge.get("src", "src")])

    @property
    def test_folders(self) -> list[Path]:
        """Those of the tests and the scripts that forge runs."""
        if not self.is_built_by_forge:
            return []
        return self._places([self.forge["test"], self.forge["script"]])

    @property
    def library_folders(self) -> list[Path]:
        """One that holds the project's own source is none."""
        own = [self.root, *self.source_folders]
        folders = self._places(self.forge.get("libs", ["lib"]))
        return [each for each in folders if not any(e.is_relative_to(each) for e in own)]

    @property
    def include_paths(self) -> list[Path]:
        """The other folders that an import may start from."""
        packages = (each / "node_modules" for each in (self.home, *self.home.parents))
        stated = self._places([*self.forge.get("include_paths", ()), *self.forge.get("libs", ())])
        return list(dict.fromkeys(each for each in (*packages, *stated) if each.is_dir()))

    @property
    def remappings(self) -> dict[str, str]:
        remappings: dict[str, str] = {}
        for line in self.forge.get("remappings", ()):
            prefix, _, place = line.partition("=")
            remappings.setdefault(prefix, place.removeprefix("./"))
        if self.script is None:
            return remappings
        return dict(self._exported()) | remappings | self.script.remappings

    def _exported(self) -> Iterator[tuple[str, str]]:
        """A remapping for each package whose `exports` move its Solidity, as in Hardhat 3."""
        own = self._package(self.root)
        for name in (*own.get("dependencies", ()), *own.get("devDependencies", ())):
            exports = self._package(self.root / "node_modules" / name).get("exports")
            for alias, place in exports.items() if isinstance(exports, dict) else ():
                if isinstance(place, str) and place.endswith(".sol") and place != alias:
                    prefix, folder = (each[1:].partition("*")[0] for each in (alias, place))
                    yield f"{name}{prefix}", f"node_modules/{name}{folder}"

    def _package(self, folder: Path) -> dict[str, Any]:
        with suppress(InputError, ValueError, RecursionError):
            document = json.loads(self.bounds.read(folder / "package.json", MEBIBYTE))
            if isinstance(document, dict):
                return {key: each for key, each in document.items() if isinstance(each, dict)}
        return {}

    def settings_for(
        self, unit: str, needed: Collection[str], pragmas: Sequence[str]
    ) -> ProjectSettings:
        """For a file, with the units that it needs and the pragmas of those."""
        if self.script:
            return self.script.settings_for(unit, pragmas)
        if self.forge and (self.root / "foundry.toml").is_file():
            return forge_settings_for(self.forge, needed)
        return ProjectSettings(optimizer=True)

    @cached_property
    def missing_submodules(self) -> list[Path]:
        """The folders that a .gitmodules names, and that are empty or not there."""
        top = self.bounds.repository
        homes = list(dict.fromkeys([self.root, top or self.root]))
        missing: list[Path] = []
        for home in homes:  # it grows, since a submodule may have its own
            listing = home / ".gitmodules"
            if not listing.is_file() or self.bounds.refusal(listing):
                continue
            for name in re.findall(
                r"(?m)^\s*path\s*=\s*(.*\S)", self.bounds.read(listing, MEBIBYTE)
            ):
                folder = Path(os.path.normpath(home / name.strip('"').replace("\0", "")))
                if folder in homes or not folder.is_relative_to(self.root) or folder.is_symlink():
                    continue
                (homes if any(folder.glob("[!.]*")) else missing).append(folder)
        return list(dict.fromkeys(missing))

    def why_missing(self, file: Path) -> str | None:
        """Which submodule or folder is missing, if that is why an imported file is."""
        for folder in self.missing_submodules:
            if file.is_relative_to(folder):
                return f"The submodule {self.name_of(folder)} is missing; {FETCH_SUBMODULES}"
        name = self.name_of(file)
        is_a_package = name.startswith(("@", "node_modules/"))
        if is_a_package and (self.root / "package.json").is_file():
            package = re.match(r"(?:node_modules/)?(@[^/]*/[^/]*|[^/]*)", name)
            if package and not any((each / package[1]).is_dir() for each in self.include_paths):
                return f"The package {package[1]} is missing; run npm ci --ignore-scripts"
        lacking = [each for each in file.parents if not any(each.glob("*"))]
        if lacking and any(map(file.is_relative_to, self.library_folders)):
            return f"The folder {self.name_of(lacking[-1])} is missing or empty"
        return None

    def is_skipped(self, file: Path) -> bool:
        """Whether forge's settings leave this file out of a build."""
        return any(matches(each, self.name_of(file)) for each in self.forge.get("skip", ()))

    def is_a_library(self, file: Path) -> bool:
        """Whether the file is someone else's code."""
        folders = map(Path.resolve, self.library_folders)
        return "node_modules" in file.parts or any(map(file.resolve().is_relative_to, folders))

    def name_of(self, path: Path) -> str:
        return Path(os.path.relpath(path, self.root)).as_posix()

    def _places(self, names: Sequence[str]) -> list[Path]:
        places = (os.path.normpath(self.root / each.replace("\0", "")) for each in names)
        return list(dict.fromkeys(map(Path, places)))


def project_root(file: Path, marks: tuple[str, ...]) -> Path | None:
    """The nearest folder above a file that holds one of these files."""
    return next((p for p in file.parents if any((p / mark).is_file() for mark in marks)), None)


def solidity_root(file: Path) -> Path | None:
    """The root of a file's project. One of dapptools is known only by its src/ and lib/."""
    for folder in file.parents:
        if any((folder / mark).is_file() for mark in SOLIDITY_MARKS):
            return folder
        if (folder / "src").is_dir() and any(folder.glob("lib/*/src/*.sol")):
            return folder
    return None


def project_of(file: Path) -> Project:
    root = solidity_root(file)
    return open_project(root, file.parent) if root else loose_files(file.parent)


def loose_files(folder: Path) -> Project:
    """With the top of the disk as its root, "../" imports stay within it."""
    top = Path(folder.anchor)
    return Project(root=top, bounds=Bounds.around(folder), is_loose=True, home=folder)


def open_project(root: Path, home: Path | None = None) -> Project:
    return replace(once(root, lambda: _read_project(root)), home=home or root)


def _read_project(root: Path) -> Project:
    bounds, script = Bounds.around(root), None
    if not (root / "foundry.toml").is_file():
        for name in _CONFIG_SCRIPTS:
            if script is None and (root / name).is_file():
                text = bounds.read(root / name, MEBIBYTE)
                script = ConfigScript(text, is_ape=name.startswith("ape"))
    has_forge = any(
        map(os.path.exists, (root / e for e in ("foundry.toml", "remappings.txt", "lib")))
    )
    forge = forge_config(root, bounds) if has_forge else {}
    return Project(root=root, bounds=bounds, forge=forge, script=script, home=root)
