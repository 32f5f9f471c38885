"""Arguments as a target file writes them: checked against the ABI, and later filled in."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from eth_abi.exceptions import ParseError
from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.chain.signatures import PLACEHOLDER
from oracle_model.errors import InputError
from oracle_model.tables import Table, shown, suggest, to_decimal
from oracle_model.toolchain.abi import Entry, integer_range

_TIME = re.compile(r"\$time(?:\s*([+-])\s*(\d[\d_]{0,11}))?")
LAST_PRECOMPILE = 0x1FF
_SIGNATURE_TYPES = {
    "$signature": ("bytes",),
    "$v": ("uint8", "uint256"),
    "$r": ("bytes32", "uint256"),
    "$s": ("bytes32", "uint256"),
}
_LATEST_PYTH_UPDATE = b"PNAU"
"""See MockPyth.sol."""


@dataclass(frozen=True)
class AddressOf:
    """An argument such as "$feed"."""

    id: str


@dataclass(frozen=True)
class Price:
    """The argument "$price", in a parameter that holds these values."""

    allowed: range


@dataclass(frozen=True)
class Time:
    """The argument "$time", or "$time - 3600" with that offset."""

    offset: int = 0


@dataclass(frozen=True)
class Drawn:
    """An argument that is drawn from a range, both ends included, each time that it is sent."""

    low: int
    high: int


@dataclass(frozen=True)
class SignaturePart:
    """The argument "$signature", "$v", "$r" or "$s"."""

    name: str
    is_integer: bool

    def of(self, signature: bytes) -> bytes | int:
        """This part of the 65 bytes r, s and v."""
        parts = {"$r": signature[:32], "$s": signature[32:64], "$v": signature[64:]}
        part = parts.get(self.name, signature)
        return int.from_bytes(part) if self.is_integer else part


@dataclass(frozen=True)
class PythUpdate:
    """The argument "$id.update": the data that brings this input's latest price on chain."""

    id: str


Number = Price | Time | Drawn
"""The integers that are known only when a call is made."""


def to_address(value: object, name: str) -> bytes:
    if isinstance(value, str) and re.fullmatch(r"0x[0-9a-fA-F]{40}", value):
        return bytes.fromhex(value[2:])
    raise InputError(f'{name} must be an address in quotes, "0x" and 40 digits, not {shown(value)}')


def address_in(number: int) -> bytes | None:
    """The address that a word holds, unless it is more likely an amount or a mask.

    An address that starts with four zero bytes is taken for an amount.
    """
    if not 2**130 < number < 2**160 or b"\xff\xff" in number.to_bytes(20)[:6]:
        return None
    return number.to_bytes(20)


def account(table: Table, key: str) -> bytes | None:
    """An address that can hold code or send calls, if the table has this key."""
    if key not in table:
        return None
    address = to_address(table.values[key], f"{key} in {table.name}")
    if int.from_bytes(address) <= LAST_PRECOMPILE:
        raise InputError(f"{key} in {table.name} is the zero address or a precompile's")
    return address


def contract_named(table: Table, key: str, ids: Collection[str]) -> bytes | AddressOf | None:
    """As `account`, but it may also be one of the target's own, as in "$pool"."""
    value = table.values.get(key)
    if not isinstance(value, str) or not value.startswith("$"):
        return account(table, key)
    if value[1:] not in ids:
        hint = suggest(value, [f"${id_}" for id_ in ids])
        raise InputError(f"{key} in {table.name} is the unknown {shown(value)}; {hint}")
    return AddressOf(value[1:])


def checked(
    entry: Entry, values: Sequence[object], ids: Collection[str], where: str
) -> tuple[Any, ...]:
    """The values in the forms that the ABI encoder takes. `ids` are the known addresses."""
    if len(values) != len(entry.inputs):
        raise InputError(
            f"{entry.signature} takes {len(entry.inputs)} argument(s), "
            f"but {where} gives {len(values)}"
        )
    arguments = []
    for index, (kind, value) in enumerate(zip(entry.inputs, values, strict=True)):
        declared = f"{kind} {entry.parameters[index].name}" if entry.parameters else kind
        name = f"argument {index + 1} ({declared.strip()}) of {where}"
        try:
            arguments.append(_convert(parse(kind), value, ids, name))
        except InputError:
            raise
        except (ParseError, ValueError):
            raise InputError(f"{name} has a type that the ABI does not define") from None
    return tuple(arguments)


def leaves(value: Any) -> Iterator[Any]:
    """Each single value within checked arguments, in order."""
    if isinstance(value, tuple):
        for each in value:
            yield from leaves(each)
    else:
        yield value


def numbers_in(arguments: Any) -> list[Number]:
    return [each for each in leaves(arguments) if isinstance(each, Number)]


def with_leaves(value: Any, change: Callable[[Any], Any]) -> Any:
    """Checked arguments with each single value changed."""
    if isinstance(value, tuple):
        return tuple([with_leaves(each, change) for each in value])
    return change(value)


def filled(value: Any, addresses: Mapping[str, bytes], numbers: Iterator[int]) -> Any:
    """Checked arguments with their addresses, and with the next of `numbers` for each `Number`."""
    if isinstance(value, tuple):
        return tuple([filled(each, addresses, numbers) for each in value])
    if isinstance(value, AddressOf):
        return addresses[value.id]
    if isinstance(value, SignaturePart):
        return value.of(PLACEHOLDER)
    if isinstance(value, PythUpdate):
        return _LATEST_PYTH_UPDATE
    return next(numbers) if isinstance(value, Number) else value


def _convert(kind: ABIType, value: object, ids: Collection[str], name: str) -> Any:
    if not kind.is_array and not isinstance(kind, TupleType):
        return _scalar(kind.to_type_str(), value, ids, name)
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list, not {shown(value)}")
    if kind.arrlist:
        fixed_length = kind.arrlist[-1]
        parts = [kind.item_type] * (fixed_length[0] if fixed_length else len(value))
    else:
        parts = list(kind.components)  # type: ignore[attr-defined]
    if len(parts) != len(value):
        raise InputError(f"{name} needs {len(parts)} items, not {len(value)}")
    return tuple(_convert(part, item, ids, name) for part, item in zip(parts, value, strict=True))


def _scalar(kind: str, value: object, ids: Collection[str], name: str) -> Any:
    allowed = integer_range(kind)
    if isinstance(value, str) and value in _SIGNATURE_TYPES and kind not in ("address", "string"):
        if kind not in _SIGNATURE_TYPES[value]:
            raise InputError(f'{name} cannot be "{value}", which is a {_SIGNATURE_TYPES[value][0]}')
        return SignaturePart(value, is_integer=allowed is not None)
    if kind == "bytes" and isinstance(value, str) and re.fullmatch(r"\$\w+\.update", value):
        return PythUpdate(value[1:].removesuffix(".update"))
    if allowed is not None:
        return _number(value, allowed, name)
    if kind == "address":
        if isinstance(value, str) and value.startswith("$"):
            if value[1:] not in ids:
                hint = suggest(value, [f"${each}" for each in ids])
                raise InputError(f"{name} is the unknown address {shown(value)}; {hint}")
            return AddressOf(value[1:])
        return to_address(value, name)
    if kind.startswith("bytes"):
        size = kind.removeprefix("bytes")
        count = f"{{{size}}}" if size else "*"
        if isinstance(value, str) and re.fullmatch(f"0x([0-9a-fA-F]{{2}}){count}", value):
            return bytes.fromhex(value[2:])
        raise InputError(f'{name} must be "0x" and {size or "whole"} bytes in hex')
    if (kind, type(value)) in (("bool", bool), ("string", str)):
        return value
    raise InputError(f"{name} cannot be {shown(value)}")


def _number(value: object, allowed: range, name: str) -> int | Number:
    if value == "$price":
        return Price(allowed)
    if isinstance(value, str) and value.startswith("$time"):
        match = _TIME.fullmatch(value.strip())
        if match is None:
            raise InputError(f'{name} must look like "$time" or "$time - 3600", not {shown(value)}')
        if 2**32 - 1 not in allowed:
            raise InputError(f"{name} is too small to hold a time")
        return Time(int(match[1] + match[2].replace("_", "")) if match[1] else 0)
    if isinstance(value, dict):
        ends = Table(value, f"the range in {name}", ("from", "to"))
        ends.require("from", "to")
        low, high = (_integer(value[key], allowed, name) for key in ("from", "to"))
        if low > high:
            raise InputError(f"the range in {name} is empty: from is above to")
        return Drawn(low, high)
    return _integer(value, allowed, name)


def _integer(value: object, allowed: range, name: str) -> int:
    if isinstance(value, str) and re.fullmatch(r"0x[0-9a-fA-F]{1,64}", value):
        value = int(value, 16)
    number = to_decimal(value, name)
    if number != number.to_integral_value():
        raise InputError(f'{name} must be whole; scale it as the contract does, as in "2e18"')
    if int(number) not in allowed:
        raise InputError(f"{name} does not fit its type: {shown(value)}")
    return int(number)
