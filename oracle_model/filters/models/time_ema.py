"""An EMA over time, as in Curve: the old value weighs exp(-dt / tau), the last price the rest."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Context
from fractions import Fraction
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, Self

from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.allowances import Allowance
from oracle_model.filters.models.base import FORGETTING, MAX_SECONDS, Model, Shape, Variant
from oracle_model.filters.models.geometric import Geometric, is_geometric
from oracle_model.filters.models.response import StepResponse, round_numbers
from oracle_model.filters.models.tracker import Tracker
from oracle_model.tables import Table

if TYPE_CHECKING:
    from oracle_model.filters.models.base import VectorForm
    from oracle_model.floats import Floats

_DIGITS = Context(prec=40)
_LN_2 = 693_147_180_559_945_309
_EXP_PRECISION = 10**17
"""A contract's exp in 18 decimals errs by a few units of the last digit. This allows ten."""


@lru_cache(maxsize=1 << 14)
def retention(elapsed: int, time_constant: int) -> int:
    """exp(-elapsed / time_constant) in WAD, rounded down."""
    if elapsed > 42 * time_constant:  # e^-42 is below one wei
        return 0
    return int(_DIGITS.multiply(_DIGITS.exp(_DIGITS.divide(-elapsed, time_constant)), WAD))


@dataclass
class TimeEma(Tracker):
    time_constant: int
    falls_at_once: bool = False
    kept: Callable[[int, int], int] = retention
    """The old value's weight, from the seconds that have passed and the time constant."""
    credits_new_price: bool = False
    _value: int = 0
    _price: int = 0
    _time: int | None = None

    def sample(self, price: int, time: int) -> int:
        if self._time is None:
            self._value = price
        elif time > self._time:
            kept = self.kept(time - self._time, self.time_constant)
            credited = price if self.credits_new_price else self._price
            self._value = (self._value * kept + credited * (WAD - kept)) // WAD
        if self.falls_at_once:
            self._value = min(self._value, price)
        self._price, self._time = price, time
        return self._value

    def observe(self, price: int, time: int) -> None:
        self.sample(price, time)

    def value_between(self, time: int) -> int | None:
        """The value if the last price still held, since a view may not see that the input fell."""
        if not self.falls_at_once or self._time is None:
            return None
        return self.fork().sample(self._price, time)


class _FadingAllowance(Allowance):
    """Each sample adds its rounding error, which then decays at the average's own rate."""

    def __init__(self, rounding: int, tolerance: Fraction, time_constant: int) -> None:
        super().__init__(rounding, tolerance, 1)
        self._time_constant = time_constant
        self._piled = self._size = self._time = 0

    def after(self, price: int, value: int, time: int) -> int:
        faded = self._piled * retention(time - self._time, self._time_constant) // WAD
        self._piled = faded + self._rounding + self._size // _EXP_PRECISION
        self._size, self._time = max(price, value), time
        return self._piled + value * self._share // self._parts


_WRONG_WEIGHTS: dict[str, Callable[[int, int], int]] = {
    "with its weights swapped": lambda dt, tau: WAD - retention(dt, tau),
    "with the linear weight dt / tau": lambda dt, tau: max(WAD - dt * WAD // tau, 0),
    "with the weight dt / (dt + tau)": lambda dt, tau: tau * WAD // (dt + tau),
    "that takes tau as a half-life": lambda dt, tau: retention(dt * _LN_2, tau * WAD),
}
_IDLE = "that credits idle time to the new sample"


@dataclass(frozen=True, kw_only=True)
class TimeEmaModel(Model):
    name = "time-ema"
    keys = ("period", "mean", "falls")

    geometric: bool = False
    falls_at_once: bool = False

    @classmethod
    def parse(cls, table: Table) -> Self:
        return cls(
            period=cls.parse_period(table, MAX_SECONDS),
            geometric=is_geometric(table),
            falls_at_once=table.choice("falls", "smoothed", ("smoothed", "at-once")) == "at-once",
        )

    def tracker(self, **changes: Any) -> Tracker:
        tracker = TimeEma(self.period, self.falls_at_once, **changes)
        return Geometric(tracker) if self.geometric else tracker

    def vector(self, price: float, paths: int, gap: int) -> "VectorForm":
        import numpy as np

        into, out_of = (np.log, np.exp) if self.geometric else (np.array, np.array)
        values = held = into(np.full(paths, price))
        then = -gap

        def sample(prices: "Floats", time: int) -> "Floats":
            nonlocal values, held, then
            values = held + (values - held) * math.exp((then - time) / self.period)
            held, then = into(prices), time
            if self.falls_at_once:
                values = np.minimum(values, held)
            shown: Floats = out_of(values)
            return shown

        return sample

    @property
    def shape(self) -> Shape:
        if self.falls_at_once:
            return Shape.OTHER
        return Shape.GEOMETRIC if self.geometric else Shape.LINEAR

    def samples_to_settle(self, gap: int) -> int:
        return 3

    @property
    def title(self) -> str:
        return "time-EMA"

    @property
    def details(self) -> list[str]:
        details = super().details
        if self.geometric:
            details.append("geometric")
        if self.falls_at_once:
            details.append("falls at once")
        return details

    @property
    def table(self) -> dict[str, Any]:
        table = super().table
        if self.geometric:
            table["mean"] = "geometric"
        if self.falls_at_once:
            table["falls"] = "at-once"
        return table

    @property
    def timed(self) -> bool:
        return True

    @property
    def period_in_seconds(self) -> bool:
        return True

    @property
    def memory(self) -> int:
        return 0

    def samples_to_forget(self, gap: int) -> int:
        return 2 + FORGETTING * self.period // gap

    @property
    def never_above_price(self) -> bool:
        return self.falls_at_once

    def allowance(self, rounding: int, tolerance: Fraction) -> Allowance:
        return _FadingAllowance(rounding, tolerance, self.period)

    def faults(self) -> Iterator[Variant]:
        yield self.variant(_IDLE, partial(self.tracker, credits_new_price=True))
        for words, kept in _WRONG_WEIGHTS.items():
            yield self.variant(words, partial(self.tracker, kept=kept))
            both = partial(self.tracker, kept=kept, credits_new_price=True)
            yield self.variant(f"{words}, and {_IDLE}", both)
        for other in (
            replace(self, geometric=not self.geometric),
            replace(self, falls_at_once=not self.falls_at_once),
        ):
            yield Variant(f"as {other.label}", other)

    @classmethod
    def like(cls, other: Model) -> Iterator[Model]:
        if other.period_in_seconds:
            yield cls(period=other.period, rules=other.rules)

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        for geometric in (False, True):
            partial_move = response.last_partial(geometric=geometric)
            if partial_move is None or response.first_move is None:
                continue
            number, share = partial_move
            elapsed = (number - response.first_move + 1) * response.gap
            for period in round_numbers(-elapsed / math.log(1 - share)):
                yield cls(period=period, geometric=geometric)
                yield cls(period=period, geometric=geometric, falls_at_once=True)
