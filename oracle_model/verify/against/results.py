"""What comparing two contracts yields."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from oracle_model.findings.finding import Finding
from oracle_model.findings.locations import Location
from oracle_model.targets.other import Other
from oracle_model.targets.target import Target
from oracle_model.verify.against.differences import Difference
from oracle_model.verify.against.sides import Played
from oracle_model.verify.reach.results import Reach
from oracle_model.verify.results import Verdict


class Found(NamedTuple):
    difference: Difference
    played: Played
    """Its shortest trace."""
    finding: Finding
    old_line: Location | None
    """Where only the old contract refuses, or the one line that it had in the place of the new."""


@dataclass(frozen=True, kw_only=True)
class Comparison:
    new: Target
    old: Other
    chain: str
    seed: int | None
    counts: Counter[str]
    found: tuple[Found, ...]
    reaches: tuple[Reach, ...] = ()
    """What ran of the new contract and of the old, if they do not differ."""
    doubts: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    seconds: float = 0
    interrupted: bool = False

    @property
    def findings(self) -> list[Finding]:
        return [found.finding for found in self.found]

    def with_findings(self, change: Callable[[Finding], Finding]) -> "Comparison":
        found = (one._replace(finding=change(one.finding)) for one in self.found)
        return replace(self, found=tuple(found))

    @property
    def verdict(self) -> Verdict:
        if self.found:
            return Verdict.DIVERGES
        return Verdict.UNFINISHED if self.interrupted else Verdict.EXACT
