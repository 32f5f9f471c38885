"""A Uniswap V3 pool, on Uniswap's own bytecode. Its price is always on a tick."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Self

from eth_utils.crypto import keccak

from oracle_model.chain.abi import created2_address, selector, word
from oracle_model.chain.artifacts import Artifact
from oracle_model.chain.bundled import mock
from oracle_model.chain.setup import Stage
from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.inputs.base import Scope, Site, Traits
from oracle_model.inputs.pools import Pool, fee_of, pool_settings, uniswap
from oracle_model.tables import Table

_MOVE = selector("moveTo(uint160)")
_LOG_OF_TICK = math.log1p(1e-4)
_WITHIN_TICK = 1 + 1e-13
"""Keeps a price just above its tick's edge, whatever the rounding here and in the pool."""
_LEAST_SLOTS, _MOST_SLOTS = 720, 65_535
"""Oracles ask for a slot for each block of their window, which is mostly below two hours."""
_SLOTS_PER_CALL = 600
"""A slot takes 22,000 gas."""
_FINEST_FEE = 100
"""The factory has this one only once its owner has added it."""


def v3_artifact(name: str) -> Artifact:
    return uniswap("v3-core", f"artifacts/contracts/{name}.sol/{name}.json")


def pool_address(factory: bytes, token0: bytes, token1: bytes, fee: int) -> bytes:
    salt = keccak(token0.rjust(32, b"\0") + token1.rjust(32, b"\0") + word(fee))
    return created2_address(factory, salt, v3_artifact("UniswapV3Pool").code)


@lru_cache(maxsize=1 << 16)
def _root_on_tick(amount0: int, amount1: int) -> int:
    """The pool's sqrtPriceX96 at the tick that is nearest to this price."""
    tick = round(math.log(amount1 / amount0) / _LOG_OF_TICK)
    return int(math.exp(tick * _LOG_OF_TICK / 2) * _WITHIN_TICK * 2**96)


@dataclass(frozen=True, kw_only=True)
class UniswapV3(Pool):
    kind = "uniswap-v3"
    mover = "V3Mover"
    keys = (*Pool.keys, "slots")

    fee: int = 3_000
    slots: int | None = None
    """How many observations it keeps. Without a number, it has enough for any trace."""

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        fee = fee_of(table, (_FINEST_FEE, 500, 3_000, 10_000))
        slots = table.integer("slots", None, 1, _MOST_SLOTS)
        return cls(id=id_, fee=fee, slots=slots, **pool_settings(table))

    def price_of(self, answer: int) -> int:
        token1_per_token0 = self._root(answer) ** 2, 2**192
        quote, base = token1_per_token0 if self.base_is_token0 else token1_per_token0[::-1]
        price: int = WAD * quote * 10**self.base_decimals // (base * 10**self.quote_decimals)
        return min(max(price, 1), MAX_PRICE)

    @cached_property
    def traits(self) -> Traits:
        traits = self._pool_traits(v3_artifact("UniswapV3Pool"), v3_artifact("UniswapV3Factory"))
        # A mean tick is rounded to a whole one. The rest is room for `_WITHIN_TICK`.
        resolution = Fraction(1, 10**4) + Fraction(1, 10**12)
        return replace(traits, resolution=resolution, most_instances=8)

    def create(self, site: Site, token0: bytes, token1: bytes) -> tuple[bytes, bytes]:
        code = v3_artifact("UniswapV3Factory")
        factory = self.create_factory(site, code)
        if self.fee == _FINEST_FEE:
            site.call(code, factory, "enableFeeAmount", self.fee, 1, stage=Stage.PAST)
        site.call(code, factory, "createPool", token0, token1, self.fee, stage=Stage.PAST)
        return factory, pool_address(factory, token0, token1, self.fee)

    def open(self, site: Site, addresses: Mapping[str, bytes], answer: int, steps: int) -> None:
        super().open(site, addresses, answer, steps)
        code, pool = v3_artifact("UniswapV3Pool"), addresses[self.id]
        trader, mover = mock(self.mover), addresses[f"{self.id}.mover"]
        if self.traits.past:
            site.call(code, pool, "initialize", self._root(answer), stage=Stage.PAST)
            site.call(trader, mover, "open", pool, stage=Stage.PAST)
        slots = self.slots or min(max(steps + 2, _LEAST_SLOTS), _MOST_SLOTS)
        for count in (*range(_SLOTS_PER_CALL, slots, _SLOTS_PER_CALL), slots):
            site.call(code, pool, "increaseObservationCardinalityNext", count)
        # Adding liquidity writes an observation, with which the new slots come into use.
        site.call(trader, mover, "open", pool)
        site.call(trader, mover, "moveTo", self._root(answer))

    def _swap_to(self, answer: int) -> bytes:
        return _MOVE + word(self._root(answer))

    def _root(self, answer: int) -> int:
        return _root_on_tick(*self._equal_amounts(answer))
