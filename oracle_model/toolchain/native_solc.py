"""Finding a native solc that the user has. It is many times as quick as solc-js."""

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from oracle_model.errors import SetupError
from oracle_model.toolchain.process import run_tool

VARIABLE = "ORACLE_MODEL_SOLC"
_VERSION_IN_NAME = re.compile(r"(?<![\d.])0\.\d+\.\d+")
_HOMES = (
    *("~/.svm", "~/.local/share/svm", "~/Library/Application Support/svm", "$XDG_DATA_HOME/svm"),
    *("~/.solc-select/artifacts", "$VIRTUAL_ENV/.solc-select/artifacts"),
    *("~/.solcx", "$SOLCX_BINARY_PATH"),
    *(
        f"{caches}/hardhat-nodejs/compilers-v{layout}"
        for caches in ("~/.cache", "~/Library/Caches", "$XDG_CACHE_HOME")
        for layout in (2, 3)
    ),
)
"""Where svm, solc-select, py-solc-x and Hardhat put their compilers."""
_SECONDS = 120


def native_versions(client: Path | None) -> list[list[str]]:
    """The versions in ORACLE_MODEL_SOLC, and then those of the user's tools, the newest first."""
    return [
        sorted(
            {version for version, _ in programs},
            key=lambda version: [-int(each) for each in version.split(".")],
        )
        for programs in (_chosen(client), _installed(client))
    ]


def native_solc(version: str, client: Path | None) -> Path | None:
    """A program that says it has this version. It never lies in the `client`'s folder."""
    for named, program in (*_chosen(client), *_installed(client)):
        if named == version and _version_of(program) == version:
            return program
    return None


def _chosen(client: Path | None) -> Iterator[tuple[str, Path]]:
    text = os.environ.get(VARIABLE)
    if not text:
        return
    place = Path(text).expanduser().absolute()
    if _is_clients(place, client):
        raise SetupError(f"{VARIABLE} is {text}, in the project's folder; no program there is run")
    if not place.is_dir() and not (place.is_file() and _version_of(place)):
        raise SetupError(f"{VARIABLE} is {text}, which is neither a solc nor a folder of them")
    for program in _programs_in(place, client) if place.is_dir() else [place]:
        named = _VERSION_IN_NAME.search(program.name) if place.is_dir() else None
        if version := named[0] if named else _version_of(program):
            yield version, program


def _installed(client: Path | None) -> Iterator[tuple[str, Path]]:
    for home in (Path(os.path.expandvars(each)).expanduser() for each in _HOMES):
        if home.is_absolute():
            for program in _programs_in(home, client):
                if named := _VERSION_IN_NAME.search(program.name):
                    yield named[0], program


def _programs_in(folder: Path, client: Path | None) -> list[Path]:
    found = sorted([*folder.glob("solc*"), *folder.glob("*/solc*")])
    programs = (each for each in found if each.is_file() and os.access(each, os.X_OK))
    return [each for each in programs if not _is_clients(each, client)]


def _is_clients(path: Path, client: Path | None) -> bool:
    """A user's home that is itself a repository, as for its dotfiles, is no client's."""
    if client is None or Path.home().resolve().is_relative_to(client):
        return False
    return path.is_relative_to(client) or path.resolve().is_relative_to(client)


@cache
def _version_of(program: Path) -> str | None:
    said = run_tool([str(program), "--version"], "solc", _SECONDS, cwd="/").stdout
    found = re.search(r"Version: (0\.\d+\.\d+)\+", said)
    return found[1] if found else None
