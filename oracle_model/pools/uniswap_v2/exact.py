"""A constant-product pool in Uniswap V2's integer arithmetic. Token 0 is the collateral."""

from fractions import Fraction
from math import isqrt

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.pools.exact import ExactPool, Swap


class Pair(ExactPool):
    def __init__(self, quote: int, price: int, fee: Fraction) -> None:
        self.base, self.quote = quote * WAD // price, quote
        if self.base < 10**9:
            raise InputError("the pool's reserve is too small for this price")
        self._kept, self._whole = (1 - fee).as_integer_ratio()
        self._cumulative = 0
        self._elapsed = 0
        self._last_average = self._encoded * WAD >> 112

    @property
    def spot(self) -> int:
        return self.quote * WAD // self.base

    @property
    def state(self) -> tuple[int, int]:
        return self.base, self.quote

    @property
    def average(self) -> int:
        if not self._elapsed:
            return self._last_average
        return self._cumulative // self._elapsed * WAD >> 112

    def wait(self, seconds: int) -> None:
        self._cumulative += self._encoded * seconds
        self._elapsed += seconds

    def checkpoint(self) -> None:
        self._last_average = self.average
        self._cumulative = self._elapsed = 0

    def swap(self, buy: bool, paid: int) -> Swap | None:
        """Pay in, and take the most that the pair allows. The fee stays in the pool."""
        paid_reserve, taken_reserve = (self.quote, self.base) if buy else (self.base, self.quote)
        after_fee = paid * self._kept
        taken = after_fee * taken_reserve // (paid_reserve * self._whole + after_fee)
        if taken <= 0:
            return None
        self.base += -taken if buy else paid
        self.quote += paid if buy else -taken
        return Swap(buy, paid, taken)

    def trade_to(self, wanted: int | Fraction) -> Swap | None:
        spot, price = self.spot, int(wanted)
        if abs(price - spot) <= spot // 10**12:
            return None
        # Paying x into a reserve r multiplies the price by (1 + x/r) * (1 + kept * x/r).
        now, then = self.quote * WAD, max(price, 1) * self.base
        reserve, high, low = (self.quote, then, now) if price > spot else (self.base, now, then)
        kept, whole = self._kept, self._whole
        square = ((whole - kept) ** 2 * low + 4 * kept * whole * high) * reserve**2 // low
        paid = (isqrt(square) - (whole + kept) * reserve) // (2 * kept)
        return self.swap(price > spot, max(paid, 0))

    @property
    def _encoded(self) -> int:
        """The price as the pair accumulates it, with 112 fractional bits."""
        return (self.quote << 112) // self.base
