"""Finding, in one function's syntax tree, the calls that may bring in a price."""

import re
from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

from oracle_model.drafting.guesses import is_named
from oracle_model.drafting.names import read_score
from oracle_model.inputs.signatures import (
    COMMON_SELECTORS,
    KNOWN_FUNCTIONS,
    PRICE_SELECTORS,
    TOKEN_VIEWS,
)
from oracle_model.scan.declarations import Declarations, Node, callee_of, result_types
from oracle_model.scan.ratios import fetches_in_ratios
from oracle_model.toolchain.abi import Entry, selector
from oracle_model.toolchain.source_maps import nodes_in

_OF_TOKENS = {selector(signature) for signature in TOKEN_VIEWS}
_OF_PRICES = "price|twap|consult|^quote|^get(amounts?|swap)(in|out)$"
_PYTHS_PRICE = selector("getPrice(bytes32)")


class Sort(StrEnum):
    VENDORS = "a vendor's function"
    RATIO = "another contract's balance or reserves, in a ratio"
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
    results: tuple[str, ...] = ()
    """The types that the function returns, if the source shows them."""


def sites_in(function: Node, declarations: Declarations) -> Iterator[Site]:
    nodes = list(nodes_in(function))
    called = {id(callee_of(node)) for node in nodes if node["nodeType"] == "FunctionCall"}
    in_ratios = fetches_in_ratios(function, declarations)
    called |= in_ratios.keys()
    # A helper that only hands on a balance has the line that fetches it.
    for node in {**{id(node): node for node in nodes}, **in_ratios}.values():
        if declarations.is_external(node):
            referred = declarations.referred_by(node)
            sort = _sort_of(referred, declarations)
            if id(node) in in_ratios and sort in (None, Sort.OTHER):
                sort = Sort.RATIO
            if sort:
                call, wanted = f"{referred['name']}()", bytes.fromhex(referred["functionSelector"])
                results = tuple(result_types(referred))
                yield Site(node["src"], call, wanted, sort, id(node) in called, results)
        elif (wanted := _selector_in(node)) in PRICE_SELECTORS:
            name = KNOWN_FUNCTIONS[wanted].name if wanted in KNOWN_FUNCTIONS else wanted.hex()
            sort = Sort.NAMED if wanted in COMMON_SELECTORS else Sort.VENDORS
            yield Site(node["src"], f"{name}()", wanted, sort, is_direct=False)
        elif "staticcall" in (
            node.get("memberName"),
            node["nodeType"] == "YulIdentifier" and node["name"],
        ):
            yield Site(node["src"], "staticcall()", b"", Sort.OTHER)


def _sort_of(function: Node, declarations: Declarations) -> Sort | None:
    wanted, results = bytes.fromhex(function["functionSelector"]), result_types(function)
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
    is_named_so = is_named(_OF_PRICES, name) or is_named("oracle|pricefeed", interface)
    is_a_setting = read_score(Entry("function", name)) < 0 and not is_named(
        "(price|value|answer)$", name
    )
    return Sort.NAMED if is_named_so and not is_a_setting else Sort.OTHER


def _selector_in(node: Node) -> bytes:
    """A low-level call has its function as a signature in text, or as a selector in hex."""
    if node["nodeType"] not in ("Literal", "YulLiteral"):
        return b""
    value = str(node.get("value") or "")
    if node.get("kind") == "string" and value:
        return selector(value)
    digits = re.fullmatch(r"(?:0x)?([0-9a-fA-F]{8})0*", value or node.get("hexValue") or "")
    return bytes.fromhex(digits[1]) if digits else b""
