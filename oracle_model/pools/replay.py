"""A pool's real contract in a replay, with its two traders and its feeds."""

from abc import ABC, abstractmethod

from oracle_model.chain.script import FUNDS, Deployed, Script
from oracle_model.filters.fixed_point import rescale
from oracle_model.pools.exact import State, Swap
from oracle_model.pools.packages import uniswap
from oracle_model.pools.tokens import Tokens
from oracle_model.toolchain.bundled import mock

_ACCOUNTS = 2**12


class ChainPool(ABC):
    name: str
    attacker: Deployed
    arbitrageur: Deployed

    def __init__(self, script: Script, tokens: Tokens) -> None:
        self._script, self._units = script, tokens
        created = (
            script.create(uniswap("v2-core", "build/ERC20.json"), _ACCOUNTS * FUNDS)
            for _ in range(2)
        )
        self._tokens = sorted(created, key=lambda each: each.address)
        self.base, self.quote = self._tokens[:: tokens.direction]

    @abstractmethod
    def feed(self, *, averages: bool, floor: int, window: int = 0) -> Deployed:
        """Deploy a feed of the pool's price, which never answers below `floor`.

        It gives the spot price, or with `averages` the mean since its last checkpoint or over
        `window` seconds.
        """

    @abstractmethod
    def trade(self, trader: Deployed, swap: Swap) -> None: ...

    @abstractmethod
    def expect_state(self, state: State) -> None: ...

    def fund(self, account: bytes) -> None:
        for token in self._tokens:
            self._script.prepare(token, "transfer", account, FUNDS)

    def expect_balances(self, changes: tuple[int, int]) -> None:
        """Check that the attacker's base and quote balances have changed by these WAD amounts."""
        tokens = self._units
        pairs = zip(changes, (tokens.base_decimals, tokens.quote_decimals), strict=True)
        balances = [FUNDS + rescale(change, 18, decimals) for change, decimals in pairs]
        place = self._script.call(self.attacker, "balances")
        self._script.expect(
            "the attacker's balances", place, slice(2), *balances[:: tokens.direction]
        )

    def _trader(self, name: str, pool: Deployed) -> Deployed:
        trader = self._script.create(mock(name), pool.address)
        self.fund(trader.address)
        return trader
