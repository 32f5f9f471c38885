"""A pool that keeps its own average. Only trades move its price, which the kit then reads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from oracle_model.calls.arguments import checked
from oracle_model.calls.functions import ORACLE, Call, ValuePlace, value_place
from oracle_model.errors import InputError
from oracle_model.inputs.base import Input, Scope, Traits, decimals_of
from oracle_model.tables import Table, shown, suggest


@dataclass(frozen=True, kw_only=True)
class Observed(Input):
    kind = "observed"
    keys = ("read", "read_args", "read_index", "to", "decimals")

    call: Call
    """The call that reads the pool's spot price, which the kit cannot set."""
    place: ValuePlace

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        table.require("read")
        to = table.text("to", f"${ORACLE}")
        known = [f"${each}" for each in scope.abis]
        if to not in known:
            raise InputError(f"to in {table.name} is the unknown {shown(to)}; {suggest(to, known)}")
        function = scope.abis[to[1:]].function(table.text("read", ""))
        values = table.items("read_args")
        if "read_args" not in table and function.inputs:
            # A pool's spot price and its average mostly take the same arguments, such as a coin's
            # index.
            values = list(scope.read_args)
        args = checked(function, values, scope.ids, f"read_args in {table.name}")
        call = Call(function=function, args=args, to=to[1:])
        if call.numbers:
            raise InputError(f"read_args in {table.name} must be fixed values")
        place = value_place(function, table.values.get("read_index"))
        return cls(id=id_, decimals=decimals_of(table, 18), call=call, place=place)

    @cached_property
    def traits(self) -> Traits:
        return Traits(most_instances=12)
