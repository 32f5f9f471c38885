"""A price that the contract is handed as an argument, "$price". It has no contract of its own."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from oracle_model.inputs.base import Input, Scope, Traits
from oracle_model.tables import Table

PUSHED_ID = "price"


@dataclass(frozen=True, kw_only=True)
class Pushed(Input):
    """The loader adds this input if no other moves. A target file cannot name the kind."""

    kind = "pushed"
    keys = ()

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        return cls(id=id_)

    @cached_property
    def traits(self) -> Traits:
        # The type of the parameter that takes the price narrows these ranges further.
        return Traits(showable=range(-(2**255), 2**256), bounds=range(1, 2**256))
