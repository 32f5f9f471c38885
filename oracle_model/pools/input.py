"""A pool as the input of a target: its tokens, its factory, and which way its price goes."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from oracle_model.calls.arguments import account
from oracle_model.chain.calls import Message
from oracle_model.chain.setup import Stage
from oracle_model.chain.taps import Route, Way
from oracle_model.errors import InputError
from oracle_model.inputs.base import MARKET, SILENT, Input, InputSetup, Quote, Show, Traits
from oracle_model.tables import Table
from oracle_model.toolchain.abi import selector, word
from oracle_model.toolchain.artifacts import Artifact
from oracle_model.toolchain.bundled import mock

DEEPER, DEEPENING = "deeper", 32
"""The condition of a step at which the pool's liquidity grows for good, and by what factor."""
_NOTHING = selector("decimals()")
_PAST = 30 * 86_400
_MOST_RATIO = 10**18
"""The largest ratio between the values of the tokens' smallest units that a step may set."""


def pool_settings(table: Table) -> dict[str, Any]:
    """The settings that the V2 and V3 inputs share, read from the input's table."""
    if "address" in table and "answers_for" in table:
        raise InputError(f"{table.name} can have only one of address and answers_for")
    return {
        "base_is_token0": table.choice("base", "token0", ("token0", "token1")) == "token0",
        "base_decimals": table.integer("base_decimals", 18, 0, 36),
        "quote_decimals": table.integer("quote_decimals", 18, 0, 36),
        "address": account(table, "address"),
        "answers_for": account(table, "answers_for"),
    }


def fee_of(table: Table, allowed: tuple[int, ...]) -> int:
    """The table's fee in millionths, Uniswap's unit. A stated fee of up to 1 is a percentage."""
    fee = table.number("fee", 3_000)
    millionths = fee * 10_000 if fee <= 1 else fee
    if millionths not in allowed:
        choices = ", ".join(f"{each} or {each / 10_000:g}" for each in allowed)
        raise InputError(f"fee in {table.name} cannot be {fee}; choose from {choices} (percent)")
    return int(millionths)


@dataclass(frozen=True, kw_only=True)
class PoolInput(Input):
    """Its answer is the price in WAD of a whole base token, in whole quote tokens."""

    keys: ClassVar[tuple[str, ...]] = (
        "fee",
        "base",
        "base_decimals",
        "quote_decimals",
        "address",
        "answers_for",
    )
    parts = ("base", "quote", "factory")
    conditions = {SILENT: "has no trade", DEEPER: f"gets {DEEPENING} times the liquidity"}  # noqa: RUF012
    mover: ClassVar[str]
    """The name of the mock contract that swaps the pool to each step's price."""
    deepen: ClassVar[str]
    """Its function that adds liquidity first. The factor comes before the price."""

    price_functions: ClassVar[tuple[str, ...]]
    """The functions through which the pool shows its price."""

    answers_for: bytes | None = None
    """An address whose calls of those functions the pool answers, as that of a test's mock."""
    base_is_token0: bool = True
    base_decimals: int = 18
    quote_decimals: int = 18
    age: int = _PAST
    """For how many seconds a new pool has existed. By default, longer than any oracle's window."""

    @property
    def taps(self) -> bytes | None:
        return self.answers_for

    @abstractmethod
    def create(self, site: InputSetup, token0: bytes, token1: bytes) -> tuple[bytes, bytes]:
        """Deploy a factory and have it create the pool. Gives the addresses of the two."""

    def answer_at(self, raw_price: Fraction) -> Fraction:
        """The answer at which the base's smallest unit is worth `raw_price` of the quote's."""
        scale: int = 10 ** (self.decimals + self.base_decimals)
        return raw_price * Fraction(scale, 10**self.quote_decimals)

    def _pool_traits(self, *real: Artifact) -> Traits:
        even = self.answer_at(Fraction(1))
        return Traits(
            artifacts=(*real, mock("MockToken"), mock(self.mover)),
            showable=range(int(even / _MOST_RATIO) + 1, int(even * _MOST_RATIO) + 1),
            keeps_running_total=True,
            is_real=True,
            past=0 if self.address else self.age,
        )

    def _equal_amounts(self, answer: int) -> tuple[int, int]:
        """Amounts of token 0 and of token 1, in their smallest units, that are worth the same."""
        shift = self.base_decimals - self.quote_decimals
        base, quote = 10 ** (self.decimals + max(shift, 0)), answer * 10 ** max(-shift, 0)
        return (base, quote) if self.base_is_token0 else (quote, base)

    @abstractmethod
    def _swap_to(self, answer: int) -> bytes:
        """The data of the mover's call that brings the pool to this price."""

    def show(self, addresses: Mapping[str, bytes]) -> Show:
        mover, nothing = addresses[f"{self.id}.mover"], (addresses[f"{self.id}.base"], _NOTHING)

        def trade(quote: Quote) -> Message:
            if quote.condition == SILENT:
                return nothing
            swap = self._swap_to(quote.answer)
            if quote.condition == DEEPER:
                return mover, selector(self.deepen) + word(DEEPENING) + swap[4:]
            return mover, swap

        return trade

    def deploy(self, site: InputSetup) -> dict[str, bytes]:
        if self.address:
            pool = self.address
            token0, token1, factory = (
                site.ask(self, name, "pool") for name in ("token0()", "token1()", "factory()")
            )
            site.place("MockToken", token0)
            site.place("MockToken", token1)
        else:
            token0, token1 = site.place("MockToken", part=1), site.place("MockToken", part=2)
            factory, pool = self.create(site, token0, token1)
        if self.answers_for:
            # Where there is no contract at all, the pool answers every call.
            has_code = site.setup.chain.own_code(self.answers_for)
            starts = map(selector, self.price_functions) if has_code else [b""]
            site.setup.tap(self.answers_for, *(Route(start, Way.FORWARD, pool) for start in starts))
        base, quote = (token0, token1) if self.base_is_token0 else (token1, token0)
        return {
            self.id: pool,
            f"{self.id}.base": base,
            f"{self.id}.quote": quote,
            f"{self.id}.factory": factory,
            f"{self.id}.mover": site.place(self.mover),
        }

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        for part, decimals in (("base", self.base_decimals), ("quote", self.quote_decimals)):
            site.call(mock("MockToken"), addresses[f"{self.id}.{part}"], "setDecimals", decimals)

    def create_factory(self, site: InputSetup, factory: Artifact, *args: object) -> bytes:
        return site.setup.create(MARKET, factory, args, stage=Stage.PAST)
