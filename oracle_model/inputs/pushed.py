"""A price that the contract is handed as an argument, "$price". It has no contract of its own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from oracle_model.inputs.base import Input, Scope, Traits
from oracle_model.tables import Table

PUSHED_ID = "price"


@dataclass(frozen=True, kw_only=True)
class Pushed(Input):
    """The loader adds one where nothing else moves, so it is not in the registry."""

    kind = "pushed"
    keys = ()

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        return cls(id=id_)

    @cached_property
    def traits(self) -> Traits:
        # The parameter that takes it narrows this.
        return Traits(showable=range(-(2**255), 2**256), bounds=range(1, 2**256))
