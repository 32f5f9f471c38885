"""The client's project: where its root is, and how its own tools compile it."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from oracle_model.files import MEBIBYTE, read_text
from oracle_model.tables import Table, read_toml

SOLIDITY_MARKS = (
    *("foundry.toml", "remappings.txt", "ape-config.yaml"),
    *("hardhat.config.js", "hardhat.config.ts", "hardhat.config.cjs"),
)
VYPER_MARKS = (*SOLIDITY_MARKS, "pyproject.toml", "moccasin.toml", "brownie-config.yaml")


def project_root(file: Path, marks: tuple[str, ...]) -> Path | None:
    """The nearest folder above a file that holds one of these files."""
    return next((p for p in file.parents if any((p / mark).is_file() for mark in marks)), None)


def foundry_profile(root: Path | None) -> Table | None:
    """The default profile in the project's foundry.toml, if it has that file."""
    if root is None or not (root / "foundry.toml").is_file():
        return None
    file = root / "foundry.toml"
    tables = read_toml(file)
    profiles = Table(tables.get("profile", {}), f"[profile] of {file}", None)
    # Early versions of Foundry had [default] in the place of [profile.default].
    values: Any = profiles.values.get("default", tables.get("default", {}))
    profile = Table(values, str(file), None)
    return Table({k.replace("-", "_"): v for k, v in profile.values.items()}, str(file), None)


def project_remappings(root: Path, profile: Table | None) -> dict[str, str]:
    lines = list(_library_remappings(root))
    if profile:
        lines += map(str, profile.items("remappings"))
    if (root / "remappings.txt").is_file():
        lines += read_text(root / "remappings.txt", MEBIBYTE).split()
    remappings = {}
    for line in lines:
        prefix, found, place = line.partition("=")
        if not found:
            continue
        place = place.removeprefix("./")
        # Foundry supplies the slash that one side of a folder's remapping leaves out.
        if prefix.endswith("/") or place.endswith("/"):
            prefix, place = prefix.rstrip("/") + "/", place.rstrip("/") + "/"
        remappings[prefix] = place
    return remappings


def _library_remappings(root: Path) -> Iterator[str]:
    for library in sorted(root.glob("lib/*")):
        if (library / "src").is_dir():
            yield f"{library.name}/=lib/{library.name}/src/"
        elif library.is_dir():
            yield f"{library.name}/=lib/{library.name}/"
