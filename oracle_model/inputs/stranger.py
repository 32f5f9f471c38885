"""A stranger's contract, which a probe adds to a target. No target file can name it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from oracle_model.calls.functions import ORACLE
from oracle_model.inputs.base import Input, InputSetup, Scope, Traits
from oracle_model.tables import Table
from oracle_model.toolchain.bundled import mock

STRANGER = bytes.fromhex("0bad" * 10)
"""The attacker's account, which has no privileges."""
STRANGERS_CONTRACT = "_stranger"


class Balance(NamedTuple):
    """A storage write that gives the stranger's contract a balance of a token."""

    token: bytes
    slot: int
    word: int


@dataclass(frozen=True, kw_only=True)
class Stranger(Input):
    kind = "stranger"
    keys = ()

    id: str = STRANGERS_CONTRACT
    balances: tuple[Balance, ...] = ()

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        return cls(id=id_)

    @cached_property
    def traits(self) -> Traits:
        return Traits(artifacts=(mock("Stranger"),), has_price=False)

    def deploy(self, site: InputSetup) -> dict[str, bytes]:
        return {self.id: site.place("Stranger")}

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        site.call(mock("Stranger"), addresses[self.id], "strangerWatch", addresses[ORACLE])
        for token, slot, word in self.balances:
            site.setup.storage.setdefault(token, {})[slot] = word
