"""Strict reading of users' TOML and JSON: every mistake gets a message that names its key."""

import difflib
import json
import tomllib
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, TypeVar

from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE, read_text

MAX_TOML_BYTES = MEBIBYTE
MAX_JSON_BYTES = 128 * MEBIBYTE
_MAX_EXPONENT = 100

T = TypeVar("T")


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file, with its fractional numbers as exact decimals."""
    text = read_text(path, MAX_TOML_BYTES)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def read_json(path: Path) -> Any:
    """A JSON file, with its fractional numbers as exact decimals."""
    text = read_text(path, MAX_JSON_BYTES)
    try:
        return json.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    close = difflib.get_close_matches(word, choices, n=1, cutoff=0.7)
    if close:
        return f"did you mean {close[0]}?"
    return f"choose from {', '.join(choices)}" if choices else "there are none"


def to_decimal(value: object, name: str) -> Decimal:
    """A finite number of sane size, from an integer, a decimal or its text."""
    if isinstance(value, int | str | Decimal) and not isinstance(value, bool):
        try:
            number = Decimal(value)
        except InvalidOperation:
            pass
        else:
            if number.is_finite() and abs(number.adjusted()) <= _MAX_EXPONENT:
                return number
    raise InputError(f"{name} must be a number, not {shown(value)}")


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


class Table:
    """One table of a file. A key outside `keys` is refused at once; None allows any."""

    def __init__(self, values: object, name: str, keys: Collection[str] | None) -> None:
        if not isinstance(values, Mapping):
            raise InputError(f"{name} must be a table, not {shown(values)}")
        self.name = name
        self.values: Mapping[str, Any] = values
        for key in values:
            if keys is not None and key not in keys:
                raise InputError(f"unknown key {shown(key)} in {name}; {suggest(key, keys)}")

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def require(self, *keys: str) -> None:
        for key in keys:
            if key not in self.values:
                raise InputError(f"{self.name} needs the key {key!r}")

    def text(self, key: str, default: T) -> str | T:
        return self._typed(key, default, str, "text in quotes")

    def flag(self, key: str, default: T) -> bool | T:
        return self._typed(key, default, bool, "true or false")

    def items(self, key: str) -> list[Any]:
        return self._typed(key, [], list, "a list")

    def choice(self, key: str, default: str, choices: Collection[str]) -> str:
        """The one of `choices` that the value names, in any letter case."""
        value = self.text(key, default)
        value = next((each for each in choices if each.lower() == value.lower()), value)
        if value not in choices:
            raise InputError(
                f"{key} in {self.name} cannot be {shown(value)}; {suggest(value, choices)}"
            )
        return value

    def number(self, key: str, default: T) -> Decimal | T:
        if key not in self.values:
            return default
        return to_decimal(self.values[key], f"{key} in {self.name}")

    def integer(self, key: str, default: T, low: int, high: int) -> int | T:
        number = self.number(key, None)
        if number is None:
            return default
        if number != number.to_integral_value() or not low <= number <= high:
            raise InputError(
                f"{key} in {self.name} must be a whole number from {low:,} to {high:,}, "
                f"not {shown(self.values[key])}"
            )
        return int(number)

    def _typed(self, key: str, default: T, kind: type[Any], wanted: str) -> Any | T:
        if key not in self.values:
            return default
        value = self.values[key]
        if not isinstance(value, kind):
            raise InputError(f"{key} in {self.name} must be {wanted}, not {shown(value)}")
        return value
