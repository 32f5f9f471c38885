"""Mining on Anvil one block at a time, and seeing each instruction that a call runs."""

from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import msgspec

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.call_trees import CallTree, flat_tree
from oracle_model.chain.calls import (
    Block,
    Bundle,
    Program,
    Transaction,
    to_hex,
    transaction_json,
)
from oracle_model.toolchain.bundled import mock

_MOST_TRACED_IN_A_BLOCK = 8
_MOST_GAS = 3_000_000
"""The gas limit of a traced call. It bounds the trace's size; a longer call is cut short."""
_BARE = {"disableStorage": True, "enableMemory": False, "enableReturnData": False}


class Executed(msgspec.Struct, gc=False):
    """One instruction, as it was about to run."""

    pc: int
    op: str
    depth: int
    stack: msgspec.Raw = msgspec.Raw(b"[]")

    def top(self, count: int) -> list[int]:
        """The last words of the stack, the topmost first."""
        words = msgspec.json.decode(self.stack, type=list[str])
        return [int(each, 16) for each in reversed(words[-count:])]


class _Trace(msgspec.Struct, rename="camel"):
    struct_logs: list[Executed]


Frame = list[Executed]
"""What one contract ran in one call, without the calls that it made."""


class TracedCall(NamedTuple):
    transaction: Transaction
    instructions: list[Executed]
    tree: CallTree


class Tracer:
    def __init__(self, chain: Anvil, program: Program) -> None:
        self._chain, self._block_time = chain, program.block_time

    def mine(self, block: Block, untraced: Container[bytes] | None = None) -> list[Frame]:
        """Mine a block. With `untraced`, return the frames of calls to all other addresses."""
        chain, frames = self._chain, []
        chain.open_block(block.time, self._block_time)
        for bundle in block.bundles:
            for unsigned in bundle.transactions:
                transaction = chain.signed(unsigned)
                if untraced is not None and transaction.to not in untraced:
                    call = transaction_json(transaction, _MOST_GAS)
                    frames += self._frames(call, "pending", {"disableStack": True})
                chain.send(transaction)
        chain.rpc("evm_mine", {"timestamp": block.time})
        return frames

    def mine_alone(self, transaction: Transaction, time: int) -> CallTree:
        """Mine a block of one transaction, and give what that did."""
        chain = self._chain
        chain.open_block(time, self._block_time)
        sent = chain.send(transaction)
        chain.rpc("evm_mine", {"timestamp": time})
        return flat_tree(chain.rpc("trace_transaction", sent))

    def trace_block(self, block: Block, address: bytes) -> Iterator[TracedCall]:
        """Mine a block, and trace with the stack its last transactions that reach this address."""
        chain = self._chain
        chain.open_block(block.time, self._block_time)
        transactions = [each for bundle in block.bundles for each in bundle.transactions]
        for place, unsigned in enumerate(transactions):
            transaction = chain.signed(unsigned)
            if place >= len(transactions) - _MOST_TRACED_IN_A_BLOCK:
                call = transaction_json(transaction, _MOST_GAS)
                tree = chain.pending_call_tree(transaction, _MOST_GAS)
                if any(inner.to == address for inner in (tree, *tree.below())):
                    yield TracedCall(
                        transaction, instructions_of(self._chain, call, "pending", {}), tree
                    )
            chain.send(transaction)
        chain.rpc("evm_mine", {"timestamp": block.time})

    def peek(self, time: int, bundle: Bundle) -> list[Frame]:
        """What these calls would run in a next block, with the stack at each instruction."""
        sender, packed = bundle.sender, bundle.packed(logged=False)
        number = self._chain.number_at(time, self._block_time)
        options = {
            "stateOverrides": {to_hex(sender): {"code": to_hex(mock("Driver").runtime)}},
            "blockOverrides": {"time": hex(time), "number": hex(number)},
        }
        return self._frames(transaction_json(packed, _MOST_GAS), "latest", options)

    def _frames(self, call: dict[str, str], block: str, options: dict[str, Any]) -> list[Frame]:
        return by_frame(instructions_of(self._chain, call, block, options))


@contextmanager
def tracing(chain: Anvil, program: Program) -> Iterator[Tracer]:
    """Mine a program's set-up. All that is mined is undone when the block ends."""
    with chain.set_up(program):
        yield Tracer(chain, program)


def instructions_of(
    chain: Anvil, call: dict[str, str], block: str, options: dict[str, Any]
) -> list[Executed]:
    rpc, method = chain.rpc, "debug_traceCall"
    rpc.send(method, rpc.encode(method, call | {"gas": hex(_MOST_GAS)}, block, _BARE | options))
    trace: _Trace = rpc.decode(method, rpc.receive(), _Trace)
    return trace.struct_logs


def by_frame(instructions: Sequence[Executed]) -> list[Frame]:
    frames: list[Frame] = []
    open_frames: list[Frame] = []
    for each in instructions:
        if each.depth > len(open_frames):
            frames.append([])
            open_frames.append(frames[-1])
        elif each.depth < len(open_frames):
            del open_frames[each.depth :]
        open_frames[-1].append(each)
    return frames
