"""Finding a contract's code: Solidity or Vyper source in its project, or a built artifact."""

import os
import re
import sysconfig
from dataclasses import dataclass, replace
from pathlib import Path

from oracle_model.errors import InputError
from oracle_model.filters.models.registry import ORACLES
from oracle_model.tables import Table, shown, suggest
from oracle_model.toolchain import bundled, tools
from oracle_model.toolchain.abi import Abi
from oracle_model.toolchain.artifacts import (
    Artifact,
    bare_name,
    choose_contract,
    from_entry,
    read_artifact,
    read_bytecode,
)
from oracle_model.toolchain.bytecode import solc_version
from oracle_model.toolchain.client_files import Bounds
from oracle_model.toolchain.imports import MAX_SOURCE_BYTES
from oracle_model.toolchain.projects import VYPER_MARKS, project_root
from oracle_model.toolchain.solidity import SOLIDITY_KEYS, SoliditySource, compile_solidity
from oracle_model.toolchain.unchanged import once
from oracle_model.toolchain.vyper import VyperSource, compile_vyper, version_of

_VYPER_KEYS = ("vyper", "evm_version", "search_paths")
_SOURCE_KEYS = tuple(dict.fromkeys((*SOLIDITY_KEYS, *_VYPER_KEYS)))
CODE_KEYS = ("source", "artifact", "abi", "bytecode", "name", *_SOURCE_KEYS)
KIT = "oracle-model:"
_FEEDS = ("UniswapV3Feed", "ScaledFeed", "SequencerGuard")
_NPM_FILE = re.compile(
    r"npm:((?:@\w[\w.-]*/)?\w[\w.-]*)@(\d+\.\d+\.\d+(?:-[\w.]+)?)/(.+)", re.ASCII
)


@dataclass(frozen=True)
class Code:
    """A contract, and the source or the built file that it came from."""

    artifact: Artifact
    origin: SoliditySource | VyperSource | Path | None
    """None for code that is no part of the client's, and that a fix therefore leaves as it is."""
    libraries: tuple["Code", ...] = ()
    """The external libraries of its source, each after those that it needs itself."""
    neighbours: tuple[Abi, ...] = ()
    """Of all that was compiled with it, the interfaces that it calls included."""

    @property
    def file(self) -> Path | None:
        """Its source, or its built file."""
        return (
            self.origin.file
            if isinstance(self.origin, SoliditySource | VyperSource)
            else self.origin
        )

    @property
    def compiler(self) -> str | None:
        if isinstance(self.origin, SoliditySource | VyperSource):
            return self.origin.description
        version = solc_version(self.artifact.code)
        return f"solc {version}, by its artifact" if version else None


def load_code(table: Table, folder: Path) -> Code:
    """The contract that a table names. Its paths are relative to `folder`."""
    given = [key for key in ("source", "artifact", "abi") if key in table]
    if len(given) != 1:
        raise InputError(f"{table.name} needs exactly one of the keys source, artifact and abi")
    if "bytecode" in table and given != ["abi"]:
        raise InputError(f"bytecode in {table.name} goes with abi, not with {given[0]}")
    where, name = table.text(given[0], ""), table.text("name", None)
    if given == ["source"] and where.startswith(KIT):
        return _kit_code(where.removeprefix(KIT))
    file = locate(where, folder)
    if given == ["source"] and file.suffix == ".vy":
        _only(_VYPER_KEYS, table, "Solidity")
        return _vyper_code(file, table, folder)
    if given == ["source"]:
        _only(SOLIDITY_KEYS, table, "Vyper")
        key = repr(sorted(table.values.items())), folder
        return once(key, lambda: _solidity_code(file, name, table, folder))
    _only((), table, "a source")
    artifact = read_artifact(file, name)
    if "bytecode" in table:
        where = table.text("bytecode", "")
        file = locate(where, folder)
        artifact = replace(artifact, code=read_bytecode(file), json_path=())
    return Code(artifact, None if where.startswith("npm:") else file)


def locate(text: str, folder: Path) -> Path:
    if "\0" in text:
        raise InputError(f"{shown(text)} is not a path")
    if not text.startswith("npm:"):
        return Path(os.path.normpath(folder / Path(text).expanduser()))
    match = _NPM_FILE.fullmatch(text)
    if match is None:
        raise InputError(f"{shown(text)} must look like npm:@scope/package@1.0.0/build/File.json")
    return tools.npm_package(match[1], match[2]) / match[3]


def _only(allowed: tuple[str, ...], table: Table, others_apply_to: str) -> None:
    for key in _SOURCE_KEYS:
        if key in table and key not in allowed:
            raise InputError(f"{key} in {table.name} applies only to {others_apply_to}")


def _kit_code(unit: str) -> Code:
    known = [f"{name}.sol" for name in (*(oracle.name for oracle in ORACLES.values()), *_FEEDS)]
    if unit not in known:
        raise InputError(f"the kit has no oracle {shown(unit)}; {suggest(unit, known)}")
    source = SoliditySource(bundled.contracts_folder(), unit, bundled.SETTINGS)
    return Code(bundled.bundled(unit.removesuffix(".sol")), source)


def _vyper_code(file: Path, table: Table, folder: Path) -> Code:
    own = [locate(str(each), folder) for each in table.items("search_paths")]
    root = project_root(file, VYPER_MARKS) or file.parent
    users_packages = Path(sysconfig.get_path("purelib"))
    bounds = Bounds.around(root, [*own, users_packages])
    text = bounds.read(file, MAX_SOURCE_BYTES)
    version = table.text("vyper", None) or version_of(text, file)
    if not re.fullmatch(r"0\.\d{1,2}\.\d{1,3}((a|b|rc)\d{1,2})?", version):
        raise InputError(f'vyper in {table.name} must look like "0.4.3", not {shown(version)}')
    # Vyper's libraries are Python packages, in the project's environment or in the user's.
    packages = [*sorted(root.glob("*venv/lib/python*/site-packages")), *root.glob("lib/pypi")]
    packages.append(users_packages)
    for path in own:
        if not path.is_dir():
            raise InputError(f"search_paths in {table.name} has {path}, which is no folder")
    source = VyperSource(file, version, (root, *own, *packages), table.text("evm_version", None))
    return Code(compile_vyper(source, bounds), source)


def _solidity_code(file: Path, name: str | None, table: Table, folder: Path) -> Code:
    source, build = compile_solidity(file, name, table, folder)
    output = build.contracts
    artifacts = {
        f"{unit}:{contract}": from_entry(contract, entry)
        for unit, entries in output.items()
        for contract, entry in entries.items()
    }
    own = [f"{source.unit}:{contract}" for contract in output.get(source.unit, {})]
    deployable = [each for each in own if artifacts[each].code]
    with_functions = [each for each in deployable if artifacts[each].abi.functions]
    writing = [each for each in deployable if any(f.writes for f in artifacts[each].abi.functions)]
    likely = writing or with_functions or deployable
    if name is None and f"{source.unit}:{file.stem}" in with_functions and len(writing) != 1:
        name = file.stem
    # The file's own contracts win over an import of the same name.
    chosen = choose_contract(name, list(artifacts), own if name else likely, file)

    libraries: dict[str, Code] = {}

    def code_of(full_name: str) -> Code:
        unit = full_name.rpartition(":")[0]
        references = output[unit][bare_name(full_name)]["evm"]["bytecode"]["linkReferences"]
        for library in (f"{home}:{each}" for home, names in references.items() for each in names):
            if library not in libraries:
                libraries[library] = code_of(library)
        mapped = build.source_map(unit, bare_name(full_name))
        return Code(replace(artifacts[full_name], source_map=mapped), replace(source, unit=unit))

    code = code_of(chosen)
    neighbours = tuple(each.abi for each in artifacts.values())
    return replace(code, libraries=tuple(libraries.values()), neighbours=neighbours)
