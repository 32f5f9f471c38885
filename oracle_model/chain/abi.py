"""A contract's ABI: finding functions, encoding arguments, and putting reverts into words."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

from eth_abi.abi import decode, encode
from eth_abi.exceptions import DecodingError, EncodingError, ParseError
from eth_hash.auto import keccak

from oracle_model.errors import InputError
from oracle_model.tables import shown, suggest

_PANICS = {
    0x01: "assertion failed",
    0x11: "overflow",
    0x12: "division by zero",
    0x21: "bad enum value",
    0x31: "pop from an empty array",
    0x32: "index out of bounds",
}


@lru_cache(maxsize=1024)
def selector(signature: str) -> bytes:
    return keccak(signature.encode())[:4]


def word(number: int) -> bytes:
    """An integer of either sign as one ABI word."""
    return number.to_bytes(32, signed=number < 0)


@lru_cache(maxsize=4096)
def created_address(sender: bytes, nonce: int) -> bytes:
    """The address of the contract that `sender` creates with this nonce."""
    digits = nonce.to_bytes((nonce.bit_length() + 7) // 8)
    encoded = digits if 0 < nonce < 0x80 else bytes([0x80 + len(digits)]) + digits
    return keccak(bytes([0xC0 + 21 + len(encoded), 0x80 + 20]) + sender + encoded)[12:]


def checksummed(address: bytes) -> str:
    digits = address.hex()
    marks = keccak(digits.encode()).hex()
    return "0x" + "".join(d.upper() if m > "7" else d for d, m in zip(digits, marks, strict=False))


@dataclass(frozen=True)
class Entry:
    """A function, constructor or error."""

    kind: str
    name: str
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    input_names: tuple[str, ...] = ()
    output_names: tuple[str, ...] = ()
    writes: bool = True

    @property
    def signature(self) -> str:
        return f"{self.name}({','.join(self.inputs)})"

    def encode(self, values: Sequence[object]) -> bytes:
        """The call's data; for a constructor, what follows the creation code."""
        try:
            arguments = encode(self.inputs, values)
        except (EncodingError, ParseError, ValueError) as error:
            raise InputError(f"cannot encode the arguments of {self.signature}: {error}") from None
        return arguments if self.kind == "constructor" else selector(self.signature) + arguments


@dataclass(frozen=True)
class Abi:
    owner: str
    entries: tuple[Entry, ...]

    @classmethod
    def parse(cls, document: Any, owner: str) -> Self:
        try:
            items = json.loads(document) if isinstance(document, str) else document
            return cls(owner, tuple(_entry(item) for item in items))
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
            raise InputError(f"the ABI of {owner} is malformed") from None

    @property
    def functions(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == "function"]

    @property
    def constructor(self) -> Entry:
        found = (entry for entry in self.entries if entry.kind == "constructor")
        return next(found, Entry("constructor", "constructor"))

    def function(self, text: str) -> Entry:
        """The function with this signature, or the only one with this bare name."""
        wanted = re.sub(r"\b(u?int)\b(?=[,)\[])", r"\g<1>256", "".join(text.split()))
        found = [each for each in self.functions if wanted in (each.signature, each.name)]
        if len(found) == 1:
            return found[0]
        hint = suggest("" if found else wanted, [f.signature for f in found or self.functions])
        problem = "more than one function" if found else "no function"
        raise InputError(f"{self.owner} has {problem} {shown(text)}; {hint}")

    def describe_revert(self, data: bytes) -> str:
        """A revert as its error's name and values."""
        if not data:
            return "no reason given, or out of gas"
        errors = [entry for entry in (*_BUILT_IN, *self.entries) if entry.kind == "error"]
        error = next((each for each in errors if selector(each.signature) == data[:4]), None)
        try:
            values = decode(error.inputs, data[4:]) if error else ()
        except (DecodingError, ParseError, ValueError, OverflowError):
            error = None
        if error is None:
            return f"0x{data[:68].hex()}{'...' if len(data) > 68 else ''}"
        if error.name == "Panic":
            return f"Panic({_PANICS.get(values[0], hex(values[0]))})"
        return f"{error.name}({', '.join(_plain(value) for value in values)})"


_BUILT_IN = (
    Entry("error", "Error", ("string",)),
    Entry("error", "Panic", ("uint256",)),
    Entry("error", "MockFeedKeepsNoHistory"),
)


def _plain(value: object) -> str:
    if isinstance(value, bytes):
        return "0x" + value.hex()
    return json.dumps(value) if isinstance(value, str) else str(value)


def _entry(item: dict[str, Any]) -> Entry:
    kind = item.get("type", "function")
    inputs, outputs = item.get("inputs") or [], item.get("outputs") or []
    name = item.get("name") or kind
    # Names end up in generated Solidity and TOML.
    if not re.fullmatch(r"[A-Za-z_$][\w$]*", name, re.ASCII):
        raise ValueError(name)
    return Entry(
        kind,
        name,
        tuple(_type(each) for each in inputs),
        tuple(_type(each) for each in outputs),
        tuple(str(each.get("name") or "") for each in inputs),
        tuple(str(each.get("name") or "") for each in outputs),
        not item.get("constant") and item.get("stateMutability") not in ("view", "pure"),
    )


def _type(parameter: dict[str, Any]) -> str:
    name: str = parameter["type"]
    if not re.fullmatch(r"[\w.\[\] ]+", name, re.ASCII):
        raise ValueError(name)
    if name.startswith("tuple"):
        return f"({','.join(_type(each) for each in parameter['components'])}){name[5:]}"
    return name
