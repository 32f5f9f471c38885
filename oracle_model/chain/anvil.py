"""Running programs on Anvil, simulated or mined."""

import gzip
import json
from collections import deque
from collections.abc import Collection, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic

import msgspec

from oracle_model.chain import signatures
from oracle_model.chain.base import Chain, Tag
from oracle_model.chain.call_trees import CallTree, nested_tree
from oracle_model.chain.calls import (
    GAS_PER_CALL,
    RICH,
    Bundle,
    InnerCall,
    Outcome,
    Program,
    Result,
    Transaction,
    blocks_between,
    free_of_charge,
    from_hex,
    log_of,
    outcome_of,
    pack,
    slots_json,
    to_hex,
    transaction_json,
    unpack,
)
from oracle_model.chain.gas import DRIVER_STOPPED, MOST_EXHAUSTED, OutOfGas, exhausted_calls
from oracle_model.chain.rpc import Rpc
from oracle_model.chain.worlds import World
from oracle_model.errors import ChainError

_MOST_RUNNING, _MOST_RUNNING_BYTES = 8, 16_000_000
"""Limits on the simulations in flight. With less, a core would often idle behind a large one."""
LEAST_HEAD_NUMBER = 20_000_000
"""The block number that a chain starts at, so that a stored zero is long ago, as on mainnet."""
_MOST_NUMBERS_UNDONE = 1_000_000
"""Beyond this many blocks, the block number is set back before reverting to a snapshot.

Anvil's revert visits each number above the snapshot's, at about 6 ns for each.
"""


class _Event(msgspec.Struct, gc=False):
    address: str
    topics: tuple[str, ...]
    data: str


class _SimulatedCall(msgspec.Struct, rename="camel"):
    status: str
    return_data: str
    logs: list[_Event]


class _SimulatedBlock(msgspec.Struct):
    timestamp: str
    calls: list[_SimulatedCall]


@dataclass(frozen=True)
class _Running(Generic[Tag]):
    rpc: Rpc
    tag: Tag
    program: Program
    size: int

    @cached_property
    def body(self) -> bytes:
        return self.rpc.receive()

    @property
    def has_ended(self) -> bool:
        return "body" in vars(self) or self.rpc.has_answer()


def _is_enough(running: Collection[_Running[Tag]]) -> bool:
    return len(running) >= _MOST_RUNNING or sum(each.size for each in running) > _MOST_RUNNING_BYTES


class Anvil(Chain):
    """Simulates a whole program in one `eth_simulateV1`."""

    name = "anvil"

    def __init__(self, rpc: Rpc, *, forked: bool = False) -> None:
        # On a fork, simulation sees placed code only once the head is a block of our own.
        head = rpc("eth_getBlockByNumber", "latest", False)
        self._head_time = int(head["timestamp"], 16) + 1
        self._head_number = int(head["number"], 16) + 1
        rpc("evm_mine", {"timestamp": self._head_time})
        super().__init__(rpc, self._head_time)
        self._head_state: dict[str, Any] | None = None
        self.is_fork = forked
        self._exhausted: list[int] = []
        """The indexes of the calls that ran out of gas, in the program that is mined."""
        self._funded: set[bytes] = set()
        self._accepted_placeholders: set[bytes] = set()
        self._signatures: dict[tuple[bytes | None, bytes], signatures.Signature] = {}
        """The real signature for each receiver and placeholder, in the program that is mined."""
        self._renumber_head(self._head_number + 1 if forked else LEAST_HEAD_NUMBER)
        self._simulation_skips_numbers = self._try_skipping_numbers()
        # The time and the number of the last block that was mined.
        self._time, self._number = self._head_time, self._head_number

    @property
    def simulates(self) -> bool:
        return self.uses_driver

    @property
    def numbers_follow_time(self) -> bool:
        return self._head_state is not None and (
            self._simulation_skips_numbers or not self.simulates
        )

    def stream(
        self, programs: Iterable[tuple[Tag, Program]]
    ) -> Generator[tuple[Tag, Result], None, None]:
        if not self.simulates:
            yield from super().stream(programs)
            return
        # Anvil works on several programs, each over its own connection, while the caller judges
        # the one before them and prepares the next. They change nothing, so they may overlap.
        running: deque[_Running[Tag]] = deque()

        def oldest() -> tuple[Tag, Result]:
            finished = running.popleft()
            with closing(finished.rpc):
                result = self._result(finished.program, finished.body)
            if isinstance(result, int):
                for other in running:
                    _ = other.body  # nothing may be mined while a simulation runs
                result = self._after_a_stop(finished.program, result)
            return finished.tag, result

        try:
            for tag, program in programs:
                while running and self._replaces_code(program):  # they still need that code
                    yield oldest()
                request = self._request(program)
                running.append(_Running(self.rpc.another(), tag, program, len(request)))
                running[-1].rpc.send("eth_simulateV1", request)
                # Results are taken in order, so that a seed gives one run. Those that are ready
                # are taken at once, and one is waited for only when Anvil has enough to do.
                while running and (running[0].has_ended or _is_enough(running)):
                    yield oldest()
            while running:
                yield oldest()
        finally:
            for each in running:
                each.rpc.close()

    def _replaces_code(self, program: Program) -> bool:
        placed = self._placed
        return any(placed.get(address, code) != code for address, code in program.codes.items())

    def number_at(self, time: int, block_time: int) -> int:
        """The number of the next block that is mined, if that is at this time."""
        return self._number + blocks_between(self._time, time, block_time)

    def open_block(self, time: int, block_time: int) -> None:
        """Within `set_up`, make the pending block one of this time. It must be mined next."""
        self._advance(time, block_time)
        self.rpc("evm_setNextBlockTimestamp", time)

    def send(self, transaction: Transaction) -> str:
        """Add a transaction to the pending block, and return its hash."""
        return str(self.rpc("eth_sendTransaction", free_of_charge(transaction)))

    def pending_call_tree(self, transaction: Transaction, gas: int = GAS_PER_CALL) -> CallTree:
        """What a transaction would do after those that are pending."""
        call = transaction_json(transaction, gas)
        return nested_tree(self.rpc("debug_traceCall", call, "pending", {"tracer": "callTracer"}))

    def signed(self, transaction: Transaction) -> Transaction:
        """The transaction with a real signature for its placeholder, valid in the next block."""
        places = transaction.unsigned
        if places is None:
            return transaction
        key = transaction.to, places.signature_in(transaction.data)
        if key not in self._signatures:
            self._signatures[key] = signatures.sign_for(self.pending_call_tree(transaction))
        return transaction._replace(data=places.fill(transaction.data, self._signatures[key]))

    def mine_pending(self, seconds: int, block_time: int) -> None:
        """Within `set_up`, mine the pending transactions in a block `seconds` after the head.

        The next block is then set to that same time, so that time passes only when it is asked to.
        """
        head = self.rpc("eth_getBlockByNumber", "latest", False)
        self._time, self._number = int(head["timestamp"], 16), int(head["number"], 16)
        self._advance(self._time + seconds, block_time)
        self.rpc("evm_mine", {"timestamp": self._time})
        self.rpc("evm_setNextBlockTimestamp", self._time)

    def _advance(self, time: int, block_time: int) -> None:
        last = self._number
        self._time, self._number = time, self.number_at(time, block_time)
        if self._number > last + 1 and self._head_state:
            self._set_number(self._head_state, self._number - 1)

    def _prepare(self, program: Program) -> None:
        super()._prepare(program)
        self._signatures.clear()
        self._exhausted.clear()
        payers = {each.sender for each in program.bundles if each.value}
        payers |= {e.sender for block in program.setup for e in block.transactions if e.value}
        for payer in payers - self._funded:
            self.rpc("anvil_setBalance", to_hex(payer), hex(RICH))
            self._funded.add(payer)
        # A simulation cannot stop to sign, so there ecrecover takes each placeholder as signed.
        placeholders = {
            each.unsigned.signature_in(each.messages[0][1])
            for each in program.bundles
            if each.unsigned
        }
        for each in placeholders - self._accepted_placeholders:
            self.rpc("anvil_impersonateSignature", [to_hex(each), to_hex(signatures.SIGNER)])
            self._accepted_placeholders.add(each)

    def _write_accounts(self, world: World) -> None:
        for address, account in world.allocs.items():
            self.rpc("anvil_setCode", address, account["code"])
            self.rpc("anvil_setBalance", address, account["balance"])
            self.rpc("anvil_setNonce", address, account["nonce"])
            for slot, value in account["storage"].items():
                self.rpc("anvil_setStorageAt", address, slot, value)

    def _write_storage(self, program: Program) -> None:
        for address, words in program.storage.items():
            for slot, value in slots_json(words).items():
                self.rpc("anvil_setStorageAt", to_hex(address), slot, value)

    def _drive(self, program: Program) -> Result:
        self.rpc.send("eth_simulateV1", self._request(program))
        result = self._result(program, self.rpc.receive())
        return self._after_a_stop(program, result) if isinstance(result, int) else result

    def _after_a_stop(self, program: Program, blocks: int) -> Result:
        """Raise OutOfGas, or else run the program to its end, if its calls failed in another way.

        A simulation does not tell which it is, so the blocks up to the stop are mined and traced.
        """
        place = 0
        with self.set_up(program):
            for sender in {each.sender for each in program.bundles}:
                self._set_code(sender, self._driver)
            for time, bundles in program.blocks[:blocks]:
                self._advance(time, program.block_time)
                calls = (self._driver_call(each) | {"gasPrice": "0x0"} for each in bundles)
                self._mine_block(time, calls)
                for index in exhausted_calls(self.rpc("trace_block", "latest"), depth=1):
                    raise OutOfGas(program, place + index)
                place += sum(len(each.messages) for each in bundles)
        self.stops_at_exhaustion = False
        return self._drive(program)

    def _driver_call(self, bundle: Bundle) -> dict[str, str]:
        sender, gas = to_hex(bundle.sender), 2 * GAS_PER_CALL * (len(bundle.messages) + 1)
        data = pack(bundle.messages, logged=False, guarded=self.stops_at_exhaustion)
        call = {"from": sender, "to": sender, "gas": hex(gas), "data": to_hex(data)}
        return call | {"value": hex(bundle.value)} if bundle.value else call

    def _request(self, program: Program) -> bytes:
        self._prepare(program)
        drivers = {bundle.sender for bundle in program.bundles}
        for block in program.setup:
            drivers |= {each.sender for each in block.transactions if each.to is None}
        timed_calls = [
            (time, [transaction_json(_through_driver(each)) for each in transactions])
            for time, transactions in program.setup
        ]
        for time, bundles in program.blocks:
            timed_calls.append((time, list(map(self._driver_call, bundles))))

        blocks: list[dict[str, Any]] = []
        previous, number = self._head_time, self._head_number
        for time, calls in timed_calls:
            if self._simulation_skips_numbers:
                number += blocks_between(previous, time, program.block_time)
            else:
                number += 1
            blocks.append(
                {"blockOverrides": {"time": hex(time), "number": hex(number)}, "calls": calls}
            )
            previous = time
        blocks[0]["stateOverrides"] = {to_hex(each): {"code": self._driver} for each in drivers}
        if program.storage and program.blocks:
            blocks[len(program.setup)]["stateOverrides"] = {
                to_hex(address): {"stateDiff": slots_json(words)}
                for address, words in program.storage.items()
            }
        return self.rpc.encode("eth_simulateV1", {"blockStateCalls": blocks}, "latest")

    def _result(self, program: Program, body: bytes) -> Result | int:
        """The result or, if the driver stopped, how many blocks it began."""
        answered: list[_SimulatedBlock] = self.rpc.decode(
            "eth_simulateV1", body, list[_SimulatedBlock]
        )
        shape = [(int(block.timestamp, 16), len(block.calls)) for block in answered]
        if shape != [(time, len(calls)) for time, calls in (*program.setup, *program.blocks)]:
            raise ChainError(
                "Anvil did not simulate the blocks that it was given; "
                "unset ORACLE_MODEL_ANVIL to use the version that the kit installs"
            )
        result = Result([], [], [], [])
        for (_, transactions), block in zip(program.setup, answered, strict=False):
            for transaction, call in zip(transactions, block.calls, strict=True):
                if transaction.to is None and call.status == "0x1":
                    result.setup.extend(unpack(from_hex(call.return_data), 1))
                else:
                    result.setup.append(outcome_of(transaction, call.status, call.return_data))
        later = answered[len(program.setup) :]
        for count, ((time, bundles), block) in enumerate(
            zip(program.blocks, later, strict=True), 1
        ):
            for bundle, call in zip(bundles, block.calls, strict=True):
                if call.return_data == DRIVER_STOPPED:
                    return count
                result.calls.extend(unpack(from_hex(call.return_data), len(bundle.messages)))
                # `log_of`, inlined for speed, as there are millions of events.
                result.logs.extend(
                    [(time, e.address, "".join(e.topics) + e.data) for e in call.logs]
                )
        return result

    def _transact(
        self, program: Program, time: int, transactions: Sequence[Transaction], result: Result
    ) -> list[Outcome]:
        self._advance(time, program.block_time)
        if any(each.unsigned for each in transactions):
            self.rpc("evm_setNextBlockTimestamp", time)
        # Each is signed only once those before it are pending, since they may change its digest.
        fields = (free_of_charge(self.signed(transaction)) for transaction in transactions)
        hashes = self._mine_block(time, fields)
        receipts = self.rpc("eth_getBlockReceipts", "latest")
        traces = self.rpc("trace_block", "latest")
        outer = [each for each in traces if not each["traceAddress"]]
        if not len(hashes) == len(receipts) == len(outer):
            raise ChainError("Anvil lost a receipt or a trace")
        if len(result.setup) == sum(len(each.transactions) for each in program.setup):
            self._exhausted += (len(result.calls) + e for e in exhausted_calls(traces, depth=0))
            if len(self._exhausted) >= MOST_EXHAUSTED:
                raise OutOfGas(program, self._exhausted[0])
        places = {hash_: place for place, hash_ in enumerate(hashes)}
        for trace in traces:
            if trace["traceAddress"] and trace["type"] == "call":
                place = places[trace["transactionHash"]]
                inner = _inner_call(time, len(result.calls) + place, transactions[place].to, trace)
                result.inner_calls.append(inner)
        outcomes = []
        for transaction, receipt, trace in zip(transactions, receipts, outer, strict=True):
            if transaction.to is None and receipt["status"] != "0x1":  # this trace lacks the reason
                output = self.rpc("ots_getTransactionError", receipt["transactionHash"])
            else:
                output = _output(trace)
            for event in receipt["logs"]:
                result.logs.append(log_of(time, event["address"], event["topics"], event["data"]))
            outcomes.append(outcome_of(transaction, receipt["status"], output))
        return outcomes

    def _revert(self, snapshot: str) -> None:
        if self._head_state and self._number - self._head_number > _MOST_NUMBERS_UNDONE:
            self._set_number(self._head_state, self._head_number - 1)
        super()._revert(snapshot)
        self._time, self._number = self._head_time, self._head_number

    def _set_code(self, address: bytes, code: str) -> None:
        self.rpc("anvil_setCode", to_hex(address), code)

    def _renumber_head(self, number: int) -> None:
        """Mine a new head with this number, if this Anvil lets its number be set."""
        try:
            state = json.loads(gzip.decompress(from_hex(self.rpc("anvil_dumpState"))))
            head = max(state["blocks"], key=lambda block: int(block["header"]["number"], 16))
            state = {"block": state["block"], "blocks": [head], "accounts": {}, "transactions": []}
            self._set_number(state, number - 1)
        except (ChainError, OSError, KeyError, TypeError, ValueError):
            return
        self._head_time += 1
        self.rpc("evm_mine", {"timestamp": self._head_time})
        self._head_number = int(self.rpc("eth_blockNumber"), 16)
        self.start = max(self.start, self._head_time + 1)
        if self._head_number == number:
            self._head_state = state

    def _set_number(self, state: dict[str, Any], number: int) -> None:
        """Set the head's block number, by loading a state with no accounts and one such block.

        Anvil has no RPC method for it, and mining empty blocks takes a millisecond for each.
        """
        state["best_block_number"] = number
        state["block"]["number"] = state["blocks"][0]["header"]["number"] = hex(number)
        self.rpc("anvil_loadState", to_hex(msgspec.json.encode(state)))

    def _try_skipping_numbers(self) -> bool:
        """Whether a simulation can skip block numbers. Anvil 1.7.1 can; later ones fill the gap."""
        blocks = [
            {"blockOverrides": {"time": hex(self.start + 60 * n), "number": hex(number)}}
            for n, number in enumerate((self._head_number + 1, self._head_number + 4))
        ]
        try:
            return len(self.rpc("eth_simulateV1", {"blockStateCalls": blocks}, "latest")) == 2
        except ChainError:
            return False


def _inner_call(
    time: int, place: int, transaction_to: bytes | None, trace: dict[str, Any]
) -> InnerCall:
    action = trace["action"]
    return InnerCall(
        time=time,
        place=place,
        transaction_to=transaction_to,
        sender=from_hex(action["from"]),
        to=from_hex(action["to"]),
        data=from_hex(action["input"]),
        ok=not trace.get("error"),
        output=from_hex(_output(trace)),
        is_delegated=action["callType"] in ("delegatecall", "callcode"),
    )


def _output(trace: dict[str, Any]) -> str:
    return str((trace.get("result") or {}).get("output", "0x"))


def _through_driver(transaction: Transaction) -> Transaction:
    if transaction.to is not None:
        return transaction
    creation = pack([(bytes(20), transaction.data)], logged=False)
    return Transaction(transaction.sender, transaction.sender, creation)
