"""Finding a contract's code: Solidity source in its project, or a built artifact."""

import os
import re
from dataclasses import replace
from pathlib import Path

from oracle_model.chain import bundled, tools
from oracle_model.chain.artifacts import (
    Artifact,
    choose_contract,
    from_entry,
    read_artifact,
    read_bytecode,
)
from oracle_model.chain.compiler import Settings, compile_sources
from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE, read_text
from oracle_model.tables import Table, read_toml, shown, suggest
from oracle_model.targets.target import Contract, Source

CODE_KEYS = (
    *("source", "artifact", "abi", "bytecode", "name"),
    *("remappings", "solc", "evm_version", "via_ir"),
)
KIT = "oracle-model:"
MAX_SOURCE_BYTES = 4 * MEBIBYTE
_PROJECT_FILES = (
    *("foundry.toml", "remappings.txt", "ape-config.yaml"),
    *("hardhat.config.js", "hardhat.config.ts", "hardhat.config.cjs"),
)
_NPM_FILE = re.compile(r"npm:((?:@\w[\w.-]*/)?\w[\w.-]*)@(\d+\.\d+\.\d+)/(.+)", re.ASCII)


def load_code(id_: str, table: Table, folder: Path) -> list[Contract]:
    """The contract that a table names, after the external libraries that its source needs."""
    given = [key for key in ("source", "artifact", "abi") if key in table]
    if len(given) != 1:
        raise InputError(f"{table.name} needs exactly one of the keys source, artifact and abi")
    if "bytecode" in table and given != ["abi"]:
        raise InputError(f"bytecode in {table.name} goes with abi, not with {given[0]}")
    where, name = table.text(given[0], ""), table.text("name", None)
    if given == ["source"]:
        if where.startswith(KIT):
            return [_kit_contract(id_, where.removeprefix(KIT))]
        return _compiled(id_, _locate(where, folder), name, table, folder)
    for key in ("remappings", "solc", "evm_version", "via_ir"):
        if key in table:
            raise InputError(f"{key} in {table.name} applies only to a source")
    file = _locate(where, folder)
    artifact = read_artifact(file, name)
    if "bytecode" in table:
        file = _locate(table.text("bytecode", ""), folder)
        artifact = replace(artifact, code=read_bytecode(file), json_path=())
    return [Contract(id_, artifact, file=file)]


def _locate(text: str, folder: Path) -> Path:
    if "\0" in text:
        raise InputError(f"{shown(text)} is not a path")
    if not text.startswith("npm:"):
        return Path(os.path.normpath(folder / Path(text).expanduser()))
    match = _NPM_FILE.fullmatch(text)
    if match is None:
        raise InputError(f"{shown(text)} must look like npm:@scope/package@1.0.0/build/File.json")
    return tools.npm_package(match[1], match[2]) / match[3]


def _kit_contract(id_: str, unit: str) -> Contract:
    known = [f"{name}.sol" for name in bundled.ORACLES.values()]
    if unit not in known:
        raise InputError(f"the kit has no oracle {shown(unit)}; {suggest(unit, known)}")
    source = Source(bundled.contracts_folder(), unit, bundled.SETTINGS)
    return Contract(id_, bundled.bundled(unit.removesuffix(".sol")), source=source)


def _compiled(id_: str, path: Path, name: str | None, table: Table, folder: Path) -> list[Contract]:
    if path.suffix == ".vy":
        raise InputError(f"{path} is Vyper: build it, and give artifact, or abi and bytecode")
    text = read_text(path, MAX_SOURCE_BYTES)
    source = _source(path, text, table, folder)
    output = compile_sources({source.unit: text}, source.settings, [source.root, *source.include])
    tops = {unit.partition("/")[0] for unit in output if "/" in unit}
    # Without a project, the first folder of a file's own path is no package.
    tops -= {source.unit.partition("/")[0]} if source.root == Path(path.anchor) else set()
    source = replace(source, packages=tuple(sorted(tops)))
    # The file's own contracts come last, so they win over an import of the same name.
    units = sorted(output, key=lambda unit: unit == source.unit)
    homes = {contract: unit for unit in units for contract in output[unit]}

    def artifact(contract: str) -> Artifact:
        return from_entry(contract, output[homes[contract]][contract])

    own = [artifact(each) for each in output.get(source.unit, {})]
    likely = [each.name for each in own if each.code and any(f.writes for f in each.abi.functions)]
    name = choose_contract(name, list(homes), likely or [a.name for a in own if a.code], path)

    ordered: dict[str, Contract] = {}

    def add(contract: str, as_id: str) -> None:
        built = artifact(contract)
        for library in built.links.keys() - ordered.keys():
            add(library, library)
        ordered[as_id] = Contract(as_id, built, source=replace(source, unit=homes[contract]))

    add(name, id_)
    return list(ordered.values())


def _source(path: Path, text: str, table: Table, folder: Path) -> Source:
    """The file within its project, with the project's remappings and then the target's."""
    root = next((p for p in path.parents if any((p / f).is_file() for f in _PROJECT_FILES)), None)
    remappings = _project_remappings(root) if root else {}
    # Without a project, the root is the top of the disk, so that "../" imports stay within it.
    base = root or Path(path.anchor)
    for entry in table.items("remappings"):
        if not isinstance(entry, str) or "=" not in entry:
            raise InputError(f'each remapping must look like "prefix/=folder/", not {shown(entry)}')
        prefix, _, place = entry.partition("=")
        unit = Path(os.path.relpath(folder / place, base)).as_posix()
        remappings[prefix] = unit + "/" * place.endswith("/")

    pinned = re.search(r"^\s*pragma solidity\s*=?\s*(0\.\d+\.\d+)\s*;", text, re.MULTILINE)
    version = table.text("solc", pinned[1] if pinned else tools.SOLC_VERSION)
    if not re.fullmatch(r"0\.([6-9]|[1-9]\d)\.\d{1,3}", version):
        raise InputError(
            f"solc {shown(version)} cannot be used: give 0.6.0 or later, or a built artifact"
        )
    settings = Settings(
        version,
        table.text("evm_version", None),
        table.flag("via_ir", False),
        remappings=tuple(f"{prefix}={place}" for prefix, place in remappings.items()),
    )
    packages = [p / "node_modules" for p in path.parents if (p / "node_modules").is_dir()]
    include = (*packages, *([] if root else [folder]))
    return Source(base, path.relative_to(base).as_posix(), settings, include)


def _project_remappings(root: Path) -> dict[str, str]:
    lines = [
        f"{library.name}/=lib/{library.name}/{'src/' if (library / 'src').is_dir() else ''}"
        for library in sorted(root.glob("lib/*"))
        if library.is_dir()
    ]
    if (root / "foundry.toml").is_file():
        node: object = read_toml(root / "foundry.toml")
        for key in ("profile", "default", "remappings"):
            node = node.get(key) if isinstance(node, dict) else None
        lines += [str(line) for line in node] if isinstance(node, list) else []
    if (root / "remappings.txt").is_file():
        lines += read_text(root / "remappings.txt", MEBIBYTE).split()
    pairs = (line.partition("=") for line in lines if "=" in line)
    # Foundry supplies the slash that a folder's remapping leaves out.
    return {
        prefix: place.removeprefix("./") + "/" * (prefix.endswith("/") and not place.endswith("/"))
        for prefix, _, place in pairs
    }
