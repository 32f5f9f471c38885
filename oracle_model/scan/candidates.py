"""Choosing, from their outlines, the contracts that may be oracles."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import msgspec

from oracle_model.drafting import names
from oracle_model.drafting.draft import PRICE, Draft, OwnContract, Subject, guesses_in
from oracle_model.drafting.guesses import is_named
from oracle_model.errors import InputError
from oracle_model.inputs.signatures import KNOWN_FUNCTIONS, PRICE_SELECTORS
from oracle_model.scan.layout import Layout, Scope
from oracle_model.scan.outlines import Outline, PriceRead
from oracle_model.scan.parsing import parse
from oracle_model.scan.price_reads import ReadInSource, reads_by_text
from oracle_model.scan.read_sites import Sort
from oracle_model.scan.results import Scan, Skipped
from oracle_model.toolchain.abi import Abi, selector
from oracle_model.toolchain.bytecode import count_mentions
from oracle_model.toolchain.imports import MAX_SOURCE_BYTES, without_comments
from oracle_model.toolchain.projects import Project, project_of
from oracle_model.toolchain.solidity import TOO_OLD, ProjectBuilder

OF_ORACLES = "price|oracle|feed|twap|quote|median|answer|aggregator|consult"
OF_PRICES = f"{OF_ORACLES}|rate(?!g)"
"""A rate is as often that of interest or of rewards."""
_OF_TRADES = "swap|exact(in|out)put|exchange|liquidity"
_MENTIONS_PRICES = re.compile(f"{OF_PRICES}|latestRound|getReserves|slot0|observe", re.IGNORECASE)
_NO_READ_LED_THERE = "no audited read took this path; write a target for one that does"
CONTRACT = re.compile(r"(?<![\w$])(abstract\s+)?contract\s+([A-Za-z_$][\w$]*)\s*(?:is\b|\{|layout)")


@dataclass(frozen=True, eq=False)
class Candidate:
    file: Path
    name: str
    outline: Outline | None = None
    """None for Vyper, which is compiled to see what it reads."""
    is_likely: bool = True
    """False if it only asks some other contract for a number. A world must then show a price."""
    price_reads: tuple[PriceRead, ...] = ()

    @cached_property
    def abi(self) -> Abi | None:
        return Abi.parse(self.outline.abi, self.name) if self.outline else None


@dataclass
class Candidates:
    in_scope: list[Candidate] = field(default_factory=list)
    likely: list[Candidate] = field(default_factory=list)
    """The likely ones in all of the project."""
    project: list[OwnContract] = field(default_factory=list)
    """Every contract of the project, in scope or not."""
    files: set[Path] = field(default_factory=set)
    """Those of the contracts in scope, also of the ones that are no candidates."""
    rest: Scan = field(default_factory=Scan)
    """The contracts in scope that are no candidates, or that could not be parsed."""


def candidates_in(layout: Layout, builder: ProjectBuilder, scope: Scope) -> Candidates:
    found = Candidates()
    found.rest.skipped += _take_in_strays(layout, builder, scope)
    parsed = parse(builder, [file for file in layout.sources if file.suffix == ".sol"])
    outlines = sorted(parsed.outlines, key=lambda outline: outline.full_name)
    abis = {outline.full_name: Abi.parse(outline.abi, outline.name) for outline in outlines}
    implemented = {
        selector(function.signature) for abi in abis.values() for function in abi.functions
    }

    of_own_oracles = {
        entry.selector
        for outline in outlines
        for read in outline.price_reads
        if read.sort is not Sort.OTHER
        for entry in read.entry_points
    }

    def reads_a_price(read: PriceRead) -> bool:
        """The project's own oracle is audited by itself, so a call of it is no price read.

        It is one if a flag or a date comes with the price, since the caller must check that.
        """
        if read.sort is Sort.OTHER:
            return read.selector in of_own_oracles and "bool" in read.results
        if read.sort is Sort.NAMED and read.selector in implemented:
            is_one_number = len(read.results) == 1 and "struct" not in read.results[0]
            return not is_one_number and is_named("price|answer", read.call)
        return True

    in_scope: list[Candidate] = []
    for outline in outlines:
        abi, file = abis[outline.full_name], builder.files[outline.unit].path
        reads, numeric = (
            tuple(filter(reads_a_price, outline.price_reads)),
            names.reads_in_order(abi),
        )
        is_likely = bool(numeric) and (bool(reads) or is_named_for_prices(abi))
        candidate = Candidate(file, outline.name, outline, is_likely, reads)
        found.project.append(_own_contract(file, outline))
        if is_likely:
            found.likely.append(candidate)
        if not any(scope.holds(builder.files[unit].path) for unit in outline.units):
            continue
        in_scope.append(candidate)
        found.files.add(file.resolve())
        if is_likely or (numeric and _reads_in_a_view(outline, abi)) or _may_pay(candidate):
            found.in_scope.append(candidate)
        elif abi.functions or reads:
            found.rest.others.append(outline.name)
    loose = [read for read in parsed.price_reads if scope.holds(builder.files[read.unit].path)]
    found.rest.reads += _reads_in_source(list(filter(reads_a_price, loose)), in_scope, builder)
    for file, reason in parsed.failures.items():
        if any(map(scope.holds, files_needed_by(file, builder))):
            found.rest.add(_not_parsed(file, reason, builder))
    for file in (file for file in layout.sources if file.suffix == ".vy" and scope.holds(file)):
        found.in_scope.append(Candidate(file, file.stem))
        found.files.add(file.resolve())
        with suppress(InputError):  # the contract is then skipped, with the cause
            text = layout.project.bounds.read(file, MAX_SOURCE_BYTES)
            found.rest.reads += reads_by_text(file, text, [file.stem], _NO_READ_LED_THERE)
    return found


def _own_contract(file: Path, outline: Outline) -> OwnContract:
    return OwnContract(
        file=file,
        abi=Abi.parse(outline.abi, outline.name),
        types=frozenset(outline.bases),
        reads_a_price=any(read.sort is Sort.VENDORS for read in outline.price_reads),
    )


def contracts_beside(subject: Subject) -> list[OwnContract]:
    """The client's other contracts, among those that a contract's source imports."""
    file = subject.code.file
    if file is None or file.suffix != ".sol":
        return []
    builder = ProjectBuilder(project_of(file))
    files = [
        path for path in files_needed_by(file, builder) if not builder.project.is_a_library(path)
    ]
    outlines = (
        outline for outline in parse(builder, files).outlines if outline.name != subject.abi.owner
    )
    return [_own_contract(builder.files[outline.unit].path, outline) for outline in outlines]


def _reads_in_source(
    loose: Sequence[PriceRead], contracts: Sequence[Candidate], builder: ProjectBuilder
) -> Iterator[ReadInSource]:
    """Each read in the files or in the contracts' code, with the contracts that lead to it."""
    users: dict[PriceRead, list[tuple[Candidate, PriceRead]]] = {read: [] for read in loose}
    for contract in contracts:
        for read in contract.price_reads:
            users.setdefault(msgspec.structs.replace(read, entry_points=()), []).append(
                (contract, read)
            )
    for read, uses in users.items():
        yield ReadInSource(
            file=builder.files[read.unit].path.resolve(),
            line=read.line,
            lines=read.lines,
            call=read.call,
            selector=read.selector,
            contracts=tuple(contract.name for contract, _ in uses),
            why_not=_why_not(uses),
            entry_points=tuple(
                (contract.name, entry) for contract, own in uses for entry in own.entry_points
            ),
        )


def _why_not(uses: Sequence[tuple[Candidate, PriceRead]]) -> str:
    if not uses:
        return "no contract that can be deployed leads to it; give one that does to --only"
    entries = []
    for contract, read in uses:
        numeric = names.reads_in_order(contract.abi) if contract.abi else []
        if any(function.name in read.entries and not function.writes for function in numeric):
            return _NO_READ_LED_THERE
        entries += [f"{contract.name}.{name}()" for name in read.entries or ["constructor"]]
    listed = ", ".join(list(dict.fromkeys(entries))[:3])
    return f"it is made only within {listed}, and no read was found that shows this price"


def _reads_in_a_view(outline: Outline, abi: Abi) -> bool:
    views = {each.name for each in abi.functions if not each.writes}
    return any(not views.isdisjoint(each.entries) for each in outline.price_reads)


def _may_pay(candidate: Candidate) -> bool:
    """Whether it reads a price or trades, so that its tests are worth running for the money."""
    calls = (read.call for read in candidate.outline.price_reads) if candidate.outline else ()
    return bool(candidate.price_reads) or any(is_named(_OF_TRADES, call) for call in calls)


def _take_in_strays(layout: Layout, builder: ProjectBuilder, scope: Scope) -> Iterator[Skipped]:
    """A stray file that the project imports becomes a source. Another oracle is named."""
    importers = (*layout.sources, *layout.clients) if layout.strays else ()
    used = {each.resolve() for file in importers for each in files_needed_by(file, builder)}
    for file in layout.strays:
        if file.resolve() in used:
            layout.sources.append(file)
        elif scope.holds(file) and _looks_like_an_oracle(file, layout.project):
            reason = "it lies outside the project's source folders; give it to --only, with those"
            yield Skipped(layout.project.name_of(file), reason, True, file)


def _looks_like_an_oracle(file: Path, project: Project) -> bool:
    try:
        text = without_comments(project.bounds.read(file, MAX_SOURCE_BYTES))
    except InputError:
        return True
    contracts = [name for is_abstract, name in CONTRACT.findall(text) if not is_abstract]
    if file.suffix == ".vy":
        contracts = [file.stem]
    is_named_so = any(is_named(OF_PRICES, each) for each in contracts)
    return is_named_so or bool(contracts and any(reads_by_text(file, text, contracts, "")))


def files_needed_by(file: Path, builder: ProjectBuilder) -> Iterator[Path]:
    """The file, and all that it imports as far as that can be read."""
    yield file
    try:
        needed = builder.files.needed_by([builder.files.add(file)], may_lack=True)
    except InputError:
        return
    yield from (each.path for each in needed.values())


def _not_parsed(file: Path, reason: str, builder: ProjectBuilder) -> Scan:
    try:
        text = without_comments(builder.files[builder.files.add(file)].text)
    except InputError:
        return Scan(skipped=[Skipped(file.name, reason, True, file)])
    contracts = [name for is_abstract, name in CONTRACT.findall(text) if not is_abstract]
    if TOO_OLD in reason and "import" not in text and not _MENTIONS_PRICES.search(text):
        return Scan(others=contracts)  # such as a copy of WETH9
    if not contracts and not re.search(r"\b(interface|library|abstract|struct|function)\b", text):
        contracts = [file.name]
    reads = reads_by_text(file, builder.files[builder.files.add(file)].text, [], reason)
    return Scan(skipped=[Skipped(name, reason, True, file) for name in contracts], reads=[*reads])


def may_be_an_oracle(abi: Abi, code: bytes) -> bool:
    """The test for a contract with no outline: by its bytecode, or by its names."""
    own = {selector(each.signature) for each in abi.functions}
    calls_a_vendor = any(
        count_mentions(code, KNOWN_FUNCTIONS[e].signature)
        for e in (PRICE_SELECTORS & KNOWN_FUNCTIONS.keys()) - own
    )
    return bool(names.reads_in_order(abi)) and (calls_a_vendor or is_named_for_prices(abi))


def is_named_for_prices(abi: Abi) -> bool:
    return is_named(OF_PRICES, abi.owner) or any(
        names.read_score(e) > 0 for e in names.reads_in_order(abi)
    )


def keeps_another_rate(contract: str, draft: Draft) -> bool:
    """Whether its read gives a rate that it is handed, such as that of interest or of funding."""
    assert draft.read is not None
    handed = (guess.value for guess in guesses_in(draft.update.args if draft.update else []))
    name = contract + draft.read.function.name.title()
    is_a_price = is_named(f"{OF_ORACLES}|exchange|rateprovider", name)
    return PRICE in handed and is_named("rate", name) and not is_a_price
