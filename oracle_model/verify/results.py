"""Traces, and what comparing them yields."""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from oracle_model.chain.calls import Outcome
from oracle_model.targets.target import Target


class Step(NamedTuple):
    """Wait `gap` seconds, give the feed an answer that is `age` seconds old, update, and read."""

    gap: int
    answer: int
    age: int = 0
    update: bool = True


@dataclass(frozen=True)
class Trace:
    """Steps on a fresh instance of a target. The first `settle` are run but not compared."""

    target: Target
    steps: tuple[Step, ...]
    settle: int = 0


class Observation(NamedTuple):
    """What the contract did on a trace."""

    setup_failure: tuple[str, Outcome] | None
    updates: list[Outcome]
    reads: list[Outcome]
    extras: list[Outcome]
    logs: list[tuple[int, str]]


class Kind(StrEnum):
    VALUE = "wrong value"
    INEXACT = "not bit for bit"
    ABOVE_PRICE = "value above the price"
    REVERT = "unexpected revert"
    NO_REVERT = "missing revert"
    WRONG_REVERT = "wrong revert"
    EARLY = "value during warm-up"
    RETURN = "wrong return data"
    EVENT = "wrong event"


@dataclass(frozen=True)
class Expected:
    """What a call may do: give exactly `outcome`, or a value in one of `ranges`, or maybe fail.

    With none of these, it must merely succeed.
    """

    outcome: Outcome | None = None
    ranges: tuple[tuple[int, int], ...] = ()
    may_fail: bool = False


@dataclass(frozen=True)
class Mismatch:
    """The first disagreement. `role` is setup, update, read, extra or event."""

    step: int
    kind: Kind
    role: str
    call: str
    expected: Expected
    observed: Outcome
    data: bytes = b""
    """The calldata of an extra call."""

    @property
    def identity(self) -> tuple[object, ...]:
        """What must stay the same while a trace shrinks: the kind, the call and the error."""
        ok, data = self.observed
        panic = data[4:] if data[:4] == bytes.fromhex("4e487b71") else b""
        return self.kind, self.call, None if ok else data[:4] + panic


class Row(NamedTuple):
    """One step for a table. A reading is a value in the contract's units, revert data or None."""

    elapsed: int
    step: Step
    model: int | bytes | None
    contract: int | bytes | None


@dataclass
class Coverage:
    """What agreed, and how closely."""

    counts: Counter[str] = field(default_factory=Counter)
    reverts: Counter[str] = field(default_factory=Counter)
    worst_share: float = 0.0
    worst_share_at: int = 0
    worst_units: int = 0

    def add(self, other: "Coverage") -> None:
        self.counts.update(other.counts)
        self.reverts.update(other.reverts)
        self.worst_units = max(self.worst_units, other.worst_units)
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
        return "high" if high >= 9 * low else "low" if low >= 9 * high else "both ways"


@dataclass(frozen=True)
class Finding:
    """A mismatch that mined transactions have confirmed."""

    trace: Trace
    mismatch: Mismatch
    rows: tuple[Row, ...]
    start: int
    addresses: dict[str, bytes]
    nonces: dict[str, int]
    shrunk_from: int
    triggers: tuple[str, ...] = ()


class Verdict(StrEnum):
    EXACT = "bit-exact"
    CLOSE = "within tolerance"
    DIVERGES = "diverges"
    UNFINISHED = "unfinished"


@dataclass(frozen=True)
class TargetResult:
    target: Target
    verdict: Verdict
    coverage: Coverage
    finding: Finding | None = None
    cause: str | None = None
    """The known variant that explains every step of `cause_steps`, if any does."""
    cause_steps: int = 0
    diagnosed: bool = False
    """Whether a cause was looked for."""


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
    def verdict(self) -> Verdict:
        found = {result.verdict for result in self.results}
        order = (Verdict.DIVERGES, Verdict.UNFINISHED, Verdict.CLOSE, Verdict.EXACT)
        return next(verdict for verdict in order if verdict in found)
