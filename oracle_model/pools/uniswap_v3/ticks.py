"""Uniswap V3's tick maths. At tick i, token 0 costs 1.0001^i of token 1.

A "root" is a sqrtPriceX96: the square root of that price, in Q64.96.
"""

import math
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from functools import cache, lru_cache

from oracle_model.filters.fixed_point import WAD
from oracle_model.pools.tokens import Tokens
from oracle_model.prices import numbers

MAX_TICK = numbers.MAX_TICK
LOG_OF_TICK = math.log1p(1e-4)
Q96 = 2**96


@cache
def root_factors() -> tuple[int, ...]:
    """TickMath's constants: 1 / sqrt(1.0001^(2^bit)) for each bit of a tick, in Q128."""
    with localcontext(Context(prec=80)):
        root = Decimal("1.0001").sqrt()
        return tuple(round(2**128 / root ** (2**bit)) for bit in range(MAX_TICK.bit_length()))


@lru_cache(maxsize=1 << 16)
def root_at(tick: int) -> int:
    """The sqrtPriceX96 of a tick, rounded exactly as TickMath.getSqrtRatioAtTick rounds it."""
    ratio = 2**128
    for bit, factor in enumerate(root_factors()):
        if abs(tick) >> bit & 1:
            ratio = ratio * factor >> 128
    if tick > 0:
        ratio = (2**256 - 1) // ratio
    return -(-ratio // 2**32)


def tick_at(root: int) -> int:
    """The highest tick whose root is at most this one."""
    tick = min(max(round(2 * math.log(root / Q96) / LOG_OF_TICK), -MAX_TICK), MAX_TICK)
    return tick if root_at(tick) <= root else tick - 1


def within_range(root: int) -> int:
    """Clamp a sqrtPriceX96 to where a swap can stop: strictly inside the pool's two limits."""
    return min(max(root, root_at(-MAX_TICK) + 1), root_at(MAX_TICK) - 1)


def price_at(tokens: Tokens, root: int) -> int:
    """The base token's price at a sqrtPriceX96, in WAD and rounded down."""
    quote, base = (root * root, Q96 * Q96) if tokens.base_is_token0 else (Q96 * Q96, root * root)
    price: int = WAD * quote * 10**tokens.base_decimals // (base * 10**tokens.quote_decimals)
    return price


def root_for(tokens: Tokens, price: int | Fraction) -> int:
    """The sqrtPriceX96 of a WAD price, clamped to the range that a swap can reach."""
    ratio = Fraction(price * 10**tokens.quote_decimals, WAD * 10**tokens.base_decimals)
    if not tokens.base_is_token0:
        ratio = 1 / ratio if ratio else Fraction(2**256)
    return within_range(math.isqrt(ratio.numerator * Q96 * Q96 // ratio.denominator))
