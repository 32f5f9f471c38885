"""An ERC-20 token, for a client's own pool or vault to hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from oracle_model.chain.arguments import account
from oracle_model.chain.bundled import mock
from oracle_model.inputs.base import Input, Scope, Site, Traits, decimals_of
from oracle_model.tables import Table


@dataclass(frozen=True, kw_only=True)
class Token(Input):
    kind = "token"
    keys = ("decimals", "address")

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        return cls(id=id_, decimals=decimals_of(table, 18), address=account(table, "address"))

    @cached_property
    def traits(self) -> Traits:
        return Traits(artifacts=(mock("MockToken"),), has_price=False)

    def deploy(self, site: Site) -> dict[str, bytes]:
        return {self.id: site.place("MockToken", self.address)}

    def open(self, site: Site, addresses: Mapping[str, bytes], answer: int, steps: int) -> None:
        site.call(mock("MockToken"), addresses[self.id], "setDecimals", self.decimals)
