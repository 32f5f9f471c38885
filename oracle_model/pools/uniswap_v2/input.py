"""A Uniswap V2 pair, on Uniswap's own bytecode."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

from oracle_model.chain.setup import Stage
from oracle_model.inputs.base import MARKET, InputSetup, Scope, Traits
from oracle_model.pools.input import PoolInput, fee_of, pool_settings
from oracle_model.pools.uniswap_v2.contracts import pair_address, v2_artifact
from oracle_model.tables import Table
from oracle_model.toolchain.abi import selector, word
from oracle_model.toolchain.bundled import mock

_MOVE = selector("moveTo(uint256,uint256)")
_LIQUIDITY = 10**24
"""sqrt(reserve0 * reserve1) of a new pair. It is lower if a reserve would be too large."""
_LARGEST_RESERVE = 2**111


@dataclass(frozen=True, kw_only=True)
class UniswapV2(PoolInput):
    kind = "uniswap-v2"
    mover = "V2Mover"
    deepen = "deepen(uint256,uint256,uint256)"
    price_functions = (
        *("getReserves()", "price0CumulativeLast()", "price1CumulativeLast()"),
        *("totalSupply()", "kLast()"),  # the price of its shares rests on these too
    )

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        fee_of(table, (3_000,))
        return cls(id=id_, **pool_settings(table))

    @cached_property
    def traits(self) -> Traits:
        traits = self._pool_traits(v2_artifact("UniswapV2Pair"), v2_artifact("UniswapV2Factory"))
        # The smaller reserve is at least 10^15, and a pair's price has 112 fractional bits.
        return replace(traits, resolution=Fraction(1, 10**14), most_instances=16)

    def create(self, site: InputSetup, token0: bytes, token1: bytes) -> tuple[bytes, bytes]:
        code = v2_artifact("UniswapV2Factory")
        factory = self.create_factory(site, code, MARKET)
        site.call(code, factory, "createPair", token0, token1, stage=Stage.PAST)
        return factory, pair_address(factory, token0, token1)

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        super().open(site, addresses, answer, steps)
        amount0, amount1 = self._equal_amounts(answer)
        smaller, larger = sorted((amount0, amount1))
        product = min(_LIQUIDITY**2, _LARGEST_RESERVE**2 * smaller // larger)
        reserve0 = math.isqrt(product * amount0 // amount1)
        reserve1 = math.isqrt(product * amount1 // amount0)
        pair, mover = addresses[self.id], addresses[f"{self.id}.mover"]
        # The second call makes the pair add the time since the first to its cumulative prices.
        for stage in (Stage.PAST, Stage.INPUTS) if self.traits.past else (Stage.INPUTS,):
            site.call(mock(self.mover), mover, "open", pair, reserve0, reserve1, stage=stage)

    def _swap_to(self, answer: int) -> bytes:
        amount0, amount1 = self._equal_amounts(answer)
        return _MOVE + word(amount0) + word(amount1)
