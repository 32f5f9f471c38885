"""Calls and answers as Solidity that a client can read, with the names of their own test."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile

from eth_abi.abi import decode, encode
from eth_abi.exceptions import DecodingError
from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.chain.calls import from_hex
from oracle_model.chain.worlds import World
from oracle_model.inputs.signatures import KNOWN_FUNCTIONS
from oracle_model.report.foundry import syntax
from oracle_model.toolchain.abi import Abi, Entry, checksummed, created_address

_YEAR = 365 * 86_400
_NEAR = 3 * _YEAR
"""A number that is at most this far from the block's time is taken for a time."""
_MOST_VARIABLES, _MOST_NONCES, _MOST_WORDS = 7, 500, 12
_UNITS = (("days", 86_400), ("hours", 3_600), ("minutes", 60))
_TAKEN = (
    *("ok", "result", "value", "gain", "cheats", "i"),
    *("this", "contract", "library", "error", "type"),
)


class Expressions:
    """It collects the variables and the structs that its expressions need."""

    def __init__(
        self,
        world: World,
        ids: Mapping[bytes, str],
        abis: Iterable[Abi],
        names: Mapping[bytes, str] | None = None,
    ) -> None:
        """`ids` names the addresses that the kit has made up, and `names` those of a fork."""
        self._names = {**(names or {}), **ids}
        self.world, self._ids, self._abis = world, ids, list(abis)
        self._known = {bytes(20): "address(0)"}
        if world.maker:
            self._known[from_hex(world.maker.address)] = "address(this)"
        self._known |= {
            address: name.expression
            for address, name in world.names.items()
            if name.expression
            and re.fullmatch(r"address\([\w$.\[\]]+\)", name.expression, re.ASCII)
        }
        self._creators = {
            created_address(creator, nonce): (creator, nonce)
            for creator, account in world.accounts.items()
            for nonce in range(min(account.nonce, _MOST_NONCES))
        }
        self.variables: dict[str, str] = {}
        """The expression for each address that the client's test keeps to itself, by its name."""
        self.structs: dict[str, str] = {}
        """The name for each tuple's type."""
        self._statements: list[str] = []
        self._lists = 0

    def statement(self, text: str) -> list[str]:
        """The statement, after those that fill the arrays in it."""
        earlier, self._statements = self._statements, []
        self._lists = 0
        return ["{", *(f"    {line}" for line in (*earlier, text)), "}"] if earlier else [text]

    def address(self, address: bytes) -> str:
        if address not in self._known:
            place, name = (
                self._place_of(address),
                self._names.get(address) or self.world.name_of(address),
            )
            is_wanted = address in self._ids or len(self.variables) < _MOST_VARIABLES
            if name and is_wanted and not name.startswith("0x"):
                name = self._free_name(name)
                self.variables[name], place = place, name
            self._known[address] = place
        return self._known[address]

    def call(self, data: bytes, now: int, *, up_to_a_time: bool = False) -> str:
        """`up_to_a_time` leaves out an argument that is a time, and all after it."""
        function = self.function_of(data)
        values = _decoded(function.inputs, data[4:]) if function else None
        if function is None or values is None:
            return f'hex"{data.hex()}"'
        pairs = list(zip(function.inputs, values, strict=True))
        if up_to_a_time and syntax.is_plain(function):
            pairs = list(takewhile(lambda pair: not _is_a_time(pair[1], now), pairs))
        return syntax.call_data(
            function, [self._value(parse(kind), value, now) for kind, value in pairs]
        )

    def output(self, data: bytes, output: bytes, now: int) -> str:
        function = self.function_of(data)
        kinds: Sequence[str] = function.outputs if function else ()
        values = _decoded(kinds, output)
        if values is None and len(output) % 32 == 0 and len(output) <= 32 * _MOST_WORDS:
            kinds = ["int256"] * (len(output) // 32)
            values = _decoded(kinds, output)
        if values is None:
            return f'hex"{output.hex()}"'
        texts = (
            self._value(parse(kind), value, now) for kind, value in zip(kinds, values, strict=True)
        )
        return f"abi.encode({', '.join(texts)})"

    def function_of(self, data: bytes) -> Entry | None:
        found = (abi.called_by(data) for abi in self._abis)
        return next(filter(None, found), KNOWN_FUNCTIONS.get(data[:4]))

    def _place_of(self, address: bytes) -> str:
        if address in self._ids:
            return f"Finding.account({syntax.string(self._ids[address])})"
        if address in self._creators:
            creator, nonce = self._creators[address]
            return f"cheats.computeCreateAddress({self.address(creator)}, {nonce})"
        number = int.from_bytes(address)
        return f"address({number:#x})" if number < 2**64 else checksummed(address)

    def _free_name(self, text: str) -> str:
        name = re.sub(r" at .*|\W", "", text, flags=re.ASCII)
        name = name[:1].lower() + name[1:] if name[:1].isalpha() else f"at{name}"
        used = (
            *_TAKEN,
            *self.variables,
            *(known.name for known in self.world.names.values() if known.expression),
        )
        return next(
            free for free in (name, *(f"{name}{n}" for n in range(2, 99))) if free not in used
        )

    def _value(self, kind: ABIType, value: object, now: int, *, is_typed: bool = False) -> str:
        text = kind.to_type_str()
        if kind.arrlist and isinstance(value, tuple):
            items = [self._value(kind.item_type, item, now, is_typed=True) for item in value]
            if kind.arrlist[-1]:
                return f"[{', '.join(items)}]"
            self._lists += 1
            name, own = f"list{self._lists}", self._type(kind)
            self._statements.append(f"{own} memory {name} = new {own}({len(items)});")
            self._statements += [f"{name}[{place}] = {item};" for place, item in enumerate(items)]
            return name
        if isinstance(kind, TupleType) and isinstance(value, tuple):
            pairs = zip(kind.components, value, strict=True)
            fields = (self._value(part, item, now, is_typed=True) for part, item in pairs)
            return f"{self._type(kind)}({', '.join(fields)})"
        if text == "address":
            return self.address(from_hex(str(value)))
        if isinstance(value, bytes) and (words := re.fullmatch(rb"([ -~]+)\0*", value)):
            return (
                f"{text}({syntax.string(words[1].decode())})"
                if text != "bytes"
                else syntax.literal(text, value, {})
            )
        if text == "bytes" and isinstance(value, bytes) and len(value) == 32:
            return f"abi.encode({number(int.from_bytes(value))})"
        if type(value) is not int:
            return syntax.literal(text, value, {})
        if _is_a_time(value, now):
            time = f"Finding.{'ago' if value <= now else 'ahead'}({duration(abs(now - value))})"
            return (
                f"{text}({'int256' if text[0] == 'i' else ''}({time}))"
                if is_typed and text != "uint256"
                else time
            )
        return f"{text}({number(value)})" if is_typed else number(value)

    def _type(self, kind: ABIType) -> str:
        if kind.arrlist:
            return f"{self._type(kind.item_type)}[{''.join(map(str, kind.arrlist[-1]))}]"
        if not isinstance(kind, TupleType):
            return str(kind.to_type_str())
        fields = " ".join(
            f"{self._type(part)} field{n};" for n, part in enumerate(kind.components, 1)
        )
        return "Finding." + self.structs.setdefault(fields, f"Struct{len(self.structs) + 1}")


def number(value: int) -> str:
    if value.bit_count() == 1 and value > 2**64:
        return f"2 ** {value.bit_length() - 1}"
    digits = str(value).rstrip("0")
    zeros = len(str(value)) - len(digits)
    return f"{digits}e{zeros}" if value and zeros > 3 else str(value)


def duration(seconds: int) -> str:
    if seconds > _UNITS[0][1] and seconds % _UNITS[0][1]:
        return f"{seconds // _UNITS[0][1]} days + {duration(seconds % _UNITS[0][1])}"
    units = ((name, size) for name, size in _UNITS if seconds and seconds % size == 0)
    return next((f"{seconds // size} {name}" for name, size in units), str(seconds))


def _is_a_time(value: object, now: int) -> bool:
    """A round number is more likely a price."""
    return type(value) is int and abs(value - now) <= _NEAR and (value % 10**6 != 0 or value == now)


def _decoded(kinds: Sequence[str], data: bytes) -> tuple[object, ...] | None:
    """None unless encoding the values gives the same bytes again."""
    try:
        values = decode(kinds, data)
        return values if encode(kinds, values) == data else None
    except (DecodingError, ValueError, OverflowError):
        return None
