"""A pool's swaps, to the wei."""

from bisect import bisect_left, bisect_right
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, pairwise

from oracle_model.filters.fixed_point import rescale
from oracle_model.pools.exact import ExactPool, Swap
from oracle_model.pools.uniswap_v3.liquidity import Liquidity
from oracle_model.pools.uniswap_v3.ticks import MAX_TICK, Q96, price_at, root_at, root_for, tick_at

_TICKS_PER_WORD = 256
_STEPS_PER_TRANSACTION = 100


class _Steps:
    """The steps of a swap in one direction, with the running totals paid and taken.

    The pool rounds at each initialised tick and at the end of each word of its tick bitmap, so a
    step ends at each of those.
    """

    def __init__(self, liquidity: Liquidity, fee: Fraction, down: bool) -> None:
        self._down, self._fee = down, fee
        word = _TICKS_PER_WORD * liquidity.spacing
        first = -(MAX_TICK // word) * word
        ticks = set(range(first if down else first - liquidity.spacing, MAX_TICK, word))
        ticks |= {tick for each in liquidity.ranges for tick in (each.lower, each.upper)}
        self.ticks = sorted({t for t in ticks if abs(t) < MAX_TICK} | {-MAX_TICK, MAX_TICK})
        self.roots = [root_at(tick) for tick in self.ticks]
        self._liquidities = [0] * len(self.ticks)
        for lower, upper, amount in liquidity.ranges:
            for index in range(bisect_left(self.ticks, lower), bisect_left(self.ticks, upper)):
                self._liquidities[index] = amount
        whole = [self._within(n, *ends) for n, ends in enumerate(pairwise(self.roots))]
        self._paid = list(accumulate((paid for paid, _ in whole), initial=0))
        self._taken = list(accumulate((taken for _, taken in whole), initial=0))

    def amounts(self, low: int, high: int) -> tuple[int, int]:
        """What a swap between two sqrtPriceX96 values pays, the fee included, and what it takes."""
        first, last = bisect_right(self.roots, low) - 1, bisect_left(self.roots, high) - 1
        if first == last:
            return self._within(first, low, high)
        start = self._within(first, low, self.roots[first + 1])
        end = self._within(last, self.roots[last], high)
        return (
            start[0] + self._paid[last] - self._paid[first + 1] + end[0],
            start[1] + self._taken[last] - self._taken[first + 1] + end[1],
        )

    def stops(self, start: int, end: int) -> tuple[int, ...]:
        low, high = sorted((start, end))
        between = self.roots[bisect_right(self.roots, low) : bisect_left(self.roots, high)]
        inner = between[_STEPS_PER_TRANSACTION::_STEPS_PER_TRANSACTION]
        return *(reversed(inner) if self._down else inner), end

    def _within(self, index: int, low: int, high: int) -> tuple[int, int]:
        product = self._liquidities[index] * (high - low)
        if self._down:
            paid, taken = -(-product * Q96 // (high * low)), product // Q96
        else:
            paid, taken = -(-product // Q96), product * Q96 // (high * low)
        parts, whole = self._fee.as_integer_ratio()
        return paid - (-paid * parts // (whole - parts)), taken


_steps = lru_cache(maxsize=8)(_Steps)


class ConcentratedPool(ExactPool):
    """A Uniswap V3 pool. Amounts are in WAD, whatever the decimals. Fees add no liquidity."""

    def __init__(self, liquidity: Liquidity, fee: Fraction) -> None:
        self._liquidity, self._fee, self._tokens = liquidity, fee, liquidity.tokens
        self._root, self._tick = liquidity.root, tick_at(liquidity.root)
        self._cumulative = self._elapsed = 0
        self._last_average = price_at(self._tokens, root_at(self._tick))

    @property
    def spot(self) -> int:
        return price_at(self._tokens, self._root)

    @property
    def state(self) -> tuple[int, int]:
        return self._root, self._tick

    @property
    def average(self) -> int:
        """The price at the mean tick since the checkpoint. A V3 pool keeps no mean price."""
        if not self._elapsed:
            return self._last_average
        return price_at(self._tokens, root_at(self._cumulative // self._elapsed))

    def wait(self, seconds: int) -> None:
        self._cumulative += self._tick * seconds
        self._elapsed += seconds

    def checkpoint(self) -> None:
        self._last_average = self.average
        self._cumulative = self._elapsed = 0

    def trade_to(self, wanted: int | Fraction) -> Swap | None:
        """The swap to a WAD price, or to the end of the pool's range. Empty ranges are free."""
        tokens, start, end = self._tokens, self._root, root_for(self._tokens, wanted)
        if abs(end - start) <= start // (2 * 10**12):
            return None
        down = end < start
        steps = _steps(self._liquidity, self._fee, down)
        paid, taken = steps.amounts(*sorted((start, end)))
        self._root, self._tick = end, tick_at(end)
        if down and steps.roots[bisect_left(steps.roots, end)] == end:
            self._tick -= 1  # it has crossed that tick
        buy = down != tokens.base_is_token0
        decimals = (tokens.quote_decimals, tokens.base_decimals)[:: 1 if buy else -1]
        paid, taken = rescale(paid, decimals[0], 18), rescale(taken, decimals[1], 18)
        return Swap(buy, paid, taken, steps.stops(start, end))
