"""What the two referees share. A referee runs the model over one trace, then judges a contract."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from oracle_model.chain.calls import Outcome
from oracle_model.findings.mismatch import Mismatch
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Observation, Step, Trace
from oracle_model.verify.results import Coverage, Row


class Referee(ABC):
    def __init__(self, target: Target, start: int, lead_in: int = 0, delay: int = 0) -> None:
        self.target = target
        self.start = start + delay
        self.delay = delay
        self.lead_in = lead_in
        self.steps: list[Step] = []
        self.quiet_steps = 0
        self.value: int | None = None
        """The model's latest value in WAD, so that a generator can aim beside it."""

    @abstractmethod
    def take(self, step: Step) -> None:
        """Add a step to the trace, and work out what should happen on it."""

    @abstractmethod
    def judge(self, seen: Observation, addresses: Mapping[str, bytes]) -> Mismatch | Coverage:
        """The first disagreement, or else what was covered."""

    def closing_calls(self) -> list[bytes]:
        """The calldata of the calls to make to the contract after the last step."""
        return []

    @property
    def trace(self) -> Trace:
        return Trace(self.target, tuple(self.steps), self.lead_in, delay=self.delay)

    def rows(self, seen: Observation) -> tuple[Row, ...]:
        """The trace as a table, once it has been judged."""
        steps = zip(self.trace.times(0), self._steps_as_they_happened(), seen.reads, strict=True)
        return tuple(
            Row(elapsed, step, self._model_reading(index), self._reading(read))
            for index, (elapsed, step, read) in enumerate(steps)
        )

    def _steps_as_they_happened(self) -> Sequence[Step]:
        return self.steps

    @abstractmethod
    def _model_reading(self, index: int) -> int | bytes | None: ...

    def _reading(self, read: Outcome) -> int | bytes | None:
        ok, data = read
        return self.target.value_of(read) if ok else data

    def _coverage(self, samples: Sequence[int]) -> Coverage:
        """The counts that follow from the trace alone, and from the prices that the model took."""
        later = samples[1:]
        coverage = Coverage()
        coverage.counts.update(
            traces=1 if self.steps else 0,
            steps=len(self.steps) - self.lead_in,
            samples=len(later) if self.lead_in else len(samples),
            falls=sum(map(int.__lt__, later, samples)),
            quiet=self.quiet_steps,
            rises=sum(map(int.__gt__, later, samples)),
        )
        return coverage


class Recorder(Referee):
    """It has no model, and only keeps the steps."""

    def take(self, step: Step) -> None:
        self.steps.append(step)

    def judge(self, seen: Observation, addresses: Mapping[str, bytes]) -> Coverage:
        return self._coverage(())

    def _model_reading(self, index: int) -> None:
        return None
