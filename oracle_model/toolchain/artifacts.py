"""Compiled contracts, and reading them from the files that build tools write."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE, read_text
from oracle_model.tables import read_json, suggest
from oracle_model.toolchain.abi import Abi
from oracle_model.toolchain.source_maps import SourceMap

MAX_BYTECODE_BYTES = 4 * MEBIBYTE
_PLACEHOLDER = re.compile(r"__.{36}__")
# Foundry, solc, Ape, then Hardhat, Truffle and Vyper, then solc's combined JSON.
_CODE_KEYS = (
    "bytecode.object",
    "evm.bytecode.object",
    "deploymentBytecode.bytecode",
    "bytecode",
    "bin",
)


@dataclass(frozen=True)
class Artifact:
    """A contract's ABI and creation code."""

    name: str
    abi: Abi
    code: bytes = b""
    runtime: bytes = b""
    links: Mapping[str, tuple[int, ...]] = field(default_factory=dict)
    """Where in `code` each external library's address belongs."""
    placeholders: Mapping[str, str] = field(default_factory=dict)
    """The text that stands for each of those addresses in the code's hex."""
    json_path: tuple[str, ...] = ()
    """The keys under which its file holds the code."""
    source_map: SourceMap | None = field(default=None, compare=False)
    """If the kit compiled it from Solidity."""

    def linked(self, addresses: Mapping[str, bytes]) -> bytes:
        code = bytearray(self.code)
        for library, places in self.links.items():
            for place in places:
                code[place : place + 20] = addresses[library]
        return bytes(code)


def from_entry(name: str, entry: Mapping[str, Any], prefix: tuple[str, ...] = ()) -> Artifact:
    """One contract's JSON object, in any of the known layouts."""
    abi = Abi.parse(entry.get("abi"), name)
    for dotted in _CODE_KEYS:
        keys = tuple(dotted.split("."))
        code = _dig(entry, keys)
        if isinstance(code, str):
            references = _dig(entry, (*keys[:-1], "linkReferences"))
            runtime = _dig(entry, ("evm", "deployedBytecode", "object")) or ""
            links = _links(references or {}, name)
            if _PLACEHOLDER.search(code) and not links:
                raise InputError(f"{name} needs a library, but its artifact does not say which")
            digits = code.removeprefix("0x")
            marks = {key: digits[2 * places[0] :][:40] for key, places in links.items() if places}
            code, runtime = (_PLACEHOLDER.sub("00" * 20, each) for each in (code, runtime))
            return Artifact(
                name, abi, _hex(code, name), _hex(runtime, name), links, marks, (*prefix, *keys)
            )
    return Artifact(name, abi)


def read_artifact(path: Path, name: str | None) -> Artifact:
    """A Foundry, Hardhat, Ape, Vyper or solc artifact, or a bare ABI."""
    document = read_json(path)
    if isinstance(document, list):
        document = {"abi": document}
    if not isinstance(document, dict):
        raise InputError(f"{path} is neither an artifact nor an ABI")
    if "abi" in document:
        own_name = document.get("contractName")
        return from_entry(name or (own_name if isinstance(own_name, str) else path.stem), document)
    entries = {_full_name(keys): keys for keys in _entries(document, (), 3)}
    if not entries:
        raise InputError(f'{path} has no "abi": it is not a Foundry, Hardhat or Ape artifact')
    chosen = choose_contract(name, list(entries), list(entries), path)
    return from_entry(bare_name(chosen), _dig(document, entries[chosen]), entries[chosen])


def read_bytecode(path: Path) -> bytes:
    return _hex(read_text(path, MAX_BYTECODE_BYTES), str(path))


def bare_name(full_name: str) -> str:
    """The name in "File.sol:Name"."""
    return full_name.rpartition(":")[2]


def choose_contract(name: str | None, known: list[str], likely: list[str], path: Path) -> str:
    """The named contract, or else the only likely one, or else the one named as its file.

    `known`, `likely` and the result are full names, as in "File.sol:Name". `name` may be either.
    """
    bare_names = list(dict.fromkeys(map(bare_name, likely)))
    if name is None:
        if not likely:
            raise InputError(f"{path} holds no contract that can be deployed")
        if len(bare_names) > 1 and path.stem not in bare_names:
            raise InputError(f"{path} holds {', '.join(bare_names)}; give the name of one")
        name = bare_names[0] if len(bare_names) == 1 else path.stem

    def named(full_names: list[str]) -> list[str]:
        return [each for each in full_names if name in (each, bare_name(each))]

    found = named(likely) or named(known)
    if not found:
        raise InputError(f"{path} has no contract {name!r}; {suggest(name, bare_names)}")
    if len(found) > 1:
        raise InputError(
            f"{path} has {len(found)} contracts called {name}: {' and '.join(found)}; "
            "set name to one of these"
        )
    return found[0]


def _full_name(keys: tuple[str, ...]) -> str:
    """A contract's keys within a file as "File.sol:Name", less the key that holds them all."""
    if len(keys) > 1 and keys[0] in ("contracts", "contractTypes"):
        keys = keys[1:]
    return ":".join(keys)


def _entries(node: Mapping[str, Any], keys: tuple[str, ...], depth: int) -> list[tuple[str, ...]]:
    found = []
    for key, value in node.items():
        if isinstance(value, dict) and "abi" in value:
            found.append((*keys, key))
        elif isinstance(value, dict) and depth:
            found += _entries(value, (*keys, key), depth - 1)
    return found


def _dig(node: Any, keys: tuple[str, ...]) -> Any:
    for key in keys:
        node = node.get(key) if isinstance(node, Mapping) else None
    return node


def _links(references: Any, name: str) -> dict[str, tuple[int, ...]]:
    try:
        found = [
            (library, tuple(int(place["start"]) for place in places))
            for libraries in references.values()
            for library, places in libraries.items()
        ]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f"the linkReferences of {name} are malformed") from None
    if len(dict(found)) < len(found):
        raise InputError(f"{name} links two libraries of one name, from {', '.join(references)}")
    return dict(found)


def _hex(text: str, name: str) -> bytes:
    try:
        return bytes.fromhex("".join(text.split()).removeprefix("0x"))
    except ValueError:
        raise InputError(f"the bytecode of {name} is not hexadecimal") from None
