"""A mock of Pyth's contract, which returns the same price for every feed id."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from oracle_model.calls.arguments import account
from oracle_model.chain.calls import Message
from oracle_model.filters.fixed_point import rescale
from oracle_model.filters.models.base import MAX_SECONDS
from oracle_model.inputs.base import (
    OF_A_FEED,
    REVERTING,
    Input,
    InputSetup,
    Quote,
    Scope,
    Show,
    Traits,
    decimals_of,
    heartbeat_of,
)
from oracle_model.tables import Table
from oracle_model.toolchain.abi import selector, word
from oracle_model.toolchain.bundled import mock

_PUBLISH, _HALT = selector("publish(int64,uint64,int32,int256)"), selector("halt()")
_OFFER = selector("offer(int64,uint64,int32,int256)")
_MAINNET_VALID_SECONDS = 60
_USUAL_AVERAGE_PERIOD = 3_600
_SOUND_CONFIDENCE = 5
"""In basis points of the price, as is usual for a liquid asset."""
_CONFIDENCES = {
    "uncertain": 9_000,
    **{f"uncertain-{percent}": 100 * percent for percent in (1, 3, 10, 30)},
}
_MORE_DECIMALS = {"finer": 2, "coarser": -2}


@dataclass(frozen=True, kw_only=True)
class Pyth(Input):
    kind = "pyth"
    keys = ("decimals", "heartbeat", "address", "fee", "average")
    conditions = {  # noqa: RUF012
        **OF_A_FEED,
        **{name: f"is uncertain by {points // 100}%" for name, points in _CONFIDENCES.items()},
        "finer": "has two more decimals",
        "coarser": "has two decimals fewer",
    }

    fee: int = 1
    """In wei, for each update."""
    average: int = _USUAL_AVERAGE_PERIOD
    """The period of its moving average in seconds. With 0, the average is the price itself."""
    is_pulled: bool = False
    """Whether a price comes on chain only through the contract's own update."""

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        return cls(
            id=id_,
            decimals=decimals_of(table, 8),
            heartbeat=heartbeat_of(table),
            address=account(table, "address"),
            fee=table.integer("fee", 1, 0, 10**18),
            average=table.integer("average", _USUAL_AVERAGE_PERIOD, 0, MAX_SECONDS),
        )

    @cached_property
    def traits(self) -> Traits:
        return Traits(artifacts=(mock("MockPyth"),), dated=True, showable=range(-(2**63), 2**63))

    def deploy(self, site: InputSetup) -> dict[str, bytes]:
        return {self.id: site.place("MockPyth", self.address)}

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        code, pyth = mock("MockPyth"), addresses[self.id]
        valid_seconds = self.heartbeat or _MAINNET_VALID_SECONDS
        site.call(code, pyth, "open", valid_seconds, self.average, self.fee)
        site.call(code, pyth, "publish", *self._fields(Quote(answer)))

    def show(self, addresses: Mapping[str, bytes]) -> Show:
        pyth, function = addresses[self.id], _OFFER if self.is_pulled else _PUBLISH

        def publish(quote: Quote) -> Message:
            if quote.condition == REVERTING:
                return pyth, _HALT
            return pyth, function + b"".join(map(word, self._fields(quote)))

        return publish

    def _fields(self, quote: Quote) -> tuple[int, ...]:
        """The price, its confidence, its exponent and its age."""
        points = _CONFIDENCES.get(quote.condition, _SOUND_CONFIDENCE)
        decimals = self.decimals + _MORE_DECIMALS.get(quote.condition, 0)
        answer = rescale(quote.answer, self.decimals, decimals)
        if (
            answer not in self.traits.showable
            or rescale(answer, decimals, self.decimals) != quote.answer
        ):
            answer, decimals = quote.answer, self.decimals  # no other exponent gives this price
        return answer, abs(answer) * points // 10_000, -decimals, quote.age
