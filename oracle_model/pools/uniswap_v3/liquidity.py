"""A pool's liquidity by tick."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import rescale
from oracle_model.pools.tokens import Tokens
from oracle_model.pools.uniswap_v3.ticks import LOG_OF_TICK, Q96, price_at, root_at

_HALF_TICK = LOG_OF_TICK / 2
_MOST_LOWER_TICKS = 50


class Range(NamedTuple):
    lower: int
    upper: int
    liquidity: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Liquidity:
    """A pool's price, and its liquidity in each range of ticks."""

    tokens: Tokens
    root: int
    """Its sqrtPriceX96."""
    spacing: int
    ranges: tuple[Range, ...]
    """In rising order, each between two initialised ticks. Empty ranges are left out."""

    @property
    def price(self) -> int:
        return price_at(self.tokens, self.root)

    @cached_property
    def reserve(self) -> int:
        """The quote tokens in it, in WAD. If it has none, what its base tokens are worth."""
        amounts = [0, 0]
        for lower, upper, liquidity in self.ranges:
            low, high = root_at(lower), root_at(upper)
            middle = min(max(self.root, low), high)
            amounts[0] += liquidity * Q96 * (high - middle) // (high * middle)
            amounts[1] += liquidity * (middle - low) // Q96
        base, quote = amounts[:: self.tokens.direction]
        worth = rescale(base * self.price, self.tokens.base_decimals + 18, 18)
        return rescale(quote, self.tokens.quote_decimals, 18) or worth

    def widest_position(self) -> Range:
        """The most liquidity that spans the widest stretch of ticks."""
        return max(self._positions(), key=lambda each: each.upper - each.lower)

    def largest_position(self) -> Range:
        """The most valuable that is in range, or of all if none is."""

        def worth(position: Range) -> tuple[bool, float]:
            low, high = math.exp(position.lower * _HALF_TICK), math.exp(position.upper * _HALF_TICK)
            now = self.root / Q96
            middle = min(max(now, low), high)
            per_liquidity = middle - low + now**2 * (1 / middle - 1 / high)
            return middle == now, position.liquidity * per_liquidity

        return max(self._positions(), key=worth)

    def without(self, position: Range) -> Self:
        left = (
            each._replace(liquidity=each.liquidity - position.liquidity)
            if position.lower <= each.lower < position.upper
            else each
            for each in self.ranges
        )
        return replace(self, ranges=tuple(each for each in left if each.liquidity))

    def _positions(self) -> Iterator[Range]:
        """Each position that the ticks allow, at its largest, from the most telling lower ticks."""
        ranges = self.ranges
        touches = [one.upper == other.lower for one, other in pairwise(ranges)]
        before = [
            0,
            *(each.liquidity * meets for each, meets in zip(ranges, touches, strict=False)),
        ]
        after = [*(e.liquidity * meets for e, meets in zip(ranges[1:], touches, strict=True)), 0]
        added = [each.liquidity - below for each, below in zip(ranges, before, strict=True)]
        largest = heapq.nlargest(_MOST_LOWER_TICKS, range(len(ranges)), key=added.__getitem__)
        for first in sorted({0, *largest}):
            amount = added[first]
            for last in range(first, len(ranges)):
                amount = min(amount, ranges[last].liquidity)
                if (removed := min(amount, ranges[last].liquidity - after[last])) > 0:
                    yield Range(ranges[first].lower, ranges[last].upper, removed)
                if not after[last] or amount <= 0:
                    break

    def with_reserve(self, reserve: int) -> Self:
        """The liquidity with every range scaled alike, to this quote reserve."""
        scaled = (
            each._replace(liquidity=each.liquidity * reserve // self.reserve)
            for each in self.ranges
        )
        ranges = tuple(each for each in scaled if each.liquidity)
        if not ranges:
            raise InputError("the reserve is too small for this pool's liquidity")
        return replace(self, ranges=ranges)
