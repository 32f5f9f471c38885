"""An ERC-20 token, for a client's own pool or vault to hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from oracle_model.calls.arguments import account
from oracle_model.errors import InputError
from oracle_model.inputs.base import Input, InputSetup, Scope, Show, Traits, decimals_of
from oracle_model.tables import Table, shown
from oracle_model.toolchain.abi import selector, word
from oracle_model.toolchain.bundled import mock

_SET_BALANCE = selector("setBalance(address,uint256)")
_DEPTH = 10**9
"""The pool's balance is the answer times this, so that pricing one token has almost no slippage."""
_LARGEST_RESERVE = 2**112


@dataclass(frozen=True, kw_only=True)
class Token(Input):
    kind = "token"
    keys = ("decimals", "address", "held_by")

    holder: str | None = None
    """The id of a pool whose balance of this token is set in proportion to the input's answer."""

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        holder = table.values.get("held_by")
        if holder is not None and holder not in [f"${id_}" for id_ in scope.ids]:
            raise InputError(
                f"held_by in {table.name} is {shown(holder)}; "
                'give "$oracle", a dependency or an input'
            )
        return cls(
            id=id_,
            decimals=decimals_of(table, 18),
            address=account(table, "address"),
            holder=None if holder is None else str(holder)[1:],
        )

    @cached_property
    def traits(self) -> Traits:
        if self.holder is None:
            return Traits(artifacts=(mock("MockToken"),), has_price=False)
        showable = range(1, _LARGEST_RESERVE // _DEPTH)
        return Traits(artifacts=(mock("MockToken"),), showable=showable, usual_price=1)

    def deploy(self, site: InputSetup) -> dict[str, bytes]:
        return {self.id: site.place("MockToken", self.address)}

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        site.call(mock("MockToken"), addresses[self.id], "setDecimals", self.decimals)
        if self.holder:
            balance = addresses[self.holder], answer * _DEPTH
            site.call(mock("MockToken"), addresses[self.id], "setBalance", *balance)

    def show(self, addresses: Mapping[str, bytes]) -> Show | None:
        if self.holder is None:
            return None
        token, start = addresses[self.id], _SET_BALANCE + addresses[self.holder].rjust(32, b"\0")
        return lambda quote: (token, start + word(quote.answer * _DEPTH))
