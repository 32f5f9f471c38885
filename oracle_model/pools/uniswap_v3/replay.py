"""The real pool in a replay."""

from fractions import Fraction

from oracle_model.chain.script import Deployed, Script
from oracle_model.errors import InputError
from oracle_model.pools.exact import State, Swap
from oracle_model.pools.replay import ChainPool
from oracle_model.pools.uniswap_v3.contracts import (
    MOST_SLOTS,
    USUAL_SPACINGS,
    pool_address,
    slots_by_call,
    v3_artifact,
)
from oracle_model.pools.uniswap_v3.liquidity import Liquidity
from oracle_model.pools.uniswap_v3.ticks import root_factors
from oracle_model.toolchain.bundled import mock

_MOST_RANGES = 5_000


class ChainConcentratedPool(ChainPool):
    name = "Uniswap V3's pool"

    def __init__(self, script: Script, liquidity: Liquidity, share: Fraction, slots: int) -> None:
        """`share` is its fee, and `slots` the number of observations that a window may hold."""
        fee = share * 10**6
        if (
            fee.denominator != 1
            or max(liquidity.tokens.base_decimals, liquidity.tokens.quote_decimals) > 18
        ):
            raise InputError(
                "--on-chain needs a fee in whole millionths, and tokens of at most 18 decimals"
            )
        if slots > MOST_SLOTS:
            raise InputError(
                f"--on-chain would need {slots:,} observations of the pool, above the limit of "
                f"{MOST_SLOTS:,}; shorten the period"
            )
        if len(liquidity.ranges) > _MOST_RANGES:
            raise InputError(f"--on-chain takes at most {_MOST_RANGES:,} ranges of liquidity")
        super().__init__(script, liquidity.tokens)
        factory, tokens = (
            script.create(v3_artifact("UniswapV3Factory")),
            [e.address for e in self._tokens],
        )
        if fee not in (500, 3_000, 10_000):
            script.prepare(factory, "enableFeeAmount", int(fee), liquidity.spacing)
        elif USUAL_SPACINGS[int(fee)] != liquidity.spacing:
            raise InputError("Uniswap's factory has no pool of that fee with this spacing of ticks")
        script.prepare(factory, "createPool", *tokens, int(fee))
        self._pool = Deployed(
            v3_artifact("UniswapV3Pool"),
            pool_address(factory.address, tokens[0], tokens[1], int(fee)),
        )
        script.prepare(self._pool, "initialize", liquidity.root)
        for count in slots_by_call(slots):
            script.prepare(self._pool, "increaseObservationCardinalityNext", count)
        self.attacker, self.arbitrageur = (self._trader("TickTrader", self._pool) for _ in range(2))
        for each in liquidity.ranges:
            script.prepare(self.arbitrageur, "provide", *each)

    def feed(self, *, averages: bool, floor: int, window: int = 0) -> Deployed:
        tokens = self._units
        scales = 10 ** (18 + tokens.base_decimals), 10**tokens.quote_decimals
        settings = self._pool.address, averages, window, tokens.base_is_token0
        scale = Fraction(*scales).as_integer_ratio()
        return self._script.create(mock("TickFeed"), (*settings, *scale, floor, root_factors()))

    def trade(self, trader: Deployed, swap: Swap) -> None:
        for root in swap.stops:
            self._script.call(trader, "moveTo", root)

    def expect_state(self, state: State) -> None:
        self._script.expect(
            "the pool's price and tick", self._script.call(self._pool, "slot0"), slice(2), *state
        )
