"""The addresses that a test keeps in its variables, so that they can be called by its own names."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import msgspec
from eth_utils.crypto import keccak

from oracle_model.chain.worlds import Name
from oracle_model.toolchain.abi import word
from oracle_model.toolchain.source_maps import nodes_in

_MOST_ITEMS = 16


class Variable(msgspec.Struct, frozen=True, kw_only=True):
    """One that holds an address, or an array of no fixed length that holds some."""

    name: str
    is_private: bool
    slot: int = 0
    offset: int = 0
    is_an_array: bool = False
    value: str | None = None
    """For a constant, in hex."""


class Created(msgspec.Struct, frozen=True):
    """What a test calls each contract of one kind that it creates, in order."""

    contract: str
    names: tuple[str | None, ...]


def created_in(functions: Sequence[dict[str, Any]]) -> Iterator[Created]:
    """For each kind of contract that only one of these functions creates."""
    by_contract: dict[str, list[list[str | None]]] = {}
    for function in functions:
        nodes, own = list(nodes_in(function)), dict[str, list[str | None]]()
        names = {
            id(_unwrapped(value)): name for node in nodes for name, value in _assignments(node)
        }
        calls = (node for node in nodes if node["nodeType"] == "FunctionCall")
        # An argument is created before the contract that takes it, and ends sooner.
        for call in sorted(calls, key=lambda node: sum(map(int, node["src"].split(":")[:2]))):
            callee = call["expression"]
            if (
                callee["nodeType"] == "NewExpression"
                and "contract " in call["typeDescriptions"]["typeString"]
            ):
                contract = call["typeDescriptions"]["typeString"].removeprefix("contract ")
                own.setdefault(contract, []).append(names.get(id(call)))
        for contract, listed in own.items():
            by_contract.setdefault(contract, []).append(listed)
    for contract, (listed, *others) in by_contract.items():
        if not others and any(listed):
            yield Created(contract, tuple(listed))


def _assignments(node: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each variable that the node sets by name, with its value."""
    sides = {
        "VariableDeclarationStatement": (node.get("declarations"), node.get("initialValue")),
        "Assignment": (_parts(node.get("leftHandSide")), node.get("rightHandSide")),
        "VariableDeclaration": ([node], node.get("value")),
    }
    variables, values = sides.get(node["nodeType"], ([], None))
    for variable, value in zip(variables or (), _parts(values), strict=False):
        if variable and value and variable.get("name"):
            yield variable["name"], value


def _parts(expression: dict[str, Any] | None) -> list[Any]:
    """Those of a tuple, or else the expression itself."""
    return list(expression.get("components", [expression])) if expression else []


def _unwrapped(value: dict[str, Any]) -> dict[str, Any]:
    """Without conversions, as in `IFeed(address(value))`."""
    while value.get("kind") == "typeConversion":
        value = value["arguments"][0]
    return value


def variables_of(
    members: Sequence[dict[str, Any]], layout: Mapping[str, Any]
) -> Iterator[Variable]:
    """From a contract's members, with those that it inherits, and solc's storage layout."""
    declared = {node["id"]: node for node in members if node["nodeType"] == "VariableDeclaration"}
    for entry in layout.get("storage", ()):
        is_private = declared.get(entry["astId"], {}).get("visibility") == "private"
        yield from _within(entry["label"], int(entry["slot"]), entry, layout["types"], is_private)
    for node in declared.values():
        value = _unwrapped(node.get("value") or {})
        is_an_address = node["typeDescriptions"]["typeString"].startswith(("address", "contract "))
        if (
            is_an_address
            and node.get("mutability") != "mutable"
            and str(value.get("value")).startswith("0x")
        ):
            yield Variable(
                name=node["name"], is_private=node["visibility"] == "private", value=value["value"]
            )


def _within(
    name: str, slot: int, entry: Mapping[str, Any], types: Mapping[str, Any], is_private: bool
) -> Iterator[Variable]:
    kind = types[entry["type"]]
    if _is_an_address(entry["type"]):
        yield Variable(name=name, is_private=is_private, slot=slot, offset=entry.get("offset", 0))
    elif _is_an_address(kind.get("base", "")) and kind["encoding"] == "dynamic_array":
        yield Variable(name=name, is_private=is_private, slot=slot, is_an_array=True)
    elif _is_an_address(kind.get("base", "")):
        for index in range(min(int(kind["numberOfBytes"]) // 32, _MOST_ITEMS)):
            yield Variable(name=f"{name}[{index}]", is_private=is_private, slot=slot + index)
    for member in kind.get("members", ()):
        inner = f"{name}.{member['label']}", slot + int(member["slot"])
        yield from _within(*inner, member, types, is_private)


def _is_an_address(type_id: str) -> bool:
    return type_id.startswith(("t_address", "t_contract"))


def names_in(variables: Sequence[Variable], storage: Mapping[int, int]) -> dict[bytes, Name]:
    """Each address by the first of the variables that hold it. One that can be inherited wins."""
    names: dict[bytes, Name] = {}
    for variable in sorted(variables, key=lambda variable: variable.is_private):
        for name, number in _values(variable, storage):
            if address := number % 2**160:
                expression = None if variable.is_private else f"address({name})"
                names.setdefault(address.to_bytes(20), Name(name, expression))
    return names


def _values(variable: Variable, storage: Mapping[int, int]) -> Iterator[tuple[str, int]]:
    stored = storage.get(variable.slot, 0)
    if variable.value:
        yield variable.name, int(variable.value.replace("_", ""), 16)
    elif variable.is_an_array:
        first = int.from_bytes(keccak(word(variable.slot)))
        for index in range(min(stored, _MOST_ITEMS)):
            yield f"{variable.name}[{index}]", storage.get(first + index, 0)
    else:
        yield variable.name, stored >> 8 * variable.offset
