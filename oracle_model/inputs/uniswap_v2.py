"""A Uniswap V2 pair, on Uniswap's own bytecode."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

from eth_utils.crypto import keccak

from oracle_model.chain.abi import created2_address, selector, word
from oracle_model.chain.artifacts import Artifact
from oracle_model.chain.bundled import mock
from oracle_model.chain.calls import Message
from oracle_model.chain.setup import Stage
from oracle_model.inputs.base import MARKET, Clue, Quote, Show, Site, Surroundings
from oracle_model.inputs.pools import Pool, fee_of, pool_settings, uniswap
from oracle_model.tables import Table

_MOVE = selector("moveTo(uint256,uint256)")
_LIQUIDITY = 10**24
"""The root of the reserves' product. A reserve is 10^9 times that at most, below 2^112 / 2."""


def v2_artifact(name: str) -> Artifact:
    return uniswap("v2-core", f"build/{name}.json")


def pair_address(factory: bytes, token0: bytes, token1: bytes) -> bytes:
    return created2_address(factory, keccak(token0 + token1), v2_artifact("UniswapV2Pair").code)


@dataclass(frozen=True, kw_only=True)
class UniswapV2(Pool):
    kind = "uniswap-v2"
    mover = "V2Mover"
    # The smaller reserve is at least 10^15, and a pair's price has 112 fractional bits.
    resolution = Fraction(1, 10**14)
    most_instances = 16
    clues = (
        Clue(functions=("price0CumulativeLast()", "getReserves()"), names="pair|pool", keys={}),
    )

    @classmethod
    def parse(cls, id_: str, table: Table, around: Surroundings) -> Self:
        fee_of(table, (3_000,))
        return cls(id=id_, **pool_settings(table))

    @property
    def artifacts(self) -> tuple[Artifact, ...]:
        real = (v2_artifact("UniswapV2Pair"), v2_artifact("UniswapV2Factory"))
        return *real, mock("MockToken"), mock(self.mover)

    def create(self, site: Site, token0: bytes, token1: bytes) -> tuple[bytes, bytes]:
        code = v2_artifact("UniswapV2Factory")
        factory = self.create_factory(site, code, MARKET)
        site.call(code, factory, "createPair", token0, token1, stage=Stage.PAST)
        return factory, pair_address(factory, token0, token1)

    def open(self, site: Site, addresses: Mapping[str, bytes], answer: int, steps: int) -> None:
        super().open(site, addresses, answer, steps)
        worth0, worth1 = self.worths(answer)
        reserve0 = math.isqrt(_LIQUIDITY**2 * worth0 // worth1)
        reserve1 = math.isqrt(_LIQUIDITY**2 * worth1 // worth0)
        pair, mover = addresses[self.id], addresses[f"{self.id}.mover"]
        # The second time, the pair adds its past to its running totals.
        for stage in (Stage.PAST, Stage.INPUTS) if self.past else (Stage.INPUTS,):
            site.call(mock(self.mover), mover, "open", pair, reserve0, reserve1, stage=stage)

    def show(self, addresses: Mapping[str, bytes]) -> Show:
        mover = addresses[f"{self.id}.mover"]

        def swap(quote: Quote) -> Message:
            worth0, worth1 = self.worths(quote.answer)
            return mover, _MOVE + word(worth0) + word(worth1)

        return swap
