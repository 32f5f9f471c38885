"""What a contract reads and what it deploys, from solc's syntax trees and with no code made."""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import msgspec

from oracle_model.scan.declarations import Declarations, Node, result_types
from oracle_model.scan.read_sites import Site, Sort, sites_in
from oracle_model.scan.variables import Created, Variable, created_in, variables_of
from oracle_model.toolchain.source_maps import nodes_in

VERSION = 8
"""Outlines are kept in the cache, so this must rise when their content changes."""
_TEST_PREFIXES = ("test", "invariant", "statefulFuzz", "check_", "prove")
_FORKING = ("createFork", "createSelectFork")
_ON_A_FORK = {
    **dict.fromkeys((*_FORKING, "selectFork", "rollFork"), "uint256(0)"),
    "rpcUrl": 'string("")',
}
"""What stands for each of these cheatcodes, where the kit has chosen the chain."""
_CALLABLE = ("FunctionDefinition", "ModifierDefinition")
_LONGEST_PATH = 300
_BRANCHES = ("IfStatement", "Conditional", "TryStatement", "YulIf", "YulSwitch")


class EntryPoint(msgspec.Struct, frozen=True):
    """A public function that may lead to a price read."""

    name: str
    selector: bytes
    stand_ins: frozenset[bytes]
    """The functions whose audit covers it: itself, and each that has no check which it lacks."""


class PriceRead(msgspec.Struct, frozen=True, kw_only=True):
    """A line that asks another contract for a number."""

    unit: str
    line: int
    lines: tuple[int, int]
    """The first and the last on which the call itself may be made."""
    call: str
    selector: bytes
    sort: Sort
    results: tuple[str, ...]
    """The types that the other contract returns."""
    entry_points: tuple[EntryPoint, ...] = ()

    @property
    def entries(self) -> tuple[str, ...]:
        return tuple(entry.name for entry in self.entry_points)


class Replacement(msgspec.Struct, frozen=True):
    """Other text for some bytes of a file."""

    unit: str
    start: int
    end: int
    text: str


class TestFunction(msgspec.Struct, frozen=True):
    name: str
    takes_arguments: bool
    unit: str
    body: tuple[int, int]
    """Its first byte, and the one after its last."""
    calls: tuple[str, ...]
    """The names of the other contracts' functions that it calls."""
    creates: tuple[str, ...]
    is_called: bool
    """Whether the contract's other code calls it."""


class Outline(msgspec.Struct, frozen=True, kw_only=True):
    """A contract that can be deployed."""

    unit: str
    name: str
    abi: list[Any]
    bases: tuple[str, ...]
    """Its own name, and those of all that it inherits."""
    units: tuple[str, ...]
    """The files that its code comes from: its own, and those of its bases and libraries."""
    price_reads: tuple[PriceRead, ...]
    ever_creates: tuple[str, ...]
    """The contracts that any of its code may create, however indirectly, as "File.sol:Name"."""
    # The rest is about it as a test or a script: its constructor, setUp() and run().
    creates: tuple[str, ...]
    """Of those contracts, the ones that these may create."""
    strings: tuple[str, ...]
    """The string literals in these, which may name a file or a contract to load."""
    may_fork: bool
    on_a_fork: tuple[Replacement, ...]
    """What takes the place of each call in its code that chooses a chain."""
    variables: tuple[Variable, ...]
    created: tuple[Created, ...]
    interfaces: list[Any]
    """The ABI of the functions that write, in the interfaces that it knows."""
    setup_hash: str
    """The same for two tests that set up with the same code."""
    tests: tuple[TestFunction, ...]

    @property
    def full_name(self) -> str:
        return f"{self.unit}:{self.name}"


@dataclass
class _Body:
    """What the code of one function, modifier or initial value refers to."""

    functions: set[int] = field(default_factory=set)
    created: set[int] = field(default_factory=set)
    calls: set[str] = field(default_factory=set)
    reads: list[PriceRead] = field(default_factory=list)
    on_a_fork: list[Replacement] = field(default_factory=list)
    strings: set[str] = field(default_factory=set)
    has_a_check: bool = False


class SyntaxTrees:
    def __init__(
        self, output: Mapping[str, Any], texts: Mapping[str, str], outlined: Collection[str]
    ) -> None:
        """From solc's output, with every file's tree and the ABIs of the contracts to outline."""
        self._abis, self._texts = output.get("contracts", {}), texts
        self._outlined = outlined
        self._units = {each["id"]: unit for unit, each in output["sources"].items()}
        self._declarations: dict[int, Node] = {}
        self._owners: dict[int, Node] = {}
        self._bodies: dict[int, _Body] = {}
        self._deployed_code: dict[int, list[Node]] = {}
        self._lookup = Declarations(self._declarations, self._owners)
        for source in output["sources"].values():
            for top in source["ast"]["nodes"]:
                self._declarations[top["id"]] = top
                for member in top.get("nodes", ()):
                    self._declarations[member["id"]], self._owners[member["id"]] = member, top

    def outlines(self) -> Iterator[Outline]:
        for node in self._declarations.values():
            if node.get("contractKind") == "contract" and not node.get("abstract"):
                entry = self._abis.get(self._unit_of(node), {}).get(node["name"])
                if entry is not None and self._unit_of(node) in self._outlined:
                    yield self._outline(node, entry)

    def price_reads(self) -> Iterator[PriceRead]:
        """All in the files that are outlined, whether or not any contract leads to them."""
        for node in self._declarations.values():
            if "nodes" not in node and self._unit_of(node) in self._outlined:
                yield from self._body(node).reads

    def _outline(self, contract: Node, entry: Mapping[str, Any]) -> Outline:
        members = self._members(contract)
        code, public = self._code_of(contract), list(filter(_is_public, members))
        has_reads = any(self._body(each).reads for each in code)
        entries = self._entry_points(contract, public) if has_reads else {}
        steps = [each for each in members if each.get("name") in ("setUp", "run")]
        setup = self._reached(contract, [*self._construction(contract), *steps])
        created = self._created_by(setup)
        deploying = [*setup, *(node for each in created for node in self._code_of(each))]
        bodies = [self._body(each) for each in deploying]
        everything = self._reached(contract, public)
        places = sorted((self._unit_of(each), each["src"].partition(":")[0]) for each in setup)
        return Outline(
            unit=self._unit_of(contract),
            name=contract["name"],
            abi=entry["abi"],
            bases=tuple(base["name"] for base in self._bases(contract)),
            units=tuple(sorted({self._unit_of(each) for each in (*self._bases(contract), *code)})),
            price_reads=tuple(
                msgspec.structs.replace(read, entry_points=entries.get(node["id"], ()))
                for node in code
                for read in self._body(node).reads
            ),
            ever_creates=self._full_names(self._created_by(everything)),
            creates=self._full_names(created),
            strings=tuple(sorted({string for each in bodies for string in each.strings})),
            may_fork=any(name in each.calls for each in bodies for name in _FORKING),
            on_a_fork=tuple(
                dict.fromkeys(
                    edit
                    for node in (*deploying, *everything)
                    for edit in self._body(node).on_a_fork
                )
            ),
            variables=tuple(variables_of(members, entry.get("storageLayout", {}))),
            created=tuple(created_in(setup)),
            interfaces=self._interfaces if steps else [],
            setup_hash=hashlib.sha256(repr(places).encode()).hexdigest(),
            tests=tuple(self._tests(contract, members)),
        )

    @cached_property
    def _interfaces(self) -> list[Any]:
        """Forge's cheatcodes are left out."""
        items = (
            item
            for node in self._declarations.values()
            if node.get("contractKind") == "interface" and "forge-std" not in self._unit_of(node)
            for item in self._abis.get(self._unit_of(node), {}).get(node["name"], {}).get("abi", ())
            if item["type"] == "function" and item["stateMutability"] not in ("view", "pure")
        )
        return list({repr((item["name"], item["inputs"])): item for item in items}.values())

    def _entry_points(
        self, contract: Node, public: list[Node]
    ) -> dict[int, tuple[EntryPoint, ...]]:
        """By the id of each function that has a read."""
        leading: dict[int, dict[bytes, Node]] = {}
        checks: dict[bytes, set[int]] = {}
        for function in (member for member in public if not _is_a_test(member)):
            selector = bytes.fromhex(function.get("functionSelector", ""))
            if selector in checks or function["kind"] == "constructor":
                continue  # it is overridden, or runs only once
            reached = self._reached(contract, [function])
            checks[selector] = {node["id"] for node in reached if self._body(node).has_a_check}
            if "bool" in result_types(function):  # whoever reads the flag makes the check
                checks[selector].add(-function["id"])
            for node in (node for node in reached if self._body(node).reads):
                leading.setdefault(node["id"], {})[selector] = function
        return {
            id_: tuple(
                EntryPoint(
                    function["name"] or function["kind"],
                    selector,
                    frozenset(other for other in functions if checks[other] <= checks[selector]),
                )
                for selector, function in functions.items()
            )
            for id_, functions in leading.items()
        }

    def _full_names(self, contracts: list[Node]) -> tuple[str, ...]:
        return tuple(sorted(f"{self._unit_of(each)}:{each['name']}" for each in contracts))

    def _tests(self, contract: Node, members: list[Node]) -> Iterator[TestFunction]:
        tests = [each for each in members if _is_a_test(each)]
        called = {id_ for each in members if tests for id_ in self._body(each).functions}
        called_names = {self._declarations[each]["name"] for each in called}
        for test in tests:
            start, length, _ = map(int, test["body"]["src"].split(":"))
            reached = self._reached(contract, [test])
            yield TestFunction(
                name=test["name"],
                takes_arguments=bool(test["parameters"]["parameters"]),
                unit=self._unit_of(test),
                body=(start, start + length),
                calls=tuple(sorted({name for node in reached for name in self._body(node).calls})),
                creates=self._full_names(self._created_by(reached)),
                is_called=test["name"] in called_names,
            )

    def _bases(self, contract: Node) -> list[Node]:
        return [self._declarations[each] for each in contract["linearizedBaseContracts"]]

    def _members(self, contract: Node) -> list[Node]:
        return [member for base in self._bases(contract) for member in base["nodes"]]

    def _construction(self, contract: Node) -> list[Node]:
        """The constructors, their arguments, and the initial values that do something."""
        parts = [each for base in self._bases(contract) for each in base["baseContracts"]]
        parts = [each for each in parts if each.get("arguments")]
        for member in self._members(contract):
            is_initialised = member.get("value") and self._body(member) != _Body()
            if member.get("kind") == "constructor" or is_initialised:
                parts.append(member)
        return parts

    def _code_of(self, contract: Node) -> list[Node]:
        """All that can run in the contract, but for its tests."""
        if contract["id"] not in self._deployed_code:
            entries = [e for e in self._members(contract) if _is_public(e) and not _is_a_test(e)]
            code = self._reached(contract, [*self._construction(contract), *entries])
            self._deployed_code[contract["id"]] = code
        return self._deployed_code[contract["id"]]

    def _reached(self, contract: Node, entries: Iterable[Node]) -> list[Node]:
        """These, and each function that they may call within the contract."""
        bases = set(contract["linearizedBaseContracts"])
        by_name: dict[str, list[Node]] = {}
        for member in self._members(contract):
            by_name.setdefault(member.get("name", ""), []).append(member)
        reached = {each["id"]: each for each in entries}
        pending = list(reached.values())
        while pending:
            for id_ in sorted(self._body(pending.pop()).functions):
                called = [self._declarations[id_]]
                if id_ in self._owners and self._owners[id_]["id"] in bases:
                    called = by_name[called[0]["name"]]  # it may be overridden
                pending += [each for each in called if each["id"] not in reached]
                reached |= {each["id"]: each for each in called}
        return list(reached.values())

    def _created_by(self, code: list[Node]) -> list[Node]:
        created: dict[int, Node] = {}
        pending = list(code)
        while pending:
            for id_ in self._body(pending.pop()).created - created.keys():
                created[id_] = self._declarations[id_]
                pending += self._code_of(created[id_])
        return list(created.values())

    def _body(self, declaration: Node) -> _Body:
        if declaration["id"] not in self._bodies:
            body = self._bodies[declaration["id"]] = _Body()
            for node in nodes_in(declaration):
                self._take_in(node, body)
            body.reads = [
                self._read_at(site, declaration) for site in sites_in(declaration, self._lookup)
            ]
        return self._bodies[declaration["id"]]

    def _take_in(self, node: Node, body: _Body) -> None:
        kind = node["nodeType"]
        referred = self._declarations.get(node.get("referencedDeclaration") or -1, {})
        body.has_a_check |= kind in _BRANCHES or node.get("name") in ("require", "assert")
        if kind == "NewExpression":
            created = self._declarations.get(node["typeName"].get("referencedDeclaration"), {})
            if created.get("contractKind"):
                body.created.add(created["id"])
        elif kind == "MemberAccess" and node["memberName"] in ("creationCode", "runtimeCode"):
            for argument in node["expression"].get("arguments", ()):
                if argument.get("referencedDeclaration") in self._declarations:
                    body.created.add(argument["referencedDeclaration"])
        elif self._lookup.is_external(node):
            body.calls.add(referred["name"])
        elif referred.get("nodeType") in _CALLABLE or referred.get("constant"):
            body.functions.add(referred["id"])
        elif kind == "FunctionCall" and self._lookup.is_external(node["expression"]):
            if text := _ON_A_FORK.get(node["expression"]["memberName"]):
                start, length, _ = map(int, node["src"].split(":"))
                body.on_a_fork.append(Replacement(self._unit_of(node), start, start + length, text))
        elif node.get("kind") == "string" and 0 < len(node.get("value") or "") <= _LONGEST_PATH:
            body.strings.add(node["value"])

    def _read_at(self, site: Site, function: Node) -> PriceRead:
        lines = self._lines_of(site.place)
        return PriceRead(
            unit=self._unit_of({"src": site.place}),
            line=lines[0],
            lines=(lines[0], lines[0]) if site.is_direct else self._lines_of(function["src"]),
            call=site.call,
            selector=site.selector,
            sort=site.sort,
            results=site.results,
        )

    def _unit_of(self, node: Node) -> str:
        return str(self._units[int(node["src"].split(":")[2])])

    def _lines_of(self, place: str) -> tuple[int, int]:
        """The first and the last."""
        start, length, file = map(int, place.split(":"))
        text = self._texts[self._units[file]].encode()
        return text.count(b"\n", 0, start) + 1, text.count(b"\n", 0, start + length) + 1


def _is_public(member: Node) -> bool:
    is_a_function = member["nodeType"] == "FunctionDefinition"
    return is_a_function and member["visibility"] in ("public", "external")


def _is_a_test(member: Node) -> bool:
    has_code = _is_public(member) and bool(member.get("body"))
    return has_code and member["name"].startswith(_TEST_PREFIXES)
