"""What the harnesses take from the oracles' own source: field widths and shared checks."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from oracle_model.chain.bundled import ORACLES
from oracle_model.chain.compiler import run_solc

_INTEGER = re.compile(r"u?int(\d+)")


def checked(source: str) -> str:
    """The source with its unchecked blocks checked. If that never overflows, the two agree."""
    return re.sub(r"\bunchecked\s*\{", "{", source)


def field_types(sources: Mapping[str, str]) -> dict[str, str]:
    """For each field, as in GemaOracle_value, the narrowest type that its value is cast to.

    A narrowing cast that goes to no field is listed under a name that no harness knows.
    """
    units = {name: {"content": text} for name, text in sources.items()}
    settings = {"outputSelection": {"*": {"": ["ast"]}}}
    trees = run_solc({"language": "Solidity", "sources": units, "settings": settings})["sources"]
    types: dict[str, str] = {}
    for contract in (*ORACLES.values(), "SampledOracle"):
        tree = trees[f"{contract}.sol"]["ast"]
        loose = {cast["id"]: cast for cast in _narrowing_casts(tree)}
        for assignment in _nodes(tree, "Assignment"):
            sides = (assignment[side] for side in ("leftHandSide", "rightHandSide"))
            for field, value in zip(*(s.get("components", [s]) for s in sides), strict=False):
                for cast in _narrowing_casts(value) if field and "name" in field else ():
                    name = contract + field["name"]
                    types[name] = min(types.get(name, _type(cast)), _type(cast), key=_bits)
                    del loose[cast["id"]]
        types |= {f"{contract}, byte {cast['src']}": _type(cast) for cast in loose.values()}
    return types


def shared_checks(source: str) -> dict[str, str]:
    """Pieces of SampledOracle.sol, with the call to the feed replaced by two parameters."""
    source = checked(re.sub(r"//.*", "", source))
    source = re.sub(
        r"revert \w+\([^;]*;", "require(false);", source
    )  # BMC runs past a custom error
    pieces = {name: _body(source, f"_{name}") for name in ("feedPrice", "isDue", "requireFresh")}
    call = "(, answer,, updatedAt) = ILatestRound(address(feed)).latestRoundData();"
    pieces["feedPrice"] = pieces["feedPrice"].replace(
        call, "(answer, updatedAt) = (given, givenAt);"
    )
    pieces["declarations"] = "\n".join(re.findall(r"\w+ internal constant [^;]*;", source))
    pieces["maxScaledDown"] = "".join(re.findall(r"_maxScaledDown = [^;]*;", source))
    return pieces


def _body(source: str, function: str) -> str:
    match = re.search(rf"function {function}\([^{{]*(\{{.*?\n    \}})", source, re.DOTALL)
    return match[1] if match else ""


def _nodes(node: Any, kind: str) -> Iterator[dict[str, Any]]:
    if isinstance(node, dict) and node.get("nodeType") == kind:
        yield node
    for child in (
        node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    ):
        yield from _nodes(child, kind)


def _narrowing_casts(node: Any) -> Iterator[dict[str, Any]]:
    for call in _nodes(node, "FunctionCall"):
        if call["kind"] == "typeConversion" and _bits(_type(call)) < _bits(
            _type(call["arguments"][0])
        ):
            yield call


def _type(node: Mapping[str, Any]) -> str:
    return str(node["typeDescriptions"]["typeString"])


def _bits(kind: str) -> int:
    match = _INTEGER.fullmatch(kind)
    return int(match[1]) if match else 256
