"""What the two referees share. A referee runs the model over one trace, then judges a contract."""

from abc import ABC, abstractmethod
from itertools import accumulate

from oracle_model.chain.calls import Outcome
from oracle_model.targets.target import Target
from oracle_model.verify.results import Coverage, Mismatch, Observation, Row, Step, Trace


class Referee(ABC):
    def __init__(self, target: Target, start: int, settle: int = 0) -> None:
        self.target = target
        self.start = self.time = start
        self.settle = settle
        self.steps: list[Step] = []
        self.value: int | None = None
        """The model's latest value in WAD, so that a generator can aim beside it."""
        self._samples: list[int] = []

    @abstractmethod
    def take(self, step: Step) -> None:
        """Add a step to the trace, and work out what should happen on it."""

    @abstractmethod
    def judge(self, seen: Observation) -> Mismatch | Coverage:
        """The first disagreement, or else what was covered."""

    def extra_calls(self) -> list[bytes]:
        """Calldata to send to the contract after the last step."""
        return []

    @property
    def trace(self) -> Trace:
        return Trace(self.target, tuple(self.steps), self.settle)

    def rows(self, seen: Observation) -> tuple[Row, ...]:
        times = accumulate(step.gap for step in self.steps)
        return tuple(
            Row(elapsed, step, self._model_reading(index), self._reading(read))
            for index, (elapsed, step, read) in enumerate(
                zip(times, self.steps, seen.reads, strict=True)
            )
        )

    @abstractmethod
    def _model_reading(self, index: int) -> int | bytes | None: ...

    def _reading(self, read: Outcome) -> int | bytes | None:
        return self.target.value_of(read) if read[0] else read[1]

    def _coverage(self) -> Coverage:
        """The counts that follow from the trace alone."""
        samples = self._samples[max(self.settle - 1, 0) :]
        coverage = Coverage()
        coverage.counts.update(
            traces=int(bool(self.steps)),
            steps=len(self.steps) - self.settle,
            samples=len(samples) - bool(self.settle),
            falls=sum(map(int.__lt__, samples[1:], samples)),
            rises=sum(map(int.__gt__, samples[1:], samples)),
        )
        return coverage
