"""A StableSwap pool's swaps in integers."""

import math
from fractions import Fraction

from oracle_model.filters.fixed_point import WAD
from oracle_model.pools.curve.floats import float_curve
from oracle_model.pools.curve.invariant import Invariant
from oracle_model.pools.exact import ExactPool, Swap


class StableSwap(ExactPool):
    """The fee is taken from what is paid out, and set aside.

    A real pool keeps a part of it, which makes the next push a little dearer.
    """

    def __init__(self, invariant: Invariant, fee: Fraction) -> None:
        self._invariant, self._fee = invariant, fee
        self._base, self._quote = invariant.base, invariant.quote
        self._first = self._spot = self._last_average = invariant.price(self._base, self._quote)
        self._cumulative = self._elapsed = 0

    @property
    def spot(self) -> int:
        return self._spot

    @property
    def state(self) -> tuple[int, int]:
        return self._base, self._quote

    @property
    def average(self) -> int:
        return self._cumulative // self._elapsed if self._elapsed else self._last_average

    def wait(self, seconds: int) -> None:
        self._cumulative += self._spot * seconds
        self._elapsed += seconds

    def checkpoint(self) -> None:
        self._last_average = self.average
        self._cumulative = self._elapsed = 0

    def swap(self, buy: bool, paid: int) -> Swap | None:
        held, owed = (self._quote, self._base) if buy else (self._base, self._quote)
        left = self._invariant.other_balance(held + paid)
        if paid <= 0 or left >= owed:
            return None
        if buy:
            self._base, self._quote = left, held + paid
        else:
            self._base, self._quote = held + paid, left
        self._spot = self._invariant.price(self._base, self._quote)
        return Swap(buy, paid, int((owed - left) * (1 - self._fee)))

    def trade_to(self, wanted: int | Fraction) -> Swap | None:
        price = max(int(wanted), 1)
        if abs(price - self._spot) <= self._spot // 10**12:
            return None
        level = math.log(price / self._first)
        base = max(int(float_curve(self._invariant).base_at(level) * WAD), 1)
        if price < self._spot:
            return self.swap(False, base - self._base)
        return self.swap(True, self._invariant.other_balance(base) - self._quote)
