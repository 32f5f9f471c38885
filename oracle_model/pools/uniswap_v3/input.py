"""A Uniswap V3 pool, on Uniswap's own bytecode. Its price is always on a tick."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Self

from oracle_model.chain.setup import Stage
from oracle_model.filters.fixed_point import MAX_PRICE
from oracle_model.inputs.base import InputSetup, Scope, Traits
from oracle_model.pools.input import PoolInput, fee_of, pool_settings
from oracle_model.pools.tokens import Tokens
from oracle_model.pools.uniswap_v3.contracts import (
    MOST_SLOTS,
    USUAL_SPACINGS,
    pool_address,
    slots_by_call,
    v3_artifact,
)
from oracle_model.pools.uniswap_v3.ticks import LOG_OF_TICK, price_at
from oracle_model.tables import Table
from oracle_model.toolchain.abi import selector, word
from oracle_model.toolchain.bundled import mock

_MOVE = selector("moveTo(uint160)")
_WITHIN_TICK = 1 + 1e-13
"""Keeps a price just above its tick's edge, whatever the rounding here and in the pool."""
LEAST_SLOTS = 720
"""Oracles may demand an observation slot per block of their window, which is mostly under 2 h."""
_FINEST_FEE = 100
"""The 0.01% fee tier, which a new factory lacks until its owner enables it."""


def _nearest_tick(amount0: int, amount1: int) -> int:
    return round(math.log(amount1 / amount0) / LOG_OF_TICK)


@lru_cache(maxsize=1 << 16)
def _root_on_tick(amount0: int, amount1: int) -> int:
    """The pool's sqrtPriceX96 at the tick that is nearest to this price."""
    tick = _nearest_tick(amount0, amount1)
    return int(math.exp(tick * LOG_OF_TICK / 2) * _WITHIN_TICK * 2**96)


@dataclass(frozen=True, kw_only=True)
class UniswapV3(PoolInput):
    kind = "uniswap-v3"
    mover = "V3Mover"
    deepen = "deepen(uint256,uint160)"
    price_functions = (
        *("slot0()", "observe(uint32[])", "observations(uint256)", "liquidity()"),
        "increaseObservationCardinalityNext(uint16)",
    )
    keys = (*PoolInput.keys, "slots")

    fee: int = 3_000
    slots: int | None = None
    """How many observations the pool keeps. If None, it keeps enough for the whole trace."""

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        fee = fee_of(table, tuple(USUAL_SPACINGS))
        slots = table.integer("slots", None, 1, MOST_SLOTS)
        return cls(id=id_, fee=fee, slots=slots, **pool_settings(table))

    def price_of(self, answer: int) -> int:
        return min(max(price_at(self._tokens, self._root(answer)), 1), MAX_PRICE)

    def tick_of(self, answer: int) -> int:
        return _nearest_tick(*self._equal_amounts(answer))

    @cached_property
    def _tokens(self) -> Tokens:
        return Tokens(
            base_is_token0=self.base_is_token0,
            base_decimals=self.base_decimals,
            quote_decimals=self.quote_decimals,
        )

    @cached_property
    def traits(self) -> Traits:
        traits = self._pool_traits(v3_artifact("UniswapV3Pool"), v3_artifact("UniswapV3Factory"))
        # A mean tick is rounded to a whole tick, or 0.01%. The 1e-12 allows for `_WITHIN_TICK`.
        resolution = Fraction(1, 10**4) + Fraction(1, 10**12)
        return replace(traits, resolution=resolution, most_instances=8)

    def create(self, site: InputSetup, token0: bytes, token1: bytes) -> tuple[bytes, bytes]:
        code = v3_artifact("UniswapV3Factory")
        factory = self.create_factory(site, code)
        if self.fee == _FINEST_FEE:
            site.call(code, factory, "enableFeeAmount", self.fee, 1, stage=Stage.PAST)
        site.call(code, factory, "createPool", token0, token1, self.fee, stage=Stage.PAST)
        return factory, pool_address(factory, token0, token1, self.fee)

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        super().open(site, addresses, answer, steps)
        code, pool = v3_artifact("UniswapV3Pool"), addresses[self.id]
        trader, mover = mock(self.mover), addresses[f"{self.id}.mover"]
        if self.traits.past:
            site.call(code, pool, "initialize", self._root(answer), stage=Stage.PAST)
            site.call(trader, mover, "open", pool, stage=Stage.PAST)
        slots = self.slots or min(max(steps + 2, LEAST_SLOTS), MOST_SLOTS)
        for count in slots_by_call(slots):
            site.call(code, pool, "increaseObservationCardinalityNext", count)
        # Adding liquidity writes an observation, with which the new slots come into use.
        site.call(trader, mover, "open", pool)
        site.call(trader, mover, "moveTo", self._root(answer))

    def _swap_to(self, answer: int) -> bytes:
        return _MOVE + word(self._root(answer))

    def _root(self, answer: int) -> int:
        return _root_on_tick(*self._equal_amounts(answer))
