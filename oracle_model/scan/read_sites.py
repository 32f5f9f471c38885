"""Finding, in one function's syntax tree, the calls that may bring in a price."""

import re
from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from oracle_model.drafting.guesses import is_named
from oracle_model.drafting.names import read_score, words_of
from oracle_model.inputs.signatures import (
    COMMON_SELECTORS,
    KNOWN_FUNCTIONS,
    PRICE_SELECTORS,
    TOKEN_VIEWS,
)
from oracle_model.toolchain.abi import Entry, selector
from oracle_model.toolchain.source_maps import nodes_in

Node = dict[str, Any]
_OF_TOKENS = {selector(signature) for signature in TOKEN_VIEWS}
_HOLDINGS = {"balance", "balances", "reserves"}
_PYTHS_PRICE = selector("getPrice(bytes32)")


class Sort(StrEnum):
    VENDORS = "a vendor's function"
    RATIO = "another contract's balance or reserves, in a division"
    NAMED = "a function that is named as a price, or that a vendor has among others"
    OTHER = "any other function that gives a number"


class Site(NamedTuple):
    place: str
    """As solc gives it."""
    call: str
    selector: bytes
    """Empty if the source does not show it."""
    sort: Sort
    is_direct: bool = True
    """False if the function is only named here, in bytes that may be sent elsewhere."""


class Declarations(NamedTuple):
    by_id: Mapping[int, Node]
    owners: Mapping[int, Node]
    """The contract that each function or variable is in, by its id."""

    def referred_by(self, node: Node) -> Node:
        return self.by_id.get(node.get("referencedDeclaration") or -1, {})

    def is_external(self, access: Node) -> bool:
        """Whether it names a function of another contract, to call it or for its selector."""
        referred = self.referred_by(access)
        if access["nodeType"] != "MemberAccess" or "functionSelector" not in referred:
            return False
        owner, subject = self.owners.get(referred["id"]), access["expression"]
        if (
            not owner
            or owner["contractKind"] == "library"
            or subject.get("name") in ("this", "super")
        ):
            return False
        return "t_function_internal" not in access["typeDescriptions"]["typeIdentifier"]


def sites_in(function: Node, declarations: Declarations) -> Iterator[Site]:
    nodes = list(nodes_in(function))
    called = {id(_callee(node)) for node in nodes if node["nodeType"] == "FunctionCall"}
    in_ratios = _Balances(function, nodes, declarations).in_ratios()
    for node in nodes:
        if declarations.is_external(node):
            referred = declarations.referred_by(node)
            sort = Sort.RATIO if id(node) in in_ratios else _sort_of(referred, declarations)
            if sort:
                wanted = bytes.fromhex(referred["functionSelector"])
                yield Site(node["src"], f"{referred['name']}()", wanted, sort, id(node) in called)
        elif (wanted := _selector_in(node)) in PRICE_SELECTORS:
            name = KNOWN_FUNCTIONS[wanted].name if wanted in KNOWN_FUNCTIONS else wanted.hex()
            sort = Sort.NAMED if wanted in COMMON_SELECTORS else Sort.VENDORS
            yield Site(node["src"], f"{name}()", wanted, sort, is_direct=False)
        elif "staticcall" in (
            node.get("memberName"),
            node["nodeType"] == "YulIdentifier" and node["name"],
        ):
            yield Site(node["src"], "staticcall()", b"", Sort.OTHER)


def _callee(call: Node) -> Node:
    """Without options, such as the ether that is sent."""
    callee: Node = call["expression"]
    return callee["expression"] if callee["nodeType"] == "FunctionCallOptions" else callee


def _sort_of(function: Node, declarations: Declarations) -> Sort | None:
    wanted, results = bytes.fromhex(function["functionSelector"]), _result_types(function)
    is_anothers = wanted == _PYTHS_PRICE and not any("struct" in kind for kind in results)
    if wanted in PRICE_SELECTORS and results:
        return Sort.NAMED if wanted in COMMON_SELECTORS or is_anothers else Sort.VENDORS
    # A struct, bytes or a type of one's own may hold a number.
    has_a_number = any(
        not re.match(r"address|bool|string|bytes\d|contract |enum ", kind) for kind in results
    )
    if wanted in _OF_TOKENS or not has_a_number:
        return None
    name, interface = function["name"], declarations.owners[function["id"]]["name"]
    is_named_so = is_named("price|twap|consult", name) or is_named("oracle|pricefeed", interface)
    is_a_setting = read_score(Entry("function", name)) < 0 and not is_named(
        "(price|value|answer)$", name
    )
    return Sort.NAMED if is_named_so and not is_a_setting else Sort.OTHER


def _result_types(function: Node) -> list[str]:
    """Of a function or a public variable."""
    results = (
        function["returnParameters"]["parameters"] if "returnParameters" in function else [function]
    )
    return [result["typeDescriptions"]["typeString"].rpartition("=> ")[2] for result in results]


def _selector_in(node: Node) -> bytes:
    """A low-level call has its function as a signature in text, or as a selector in hex."""
    if node["nodeType"] not in ("Literal", "YulLiteral"):
        return b""
    value = str(node.get("value") or "")
    if node.get("kind") == "string" and value:
        return selector(value)
    digits = re.fullmatch(r"(?:0x)?([0-9a-fA-F]{8})0*", value or node.get("hexValue") or "")
    return bytes.fromhex(digits[1]) if digits else b""


class _Balances:
    """Follows the balances and reserves that a function fetches through its variables."""

    def __init__(self, function: Node, nodes: Sequence[Node], declarations: Declarations) -> None:
        self._nodes, self._declarations = nodes, declarations
        parameters = function.get("parameters", {}).get("parameters", ())
        self._parameters = {parameter["id"] for parameter in parameters}
        self._fetches = {
            id(_callee(node)): node
            for node in nodes
            if node["nodeType"] == "FunctionCall" and self._is_a_holding(_callee(node))
        }
        self._by_variable: dict[int, set[int]] = {}

    def in_ratios(self) -> set[int]:
        """The `id` of each fetch that is divided by or into something that can vary."""
        if not self._fetches:
            return set()
        found: set[int] = set()
        # In the order in which they end, so that a value is worked out before it is assigned.
        for node in sorted(self._nodes, key=_end_and_size):
            if division := _division(node):
                found |= self._divided(*division)
            for variable, value in _assignments(node):
                self._by_variable.setdefault(variable, set()).update(self._within(value))
        return found

    def _divided(self, above: object, below: object) -> set[int]:
        if self._within(above) and self._within(below):
            return self._within(above) | self._within(below)
        sides = (side for side, other in ((above, below), (below, above)) if self._can_vary(other))
        return {fetch for side in sides for fetch in self._within(side) if self._is_anothers(fetch)}

    def _is_a_holding(self, callee: Node) -> bool:
        return self._declarations.is_external(callee) and bool(
            _HOLDINGS & {*words_of(callee["memberName"])}
        )

    def _is_anothers(self, fetch: int) -> bool:
        """False for what the contract itself holds, and for what a user does."""
        call = self._fetches[fetch]
        if "balance" not in words_of(_callee(call)["memberName"]):
            return True
        return not any(
            node.get("name") in ("this", "msg")
            or node.get("referencedDeclaration") in self._parameters
            for node in nodes_in(call["arguments"])
        )

    def _within(self, expression: object) -> set[int]:
        found: set[int] = set()
        for node in nodes_in(expression):
            found |= self._by_variable.get(node.get("referencedDeclaration") or -1, set())
            found |= {id(node)} & self._fetches.keys()
        return found

    def _can_vary(self, expression: object) -> bool:
        for node in nodes_in(expression):
            is_a_name = node["nodeType"] in ("Identifier", "MemberAccess")
            is_a_type = is_a_name and "t_type" in (
                node["typeDescriptions"].get("typeIdentifier") or ""
            )
            if (
                is_a_name
                and not is_a_type
                and not self._declarations.referred_by(node).get("constant")
            ):
                return True
        return False


def _end_and_size(node: Node) -> tuple[int, int]:
    start, size, _ = map(int, node["src"].split(":"))
    return start + size, size


def _assignments(node: Node) -> Iterator[tuple[int, object]]:
    """Each variable that the node sets, with the expression that it is set from."""
    if node["nodeType"] == "VariableDeclarationStatement":
        for variable in filter(None, node["declarations"]):
            yield variable["id"], node.get("initialValue")
    elif node["nodeType"] == "Assignment":
        for name in nodes_in(node["leftHandSide"]):
            if name["nodeType"] == "Identifier":
                yield name["referencedDeclaration"], node["rightHandSide"]


def _division(node: Node) -> tuple[object, object] | None:
    """What is divided, and by what."""
    if node.get("operator") == "/":
        return node["leftExpression"], node["rightExpression"]
    if node.get("operator") == "/=":
        return node["leftHandSide"], node["rightHandSide"]
    if node["nodeType"] == "FunctionCall" and node["arguments"]:
        callee = node["expression"]
        if is_named("div", callee.get("memberName") or callee.get("name") or ""):
            numbers = [
                e for e in node["arguments"] if "enum " not in e["typeDescriptions"]["typeString"]
            ]
            return [callee.get("expression"), *numbers[:-1]], numbers[-1:]
    return None
