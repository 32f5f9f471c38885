"""A Uniswap V3 pool for simulations. Its state is its sqrtPriceX96 and its tick."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from oracle_model.chain.script import Script
from oracle_model.pools.base import Pool
from oracle_model.pools.depth import Depth
from oracle_model.pools.exact import State
from oracle_model.pools.replay import ChainPool
from oracle_model.pools.uniswap_v3.exact import ConcentratedPool
from oracle_model.pools.uniswap_v3.floats import ConcentratedPools, concentrated_depth
from oracle_model.pools.uniswap_v3.liquidity import Liquidity
from oracle_model.pools.uniswap_v3.replay import ChainConcentratedPool
from oracle_model.pools.uniswap_v3.ticks import price_at


@dataclass(frozen=True, kw_only=True)
class V3Pool(Pool):
    name = "Uniswap V3"
    keeps_ticks = True

    liquidity: Liquidity

    @property
    def depth(self) -> Depth:
        return concentrated_depth(self.liquidity)

    def with_reserve(self, reserve: int) -> Self:
        return replace(self, reserve=reserve, liquidity=self.liquidity.with_reserve(reserve))

    def thinned(self) -> dict[str, Self]:
        """A pool file lists no positions, so these are the largest that its ticks allow."""
        liquidity, found = self.liquidity, {}
        positions = {"largest": liquidity.largest_position(), "widest": liquidity.widest_position()}
        for words, position in positions.items():
            rest = liquidity.without(position)
            if rest.reserve and (words == "largest" or position != positions["largest"]):
                pool = replace(self, reserve=rest.reserve, liquidity=rest)
                found[f"the {words} position leaves the pool"] = pool
        return found or super().thinned()

    def exact(self) -> ConcentratedPool:
        return ConcentratedPool(self.liquidity, self.fee)

    def in_floats(self, paths: int, *, is_attacked: bool) -> ConcentratedPools:
        return ConcentratedPools(self.liquidity, float(self.fee), paths)

    def on_chain(self, script: Script, states: Sequence[State], slots: int) -> ChainPool:
        return ChainConcentratedPool(script, self.liquidity, self.fee, slots)

    def price_in(self, state: State) -> int:
        return price_at(self.tokens, state[0])

    def tick_in(self, state: State) -> int:
        return state[1]
