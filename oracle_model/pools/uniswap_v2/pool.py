"""A Uniswap V2 pair for simulations, and reading one from a pool file."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import isqrt

from oracle_model.chain.script import Script
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.pools.base import Pool
from oracle_model.pools.depth import Depth
from oracle_model.pools.exact import State
from oracle_model.pools.tokens import Tokens
from oracle_model.pools.uniswap_v2.contracts import FEE
from oracle_model.pools.uniswap_v2.exact import Pair
from oracle_model.pools.uniswap_v2.floats import Pairs, pair_depth
from oracle_model.pools.uniswap_v2.replay import ChainPair
from oracle_model.pools.uniswap_v3.ticks import tick_at, within_range
from oracle_model.tables import Table


@dataclass(frozen=True, kw_only=True)
class V2Pool(Pool):
    name = "Uniswap V2"
    is_constant_product = True

    @property
    def depth(self) -> Depth:
        return pair_depth(self.reserve, self.price)

    def exact(self) -> Pair:
        return Pair(self.reserve, self.price, self.fee)

    def in_floats(self, paths: int, *, is_attacked: bool) -> Pairs:
        reserve = self.reserve / WAD if is_attacked else None
        return Pairs(self.price / WAD, reserve, float(self.fee), paths)

    def on_chain(self, script: Script, states: Sequence[State], slots: int) -> ChainPair:
        return ChainPair(script, self.fee, states)

    def price_in(self, state: State) -> int:
        base, quote = state
        return quote * WAD // base

    def tick_in(self, state: State) -> int:
        base, quote = state
        return tick_at(within_range(isqrt((quote << 192) // base)))


def parse_pair(pool: Table, tokens: Tokens) -> V2Pool:
    """A pair from a pool file, whose reserves are in whole tokens."""
    pool.require("reserve1")
    reserves = [Fraction(pool.number(key, Decimal(0))) for key in ("reserve0", "reserve1")]
    if not 0 < min(reserves) <= max(reserves) < 2**112:
        raise InputError("reserve0 and reserve1 must be above 0, in whole tokens")
    base, quote = reserves[:: tokens.direction]
    fee = Fraction(pool.integer("feeTier", int(FEE * 10**6), 0, 500_000), 10**6)
    return V2Pool(tokens=tokens, price=int(quote / base * WAD), reserve=int(quote * WAD), fee=fee)
