"""Accounting for each line that reads a price: it is probed, not reached, or ignored."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from oracle_model.findings.call_sites import Fetch
from oracle_model.findings.locations import Location
from oracle_model.findings.waivers import ALL, waiver_above
from oracle_model.inputs.signatures import COMMON_SELECTORS, KNOWN_FUNCTIONS, PRICE_SELECTORS
from oracle_model.scan.outlines import EntryPoint
from oracle_model.toolchain.imports import without_comments

_BY_NAME = {
    KNOWN_FUNCTIONS[wanted].name: wanted
    for wanted in sorted(PRICE_SELECTORS - COMMON_SELECTORS)
    if wanted in KNOWN_FUNCTIONS and KNOWN_FUNCTIONS[wanted].name != "getPrice"
}
"""One selector for each name. Code that is known by its text alone is matched by the name."""
_CALL = re.compile(rf"\.({'|'.join(_BY_NAME)})\s*[({{]")
_MOST_NAMED = 3


class Status(StrEnum):
    PROBED = "probed"
    NOT_REACHED = "not reached"
    IGNORED = "ignored"


@dataclass(frozen=True, kw_only=True)
class ReadInSource:
    file: Path
    line: int
    lines: tuple[int, int]
    """The first and the last on which the call itself may be made."""
    call: str
    selector: bytes
    contracts: tuple[str, ...]
    """The names of those whose code has it."""
    why_not: str
    """Why no audit may have reached it, unless one of those contracts was skipped."""
    entry_points: tuple[tuple[str, EntryPoint], ...] = ()
    """Each with its contract's name."""

    def is_at(self, statement: Location) -> bool:
        is_there = statement.line == self.line or self.lines[0] <= statement.line <= self.lines[1]
        return is_there and statement.file.resolve() == self.file

    def is_made_by(self, fetch: Fetch) -> bool:
        if fetch.file is None:  # the contract's code has no source map
            return fetch.contract in self.contracts and fetch.call == self.call
        is_there = fetch.file == self.file and self.lines[0] <= fetch.line <= self.lines[1]
        return is_there and fetch.selector == self.selector


@dataclass(frozen=True, order=True)
class AccountedRead:
    file: Path
    line: int
    call: str
    status: Status
    reason: str | None


def accounted(
    reads: Sequence[ReadInSource],
    fetches: Collection[Fetch],
    skipped: Mapping[str, str],
    attacked: Collection[Location],
) -> list[AccountedRead]:
    """`fetches` are the calls that the audits made, and `skipped` says why a contract has none.

    `attacked` are the lines at which a stranger has moved a price for a gain.
    """
    found: dict[tuple[Path, int, str], AccountedRead] = {}
    for read in reads:
        status, reason = Status.PROBED, None
        if waiver := waiver_above(read.file, read.line, ALL):
            status, reason = Status.IGNORED, waiver
        elif any(read.is_at(line) for line in attacked):
            pass
        elif not (made := [fetch for fetch in fetches if _stands_for(fetch, read, reads)]):
            reasons = (
                f"{name} was skipped: {skipped[name]}" for name in read.contracts if name in skipped
            )
            status, reason = Status.NOT_REACHED, next(reasons, read.why_not)
        elif others := _other_ways_to(read, made):
            status = Status.NOT_REACHED
            reason = (
                f"it was probed, but not through {', '.join(others[:_MOST_NAMED])}, "
                "which may lack the checks of the reads that were audited"
            )
        place = read.file, read.line, read.call
        if place not in found or status is Status.NOT_REACHED:
            found[place] = AccountedRead(*place, status, reason)
    for fetch in fetches:
        is_listed = any(read.is_made_by(fetch) for read in reads)
        if fetch.file and fetch.is_a_price and not is_listed:
            seen = AccountedRead(fetch.file, fetch.line, fetch.call, Status.PROBED, None)
            found.setdefault((fetch.file, fetch.line, fetch.call), seen)
    return sorted(found.values(), key=lambda read: (read.file, read.line, read.call))


def _other_ways_to(read: ReadInSource, made: Sequence[Fetch]) -> list[str]:
    """The public functions that lead to the read, and that no audited one stands in for."""
    audited = {caller for fetch in made for caller in fetch.callers}
    others = (
        f"{contract}.{entry.name}()"
        for contract, entry in read.entry_points
        if not any((contract, selector) in audited for selector in entry.stand_ins)
    )
    return list(dict.fromkeys(others))


def _stands_for(fetch: Fetch, read: ReadInSource, reads: Iterable[ReadInSource]) -> bool:
    """A call whose line is not known shows nothing, if several lines could have made it."""
    if not read.is_made_by(fetch):
        return False
    return fetch.file is not None or sum(other.is_made_by(fetch) for other in reads) == 1


def reads_by_text(
    file: Path, text: str, contracts: Sequence[str], why_not: str
) -> Iterator[ReadInSource]:
    """The calls of vendors in a file that has no syntax tree, as Vyper or what solc refuses."""
    code = re.sub(r"#.*", "", text) if file.suffix == ".vy" else without_comments(text)
    for number, line in enumerate(code.split("\n"), 1):
        for name in _CALL.findall(line):
            yield ReadInSource(
                file=file.resolve(),
                line=number,
                lines=(number, number),
                call=f"{name}()",
                selector=_BY_NAME[name],
                contracts=tuple(contracts),
                why_not=why_not,
            )
