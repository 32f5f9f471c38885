"""Chainlink's uptime feed for an L2's sequencer. It is up, unless a probe takes it down."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from oracle_model.chain.arguments import account
from oracle_model.chain.artifacts import Artifact
from oracle_model.chain.bundled import mock
from oracle_model.chain.calls import Message
from oracle_model.inputs.base import Clue, Fault, Input, Quote, Show, Site, Surroundings
from oracle_model.tables import Table

_UP_SINCE = 1_600_000_000
"""In 2020: years before any chain that the kit starts."""
_JUST_NOW = 10


@dataclass(frozen=True, kw_only=True)
class Sequencer(Input):
    kind = "sequencer"
    keys = ("address",)
    conditions = {  # noqa: RUF012
        "down": "is down",
        "restarted": "has restarted",
        "not-started": "has no start time",
    }
    probes = ("sequencer-down", "sequencer-grace", "sequencer-not-started")
    clues = (
        Clue(functions=("latestRoundData()",), names="sequencer|uptime", keys={}, has_price=False),
    )

    @classmethod
    def parse(cls, id_: str, table: Table, around: Surroundings) -> Self:
        return cls(id=id_, address=account(table, "address"))

    @property
    def has_price(self) -> bool:
        return False

    @property
    def faults(self) -> tuple[Fault, ...]:
        return (
            # It went down long ago, so that a grace period alone does not pass for a check.
            Fault(
                probe="sequencer-down",
                words="the sequencer is down",
                condition="down",
                age=7 * 86_400,
            ),
            Fault(
                probe="sequencer-grace",
                words=f"the sequencer has been up for only {_JUST_NOW} s",
                condition="restarted",
                age=_JUST_NOW,
            ),
            Fault(
                probe="sequencer-not-started",
                words="the uptime feed has no start time yet",
                condition="not-started",
            ),
        )

    @property
    def artifacts(self) -> tuple[Artifact, ...]:
        return (mock("MockSequencer"),)

    def deploy(self, site: Site) -> dict[str, bytes]:
        return {self.id: site.place("MockSequencer", self.address)}

    def open(self, site: Site, addresses: Mapping[str, bytes], answer: int, steps: int) -> None:
        site.call(mock("MockSequencer"), addresses[self.id], "reportUpSince", _UP_SINCE)

    def show(self, addresses: Mapping[str, bytes]) -> Show:
        feed, abi = addresses[self.id], mock("MockSequencer").abi
        report, up_since = abi.function("report"), abi.function("reportUpSince")
        up = up_since.encode([_UP_SINCE])

        def status(quote: Quote) -> Message:
            if not quote.condition:
                return feed, up
            if quote.condition == "not-started":
                return feed, up_since.encode([0])
            return feed, report.encode([quote.condition == "down", quote.age])

        return status
