"""StableSwap's invariant in integers. Balances are in WAD, whatever the coins' decimals.

For n balances x with the sum S, it is  A n S + D = A n D + D^(n+1) / (n^n prod(x)).  `A` is as the
pool's `A()` gives it, which is the paper's A times n^(n-1).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from oracle_model.filters.fixed_point import WAD


@dataclass(frozen=True, kw_only=True)
class Invariant:
    """The curve along which base and quote trade, while the other coins stay as they are."""

    amplification: Fraction
    base: int
    quote: int
    others: tuple[int, ...]

    def other_balance(self, balance: int) -> int:
        """The balance of one of the two coins, if the other has this one. It is rounded up."""
        linear = balance + self.offset
        root = math.isqrt(linear**2 + 4 * (self.product // balance))
        return (root - linear) // 2 + 1

    def price(self, base: int, quote: int) -> int:
        """Of the base in the quote, in WAD and with no fee."""
        weight = base * quote
        return (
            (weight * base + self.product) * quote * WAD // ((weight * quote + self.product) * base)
        )

    # With the other coins fixed, the invariant is  x + y + offset = product / (x y).

    @cached_property
    def offset(self) -> int:
        total = self._total
        return sum(self.others) + int(total / self._times_count) - total

    @cached_property
    def product(self) -> int:
        count = len(self._balances)
        power = Fraction(self._total ** (count + 1), count**count * math.prod(self.others))
        return int(power / self._times_count)

    @property
    def _balances(self) -> Sequence[int]:
        return self.base, self.quote, *self.others

    @property
    def _times_count(self) -> Fraction:
        return self.amplification * len(self._balances)

    @cached_property
    def _total(self) -> int:
        """D, which is what the balances add up to when they are equal. It is found by bisection."""
        count, held = len(self._balances), sum(self._balances)
        scale = count**count * math.prod(self._balances)
        low, high = 0, held + 1
        while high - low > 1:
            middle = (low + high) // 2
            left = self._times_count * (held - middle) + middle
            low, high = (middle, high) if left * scale >= middle ** (count + 1) else (low, middle)
        return low
