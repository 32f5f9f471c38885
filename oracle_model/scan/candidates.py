"""Choosing, from their outlines, the contracts that may be oracles."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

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
from oracle_model.toolchain.imports import without_comments
from oracle_model.toolchain.solidity import TOO_OLD, ProjectBuilder

OF_PRICES = "price|oracle|feed|twap|quote|median|answer|aggregator|consult|rate(?!g)"
_MENTIONS_PRICES = re.compile(f"{OF_PRICES}|latestRound|getReserves|slot0|observe", re.IGNORECASE)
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


@dataclass
class Candidates:
    in_scope: list[Candidate] = field(default_factory=list)
    likely: list[Candidate] = field(default_factory=list)
    """The likely ones in all of the project."""
    rest: Scan = field(default_factory=Scan)
    """The contracts in scope that are no candidates, or that could not be parsed."""


def candidates_in(layout: Layout, builder: ProjectBuilder, scope: Scope) -> Candidates:
    found = Candidates()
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
        if is_likely or (has_a_read and any(each.is_in_a_view for each in outline.price_reads)):
            found.in_scope.append(candidate)
        elif abi.functions:
            found.rest.others.append(outline.name)
    for file, reason in parsed.failures.items():
        if any(map(scope.holds, files_needed_by(file, builder))):
            found.rest.add(_not_parsed(file, reason, builder))
    vyper = (each for each in layout.sources if each.suffix == ".vy" and scope.holds(each))
    found.in_scope += [Candidate(each, each.stem) for each in vyper]
    return found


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
