"""HEMA, the Hull Exponential Moving Average. Its twin is contracts/libraries/Hema.sol."""

from decimal import Context, Decimal, localcontext
from functools import cache
from typing import NamedTuple

from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import WAD, checked_period, div_toward_zero

MIN_PERIOD = 3
RATIO = 409_383_890_850_358_750  # ln 2 / (1 + ln 2), in WAD


class Weights(NamedTuple):
    """Each stage's weight on its new input, in WAD."""

    slow: int
    fast: int
    last: int


class Decays(NamedTuple):
    """Each stage's (1 - weight) ** samples, in WAD. All are zero once warm-up has ended."""

    slow: int = WAD
    fast: int = WAD
    last: int = WAD


class State(NamedTuple):
    """The three stages. `last` is the filter's value."""

    slow: int = 0
    fast: int = 0
    last: int = 0


def decay(decays: Decays, weights: Weights) -> Decays:
    """The decays for the next sample."""
    slow = div_toward_zero(decays.slow * (WAD - weights.slow), WAD)
    if slow == 0:
        return Decays(0, 0, 0)
    fast = div_toward_zero(decays.fast * (WAD - weights.fast), WAD)
    last = div_toward_zero(decays.last * (WAD - weights.last), WAD)
    return Decays(slow, fast, last)


def stage(average: int, sample: int, weight: int, decayed: int) -> int:
    """One average after an input. Dividing by 1 - decay removes the bias of starting from zero."""
    return average + div_toward_zero((sample - average) * weight, WAD - decayed)


def delag(slow: int, fast: int) -> int:
    """(fast - r * slow) / (1 - r), which cancels the lag that the two averages share."""
    return div_toward_zero(fast * WAD - slow * RATIO, WAD - RATIO)


def step(state: State, price: int, weights: Weights, decays: Decays) -> State:
    """The state after one sample, given that sample's decays."""
    slow = stage(state.slow, price, weights.slow, decays.slow)
    fast = stage(state.fast, price, weights.fast, decays.fast)
    last = stage(state.last, delag(slow, fast), weights.last, decays.last)
    return State(slow, fast, last)


@cache
def weights_for(period: int) -> Weights:
    """The weights of a period, computed in 60 digits and rounded to the nearest wei."""
    with localcontext(Context(prec=60)):
        ratio = Decimal(2).ln() / (1 + Decimal(2).ln())
        slow = Decimal(3) / (2 * period - 1)
        fast = 1 - ((1 - slow).ln() / ratio).exp()
        last = 2 / (Decimal(period).sqrt() / 2 + 1)
        return Weights(round(slow * WAD), round(fast * WAD), round(last * WAD))


def period_for(slow_weight: int) -> int:
    """The period whose slow weight is nearest."""
    return 3 * WAD // (2 * slow_weight) + 1


class Hema(Filter):
    """Smooths with little lag from the first sample on, and overshoots a jump."""

    def __init__(self, period: int = 10) -> None:
        self._period = checked_period(period, MIN_PERIOD)
        self._weights = weights_for(self._period)
        self.reset()

    @property
    def weights(self) -> tuple[int, int, int]:
        """The slow, fast and last weights in WAD, as `HemaOracle`'s constructor takes them."""
        return self._weights

    def reset(self) -> None:
        super().reset()
        self._state = State()
        self._decays = Decays()

    def _advance(self, price: int) -> int:
        if self._decays.slow != 0:
            self._decays = decay(self._decays, self._weights)
        self._state = step(self._state, price, self._weights, self._decays)
        return self._state.last


class WeightedHema(Hema):
    """A HEMA built from its three weights, as the contract is, and not from a period."""

    def __init__(self, weights: Weights) -> None:
        self._period = period_for(weights.slow)
        self._weights = weights
        self.reset()
