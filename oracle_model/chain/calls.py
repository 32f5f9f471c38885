"""What is asked of a chain, and what comes back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from oracle_model.errors import ChainError

GAS_PER_CALL = 15_000_000
MAX_RETURNED = 1024
USUAL_BLOCK_TIME = 12

Message = tuple[bytes, bytes]
"""The address that is called, and the call's data."""

Outcome = tuple[bool, bytes]
"""Whether a call succeeded, and what it returned or reverted with. A creation returns nothing."""

Log = tuple[int, str, str]
"""An event's time, its address, and its topics and data run together as hex with each "0x"."""

_OUTCOMES = msgspec.msgpack.Decoder(list[Outcome])
_MESSAGEPACK_ARRAY = b"\xdd"


class Transaction(NamedTuple):
    """A call, or with no `to` the creation of a contract.

    A creation takes two nonces, and its address comes from the second. Anvil can simulate one
    only as a call to the driver, which then creates; mining spends a nonce first to match.
    """

    sender: bytes
    to: bytes | None
    data: bytes


class SetupBlock(NamedTuple):
    time: int
    transactions: Sequence[Transaction]


class Bundle(NamedTuple):
    """Calls that one sender makes in a row."""

    sender: bytes
    messages: list[Message]


class Block(NamedTuple):
    time: int
    bundles: list[Bundle]


@dataclass(frozen=True)
class Program:
    """Blocks of set-up, and then blocks of calls. Its state leaves no trace on the chain."""

    setup: Sequence[SetupBlock]
    blocks: Sequence[Block]
    codes: Mapping[bytes, bytes] = field(default_factory=dict)
    """Code to put at addresses beforehand."""
    block_time: int = USUAL_BLOCK_TIME


class FailedCall(NamedTuple):
    """A call from one contract to another that reverted."""

    to: bytes
    data: bytes
    output: bytes


class Result(NamedTuple):
    """The outcomes of a program's set-up, and the outcomes and events of its blocks, in order."""

    setup: list[Outcome]
    calls: list[Outcome]
    logs: list[Log]
    failed_calls: list[FailedCall]
    """Empty unless the chain traced them, as Anvil does when it mines."""


def blocks_between(earlier: int, later: int, block_time: int) -> int:
    """One block for each `block_time` that begins between two times, and at least one."""
    return max(later // block_time - earlier // block_time, 1)


def to_hex(data: bytes) -> str:
    return "0x" + data.hex()


def from_hex(text: str) -> bytes:
    return bytes.fromhex(text[2:])


def transaction_json(transaction: Transaction, gas: int = GAS_PER_CALL) -> dict[str, str]:
    fields = {"from": to_hex(transaction.sender), "data": to_hex(transaction.data), "gas": hex(gas)}
    if transaction.to is not None:
        fields["to"] = to_hex(transaction.to)
    return fields


def outcome_of(transaction: Transaction, status: str, output: str) -> Outcome:
    """From a receipt's status and the transaction's output, both in hex."""
    if status == "0x1" and transaction.to is None:
        return True, b""
    return status == "0x1", from_hex(output)[:MAX_RETURNED]


def log_of(time: int, address: str, topics: Iterable[str], data: str) -> Log:
    return time, address, "".join(topics) + data


def pack(messages: Iterable[Message], *, logged: bool) -> bytes:
    """The input of contracts/testing/Driver.sol."""
    return bytes([logged]) + b"".join([to + len(data).to_bytes(3) + data for to, data in messages])


def unpack(output: bytes, count: int) -> list[Outcome]:
    """The outcomes in the driver's output, which must be exactly `count`."""
    try:
        return _OUTCOMES.decode(_MESSAGEPACK_ARRAY + count.to_bytes(4) + output)
    except msgspec.DecodeError:
        raise ChainError("the chain did not return one outcome for each call") from None
