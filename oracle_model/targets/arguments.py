"""Arguments as a target file writes them: checked against the ABI, then given their addresses."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from eth_abi.exceptions import ParseError
from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.chain.abi import Entry
from oracle_model.errors import InputError
from oracle_model.tables import shown, suggest, to_decimal


class Placeholder(str):
    """A word such as "$feed", as opposed to a string argument that happens to look like one."""


def integer_range(kind: str) -> range | None:
    """The values of an ABI integer type, or None for any other type."""
    match = re.fullmatch(r"(u?)int(\d+)", kind)
    if match is None:
        return None
    bits = int(match[2])
    return range(2**bits) if match[1] else range(-(2 ** (bits - 1)), 2 ** (bits - 1))


def to_address(value: object, name: str) -> bytes:
    if isinstance(value, str) and re.fullmatch(r"0x[0-9a-fA-F]{40}", value):
        return bytes.fromhex(value[2:])
    raise InputError(f'{name} must be an address in quotes, "0x" and 40 digits, not {shown(value)}')


def checked(
    entry: Entry, values: Sequence[object], ids: Collection[str], where: str
) -> tuple[Any, ...]:
    """The values in the forms that the ABI encoder takes. `ids` are the known addresses."""
    if len(values) != len(entry.inputs):
        raise InputError(
            f"{entry.signature} takes {len(entry.inputs)} argument(s), "
            f"but {where} gives {len(values)}"
        )
    names = [*entry.input_names, *[""] * len(values)]
    arguments = []
    for index, (kind, value) in enumerate(zip(entry.inputs, values, strict=True)):
        name = f"argument {index + 1} ({f'{kind} {names[index]}'.strip()}) of {where}"
        try:
            arguments.append(_convert(parse(kind), value, ids, name))
        except (ParseError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"{name} has a type that the ABI does not define") from None
    return tuple(arguments)


def filled(value: Any, meanings: Mapping[str, object]) -> Any:
    """A checked argument, or a tuple of them, with each placeholder replaced."""
    if isinstance(value, Placeholder):
        return meanings[value[1:]]
    return tuple(filled(each, meanings) for each in value) if isinstance(value, tuple) else value


def mentions(value: Any, word: str) -> bool:
    if isinstance(value, tuple):
        return any(mentions(each, word) for each in value)
    return isinstance(value, Placeholder) and value == word


def _convert(kind: ABIType, value: object, ids: Collection[str], name: str) -> Any:
    if kind.is_array or isinstance(kind, TupleType):
        if not isinstance(value, list):
            raise InputError(f"{name} must be a list, not {shown(value)}")
        if kind.arrlist:
            parts = [kind.item_type] * (kind.arrlist[-1] or [len(value)])[0]
        else:
            parts = list(kind.components)  # type: ignore[attr-defined]
        if len(parts) != len(value):
            raise InputError(f"{name} needs {len(parts)} items, not {len(value)}")
        return tuple(_convert(p, item, ids, name) for p, item in zip(parts, value, strict=True))
    return _scalar(kind.to_type_str(), value, ids, name)


def _scalar(kind: str, value: object, ids: Collection[str], name: str) -> Any:
    allowed = integer_range(kind)
    if allowed is not None:
        return Placeholder(value) if value == "$price" else _integer(value, allowed, name)
    if kind == "address":
        if isinstance(value, str) and value.startswith("$"):
            if value[1:] not in ids:
                hint = suggest(value, [f"${each}" for each in ids])
                raise InputError(f"{name} is the unknown address {shown(value)}; {hint}")
            return Placeholder(value)
        return to_address(value, name)
    if kind.startswith("bytes"):
        digits = f"{{{kind[5:]}}}" if kind[5:] else "*"
        if isinstance(value, str) and re.fullmatch(f"0x([0-9a-fA-F]{{2}}){digits}", value):
            return bytes.fromhex(value[2:])
        raise InputError(f'{name} must be "0x" and {kind[5:] or "whole"} bytes in hex')
    if (kind, type(value)) in (("bool", bool), ("string", str)):
        return value
    raise InputError(f"{name} cannot be {shown(value)}")


def _integer(value: object, allowed: range, name: str) -> int:
    if isinstance(value, str) and re.fullmatch(r"0x[0-9a-fA-F]{1,64}", value):
        value = int(value, 16)
    number = to_decimal(value, name)
    if number != number.to_integral_value():
        raise InputError(f'{name} must be whole; scale it as the contract does, as in "2e18"')
    if int(number) not in allowed:
        raise InputError(f"{name} does not fit its type: {shown(value)}")
    return int(number)
