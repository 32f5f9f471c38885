"""What is asked of a chain, and what comes back."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from oracle_model.errors import ChainError

GAS_PER_CALL = 15_000_000
MAX_RETURNED = 1024

T = TypeVar("T")
Outcome = tuple[bool, bytes]
"""Whether a call succeeded, and what it returned or reverted with. A creation returns nothing."""

Log = tuple[int, str, str]
"""An event's time, its address, and its topics and data run together as hex with each "0x"."""


class Transaction(NamedTuple):
    """A call, or with no `to` the creation of a contract.

    A creation takes two nonces, and its address comes from the second. Anvil can simulate one
    only as a call to the driver, which then creates; mining spends a nonce first to match.
    """

    sender: bytes
    to: bytes | None
    data: bytes


class Block(NamedTuple):
    """The (address, data) calls that one sender makes at one time."""

    time: int
    sender: bytes
    calls: Sequence[tuple[bytes, bytes]]


class Program(NamedTuple):
    """A block of set-up at `start`, then later blocks. It leaves no trace on the chain."""

    start: int
    setup: Sequence[Transaction]
    blocks: Sequence[Block]


class Result(NamedTuple):
    """The outcomes of a program's set-up, and the outcomes and events of its blocks, in order."""

    setup: list[Outcome]
    calls: list[Outcome]
    logs: list[Log]


def to_hex(data: bytes) -> str:
    return "0x" + data.hex()


def from_hex(text: str) -> bytes:
    return bytes.fromhex(text[2:])


def transaction_json(transaction: Transaction, gas: int = GAS_PER_CALL) -> dict[str, str]:
    sender, to, data = transaction
    fields = {"from": to_hex(sender), "data": to_hex(data), "gas": hex(gas)}
    return fields if to is None else fields | {"to": to_hex(to)}


def log_of(time: int, address: str, topics: Iterable[str], data: str) -> Log:
    return time, address, "".join(topics) + data


def pack(calls: Iterable[tuple[bytes, bytes]], *, logged: bool) -> bytes:
    """The input of contracts/testing/Driver.sol."""
    return bytes([logged]) + b"".join([to + len(data).to_bytes(3) + data for to, data in calls])


def unpack(output: bytes, count: int) -> list[Outcome]:
    """The outcomes in the driver's output, which must be exactly `count`."""
    outcomes, at = [], 0
    try:
        for _ in range(count):
            start = at + 3
            end = start + output[at + 1] * 256 + output[at + 2]
            outcomes.append((output[at] == 1, output[start:end]))
            at = end
    except IndexError:
        at = -1
    if at != len(output):
        raise ChainError("the chain did not return one outcome for each call")
    return outcomes
