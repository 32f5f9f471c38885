"""Choosing, from their outlines, the contracts that may be oracles."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from oracle_model.drafting import names
from oracle_model.drafting.guesses import is_named
from oracle_model.errors import InputError
from oracle_model.inputs.signatures import KIND_BY_SELECTOR, KNOWN_FUNCTIONS
from oracle_model.scan.layout import Layout, Scope
from oracle_model.scan.outlines import Outline
from oracle_model.scan.parsing import parse
from oracle_model.scan.results import Scan, Skipped
from oracle_model.toolchain.abi import Abi, selector
from oracle_model.toolchain.bytecode import count_mentions
from oracle_model.toolchain.imports import MAX_SOURCE_BYTES, without_comments
from oracle_model.toolchain.projects import Project
from oracle_model.toolchain.solidity import TOO_OLD, ProjectBuilder

OF_PRICES = "price|oracle|feed|twap|quote|median|answer|aggregator|consult|rate(?!g)"
_MENTIONS_PRICES = re.compile(f"{OF_PRICES}|latestRound|getReserves|slot0|observe", re.IGNORECASE)
_VENDORS_FUNCTIONS = sorted(KNOWN_FUNCTIONS[each].name for each in KIND_BY_SELECTOR)
_CALLS_A_VENDOR = re.compile(rf"\.({'|'.join(_VENDORS_FUNCTIONS)})\b")
CONTRACT = re.compile(r"(?<![\w$])(abstract\s+)?contract\s+([A-Za-z_$][\w$]*)\s*(?:is\b|\{|layout)")


@dataclass(frozen=True, eq=False)
class Candidate:
    file: Path
    name: str
    outline: Outline | None = None
    """None for Vyper, which is compiled to see what it reads."""
    is_likely: bool = True
    """False if it only asks some other contract for a number. A world must then show a price."""

    @cached_property
    def abi(self) -> Abi | None:
        return Abi.parse(self.outline.abi, self.name) if self.outline else None

    @property
    def calls_a_vendor(self) -> bool:
        return self.outline is not None and any(e.is_vendors for e in self.outline.price_reads)

    def unreached_reads(self, audited: Collection[str]) -> list[Skipped]:
        """Its calls to a feed or a pool that none of these `audited` functions leads to.

        Once it has an oracle, only a call on the way to another price counts.
        """
        if self.outline is None or self.abi is None:
            return []
        prices = {e.name for e in names.reads_in_order(self.abi) if names.read_score(e) > 0}
        unreached = [
            f"{read.call} in {PurePosixPath(read.unit).name}:{read.line}"
            for read in self.outline.price_reads
            if read.is_vendors
            and not any(each in audited for each in read.entries)
            and (not audited or not prices.isdisjoint(read.entries))
        ]
        calls = ", ".join(dict.fromkeys(unreached))
        reason = f"no audited read makes its call of {calls}; write a target for what does"
        return [Skipped(self.name, reason, True, self.file)] if unreached else []


@dataclass
class Candidates:
    in_scope: list[Candidate] = field(default_factory=list)
    likely: list[Candidate] = field(default_factory=list)
    """The likely ones in all of the project."""
    rest: Scan = field(default_factory=Scan)
    """The contracts in scope that are no candidates, or that could not be parsed."""


def candidates_in(layout: Layout, builder: ProjectBuilder, scope: Scope) -> Candidates:
    found = Candidates()
    found.rest.skipped += _take_in_strays(layout, builder, scope)
    parsed = parse(builder, [each for each in layout.sources if each.suffix == ".sol"])
    for outline in sorted(parsed.outlines, key=lambda each: each.full_name):
        abi, file = Abi.parse(outline.abi, outline.name), builder.files[outline.unit].path
        calls_a_vendor = any(each.is_vendors for each in outline.price_reads)
        has_a_read = bool(names.reads_in_order(abi))
        is_likely = has_a_read and (calls_a_vendor or is_named_for_prices(abi))
        candidate = Candidate(file, outline.name, outline, is_likely)
        if is_likely:
            found.likely.append(candidate)
        if not any(scope.holds(builder.files[unit].path) for unit in outline.units):
            continue
        if is_likely or (has_a_read and _reads_in_a_view(outline, abi)):
            found.in_scope.append(candidate)
        elif abi.functions or calls_a_vendor:
            found.rest.others.append(outline.name)
            found.rest.skipped += candidate.unreached_reads(())
    for file, reason in parsed.failures.items():
        if any(map(scope.holds, files_needed_by(file, builder))):
            found.rest.add(_not_parsed(file, reason, builder))
    vyper = (each for each in layout.sources if each.suffix == ".vy" and scope.holds(each))
    found.in_scope += [Candidate(each, each.stem) for each in vyper]
    return found


def _reads_in_a_view(outline: Outline, abi: Abi) -> bool:
    views = {each.name for each in abi.functions if not each.writes}
    return any(not views.isdisjoint(each.entries) for each in outline.price_reads)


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
    return is_named_so or bool(contracts and _CALLS_A_VENDOR.search(text))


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
    return Scan(skipped=[Skipped(name, reason, True, file) for name in contracts])


def may_be_an_oracle(abi: Abi, code: bytes) -> bool:
    """The test for a contract with no outline: by its bytecode, or by its names."""
    own = {selector(each.signature) for each in abi.functions}
    calls_a_vendor = any(
        count_mentions(code, KNOWN_FUNCTIONS[e].signature) for e in KIND_BY_SELECTOR.keys() - own
    )
    return bool(names.reads_in_order(abi)) and (calls_a_vendor or is_named_for_prices(abi))


def is_named_for_prices(abi: Abi) -> bool:
    return is_named(OF_PRICES, abi.owner) or any(
        names.read_score(e) > 0 for e in names.reads_in_order(abi)
    )
