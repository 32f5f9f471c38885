"""A world: the accounts that a client's test or script leaves behind, as versioned JSON."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import msgspec

from oracle_model.chain.calls import from_hex, to_hex
from oracle_model.errors import InputError
from oracle_model.files import read_text
from oracle_model.tables import read_json
from oracle_model.toolchain.abi import Abi, checksummed, word
from oracle_model.toolchain.imports import MAX_SOURCE_BYTES

FORMAT = "oracle-model world"
VERSION = 1
_LAST_TIME = 2**32 - 2**28
"""The latest time that a world may have. It leaves 8 years before timestamps overflow a uint32."""

_NO_FUNCTIONS = Abi("the interfaces", ())

IMPLEMENTATION_SLOT = "0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc"
"""Where a proxy of ERC-1967 keeps the address of its code."""


class Account(NamedTuple):
    code: bytes
    balance: int
    nonce: int
    storage: dict[int, int]


class SeenCall(NamedTuple):
    sender: bytes
    to: bytes
    data: bytes


class Name(msgspec.Struct, frozen=True):
    """What the client's test calls an address."""

    name: str
    expression: str | None = None
    """How a contract that inherits the test can write it, if it can."""


class Maker(msgspec.Struct, frozen=True, kw_only=True):
    """The test or script that made a world. Its paths are from the world's folder."""

    project: str
    file: str
    name: str
    address: str
    steps: tuple[str, ...]
    """The functions that were called. A test's own `setUp()` is the first."""
    hashes: dict[str, str]
    """The SHA-256 of each of the project's own files that it was built from."""


@dataclass(frozen=True, eq=False)
class World:
    time: int
    accounts: dict[bytes, Account]
    mocks: frozenset[bytes] = frozenset()
    """The addresses of the client's test mocks. That anyone can set their values is no hazard."""
    abis: dict[bytes, Abi] = field(default_factory=dict)
    """The ABIs of the contracts whose source is known. A proxy has its implementation's."""
    sources: dict[bytes, dict[str, Any]] = field(default_factory=dict)
    """For each of the project's own contracts, the keys with which a target would name its code."""
    names: dict[bytes, Name] = field(default_factory=dict)
    calls: tuple[SeenCall, ...] = ()
    """Some of the calls that the client's test made, to show how the system is used."""
    interfaces: Abi = _NO_FUNCTIONS
    """The functions that the client's source declares for contracts whose own source is unknown."""
    maker: Maker | None = None
    folder: Path = Path()
    """Where its file lies."""

    @classmethod
    def of(cls, time: int, allocs: dict[str, Any], **rest: Any) -> Self:
        """A world from `allocs`, the accounts in the JSON form that forge dumps."""
        accounts = {
            _address(address): Account(
                from_hex(each.get("code") or "0x"),
                _word(each["balance"]),
                _word(each.get("nonce") or "0x0"),
                {_word(slot): _word(value) for slot, value in (each.get("storage") or {}).items()},
            )
            for address, each in allocs.items()
        }
        if not 0 <= time <= _LAST_TIME:
            raise InputError(f"the world's time must be at most {_LAST_TIME:,}, and is {time:,}")
        return cls(time, accounts, **rest)

    @cached_property
    def changed_file(self) -> Path | None:
        """One of the files that it was built from, if that has changed since."""
        for name, stored in (self.maker.hashes if self.maker else {}).items():
            file = Path(os.path.normpath(self.folder / name))
            if file_hash(file) != stored:
                return file
        return None

    @property
    def own(self) -> list[bytes]:
        """The addresses of the project's own contracts."""
        return [address for address in self.abis if address not in self.mocks]

    def writes(self, address: bytes) -> bool:
        """Whether that contract has a function that is no view."""
        return any(function.writes for function in self.abis[address].functions)

    def name_of(self, address: bytes) -> str | None:
        """Its name in the client's test, or else that of its contract."""
        if address in self.names:
            return self.names[address].name
        if address not in self.abis:
            return None
        owner = self.abis[address].owner
        is_alone = sum(abi.owner == owner for abi in self.abis.values()) == 1
        return owner if is_alone else f"{owner} at {checksummed(address)[:6]}"

    @property
    def allocs(self) -> dict[str, Any]:
        return {
            to_hex(address): {
                "code": to_hex(each.code),
                "balance": hex(each.balance),
                "nonce": hex(each.nonce),
                "storage": {to_hex(word(k)): to_hex(word(v)) for k, v in each.storage.items()},
            }
            for address, each in self.accounts.items()
        }

    @property
    def text(self) -> str:
        document = {"format": FORMAT, "version": VERSION, "time": self.time}
        document |= {"mocks": sorted(map(to_hex, self.mocks)), "accounts": self.allocs}
        document["contracts"] = {
            to_hex(address): {"name": abi.owner, "abi": abi.document}
            for address, abi in self.abis.items()
        }
        document["sources"] = {to_hex(address): keys for address, keys in self.sources.items()}
        document["names"] = {to_hex(address): name for address, name in self.names.items()}
        document["calls"] = [list(map(to_hex, call)) for call in self.calls]
        document["interfaces"] = self.interfaces.document
        document["made_by"] = self.maker
        return json.dumps(msgspec.to_builtins(document), indent=1) + "\n"


def file_hash(file: Path) -> str | None:
    """None if it cannot be read."""
    try:
        text = read_text(file, MAX_SOURCE_BYTES) if file.is_file() else None
    except InputError:
        return None
    return text and hashlib.sha256(text.encode()).hexdigest()


def read_world(path: Path) -> World:
    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a world that oracle-model saved")
    if document.get("version") != VERSION:
        raise InputError(f"{path} was saved by a later oracle-model; upgrade the kit")
    try:
        mocks = frozenset(map(_address, document["mocks"]))
        abis = {
            _address(address): Abi.parse(each["abi"], str(each["name"]))
            for address, each in document["contracts"].items()
        }
        sources = msgspec.convert(document.get("sources", {}), dict[str, dict[str, Any]])
        names = msgspec.convert(document.get("names", {}), dict[str, Name])
        return World.of(
            int(document["time"]),
            document["accounts"],
            mocks=mocks,
            abis=abis,
            sources={_address(address): keys for address, keys in sources.items()},
            names={_address(address): name for address, name in names.items()},
            calls=tuple(SeenCall(*map(from_hex, call)) for call in document.get("calls", ())),
            interfaces=Abi.parse(document.get("interfaces", []), _NO_FUNCTIONS.owner),
            maker=msgspec.convert(document.get("made_by"), Maker | None),
            folder=path.absolute().parent,
        )
    except InputError:
        raise
    except (
        AttributeError,
        KeyError,
        TypeError,
        ValueError,
        OverflowError,
        msgspec.ValidationError,
    ):
        raise InputError(f"the world in {path} is malformed; run scan again") from None


def _address(text: str) -> bytes:
    return _word(text).to_bytes(20)


def _word(text: str) -> int:
    return int.from_bytes(int(text, 16).to_bytes(32))
