"""The keys that any model takes: where it starts, when it samples, and what it refuses."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, Self

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PRICE, WAD, format_fixed
from oracle_model.filters.models.tracker import Refusal, SampleRefused, Tracker, Wrapper
from oracle_model.tables import Table

RULE_KEYS = ("initial", "clock", "history", "max_move", "excess")
_EXCESS_WORDS = {"clamp": "cut to", "skip": "skipped above", "revert": "refused above"}


@dataclass(frozen=True, kw_only=True)
class Rules:
    initial: int | Literal["$price"] | None = None
    """The WAD price that the model has settled at when deployed, or "$price" for the price then."""
    calendar: bool = False
    """Whether a sample is due at each multiple of the interval, not an interval after the last."""
    history: bool | None = None
    """Whether it sees each price of the input, or only those at updates. None if not stated."""
    includes_multiple: bool = False
    """Whether a price dated exactly on a multiple of the interval is that multiple's sample."""
    max_move: Decimal | None = None
    """The largest move that is accepted, in percent of the last price that was taken."""
    excess: str = "clamp"

    @classmethod
    def parse(cls, table: Table) -> Self:
        max_move = table.number("max_move", None)
        if max_move is not None and max_move <= 0:
            raise InputError(f"max_move in {table.name} is a percentage, and must be above 0")
        if "excess" in table and max_move is None:
            raise InputError(f"excess in {table.name} needs max_move")
        return cls(
            initial=_initial(table),
            calendar=table.choice("clock", "interval", ("interval", "calendar")) == "calendar",
            history=table.flag("history", None),
            max_move=max_move,
            excess=table.choice("excess", "clamp", _EXCESS_WORDS),
        )

    @property
    def details(self) -> list[str]:
        """What a model's label says of these rules."""
        words = []
        if isinstance(self.initial, int):
            words.append(f"from {format_fixed(self.initial)}")
        if self.calendar:
            words.append("by the calendar")
        if self.calendar and self.history:
            words.append("from the input's history")
        if self.max_move is not None:
            words.append(f"moves {_EXCESS_WORDS[self.excess]} {self.max_move:f}%")
        return words


def _initial(table: Table) -> int | Literal["$price"] | None:
    if "initial" not in table:
        return None
    if table.values["initial"] == "$price":
        return "$price"
    price = int(Fraction(table.number("initial", Decimal(0))) * WAD)
    if not 1 <= price <= MAX_PRICE:
        raise InputError(f'initial in {table.name} must be a price from 1e-18 to 1e15, or "$price"')
    return price


class MoveSkipped(SampleRefused):
    refusal = Refusal.SKIP


class MoveReverted(SampleRefused):
    refusal = Refusal.REVERT


class Limited(Wrapper):
    """Clamps, skips or refuses a sample that is over `max_move` percent from the last one taken."""

    def __init__(self, inner: Tracker, max_move: Decimal, excess: str) -> None:
        super().__init__(inner)
        self._share = Fraction(max_move) / 100
        self._excess = excess
        self._last: int | None = None

    def sample(self, price: int, time: int) -> int | None:
        last = price if self._last is None else self._last
        limit = last * self._share.numerator // self._share.denominator
        if abs(price - last) > limit:
            if self._excess == "skip":
                raise MoveSkipped
            if self._excess == "revert":
                raise MoveReverted
            price = last + limit if price > last else last - limit
        value = self.inner.sample(price, time)
        self._last = price
        return value
