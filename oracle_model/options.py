"""The options of a command, which its flags and its Python function's keywords both give.

They are checked here, so that both have one meaning and one message.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from decimal import Decimal
from typing import Any, Self, TypeVar

from oracle_model.errors import InputError
from oracle_model.tables import to_decimal

Value = TypeVar("Value")
Note = Callable[[str], None]
"""Tells the user something that is not the result."""


_UNITS = {"": 1, "s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 604_800}


def whole_number(low: int, high: int) -> Callable[[str], int]:
    """An integer within bounds."""

    def parse(text: str) -> int:
        if re.fullmatch(r"-?\d[\d_]{0,40}", text) and low <= int(text.replace("_", "")) <= high:
            return int(text.replace("_", ""))
        raise InputError(f"{text!r} is not a whole number from {low:,} to {high:,}")

    return parse


def number(low: str, high: str) -> Callable[[str], Decimal]:
    """An exact decimal within bounds. A trailing % is allowed."""

    def parse(text: str) -> Decimal:
        with suppress(InputError):
            value = to_decimal(text.removesuffix("%"), "")
            if Decimal(low) <= value <= Decimal(high):
                return value
        raise InputError(f"{text!r} is not a number from {low} to {high}")

    return parse


def duration(text: str) -> int:
    """Whole seconds, written as 90, 30s, 10m, 1.5h, 1d or 1w."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d{1,9})?) ?([smhdw]?)", text.strip())
    seconds = Decimal(match[1]) * _UNITS[match[2]] if match else Decimal(0)
    if seconds < 1 or seconds != int(seconds):
        raise InputError(f"{text!r} is not a duration such as 30s, 10m, 1h or 1d")
    return int(seconds)


@contextmanager
def naming_flags(flags: Mapping[str, str]) -> Iterator[None]:
    """Reword an InputError to name a flag in the place of the file key that it stands for.

    `flags` maps the words for each key to those for its flag.
    """
    try:
        yield
    except InputError as error:
        message = str(error)
        for key, flag in flags.items():
            message = message.replace(key, flag)
        raise InputError(message) from None


def one_of(choices: Collection[str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text not in choices:
            listed = ", ".join(map(repr, choices))
            raise InputError(f"invalid choice: {text!r} (choose from {listed})")
        return text

    return parse


def option(parse: Callable[[str], object] = str, default: Any = None) -> Any:
    """A field of `Options`. Its value is parsed as text, for which a list is joined by commas."""

    def from_any(value: object) -> object:
        return parse(",".join(map(str, value)) if isinstance(value, list | tuple) else str(value))

    return field(default=default, metadata={"parse": from_any})


def switch() -> Any:
    return field(default=False, metadata={"parse": bool})


@dataclass(frozen=True, kw_only=True)
class Options:
    @classmethod
    def of(cls, values: Mapping[str, object]) -> Self:
        """Parse the values that name fields of this class. None and False leave the default."""
        given = {}
        for each in fields(cls):
            value = values.get(each.name)
            if value is not None and value is not False:
                try:
                    given[each.name] = each.metadata["parse"](value)
                except InputError as error:
                    raise InputError(f"argument {flag_of(each.name)}: {error}") from None
        return cls(**given)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def require_known(values: Mapping[str, object], *kinds: type[Options]) -> None:
    known = {each.name for kind in kinds for each in fields(kind)}
    if unknown := [flag_of(name) for name in values if name not in known]:
        raise InputError(f"unrecognized arguments: {' '.join(unknown)}")
