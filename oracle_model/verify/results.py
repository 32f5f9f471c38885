"""What comparing a contract with its model yields."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from oracle_model.findings.finding import Finding
from oracle_model.findings.mismatch import Mismatch
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step, Trace
from oracle_model.verify.reach.results import Reach


class Row(NamedTuple):
    """One step for a table. A reading is a value in the contract's units, revert data or None."""

    elapsed: int
    step: Step
    model: int | bytes | None
    contract: int | bytes | None


@dataclass
class Coverage:
    """Counts of what was compared without a mismatch, and the size of the errors that passed."""

    counts: Counter[str] = field(default_factory=Counter)
    reverts: Counter[str] = field(default_factory=Counter)
    accepted: Counter[str] = field(default_factory=Counter)
    refused: dict[str, bytes] = field(default_factory=dict)
    """For each action or trade, by signature: how often it succeeded, and one of its reverts."""
    first_reverts: dict[str, Trace] = field(default_factory=dict)
    """For each of the contract's errors, by its name or message, a short trace that ends in it."""
    worst_share: float = 0.0
    worst_share_at: int = 0
    worst_units: int = 0
    loosest_share: float = 0.0
    loosest_value: int = 0
    """Among reads that passed only by a wide allowance: the worst relative error and top value."""

    def add(self, other: "Coverage") -> None:
        self.counts.update(other.counts)
        self.reverts.update(other.reverts)
        self.accepted.update(other.accepted)
        self.refused |= other.refused
        for name, trace in other.first_reverts.items():
            known = self.first_reverts.get(name, trace)
            self.first_reverts[name] = min(known, trace, key=lambda each: len(each.steps))
        self.worst_units = max(self.worst_units, other.worst_units)
        self.loosest_share = max(self.loosest_share, other.loosest_share)
        self.loosest_value = max(self.loosest_value, other.loosest_value)
        if other.worst_share > self.worst_share:
            self.worst_share, self.worst_share_at = other.worst_share, other.worst_share_at

    @property
    def exact(self) -> bool:
        return not self.counts["high"] and not self.counts["low"]

    @property
    def lean(self) -> str | None:
        """Which side of the model the contract errs on, if nine errors in ten agree."""
        high, low = self.counts["high"], self.counts["low"]
        if self.exact:
            return None
        if high >= 9 * low:
            return "high"
        return "low" if low >= 9 * high else "both ways"


@dataclass(frozen=True, kw_only=True)
class Divergence:
    """A mismatch, as it shows on a trace that is run alone."""

    trace: Trace
    mismatch: Mismatch
    rows: tuple[Row, ...]
    deployment: Deployment
    shrunk_from: int
    triggers: tuple[str, ...] = ()
    was_mined: bool = True
    error_before_shrinking: Fraction = Fraction(0)
    """The worst error of a value in the other failing traces, as a share of the model's."""

    @property
    def worst_error(self) -> Fraction | None:
        """None unless the model and the contract both give a value at its last step."""
        own = error_of(self.rows[-1]) if self.rows else None
        return None if own is None else max(own, self.error_before_shrinking)


def error_of(row: Row) -> Fraction | None:
    """How far the contract's value is from the model's, as a share of that."""
    if isinstance(row.model, int) and isinstance(row.contract, int):
        return Fraction(abs(row.contract - row.model), abs(row.model) or 1)
    return None


class Verdict(StrEnum):
    EXACT = "bit-exact"
    CLOSE = "within tolerance"
    DIVERGES = "diverges"
    INCONCLUSIVE = "inconclusive"
    UNFINISHED = "unfinished"


class Doubt(NamedTuple):
    """A reason why a pass proves less than it seems to, and the target key that would settle it."""

    sentence: str
    voids_the_pass: bool


@dataclass(frozen=True)
class TargetResult:
    target: Target
    verdict: Verdict
    coverage: Coverage
    divergence: Divergence | None = None
    cause: str | None = None
    """The known variant of the model that matched on all `cause_steps` steps, if any."""
    cause_steps: int = 0
    diagnosed: bool = False
    """Whether a cause was looked for."""
    doubts: tuple[Doubt, ...] = ()
    reach: Reach | None = None
    """What ran of the contract's code."""
    finding: Finding | None = None
    """The divergence as a client gets it."""


@dataclass(frozen=True)
class Verification:
    chain: str
    seed: int | None
    results: tuple[TargetResult, ...]
    seconds: float
    interrupted: bool = False
    notes: tuple[str, ...] = ()

    @property
    def steps(self) -> int:
        return sum(result.coverage.counts["steps"] for result in self.results)

    @property
    def findings(self) -> list[Finding]:
        return [result.finding for result in self.results if result.finding]

    def with_findings(self, change: Callable[[Finding], Finding]) -> "Verification":
        results = tuple(
            replace(result, finding=change(result.finding)) if result.finding else result
            for result in self.results
        )
        return replace(self, results=results)

    @property
    def verdict(self) -> Verdict:
        found = {result.verdict for result in self.results}
        order = (
            Verdict.DIVERGES,
            Verdict.UNFINISHED,
            Verdict.INCONCLUSIVE,
            Verdict.CLOSE,
            Verdict.EXACT,
        )
        return next(verdict for verdict in order if verdict in found)
