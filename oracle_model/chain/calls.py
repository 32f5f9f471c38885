"""What is asked of a chain, and what comes back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from oracle_model.chain.signatures import SignaturePlaces
from oracle_model.errors import ChainError
from oracle_model.toolchain.abi import word

GAS_PER_CALL = 15_000_000
MAX_RETURNED = 1024
USUAL_BLOCK_TIME = 12
RICH = 10**40
"""The balance of an account that sends ether, in wei."""

Message = tuple[bytes, bytes]
"""The address that is called, and the call's data."""

Outcome = tuple[bool, bytes]
"""Whether a call succeeded, and what it returned or reverted with. A creation returns nothing."""

Log = tuple[int, str, str]
"""An event's time, its address, and its topics and data joined as hex, each with its "0x"."""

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
    value: int = 0
    unsigned: SignaturePlaces | None = None
    """Where its data has a placeholder for a signature, if it does."""


class SetupBlock(NamedTuple):
    time: int
    transactions: Sequence[Transaction]


class Bundle(NamedTuple):
    """Calls that one sender makes in a row."""

    sender: bytes
    messages: list[Message]
    value: int = 0
    """The ether that is sent with each call, in wei."""
    unsigned: SignaturePlaces | None = None

    @property
    def transactions(self) -> list[Transaction]:
        return [
            Transaction(self.sender, *each, self.value, self.unsigned) for each in self.messages
        ]

    def packed(self, *, logged: bool) -> Transaction:
        """One call of the driver, at the sender's address, that makes them all."""
        return Transaction(self.sender, self.sender, pack(self.messages, logged=logged), self.value)


class Block(NamedTuple):
    time: int
    bundles: list[Bundle]


@dataclass(frozen=True)
class Program:
    """Blocks of set-up, and then blocks of calls. Its state changes are undone after it has run."""

    setup: Sequence[SetupBlock]
    blocks: Sequence[Block]
    codes: Mapping[bytes, bytes] = field(default_factory=dict)
    """Code to put at addresses beforehand."""
    block_time: int = USUAL_BLOCK_TIME
    storage: Mapping[bytes, Mapping[int, int]] = field(default_factory=dict)
    """Words to write into contracts' slots once the set-up is over."""

    @property
    def bundles(self) -> Iterator[Bundle]:
        return (bundle for block in self.blocks for bundle in block.bundles)


class Answer(NamedTuple):
    """What a contract says to one call."""

    to: bytes
    data: bytes
    output: bytes | None
    """None if it reverts."""


class InnerCall(NamedTuple):
    """A call from one contract to another."""

    time: int
    place: int
    """Which of the program's calls it is part of. Those of the set-up have no meaningful one."""
    transaction_to: bytes | None
    """The `to` of the transaction that this call is part of."""
    sender: bytes
    to: bytes
    data: bytes
    ok: bool
    output: bytes
    is_delegated: bool
    """Whether it is a delegatecall or a callcode, as from a proxy."""


class Result(NamedTuple):
    """The outcomes of a program's set-up, and the outcomes and events of its blocks, in order."""

    setup: list[Outcome]
    calls: list[Outcome]
    logs: list[Log]
    inner_calls: list[InnerCall]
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
    if transaction.value:
        fields["value"] = hex(transaction.value)
    return fields


def free_of_charge(transaction: Transaction) -> dict[str, str]:
    """The transaction's JSON with a gas price of 0, so that any address can send it."""
    return transaction_json(transaction) | {"gasPrice": "0x0"}


def slots_json(words: Mapping[int, int]) -> dict[str, str]:
    return {to_hex(word(slot)): to_hex(word(value)) for slot, value in words.items()}


def outcome_of(transaction: Transaction, status: str, output: str) -> Outcome:
    """From a receipt's status and the transaction's output, both in hex."""
    if status == "0x1" and transaction.to is None:
        return True, b""
    return status == "0x1", from_hex(output)[:MAX_RETURNED]


def log_of(time: int, address: str, topics: Iterable[str], data: str) -> Log:
    return time, address, "".join(topics) + data


def pack(messages: Iterable[Message], *, logged: bool, guarded: bool = False) -> bytes:
    """The input of contracts/testing/Driver.sol."""
    parts = [bytes([logged + 2 * guarded])]
    for to, data in messages:
        parts += (to, len(data).to_bytes(3), data)
    return b"".join(parts)


def unpack(output: bytes, count: int) -> list[Outcome]:
    """The outcomes in the driver's output, which must be exactly `count`."""
    try:
        return _OUTCOMES.decode(_MESSAGEPACK_ARRAY + count.to_bytes(4) + output)
    except msgspec.DecodeError:
        raise ChainError("the chain did not return one outcome for each call") from None
