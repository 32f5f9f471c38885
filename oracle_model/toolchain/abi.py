"""A contract's ABI: finding functions, encoding arguments, and putting reverts into words."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, Self

import rlp
from eth_abi.abi import decode, encode
from eth_abi.exceptions import DecodingError, EncodingError, ParseError
from eth_abi.grammar import TupleType, parse
from eth_utils.address import to_checksum_address
from eth_utils.crypto import keccak

from oracle_model.errors import InputError
from oracle_model.tables import shown, suggest

UNNAMED = "selector_0x"
"""With its selector after it, this names a function whose real name is not known."""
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
    if unnamed := re.match(rf"{UNNAMED}([0-9a-f]{{8}})\(", signature):
        return bytes.fromhex(unnamed[1])
    return keccak(signature.encode())[:4]


def word(number: int) -> bytes:
    """An integer of either sign as one ABI word."""
    return number.to_bytes(32, signed=number < 0)


@lru_cache(maxsize=4096)
def created_address(sender: bytes, nonce: int) -> bytes:
    """The address of the contract that `sender` creates with this nonce."""
    return keccak(rlp.encode([sender, nonce]))[12:]


def created2_address(factory: bytes, salt: bytes, code: bytes) -> bytes:
    """The address of the contract that `factory` creates with CREATE2."""
    return keccak(b"\xff" + factory + salt + _code_hash(code))[12:]


@lru_cache(maxsize=8)
def _code_hash(code: bytes) -> bytes:
    return keccak(code)


def checksummed(address: bytes) -> str:
    return to_checksum_address(address)


@lru_cache(maxsize=256)
def integer_range(kind: str) -> range | None:
    """The values of an ABI integer type, or None for any other type."""
    match = re.fullmatch(r"(u?)int(\d+)", kind)
    if match is None:
        return None
    bits = int(match[2])
    return range(2**bits) if match[1] else range(-(2 ** (bits - 1)), 2 ** (bits - 1))


@dataclass(frozen=True)
class Parameter:
    """A parameter as the source declared it."""

    name: str
    type: str
    declared_type: str = ""
    """The source's name for its type, as in "contract IFeed", where the ABI gives it."""
    fields: tuple["Parameter", ...] = ()


@dataclass(frozen=True)
class Entry:
    """A function, constructor, fallback or error."""

    kind: str
    name: str
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    parameters: tuple[Parameter, ...] = ()
    output_names: tuple[str, ...] = ()
    writes: bool = True
    payable: bool = False
    results: tuple[Parameter, ...] = field(default=(), compare=False)

    @cached_property
    def signature(self) -> str:
        return f"{self.name}({','.join(self.inputs)})"

    def encode(self, values: Sequence[object]) -> bytes:
        """The call's data; for a constructor, what follows the creation code."""
        try:
            arguments = _plain_words(self.inputs, values) or encode(self.inputs, values)
        except (EncodingError, ParseError, ValueError) as error:
            raise InputError(f"cannot encode the arguments of {self.signature}: {error}") from None
        return selector(self.signature) + arguments if self.has_selector else arguments

    @property
    def has_selector(self) -> bool:
        return self.kind not in ("constructor", "fallback", "receive")


def _plain_words(kinds: Sequence[str], values: Sequence[object]) -> bytes | None:
    """Integers and addresses, encoded. eth-abi takes longer for one call than the chain does."""
    words = []
    for kind, value in zip(kinds, values, strict=True):
        if type(value) is int and value in (integer_range(kind) or ()):
            words.append(word(value))
        elif kind == "address" and type(value) is bytes and len(value) == 20:
            words.append(bytes(12) + value)
        else:
            return None
    return b"".join(words)


@dataclass(frozen=True)
class Abi:
    owner: str
    entries: tuple[Entry, ...]
    document: Any = field(default=(), compare=False, repr=False)
    """The JSON that it was read from."""

    @classmethod
    def parse(cls, document: Any, owner: str) -> Self:
        try:
            items = json.loads(document) if isinstance(document, str) else document
            return cls(owner, tuple(_entry(item) for item in items), items)
        except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
            raise InputError(f"the ABI of {owner} is malformed") from None

    @cached_property
    def functions(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == "function"]

    @cached_property
    def constructor(self) -> Entry:
        found = (entry for entry in self.entries if entry.kind == "constructor")
        return next(found, Entry("constructor", "constructor"))

    def called_by(self, data: bytes) -> Entry | None:
        """The function that this call's data selects, if the ABI has it."""
        return next((f for f in self.functions if selector(f.signature) == data[:4]), None)

    def function(self, text: str) -> Entry:
        """The function with this signature, or the only one with this bare name."""
        wanted = canonical(text)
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


_BUILT_IN = (Entry("error", "Error", ("string",)), Entry("error", "Panic", ("uint256",)))


@lru_cache(maxsize=1024)
def canonical(signature: str) -> str:
    """A signature without spaces, and with uint and int written out."""
    return re.sub(r"\b(u?int)\b(?=[,)\[])", r"\g<1>256", "".join(signature.split()))


def types_in(text: str) -> tuple[str, ...] | None:
    """The types between a pair of brackets, or None if they are not valid."""
    if text == "()":
        return ()
    try:
        kinds = parse(text)
        kinds.validate()
    except (ParseError, ValueError):
        return None
    if not isinstance(kinds, TupleType) or kinds.is_array:
        return None
    types = tuple(each.to_type_str() for each in kinds.components)
    return None if {"true", "false"} & {*types} else types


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
        tuple(_parameter(each) for each in inputs),
        tuple(str(each.get("name") or "") for each in outputs),
        not item.get("constant") and item.get("stateMutability") not in ("view", "pure"),
        item.get("stateMutability") == "payable" or bool(item.get("payable")),
        tuple(_parameter(each) for each in outputs),
    )


def _parameter(item: dict[str, Any]) -> Parameter:
    fields = tuple(_parameter(each) for each in item.get("components") or [])
    declared = str(item.get("internalType") or "")
    return Parameter(str(item.get("name") or ""), _type(item), declared, fields)


def _type(parameter: dict[str, Any]) -> str:
    name: str = parameter["type"]
    if not re.fullmatch(r"[\w.\[\] ]+", name, re.ASCII):
        raise ValueError(name)
    if name.startswith("tuple"):
        return f"({','.join(_type(each) for each in parameter['components'])}){name[5:]}"
    return name
