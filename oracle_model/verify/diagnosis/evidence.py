"""What a contract did on some traces, and whether an explanation accounts for all of it."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

from oracle_model.errors import InputError
from oracle_model.findings.mismatch import Mismatch
from oracle_model.targets.target import Target
from oracle_model.traces.forecast import Deviations
from oracle_model.traces.steps import Observation, Trace
from oracle_model.verify.judging import referee_of
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Coverage

_FEW_STEPS = 40


@dataclass(frozen=True)
class Explanation:
    """A changed target that the contract may match. `words` completes "It behaves ..."."""

    words: str
    target: Target
    deviations: Deviations | None = None

    def held_to(self, tolerance: Fraction, *, exact: bool = False) -> "Explanation":
        check = replace(self.target.check, exact=exact, tolerance=tolerance)
        return replace(self, target=replace(self.target, check=check))


@dataclass
class Evidence:
    """Traces and what the contract did on them. Add first the one that rules out the most."""

    start: int
    runs: list[tuple[Trace, Observation]] = field(default_factory=list)

    def add(self, trace: Trace, seen: Observation) -> None:
        self.runs.append((trace, seen))

    @property
    def steps(self) -> int:
        return sum(len(trace.compared) for trace, _ in self.runs)

    def fits(self, explanation: Explanation) -> bool:
        """Whether the explanation has no mismatch on any run, and predicts most of the values.

        Without the second condition, a model that is still warming up would fit anything.
        """
        total = Coverage()
        # A long trace is slow to follow, and its start alone rules most explanations out.
        for trace, seen in self._beginnings:
            judged = self._judged(explanation, trace, seen)
            if judged is None or isinstance(judged[1], Mismatch):
                return False
        for trace, seen in self.runs:
            judged = self._judged(explanation, trace, seen)
            if judged is None or not isinstance(judged[1], Coverage):
                return False
            total.add(judged[1])
        counts = total.counts
        return counts["values"] > counts["too_coarse"] + counts["uncompared"] + counts["zeros"]

    @cached_property
    def _beginnings(self) -> list[tuple[Trace, Observation]]:
        """The first steps of a few traces, unless the first trace is short itself."""
        if len(self.runs[0][0].steps) <= _FEW_STEPS:
            return []
        beginnings = []
        for trace, seen in self.runs[:: max(len(self.runs) // 3, 1)]:
            length = trace.lead_in + _FEW_STEPS
            watched = seen.watched[: length + 1]
            cut = seen._replace(
                calls=seen.calls[:length], reads=seen.reads[:length], watched=watched
            )
            beginnings.append((trace.cut(length), cut))
        return beginnings

    def ends_above(self, explanation: Explanation) -> bool | None:
        """Whether the explanation's last value on the first trace is above the contract's.

        None if either has no value there.
        """
        trace, seen = self.runs[0]
        judged = self._judged(explanation, trace, seen)
        if judged is None or not trace.steps:
            return None
        row = judged[0].rows(seen)[-1]
        if isinstance(row.model, int) and isinstance(row.contract, int):
            return row.model > row.contract
        return None

    def _judged(
        self, explanation: Explanation, trace: Trace, seen: Observation
    ) -> tuple[Referee, Mismatch | Coverage] | None:
        try:
            trace = replace(trace, target=explanation.target)
            referee = referee_of(trace, self.start, explanation.deviations)
            return referee, referee.judge(seen, {})
        # Its parameters are guesses, which its model may not be able to run with. That rules the
        # explanation out, and must not lose the finding.
        except (InputError, ArithmeticError, LookupError, ValueError):
            return None
