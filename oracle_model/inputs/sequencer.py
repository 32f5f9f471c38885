"""Chainlink's uptime feed for an L2's sequencer. It is up, unless a probe takes it down."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from oracle_model.calls.arguments import account
from oracle_model.chain.calls import Message
from oracle_model.inputs.base import Input, InputSetup, Quote, Scope, Show, Traits
from oracle_model.tables import Table
from oracle_model.toolchain.bundled import mock

UP_SINCE = 1_600_000_000
"""In 2020: years before any chain that the kit starts."""


@dataclass(frozen=True, kw_only=True)
class Sequencer(Input):
    kind = "sequencer"
    keys = ("address",)
    conditions = {  # noqa: RUF012
        "down": "is down",
        "restarted": "has restarted",
        "not-started": "has no start time",
        "refreshed": "has its status written again",
    }

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        return cls(id=id_, address=account(table, "address"))

    @cached_property
    def traits(self) -> Traits:
        return Traits(artifacts=(mock("MockSequencer"),), has_price=False)

    def deploy(self, site: InputSetup) -> dict[str, bytes]:
        return {self.id: site.place("MockSequencer", self.address)}

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        site.call(mock("MockSequencer"), addresses[self.id], "reportUpSince", UP_SINCE)

    def show(self, addresses: Mapping[str, bytes]) -> Show:
        feed, abi = addresses[self.id], mock("MockSequencer").abi
        report, up_since = abi.function("report"), abi.function("reportUpSince")
        up = up_since.encode([UP_SINCE])

        def status(quote: Quote) -> Message:
            if not quote.condition:
                return feed, up
            if quote.condition == "refreshed":
                return feed, abi.function("refresh").encode([])
            if quote.condition == "not-started":
                return feed, up_since.encode([0])
            return feed, report.encode([quote.condition == "down", quote.age])

        return status
