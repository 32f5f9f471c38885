"""The real pair in a replay."""

from collections.abc import Sequence
from fractions import Fraction

from oracle_model.chain.script import Deployed, Script
from oracle_model.chain.setup import SENDER
from oracle_model.errors import InputError
from oracle_model.pools.exact import State, Swap
from oracle_model.pools.replay import ChainPool
from oracle_model.pools.tokens import Tokens
from oracle_model.pools.uniswap_v2.contracts import FEE, pair_address, v2_artifact
from oracle_model.toolchain.bundled import mock


class ChainPair(ChainPool):
    name = "Uniswap V2's pair"

    def __init__(self, script: Script, fee: Fraction, states: Sequence[State]) -> None:
        if fee != FEE:
            raise InputError("Uniswap V2's pair has a fee of 0.3%, so --on-chain needs that fee")
        if max(map(max, states)) >= 2**112:
            raise InputError("the pool's reserves outgrow the 112 bits of Uniswap V2's pair")
        super().__init__(script, Tokens())
        factory, tokens = script.create(v2_artifact("UniswapV2Factory"), SENDER), self._tokens
        script.prepare(factory, "createPair", *(each.address for each in tokens))
        address = pair_address(factory.address, *(each.address for each in tokens))
        self._pair = Deployed(v2_artifact("UniswapV2Pair"), address)
        self.attacker, self.arbitrageur = (self._trader("Trader", self._pair) for _ in range(2))
        for token, reserve in zip(tokens, states[0], strict=True):
            script.prepare(token, "transfer", address, reserve)
        script.prepare(self._pair, "mint", SENDER)

    def feed(self, *, averages: bool, floor: int, window: int = 0) -> Deployed:
        return self._script.create(mock("PairFeed"), self._pair.address, averages, floor)

    def trade(self, trader: Deployed, swap: Swap) -> None:
        self._script.call(trader, "trade", swap.buy, swap.paid)

    def expect_state(self, state: State) -> None:
        place = self._script.call(self._pair, "getReserves")
        self._script.expect("the reserves", place, slice(2), *state)
