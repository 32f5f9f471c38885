"""TEMA, Mulloy's Triple Exponential Moving Average. Its twin is contracts/libraries/Tema.sol."""

from typing import NamedTuple

from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import checked_period, div_toward_zero


class State(NamedTuple):
    """Three chained averages. Each holds the sum of its inputs until it has `period` of them."""

    first: int = 0
    second: int = 0
    third: int = 0
    samples: int = 0


def warmup_period(period: int) -> int:
    """The number of the sample that gives the first value."""
    return 3 * period - 2


def stage(average: int, sample: int, count: int, period: int) -> int:
    """One average after its input number `count`: a sum, then a mean, then an EMA."""
    if count < period:
        return average + sample
    if count == period:
        return (average + sample) // period
    return average + div_toward_zero((sample - average) * 2, period + 1)


def step(state: State, price: int, period: int) -> State:
    """The state after one sample. Counting stops once every stage is past its mean."""
    first, second, third, samples = state
    if samples <= warmup_period(period):
        samples += 1
    first = stage(first, price, samples, period)
    if samples >= period:
        second = stage(second, first, samples - (period - 1), period)
    if samples >= 2 * period - 1:
        third = stage(third, second, samples - 2 * (period - 1), period)
    return State(first, second, third, samples)


def combine(first: int, second: int, third: int) -> int:
    """The value of a state that is past warm-up. It is negative after a deep crash."""
    return 3 * first - 3 * second + third


class Tema(Filter):
    """Follows a trend with almost no lag, and overshoots a jump."""

    def __init__(self, period: int) -> None:
        self._period = checked_period(period)
        self.reset()

    @property
    def warmup_period(self) -> int:
        return warmup_period(self._period)

    def reset(self) -> None:
        super().reset()
        self._state = State()

    def _advance(self, price: int) -> int | None:
        first, second, third, samples = self._state = step(self._state, price, self._period)
        if samples < warmup_period(self._period):
            return None
        return combine(first, second, third)
