"""A call as a target file states it, before it is checked against an ABI."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from oracle_model.tables import Table

CALL_KEYS = ("call", "args", "to", "sender", "value")
_MOST_WEI = 10**30


@dataclass(frozen=True, kw_only=True)
class CallDescription:
    """Each field is a key of the file, and is None where the file leaves that out."""

    call: str
    args: Sequence[object] | None = None
    to: str | None = None
    sender: str | None = None
    value: int | None = None
    model: str | None = None

    @classmethod
    def read(cls, table: Table) -> Self:
        table.require("call")
        return cls(
            call=table.text("call", ""),
            args=table.items("args") if "args" in table else None,
            to=table.text("to", None),
            sender=table.text("sender", None),
            value=table.integer("value", None, 0, _MOST_WEI),
            model=table.text("model", None),
        )

    @property
    def is_plain(self) -> bool:
        """Whether it states only its function and its arguments."""
        return self == CallDescription(call=self.call, args=self.args)
