"""Each of Uniswap's pools on chain, with its two traders and its feeds."""

from abc import ABC, abstractmethod
from fractions import Fraction

from oracle_model.chain.bundled import mock
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import rescale
from oracle_model.inputs.uniswap_v2 import pair_address, v2_artifact
from oracle_model.inputs.uniswap_v3 import pool_address, v3_artifact
from oracle_model.simulate.pools.pair import Swap
from oracle_model.simulate.pools.pool_file import USUAL_SPACINGS
from oracle_model.simulate.pools.ticks import root_factors
from oracle_model.simulate.replays.script import FUNDS, Deployed, Script
from oracle_model.simulate.world import History, Moment
from oracle_model.targets.target import SENDER

_ACCOUNTS = 2**12
_SLOTS_PER_CALL, _MOST_SLOTS = 600, 65_535
_MOST_RANGES = 5_000


class ChainPool(ABC):
    name: str
    attacker: Deployed
    arbitrageur: Deployed

    def __init__(self, script: Script, history: History) -> None:
        self._script, self._scenario = script, history.scenario
        created = (script.create(v2_artifact("ERC20"), _ACCOUNTS * FUNDS) for _ in range(2))
        self._tokens = sorted(created, key=lambda each: each.address)
        self.base, self.quote = self._tokens[:: self._scenario.tokens.direction]

    @abstractmethod
    def feed(self, *, averages: bool, window: int = 0) -> Deployed: ...

    @abstractmethod
    def trade(self, trader: Deployed, swap: Swap) -> None: ...

    @abstractmethod
    def expect_state(self, state: tuple[int, int]) -> None: ...

    def fund(self, account: bytes) -> None:
        for token in self._tokens:
            self._script.prepare(token, "transfer", account, FUNDS)

    def expect_balances(self, moment: Moment) -> None:
        tokens = self._scenario.tokens
        pairs = zip(moment.balances, (tokens.base_decimals, tokens.quote_decimals), strict=True)
        balances = [FUNDS + rescale(change, 18, decimals) for change, decimals in pairs]
        place = self._script.call(self.attacker, "balances")
        self._script.expect(
            "the attacker's balances", place, slice(2), *balances[:: tokens.direction]
        )

    def _trader(self, name: str, pool: Deployed) -> Deployed:
        trader = self._script.create(mock(name), pool.address)
        self.fund(trader.address)
        return trader


class ChainPair(ChainPool):
    name = "Uniswap V2's pair"

    def __init__(self, script: Script, history: History) -> None:
        if history.scenario.fee * 1_000 != 3:
            raise InputError("Uniswap V2's pair has a fee of 0.3%, so --on-chain needs that fee")
        if max(max(moment.state) for moment in history.moments) >= 2**112:
            raise InputError("the pool's reserves outgrow the 112 bits of Uniswap V2's pair")
        super().__init__(script, history)
        factory, tokens = script.create(v2_artifact("UniswapV2Factory"), SENDER), self._tokens
        script.prepare(factory, "createPair", *(each.address for each in tokens))
        address = pair_address(factory.address, *(each.address for each in tokens))
        self._pair = Deployed(v2_artifact("UniswapV2Pair"), address)
        self.attacker, self.arbitrageur = (self._trader("Trader", self._pair) for _ in range(2))
        for token, reserve in zip(tokens, history.first_state, strict=True):
            script.prepare(token, "transfer", address, reserve)
        script.prepare(self._pair, "mint", SENDER)

    def feed(self, *, averages: bool, window: int = 0) -> Deployed:
        return self._script.create(
            mock("PairFeed"), self._pair.address, averages, self._scenario.floor
        )

    def trade(self, trader: Deployed, swap: Swap) -> None:
        self._script.call(trader, "trade", swap.buy, swap.paid)

    def expect_state(self, state: tuple[int, int]) -> None:
        place = self._script.call(self._pair, "getReserves")
        self._script.expect("the reserves", place, slice(2), *state)


class ChainConcentratedPool(ChainPool):
    name = "Uniswap V3's pool"

    def __init__(self, script: Script, history: History, slots: int) -> None:
        """`slots` is the number of observations that a window may hold."""
        liquidity, fee = history.scenario.liquidity, history.scenario.fee * 10**6
        assert liquidity is not None
        if (
            fee.denominator != 1
            or max(liquidity.tokens.base_decimals, liquidity.tokens.quote_decimals) > 18
        ):
            raise InputError(
                "--on-chain needs a fee in whole millionths, and tokens of at most 18 decimals"
            )
        if len(liquidity.ranges) > _MOST_RANGES or slots > _MOST_SLOTS:
            raise InputError(f"--on-chain takes at most {_MOST_RANGES:,} ranges of liquidity")
        super().__init__(script, history)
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
        for count in (*range(_SLOTS_PER_CALL, slots, _SLOTS_PER_CALL), slots):
            script.prepare(self._pool, "increaseObservationCardinalityNext", count)
        self.attacker, self.arbitrageur = (self._trader("TickTrader", self._pool) for _ in range(2))
        for each in liquidity.ranges:
            script.prepare(self.arbitrageur, "provide", *each)

    def feed(self, *, averages: bool, window: int = 0) -> Deployed:
        tokens = self._scenario.tokens
        scales = 10 ** (18 + tokens.base_decimals), 10**tokens.quote_decimals
        settings = self._pool.address, averages, window, tokens.base_is_token0
        scale = Fraction(*scales).as_integer_ratio()
        return self._script.create(
            mock("TickFeed"), (*settings, *scale, self._scenario.floor, root_factors())
        )

    def trade(self, trader: Deployed, swap: Swap) -> None:
        for root in swap.stops:
            self._script.call(trader, "moveTo", root)

    def expect_state(self, state: tuple[int, int]) -> None:
        self._script.expect(
            "the pool's price and tick", self._script.call(self._pool, "slot0"), slice(2), *state
        )
