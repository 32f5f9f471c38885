"""A world: the accounts that a client's test or script leaves behind, as versioned JSON."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from oracle_model.chain.calls import from_hex, to_hex
from oracle_model.errors import InputError
from oracle_model.tables import read_json
from oracle_model.toolchain.abi import Abi, word

FORMAT = "oracle-model world"
VERSION = 1
_LAST_TIME = 2**32 - 2**28
"""The latest time that a world may have. It leaves 8 years before timestamps overflow a uint32."""

IMPLEMENTATION_SLOT = "0x360894a13ba1a3210667c828492db98dca3e2076cc3735a920a3ca505d382bbc"
"""Where a proxy of ERC-1967 keeps the address of its code."""


class Account(NamedTuple):
    code: bytes
    balance: int
    nonce: int
    storage: dict[int, int]


@dataclass(frozen=True, eq=False)
class World:
    time: int
    accounts: dict[bytes, Account]
    mocks: frozenset[bytes] = frozenset()
    """The addresses of the client's test mocks. That anyone can set their values is no hazard."""
    abis: dict[bytes, Abi] = field(default_factory=dict)
    """The ABIs of the contracts whose source is known. A proxy has its implementation's."""

    @classmethod
    def of(
        cls, time: int, allocs: dict[str, Any], mocks: frozenset[bytes], abis: dict[bytes, Abi]
    ) -> Self:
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
        return cls(time, accounts, mocks, abis)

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
        return json.dumps(document, indent=1) + "\n"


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
        return World.of(int(document["time"]), document["accounts"], mocks, abis)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise InputError(f"the world in {path} is malformed; run scan again") from None


def _address(text: str) -> bytes:
    return _word(text).to_bytes(20)


def _word(text: str) -> int:
    return int.from_bytes(int(text, 16).to_bytes(32))
