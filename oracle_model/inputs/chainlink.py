"""A Chainlink price feed: a proxy with past rounds, and the aggregator behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from oracle_model.chain.abi import selector
from oracle_model.chain.arguments import account
from oracle_model.chain.artifacts import Artifact
from oracle_model.chain.bundled import mock
from oracle_model.chain.calls import Message
from oracle_model.errors import InputError
from oracle_model.inputs.base import (
    REVERTING,
    SILENT,
    Clue,
    Fault,
    Input,
    Quote,
    Show,
    Site,
    Surroundings,
    decimals_of,
    heartbeat_of,
)
from oracle_model.tables import Table

_PUBLISH, _HALT = selector("publish(int256,int256)"), selector("halt()")
_NOTHING = selector("version()")
_USUAL_MIN_ANSWER, _USUAL_MAX_ANSWER = 1, 2**176 - 1
"""The bounds of mainnet's feeds that have none in effect."""
_USUAL_SPACING = 3_600


@dataclass(frozen=True, kw_only=True)
class Chainlink(Input):
    kind = "chainlink"
    keys = ("decimals", "heartbeat", "min_answer", "max_answer", "address")
    conditions = {REVERTING: "reverts", SILENT: "has no new round"}  # noqa: RUF012
    probes = ("feed-bound",)
    states_decimals = True
    clues = (
        Clue(
            functions=("latestRoundData()", "latestAnswer()", "getRoundData(uint80)"),
            names="feed|aggregator|chainlink|source|oracle",
            keys={"decimals": 8, "heartbeat": 3_600},
        ),
    )

    min_answer: int | None = None
    max_answer: int | None = None

    @classmethod
    def parse(cls, id_: str, table: Table, around: Surroundings) -> Self:
        floor = table.integer("min_answer", None, 0, 2**190)
        ceiling = table.integer("max_answer", None, 1, 2**191 - 1)
        if ceiling is not None and ceiling <= (floor or 0) + 2:
            raise InputError(f"max_answer in {table.name} must be well above min_answer")
        return cls(
            id=id_,
            decimals=decimals_of(table, 8),
            heartbeat=heartbeat_of(table),
            address=account(table, "address"),
            min_answer=floor,
            max_answer=ceiling,
        )

    @property
    def dated(self) -> bool:
        return True

    @property
    def sound(self) -> range:
        """An answer on a bound may stand for any price beyond it."""
        usual = super().sound
        return range((self.min_answer or 0) + 1, min(self.max_answer or usual.stop, usual.stop))

    def with_decimals(self, decimals: int) -> Self:
        """Its bounds would mean other prices then, so it has none."""
        return replace(self, decimals=decimals, min_answer=None, max_answer=None)

    @property
    def faults(self) -> tuple[Fault, ...]:
        bounds = {"min_answer": self.min_answer, "max_answer": self.max_answer}
        return tuple(
            Fault(probe="feed-bound", words=f"the feed is stuck at its {name}", answer=answer)
            for name, answer in bounds.items()
            if answer
        )

    @property
    def artifacts(self) -> tuple[Artifact, ...]:
        return mock("MockFeed"), mock("MockAggregator")

    def deploy(self, site: Site) -> dict[str, bytes]:
        return {
            self.id: site.place("MockFeed", self.address),
            f"{self.id}.aggregator": site.place("MockAggregator", part=1),
        }

    def open(self, site: Site, addresses: Mapping[str, bytes], answer: int, steps: int) -> None:
        site.call(
            mock("MockFeed"),
            addresses[self.id],
            "open",
            addresses[f"{self.id}.aggregator"],
            self.decimals,
            self.heartbeat or _USUAL_SPACING,
            _USUAL_MIN_ANSWER if self.min_answer is None else self.min_answer,
            self.max_answer or _USUAL_MAX_ANSWER,
            answer,
        )

    def show(self, addresses: Mapping[str, bytes]) -> Show:
        feed = addresses[self.id]

        def publish(quote: Quote) -> Message:
            if quote.condition:
                return feed, _NOTHING if quote.condition == SILENT else _HALT
            answer = quote.answer.to_bytes(32, signed=True)
            return feed, _PUBLISH + answer + quote.age.to_bytes(32, signed=True)

        return publish
