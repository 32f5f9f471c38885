"""The contracts from a pool or a feed to a market's oracle, checked before any is deployed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError

from oracle_model.calls.functions import ROUND_DATA
from oracle_model.chain.calls import from_hex
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed, rescale
from oracle_model.filters.models.registry import ORACLES, parse_model
from oracle_model.filters.oracles import feeds
from oracle_model.filters.oracles.base import MAX_FEED_DECIMALS, Reverted
from oracle_model.toolchain.abi import Entry, checksummed

View = Callable[[bytes, bytes], bytes | None]
"""Calls a contract. It gives None for a revert, and nothing where there is no contract."""
PREVIOUS = "the contract before it"
_AAVE_DECIMALS, _MORPHO_DECIMALS = 8, 36
_FEW_DIGITS = 10**4
_REFUSALS = {
    "InvalidTiming": (
        "the times need 0 < interval < max-age <= 365 days and 0 < max-feed-age <= max-age"
    ),
    "InvalidDuration": "--grace and --max-feed-age must be from 1 s to 365 days",
    "InvalidWindow": "the times need 0 < block-time <= window <= 7 days",
    "NotInPool": "--base is neither of the pool's tokens",
    "InvalidDecimals": "no feed can go from {0} decimals to {1}",
    "InvalidFeedDecimals": "the feed has {0} decimals, and the most are 76",
    "TooFewObservations": (
        "the pool keeps {0} observation(s), and this window needs {1}; call its "
        "increaseObservationCardinalityNext({1}), and wait until trades have brought them into use"
    ),
    "AnswerOutOfRange": "the price now does not fit the market's decimals",
    "PriceTooLow": "the pool's price is below 1e-18",
}


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """The flags of scripts/deploy.py."""

    feed: bytes | None = None
    pool: bytes | None = None
    base: bytes | None = None
    window: int | None = None
    block_time: int = 12
    filter: str | None = None
    period: int | None = None
    smoothing: str | None = None
    interval: int = 3_600
    max_feed_age: int | None = None
    max_age: int | None = None
    uptime_feed: bytes | None = None
    grace: int = 3_600
    market: str | None = None
    collateral: bytes | None = None
    loan: bytes | None = None


class Link(NamedTuple):
    contract: str
    args: tuple[object, ...]


@dataclass
class Plan:
    links: list[Link] = field(default_factory=list)
    """In their order. An argument that is PREVIOUS stands for the address of the one before."""
    warnings: list[str] = field(default_factory=list)


def plan_for(wishes: Wishes, view: View, now: int) -> Plan:
    """Raises InputError, with what is wrong."""
    _require_flags_that_fit(wishes)
    try:
        return _Planner(wishes, view, now).plan()
    except Reverted as revert:
        name, *values = revert.args
        raise InputError(_REFUSALS.get(name, name).format(*values)) from None


def _require_flags_that_fit(wishes: Wishes) -> None:
    if (wishes.feed is None) == (wishes.pool is None):
        raise InputError("give either --feed or --pool")
    for flag, needed, is_given in (
        ("feed", "max-feed-age", wishes.max_feed_age is not None),
        (
            "feed",
            "filter, --uptime-feed or --market",
            wishes.filter or wishes.uptime_feed or wishes.market,
        ),
        ("pool", "base", wishes.base),
        ("base", "pool", wishes.pool),
        ("window", "pool", wishes.pool),
        ("period", "filter", wishes.filter),
        ("smoothing", "filter", wishes.filter),
        ("max-age", "filter", wishes.filter),
        ("collateral", "market morpho", wishes.market == "morpho"),
        ("loan", "market morpho", wishes.market == "morpho"),
    ):
        if getattr(wishes, flag.replace("-", "_")) is not None and not is_given:
            raise InputError(f"--{flag} needs --{needed}")


class _Planner:
    def __init__(self, wishes: Wishes, view: View, now: int) -> None:
        self._wishes, self._view, self._now, self._plan = wishes, view, now, Plan()
        # What the last contract so far gives: its price now, in what decimals, and how old at most.
        self._answer, self._decimals = 0, 18
        self._oldest = wishes.interval if wishes.max_feed_age is None else wishes.max_feed_age
        self._tokens = wishes.collateral, wishes.loan

    def plan(self) -> Plan:
        wishes = self._wishes
        if wishes.feed:
            self._check_feed(wishes.feed)
        if wishes.pool:
            self._add_pool_feed(wishes.pool)
        if wishes.filter:
            self._add_filter(wishes.filter)
        if wishes.uptime_feed:
            self._add_guard(wishes.uptime_feed)
        if wishes.market:
            self._add_scale(_AAVE_DECIMALS if wishes.market == "aave" else self._morphos_decimals())
        return self._plan

    def _add(self, contract: str, *args: object) -> None:
        """A contract that reads the last one so far."""
        source = PREVIOUS if self._plan.links else self._wishes.feed
        self._plan.links.append(Link(contract, (source, *args)))

    def _check_feed(self, feed: bytes) -> None:
        (self._decimals,) = self._ask(feed, "a feed", "decimals", ["uint8"])
        _, self._answer, _, updated_at, _ = self._ask(feed, "a feed", "latestRoundData", ROUND_DATA)
        if self._answer <= 0:
            self._plan.warnings.append(f"the feed's answer is {self._answer} now, and so unusable.")
        if self._now - updated_at > self._oldest:
            self._plan.warnings.append(
                f"the feed's round is {self._now - updated_at} s old: above --max-feed-age."
            )

    def _add_pool_feed(self, pool: bytes) -> None:
        wishes, what = self._wishes, "a Uniswap V3 pool"
        tokens = [from_hex(self._ask(pool, what, f"token{n}", ["address"])[0]) for n in (0, 1)]
        slots = self._ask(pool, what, "slot0", ["uint160", "int24", "uint16", "uint16"])[-1]
        base, quote = tokens if wishes.base == tokens[0] else tokens[::-1]
        facts = feeds.PoolFacts(
            base == tokens[0] if base == wishes.base else None,
            self._decimals_of(base),
            self._decimals_of(quote),
            slots,
        )
        window = wishes.interval if wishes.window is None else wishes.window
        model = feeds.UniswapV3Feed(window, wishes.block_time, facts)
        if not self._ask(pool, what, "liquidity", ["uint128"])[0]:
            raise InputError(
                "the pool has no liquidity at its price, so anyone can move it for free"
            )
        sums = self._view(pool, Entry("function", "observe", ("uint32[]",)).encode([(window, 0)]))
        if not sums:
            raise InputError(f"the pool's history is not yet {window} s long")
        then, latest = decode(["int56[]"], sums)[0]
        self._answer = model.read(self._now, latest - then).answer
        if (wishes.collateral or base, wishes.loan or quote) != (base, quote):
            raise InputError("the pool must price the collateral in the loan token; check --base")
        self._tokens = base, quote
        self._plan.links.append(Link("UniswapV3Feed", (pool, base, window, wishes.block_time)))
        if wishes.market == "aave":
            self._plan.warnings.append(
                f"Aave will take one {checksummed(quote)} for one unit of its base currency."
            )

    def _add_filter(self, name: str) -> None:
        wishes, oracle, warn = self._wishes, ORACLES[name], self._plan.warnings.append
        given = {"filter": name, "period": wishes.period, "smoothing": wishes.smoothing}
        table = {key: value for key, value in given.items() if value is not None}
        interval, feed_age = wishes.interval, self._oldest
        max_age = feed_age + 2 * interval if wishes.max_age is None else wishes.max_age
        parameters = parse_model(table, "the options", Path()).oracle_parameters
        oracle((*parameters, interval, feed_age, max_age), self._decimals)
        self._add(oracle.name, *parameters, interval, feed_age, max_age)
        if wishes.feed and max_age < interval + feed_age:
            warn(
                f"--max-age {max_age} is below --interval plus --max-feed-age, which is "
                f"{interval + feed_age}. After a sample of a round older than {max_age - interval} "
                "s, reads will revert while no update is due."
            )
        if wishes.market and oracle.starts_anew:
            warn(f"{name.upper()} stops liquidations after a crash, and for days after an outage.")
        elif wishes.market == "aave":
            warn(
                "GEMA reads low, and Aave values debt by it too. Turn borrowing of this asset off."
            )
        self._answer = rescale(self._answer, self._decimals, 18)
        self._decimals, self._oldest = 18, max_age

    def _add_guard(self, uptime_feed: bytes) -> None:
        status = self._ask(uptime_feed, "an uptime feed", "latestRoundData", ROUND_DATA)[1]
        if status not in (0, 1):
            raise InputError(f"--uptime-feed answers {status}, where an uptime feed gives 0 or 1")
        feeds.SequencerGuard(self._wishes.grace, self._oldest)
        self._add("SequencerGuard", uptime_feed, self._wishes.grace, self._oldest)

    def _morphos_decimals(self) -> int:
        collateral, loan = self._tokens
        if collateral is None or loan is None:
            raise InputError("--market morpho with a feed needs --collateral and --loan")
        decimals = _MORPHO_DECIMALS + self._decimals_of(loan) - self._decimals_of(collateral)
        if not 0 <= decimals <= MAX_FEED_DECIMALS:
            raise InputError(
                f"these tokens need a price of {decimals} decimals, which none can have"
            )
        return decimals

    def _add_scale(self, decimals: int) -> None:
        model = feeds.ScaledFeed(decimals, self._oldest, self._decimals)
        if self._answer > 0:
            answer = model.read(self._now, feeds.Round(self._answer, self._now)).answer
            if answer < _FEW_DIGITS:
                price = format_fixed(answer, decimals)
                self._plan.warnings.append(f"the market will see {price}, which has few digits.")
        self._add("ScaledFeed", decimals, self._oldest)

    def _decimals_of(self, token: bytes) -> int:
        return int(self._ask(token, "a token", "decimals", ["uint8"])[0])

    def _ask(self, address: bytes, what: str, name: str, kinds: Sequence[str]) -> tuple[Any, ...]:
        output = self._view(address, Entry("function", name).encode([]))
        if output == b"":
            raise InputError(f"there is no contract at {checksummed(address)}")
        try:
            return tuple(decode(kinds, output or b""))
        except DecodingError:
            raise InputError(f"{checksummed(address)} is not {what}: its {name}() fails") from None
