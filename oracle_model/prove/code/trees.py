"""solc's syntax trees of the contracts, in which comments are gone and each name is resolved."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from oracle_model.prove.symbolic.terms import Unsupported
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.compiler import Settings, run_solc

Node = dict[str, Any]
_INTEGER = re.compile(r"t_(u?)int(\d+)")
_WHOLE_CONSTANT = re.compile(r"t_rational_(minus_)?(\d+)_by_1")


class Trees:
    def __init__(self, sources: Mapping[str, str]) -> None:
        self.sources = sources
        units = {name: {"content": text} for name, text in sources.items()}
        settings = {"outputSelection": {"*": {"": ["ast"], "*": ["abi"]}}}
        request = {"language": "Solidity", "sources": units, "settings": settings}
        output = run_solc(request, Settings())
        parsed = output["sources"]
        self._abis = {n: e["abi"] for file in output["contracts"].values() for n, e in file.items()}
        self._files = {each["id"]: name for name, each in parsed.items()}
        self._nodes = {each["id"]: each for each in _walk(parsed)}
        self._contracts = [e for e in self._nodes.values() if e["nodeType"] == "ContractDefinition"]

    def __getitem__(self, number: int) -> Node:
        return self._nodes[number]

    def contract(self, name: str) -> Node:
        found = [each for each in self._contracts if each["name"] == name]
        if len(found) != 1:
            raise Unsupported(f"there are {len(found)} contracts called {name}")
        return found[0]

    def members(self, contract: Node, kind: str) -> list[Node]:
        """The contract's members of one node type: its own first, and then the inherited ones."""
        bases = (self[each] for each in contract["linearizedBaseContracts"])
        return [each for base in bases for each in base["nodes"] if each["nodeType"] == kind]

    def function(self, contract: Node, name: str) -> Node:
        """The most derived function of this name. Overloads are not supported."""
        found = [
            each for each in self.members(contract, "FunctionDefinition") if each["name"] == name
        ]
        signatures = {tuple(map(type_name, parameters(each))) for each in found}
        if len(signatures) != 1:
            raise Unsupported(f"{contract['name']} has {len(signatures)} functions called {name}")
        return found[0]

    def abi(self, name: str) -> list[dict[str, Any]]:
        """All that the deployed contract can be called with, log or revert with."""
        return list(self._abis[self.contract(name)["name"]])

    def called_by(self, contract: Node, signature: str) -> Node:
        """The function, or the public variable, that answers a call from outside."""
        wanted = selector(signature).hex()
        bases = (self[each] for each in contract["linearizedBaseContracts"])
        found = (e for base in bases for e in base["nodes"] if e.get("functionSelector") == wanted)
        if member := next(found, None):
            return dict(member)
        raise Unsupported(f"{signature} cannot be called")

    def place(self, node: Node) -> str:
        """A node's file and line, as in Gema.sol:23."""
        start, _, number = map(int, node["src"].split(":"))
        file = self._files[number]
        line = self.sources[file].encode()[:start].count(b"\n") + 1
        return f"{file.rpartition('/')[2]}:{line}"


def parameters(function: Node, which: str = "parameters") -> list[Node]:
    return list(function[which]["parameters"])


def type_name(node: Node) -> str:
    return str(node["typeDescriptions"]["typeString"])


def integer_range(node: Node) -> tuple[int, int] | None:
    """The least and the greatest value of a node's type, if that is an integer type."""
    match = _INTEGER.fullmatch(node["typeDescriptions"]["typeIdentifier"])
    if match is None:
        return None
    bits = int(match[2])
    return (0, 2**bits - 1) if match[1] else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


def literal_value(node: Node) -> int | None:
    """The value that solc computed for an integer expression of literals alone, or else None."""
    match = _WHOLE_CONSTANT.fullmatch(node["typeDescriptions"].get("typeIdentifier") or "")
    if match is None:
        return None
    return -int(match[2]) if match[1] else int(match[2])


def _walk(value: object) -> Iterator[Node]:
    if isinstance(value, dict):
        if "nodeType" in value and "id" in value:
            yield value
        value = list(value.values())
    if isinstance(value, list):
        for child in value:
            yield from _walk(child)
