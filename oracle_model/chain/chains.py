"""Running programs on Anvil and on Ganache."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import cycle
from typing import Any

import msgspec

from oracle_model.chain.bundled import bundled
from oracle_model.chain.calls import (
    GAS_PER_CALL,
    MAX_RETURNED,
    Block,
    Log,
    Outcome,
    Program,
    Result,
    T,
    Transaction,
    from_hex,
    log_of,
    pack,
    to_hex,
    transaction_json,
    unpack,
)
from oracle_model.chain.nodes import BLOCK_GAS, GENESIS_TIME, start_anvil, start_ganache
from oracle_model.chain.rpc import Rpc
from oracle_model.errors import ChainError, InputError

CHAINS = ("anvil", "ganache")
_DAY = 86_400
_DRIVER_GAS = BLOCK_GAS // 2
_RICH = hex(10**40)


class Chain(ABC):
    """A local chain. Every program starts from the same state."""

    name: str
    simulates = False
    """Whether `run` is a faster path than `mine`. Clear it to mine everything."""

    def __init__(self, rpc: Rpc, head_time: int) -> None:
        self.rpc = rpc
        self.start = (head_time // _DAY + 1) * _DAY
        """The first midnight after the chain's head, at which programs can start."""
        self._driver = to_hex(bundled("Driver").runtime)
        self._nonces: dict[bytes, int] = {}
        self._mocked: set[bytes] = set()

    def nonce(self, address: bytes) -> int:
        if address not in self._nonces:
            count = self.rpc("eth_getTransactionCount", to_hex(address), "latest")
            self._nonces[address] = int(count, 16)
        return self._nonces[address]

    def has_code(self, address: bytes) -> bool:
        return bool(self.rpc("eth_getCode", to_hex(address), "latest") != "0x")

    def mock_feed(self, address: bytes) -> None:
        """Put the mock feed's code at an address, for every later program."""
        if address not in self._mocked:
            self._set_code(address, to_hex(bundled("MockFeed").runtime))
            self._mocked.add(address)

    def run(self, program: Program) -> Result:
        """Run a program in the fastest way."""
        return self.mine(program)

    @abstractmethod
    def mine(self, program: Program) -> Result:
        """Run a program as mined transactions."""

    def stream(
        self, programs: Iterable[tuple[T, Program]]
    ) -> Generator[tuple[T, Result], None, None]:
        """`run` for many tagged programs. Nothing may be mined until it ends or is closed."""
        for tag, program in programs:
            yield tag, self.run(program)

    @abstractmethod
    def _set_code(self, address: bytes, code: str) -> None: ...

    @contextmanager
    def _undone(self) -> Iterator[None]:
        snapshot = self.rpc("evm_snapshot")
        yield
        if not self.rpc("evm_revert", snapshot):
            raise ChainError(f"{self.rpc.name} did not return to its snapshot")

    def _mine_block(self, time: int, transactions: Sequence[dict[str, str]]) -> list[str]:
        """Mine exactly these transactions, in this order, at this time. Returns their hashes."""
        hashes = [self.rpc("eth_sendTransaction", fields) for fields in transactions]
        self.rpc("evm_mine", {"timestamp": time})
        block = self.rpc("eth_getBlockByNumber", "latest", False)
        if block["transactions"] != hashes or int(block["timestamp"], 16) != time:
            raise ChainError(f"{self.rpc.name} did not mine the block that it was given")
        return hashes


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


class Anvil(Chain):
    """Runs a whole program in one `eth_simulateV1`, with each block's calls packed into one."""

    name = "anvil"
    simulates = True

    def __init__(self, rpc: Rpc) -> None:
        # On a fork, simulation sees the mock feed only once the head is a block of our own.
        head = rpc("eth_getBlockByNumber", "latest", False)
        time = int(head["timestamp"], 16) + 1
        rpc("evm_mine", {"timestamp": time})
        super().__init__(rpc, time)
        self._next_number = hex(int(head["number"], 16) + 2)

    def run(self, program: Program) -> Result:
        if not self.simulates:
            return super().run(program)
        self.rpc.send("eth_simulateV1", self._request(program))
        return self._result(program, self.rpc.receive())

    def stream(
        self, programs: Iterable[tuple[T, Program]]
    ) -> Generator[tuple[T, Result], None, None]:
        if not self.simulates:
            yield from super().stream(programs)
            return
        # Anvil works on two programs, each over its own connection, while the caller judges the
        # one before them and prepares the next. Simulation changes nothing, so their order is free.
        running: deque[tuple[Rpc, T, Program]] = deque()
        with closing(self.rpc.another()) as one, closing(self.rpc.another()) as other:
            for rpc, (tag, program) in zip(cycle((one, other)), programs):
                request = self._request(program)
                finished = (*running.popleft()[1:], rpc.receive()) if len(running) == 2 else None
                rpc.send("eth_simulateV1", request)
                running.append((rpc, tag, program))
                if finished:
                    yield finished[0], self._result(*finished[1:])
            for rpc, tag, program in running:
                yield tag, self._result(program, rpc.receive())

    def mine(self, program: Program) -> Result:
        """Each call is a transaction of its own. Neither the driver nor simulation takes part."""
        with self._undone():
            padded, wanted = _padded(program.setup)
            outcomes = self._transact(program.start, padded, [])
            result = Result([outcomes[index] for index in wanted], [], [])
            for time, sender, calls in program.blocks:
                transactions = [Transaction(sender, to, data) for to, data in calls]
                result.calls.extend(self._transact(time, transactions, result.logs))
        return result

    def _transact(
        self, time: int, transactions: Sequence[Transaction], logs: list[Log]
    ) -> list[Outcome]:
        fields = [transaction_json(each) | {"gasPrice": "0x0"} for each in transactions]
        hashes = self._mine_block(time, fields)
        receipts = self.rpc("eth_getBlockReceipts", "latest")
        traces = [each for each in self.rpc("trace_block", "latest") if not each["traceAddress"]]
        if not len(hashes) == len(receipts) == len(traces):
            raise ChainError("Anvil lost a receipt or a trace")
        outcomes = []
        for transaction, receipt, trace in zip(transactions, receipts, traces, strict=True):
            if transaction.to is None and receipt["status"] != "0x1":  # this trace lacks the reason
                reason = self.rpc("ots_getTransactionError", receipt["transactionHash"])
                trace["result"] = {"output": reason}
            logs += [log_of(time, e["address"], e["topics"], e["data"]) for e in receipt["logs"]]
            output = (trace.get("result") or {}).get("output", "0x")
            outcomes.append(_outcome(transaction, receipt["status"], output))
        return outcomes

    def _request(self, program: Program) -> bytes:
        drivers = {block.sender for block in program.blocks}
        drivers |= {each.sender for each in program.setup if each.to is None}
        call = {d: {"from": to_hex(d), "to": to_hex(d), "gas": hex(_DRIVER_GAS)} for d in drivers}
        blocks: list[dict[str, Any]] = [
            {
                "blockOverrides": {"time": hex(time)},
                "calls": [call[sender] | {"data": to_hex(pack(calls, logged=False))}],
            }
            for time, sender, calls in program.blocks
        ]
        setup = {
            "blockOverrides": {"time": hex(program.start), "number": self._next_number},
            "stateOverrides": {to_hex(driver): {"code": self._driver} for driver in drivers},
            "calls": [transaction_json(_through_driver(each)) for each in program.setup],
        }
        return self.rpc.encode("eth_simulateV1", {"blockStateCalls": [setup, *blocks]}, "latest")

    def _result(self, program: Program, body: bytes) -> Result:
        answered: list[_SimulatedBlock] = self.rpc.decode(
            "eth_simulateV1", body, list[_SimulatedBlock]
        )
        shape = [(int(block.timestamp, 16), len(block.calls)) for block in answered]
        asked = [(program.start, len(program.setup)), *((time, 1) for time, _, _ in program.blocks)]
        if shape != asked:
            raise ChainError(
                "Anvil did not simulate the blocks that it was given; "
                "unset ORACLE_MODEL_ANVIL to use the version that the kit installs"
            )
        setup = [
            unpack(from_hex(call.return_data), 1)[0]
            if transaction.to is None and call.status == "0x1"
            else _outcome(transaction, call.status, call.return_data)
            for transaction, call in zip(program.setup, answered[0].calls, strict=True)
        ]
        result = Result(setup, [], [])
        for (time, _, calls), block in zip(program.blocks, answered[1:], strict=True):
            call = block.calls[0]
            result.calls.extend(unpack(from_hex(call.return_data), len(calls)))
            result.logs.extend([log_of(time, e.address, e.topics, e.data) for e in call.logs])
        return result

    def _set_code(self, address: bytes, code: str) -> None:
        self.rpc("anvil_setCode", to_hex(address), code)


class Ganache(Chain):
    """Cannot simulate, so each block's calls are packed into one mined transaction."""

    name = "ganache"

    def __init__(self, rpc: Rpc, genesis: int) -> None:
        super().__init__(rpc, genesis)
        self._relayer = from_hex(rpc("eth_accounts")[0])
        self._unlocked: set[bytes] = set()
        rpc("evm_setAccountBalance", to_hex(self._relayer), _RICH)

    def mine(self, program: Program) -> Result:
        for sender in {each.sender for each in program.setup} - self._unlocked:
            self.rpc("evm_addAccount", to_hex(sender), "")
            self.rpc("personal_unlockAccount", to_hex(sender), "", 0)
            self.rpc("evm_setAccountBalance", to_hex(sender), _RICH)
            self._unlocked.add(sender)
        with self._undone():
            result = Result(self._set_up(program), [], [])
            for sender in {block.sender for block in program.blocks}:
                self._set_code(sender, self._driver)
            for block in program.blocks:
                self._drive(block, result)
        return result

    def _set_up(self, program: Program) -> list[Outcome]:
        """Ganache orders a block by price, so falling prices keep the order across senders."""
        padded, wanted = _padded(program.setup)
        fields = [
            transaction_json(each) | {"gasPrice": hex(10**10 - index)}
            for index, each in enumerate(padded)
        ]
        hashes = self._mine_block(program.start, fields)
        outcomes = []
        for index in wanted:
            status = self.rpc("eth_getTransactionReceipt", hashes[index])["status"]
            output = "0x" if status == "0x1" else self._revert_data(hashes[index])
            outcomes.append(_outcome(padded[index], status, output))
        return outcomes

    def _revert_data(self, hash_: str) -> str:
        """Ganache reports it nowhere but in the memory of a trace's last instruction."""
        trace = self.rpc("debug_traceTransaction", hash_, {"disableStorage": True})
        last = trace["structLogs"][-1] if trace["structLogs"] else {"op": ""}
        if last["op"] != "REVERT":
            return "0x"
        start, size = (2 * int(word, 16) for word in last["stack"][:-3:-1])
        return "0x" + "".join(last["memory"])[start : start + size]

    def _drive(self, block: Block, result: Result) -> None:
        transaction = Transaction(self._relayer, block.sender, pack(block.calls, logged=True))
        gas = GAS_PER_CALL * (len(block.calls) + 1)
        (hash_,) = self._mine_block(block.time, [transaction_json(transaction, gas)])
        logs = self.rpc("eth_getTransactionReceipt", hash_)["logs"]
        result.calls.extend(unpack(from_hex(logs[-1]["data"] if logs else "0x"), len(block.calls)))
        result.logs.extend(
            log_of(block.time, event["address"], event["topics"], event["data"])
            for event in logs[:-1]
        )

    def _set_code(self, address: bytes, code: str) -> None:
        self.rpc("evm_setAccountCode", to_hex(address), code)


def _through_driver(transaction: Transaction) -> Transaction:
    sender, to, data = transaction
    return (
        transaction if to else Transaction(sender, sender, pack([(bytes(20), data)], logged=False))
    )


def _padded(setup: Sequence[Transaction]) -> tuple[list[Transaction], list[int]]:
    """The set-up with an empty transaction before each creation, and where the originals are."""
    padded, wanted = [], []
    for transaction in setup:
        if transaction.to is None:
            padded.append(Transaction(transaction.sender, bytes(20), b""))
        wanted.append(len(padded))
        padded.append(transaction)
    return padded, wanted


def _outcome(transaction: Transaction, status: str, output: str) -> Outcome:
    if status == "0x1" and transaction.to is None:
        return True, b""
    return status == "0x1", from_hex(output)[:MAX_RETURNED]


@contextmanager
def open_chain(
    name: str = "anvil", fork_url: str | None = None, *, early: bool = False
) -> Iterator[Chain]:
    """A chain that lives as long as the block. Its clock is in 2023, or if `early` in 1970."""
    genesis = 1_000 if early else GENESIS_TIME
    if name not in CHAINS:
        raise InputError(f"the chain must be anvil or ganache, not {name!r}")
    if name == "anvil":
        with start_anvil(fork_url, genesis) as rpc:
            yield Anvil(rpc)
    elif fork_url is not None:
        raise InputError("a fork runs on Anvil only; leave out --chain ganache")
    else:
        with start_ganache(genesis) as rpc:
            yield Ganache(rpc, genesis)
