"""The attacker's loan and liquidations, in a market of Morpho Blue's own code."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial

from oracle_model.chain.calls import Outcome
from oracle_model.chain.script import FUNDS, Deployed, Script, numbers_in
from oracle_model.chain.setup import SENDER
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD, rescale
from oracle_model.pools.replay import ChainPool
from oracle_model.simulate.exact.lending import Liquidation, Losses, Reading
from oracle_model.simulate.exact.outcomes import losses
from oracle_model.simulate.exact.world import History
from oracle_model.simulate.scenarios.scenario import Market, Position
from oracle_model.toolchain import tools
from oracle_model.toolchain.artifacts import Artifact, from_entry
from oracle_model.toolchain.bundled import mock
from oracle_model.toolchain.compiler import Settings, compile_sources

MORPHO_VERSION, MORPHO_SOLC = "1.0.0", "0.8.19"
_SHARES_PER_ASSET = 10**6
_MOST_ASSETS = 2**128 // _SHARES_PER_ASSET
_UNITS_PER_CALL = 2
"""In one call, Morpho's rounding is at most this many of each token's smallest units."""


@dataclass(frozen=True, kw_only=True)
class Proceeds:
    """The change in the attacker's balances in the lending market, in WAD of base and of quote."""

    oracle: str
    calls: int
    simulated: tuple[int, int]
    on_chain: tuple[int, int]
    allowed: tuple[int, int]
    profit: int
    """The whole attack's profit on chain, with tokens valued at their block's outside price."""

    @property
    def agree(self) -> bool:
        triples = zip(self.simulated, self.on_chain, self.allowed, strict=True)
        return all(abs(one - other) <= allowed for one, other, allowed in triples)


def as_morpho(market: Market) -> Market:
    """The market on Morpho's terms: its LLTV is the liquidation threshold, and sets the bonus."""
    limit = min(market.threshold * WAD // 1, WAD - 1)
    factor = min(WAD * WAD // (WAD - 3 * WAD // 10 * (WAD - limit) // WAD), 115 * WAD // 100)
    threshold = Fraction(limit, WAD)
    loan_to_value = min(market.loan_to_value, threshold)
    return replace(
        market, loan_to_value=loan_to_value, threshold=threshold, bonus=Fraction(factor - WAD, WAD)
    )


def attackers_losses(history: History, values: Sequence[int | None]) -> Losses | None:
    """What the attacker would take from a Morpho market, if anything."""
    scenario = replace(history.scenario, market=as_morpho(history.scenario.market))
    lost = losses(replace(history, scenario=scenario), values)
    own = tuple(each for each in lost.wrongful if each[1].reading.attacked)
    return replace(lost, wrongful=own) if scenario.attack and (lost.loan or own) else None


def deploy_morpho(script: Script, pool: ChainPool, market: Market) -> Deployed:
    morpho = script.create(_morpho_artifact(), SENDER)
    script.prepare(morpho, "enableIrm", bytes(20))  # which charges no interest
    script.prepare(morpho, "enableLltv", int(as_morpho(market).threshold * WAD))
    for token in (pool.base, pool.quote):
        script.prepare(token, "approve", morpho.address, FUNDS)
    return morpho


class MorphoMarket:
    """A Morpho market on one oracle, holding only the positions that the attacker liquidates."""

    def __init__(
        self,
        script: Script,
        morpho: Deployed,
        pool: ChainPool,
        history: History,
        lost: Losses,
        feed: Deployed | None,
    ) -> None:
        """If `feed` is None, each simulated reading is written to the market's oracle directly."""
        self._script, self._morpho, self._pool, self._history = script, morpho, pool, history
        self._lost, self._has_feed = lost, feed is not None
        tokens, market = history.scenario.pool.tokens, as_morpho(history.scenario.market)
        self._decimals = tokens.base_decimals, tokens.quote_decimals
        scale = Fraction(10 ** (18 + tokens.quote_decimals), 10**tokens.base_decimals)
        self._price = script.create(
            mock("MarketPrice"), feed.address if feed else bytes(20), *scale.as_integer_ratio()
        )
        limit = int(market.threshold * WAD)
        self._id = pool.quote.address, pool.base.address, self._price.address, bytes(20), limit
        self._attacker = self._account(0)
        self._actions: defaultdict[int, list[Callable[[], None]]] = defaultdict(list)
        self._changes, self._allowed, self._calls = [0, 0], [0, 0], 0
        self._places: list[int] = []
        self._open(market)

    def act(self, at: int) -> None:
        """Make the attacker's calls of one block."""
        for action in self._actions[at]:
            action()

    def close(self) -> None:
        tokens = self._pool.base, self._pool.quote
        self._places = [self._script.call(each, "balanceOf", self._attacker) for each in tokens]

    def proceeds(self, label: str, outcomes: Sequence[Outcome]) -> Proceeds:
        pairs = zip(self._places, self._decimals, strict=True)
        base, quote = (rescale(numbers_in(outcomes[n][1])[0] - FUNDS, e, 18) for n, e in pairs)
        price = self._history.moments[-1].outside
        error = (base - self._changes[0]) * price // WAD + quote - self._changes[1]
        return Proceeds(
            oracle=label,
            calls=self._calls,
            simulated=(self._changes[0], self._changes[1]),
            on_chain=(base, quote),
            allowed=(self._allowed[0], self._allowed[1]),
            profit=self._lost.proceeds + error - self._history.cost,
        )

    def _account(self, number: int) -> bytes:
        return self._price.address[:16] + number.to_bytes(4)

    def _units(self, amount: int, token: int, *, up: bool = False) -> int:
        """A WAD amount of base, which is token 0 here, or of quote, in the smallest units."""
        unit: int = 10 ** (18 - self._decimals[token])
        return -(-amount // unit) if up else amount // unit

    def _open(self, market: Market) -> None:
        script, morpho, lost = self._script, self._morpho, self._lost
        supplied = (
            self._units(market.funds + sum(p.debt for p, _ in lost.wrongful), 1)
            + len(lost.wrongful)
            + 1
        )
        if supplied >= _MOST_ASSETS:
            raise InputError(
                "the market is too large for Morpho Blue, which keeps its shares in 128 bits"
            )
        script.prepare(morpho, "createMarket", self._id)
        script.prepare(morpho, "supply", self._id, supplied, 0, SENDER, b"")
        self._pool.fund(self._attacker)
        for token in (self._pool.base, self._pool.quote):
            script.prepare(token, "approve", morpho.address, FUNDS, sender=self._attacker)
        # The oracle is not ready yet, so the positions are opened at a fixed price high enough for
        # all of them.
        values = (
            -(-2 * p.debt * WAD // (p.collateral * market.threshold)) for p, _ in lost.wrongful
        )
        script.prepare(self._price, "give", max(values, default=0))
        if loan := lost.loan:
            self._actions[loan.reading.at].append(
                partial(self._borrow, loan.position, loan.reading)
            )
            if loan.liquidation:
                action = partial(self._liquidate, self._attacker, loan.position, loan.liquidation)
                self._actions[loan.liquidation.reading.at].append(action)
        for number, (position, liquidation) in enumerate(lost.wrongful, 1):
            owner, debt = self._account(number), self._units(position.debt, 1, up=True)
            script.prepare(
                morpho,
                "supplyCollateral",
                self._id,
                self._units(position.collateral, 0),
                owner,
                b"",
            )
            script.prepare(morpho, "borrow", self._id, debt, 0, owner, owner, sender=owner)
            self._actions[liquidation.reading.at].append(
                partial(self._liquidate, owner, position, liquidation)
            )
        script.prepare(self._price, "give", 0)

    def _borrow(self, position: Position, reading: Reading) -> None:
        script, own = self._script, self._attacker
        borrowed = max(self._units(position.debt, 1) - 1, 1)
        self._count(reading, -position.collateral, position.debt)
        script.require(
            self._morpho,
            "supplyCollateral",
            self._id,
            self._own_collateral(),
            own,
            b"",
            sender=own,
        )
        script.require(self._morpho, "borrow", self._id, borrowed, 0, own, own, sender=own)

    def _own_collateral(self) -> int:
        """The attacker's collateral, and a unit more of each token, for Morpho's rounding.

        It rounds against the borrower, so they also borrow a unit less.
        """
        loan = self._lost.loan
        assert loan is not None
        unit_of_quote = 10 ** (18 - self._decimals[1]) * WAD // loan.reading.value
        return self._units(loan.position.collateral + unit_of_quote, 0, up=True) + 1

    def _liquidate(self, owner: bytes, position: Position, liquidation: Liquidation) -> None:
        self._count(liquidation.reading, liquidation.seized, -liquidation.repaid)
        if liquidation.repaid == position.debt:
            amounts = 0, self._units(position.debt, 1, up=True) * _SHARES_PER_ASSET
        elif owner == self._attacker:
            amounts = self._own_collateral(), 0
        else:
            amounts = self._units(position.collateral, 0), 0
        self._script.require(
            self._morpho, "liquidate", self._id, owner, *amounts, b"", sender=self._attacker
        )

    def _count(self, reading: Reading, base: int, money: int) -> None:
        """Set the market's price for one action, and add up its amounts and allowed rounding."""
        if not self._has_feed or reading.at < 0:
            self._script.call(self._price, "give", reading.value)
        else:
            self._script.call(self._price, "give", 0)
        base_unit, quote_unit = (10 ** (18 - each) for each in self._decimals)
        self._calls += 1
        self._changes = [self._changes[0] + base, self._changes[1] + money]
        self._allowed[0] += _UNITS_PER_CALL * (base_unit + -(-quote_unit * WAD // reading.value))
        self._allowed[1] += _UNITS_PER_CALL * (quote_unit + -(-base_unit * reading.value // WAD))


@cache
def _morpho_artifact() -> Artifact:
    """Morpho Blue, compiled. Its source is fetched from npm, not shipped, for its licence."""
    root = tools.npm_package("@morpho-org/morpho-blue", MORPHO_VERSION)
    source = {"src/Morpho.sol": (root / "src/Morpho.sol").read_text(encoding="utf-8")}
    built = compile_sources(source, Settings(version=MORPHO_SOLC), [root])
    return from_entry("Morpho", built["src/Morpho.sol"]["Morpho"])
