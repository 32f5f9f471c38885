"""A pool's liquidity by tick."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import rescale
from oracle_model.pools.tokens import Tokens
from oracle_model.pools.uniswap_v3.ticks import Q96, price_at, root_at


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
