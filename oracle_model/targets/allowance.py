"""How far a correct contract may be from the model merely because it rounds differently.

Two things are allowed for. A contract rounds its state to its own unit on each sample, and an
average with weight w lets such errors pile up to 1/w units. It may also hold its weights in 18
decimals, which errs by a share of the prices that the filter still remembers.
"""

import math

from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models import ModelSpec
from oracle_model.filters.timed import retention
from oracle_model.targets.target import Target


class Allowance:
    """Follows a trace, and gives the allowed error in WAD after each sample."""

    def __init__(self, target: Target, spec: ModelSpec) -> None:
        check = target.check
        decimals = min(target.price_decimals, target.value_decimals, target.state_decimals, 18)
        self._unit: int = 10 ** (18 - decimals)
        self._tolerance: tuple[int, int] = check.tolerance.as_integer_ratio()
        self._time_constant = spec.period if spec.kind == "time-ema" else 0
        self.overshoots = spec.kind in ("tema", "hema", "user")
        self._memory = memory(spec)
        units = {
            # The contract may round two products, and the model rounds one.
            "gema": 3 * self._memory + 2,
            "ema": 3 * self._memory + 2,
            # Three times the filters' error bounds, for the same reason.
            "tema": 18 * (spec.period + 1),
            "hema": 30 * spec.period,
            "user": 60 * self._memory,
        }.get(spec.kind, 3)
        self._rounding: int = self._unit * (units if check.allowance is None else check.allowance)
        self._reach = self._piled = self._time = 0

    def sample(self, price: int, value: int, time: int) -> int:
        if self._time_constant:
            kept = retention(time - self._time, self._time_constant)
            own = self._piled = self._piled * kept // WAD + self._rounding + self._reach // 10**17
            self._reach, self._time = max(price, value), time
        elif self.overshoots:
            # The reach forgets a high price four times more slowly than the filter does.
            self._reach = max(price, self._reach - self._reach // (4 * self._memory))
            own = self._rounding + self._reach * self._memory // 10**15
        else:
            own = self._rounding + value * (self._memory or 1) // 10**15
        # A filter that overshoots passes through zero, where a share of its value means nothing.
        scale = max(abs(value), self._reach) if self.overshoots else value
        return own + scale * self._tolerance[0] // self._tolerance[1]


def memory(spec: ModelSpec) -> int:
    """About how many samples the model remembers, or 0 if it goes by time."""
    if spec.kind in ("time-ema", "twap"):
        return 0
    if spec.kind == "user":
        return max(spec.period, 20)
    if spec.kind == "hema":
        return math.ceil(spec.period / 1.5)
    return math.ceil((spec.period + 1) / spec.smoothing)
