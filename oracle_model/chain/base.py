"""What Anvil and Ganache have in common."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from oracle_model.chain.calls import (
    Outcome,
    Program,
    Result,
    SetupBlock,
    Transaction,
    from_hex,
    to_hex,
)
from oracle_model.chain.rpc import Rpc
from oracle_model.chain.worlds import World
from oracle_model.errors import ChainError, ChainLost, InputError
from oracle_model.toolchain.bundled import mock

_DAY = 86_400
Tag = TypeVar("Tag")


class Chain(ABC):
    """A local chain. Every program starts from the same state."""

    name: str
    is_fork = False

    def __init__(self, rpc: Rpc, head_time: int) -> None:
        self.rpc = rpc
        self.start = (head_time // _DAY + 1) * _DAY
        """The first midnight after the chain's head, at which programs can start."""
        self.uses_driver = True
        """Whether `run` batches calls through the driver contract. If not, it mines each call."""
        self.stops_at_exhaustion = True
        """Whether the driver stops once a few calls have used all of their gas."""
        self._driver = to_hex(mock("Driver").runtime)
        self._nonces: dict[bytes, int] = {}
        self._placed: dict[bytes, bytes] = {}
        self._own_codes: dict[bytes, bytes] = {}
        self._world: World | None = None

    @property
    def simulates(self) -> bool:
        """Whether `run` only simulates, without mining blocks."""
        return False

    @property
    def numbers_follow_time(self) -> bool:
        """Whether `run` and `mine` give each block the number that its time calls for."""
        return False

    def load(self, world: World | None) -> None:
        """Put a world's accounts in place for good, before any program has run."""
        if world is None or world is self._world:
            return
        if changed := world.changed_file:
            raise InputError(f"{changed} has changed since the target's world was made; scan again")
        if self._world is None:
            self._write_accounts(world)
            self.start = max(self.start, (world.time // _DAY + 1) * _DAY)
        elif world.accounts != self._world.accounts:
            raise InputError("a chain can hold only one world")
        self._world = world

    def _write_accounts(self, world: World) -> None:
        raise InputError("a target with a world runs on Anvil only; leave out --chain ganache")

    def nonce(self, address: bytes) -> int:
        if address not in self._nonces:
            count = self.rpc("eth_getTransactionCount", to_hex(address), "latest")
            self._nonces[address] = int(count, 16)
        return self._nonces[address]

    def code(self, address: bytes) -> bytes:
        return from_hex(self.rpc("eth_getCode", to_hex(address), "latest"))

    def own_code(self, address: bytes) -> bytes:
        """The code of the world or the fork at this address, whatever a program has put there."""
        if address not in self._own_codes:
            self._own_codes[address] = b"" if address in self._placed else self.code(address)
        return self._own_codes[address]

    def has_real_code(self, address: bytes) -> bool:
        """Whether the world or the fork has a contract here that is no test's mock."""
        is_a_mock = self._world is not None and address in self._world.mocks
        return bool(self.own_code(address)) and not is_a_mock

    def stored(self, address: bytes, slot: int) -> int:
        return int(self.rpc("eth_getStorageAt", to_hex(address), hex(slot), "latest"), 16)

    def view(self, address: bytes, data: bytes) -> bytes:
        """What a call returns at the chain's head."""
        call = {"to": to_hex(address), "data": to_hex(data)}
        return from_hex(self.rpc("eth_call", call, "latest"))

    def run(self, program: Program) -> Result:
        """Run a program in the fastest way."""
        return self._drive(program) if self.uses_driver else self.mine(program)

    def stream(
        self, programs: Iterable[tuple[Tag, Program]]
    ) -> Generator[tuple[Tag, Result], None, None]:
        """`run` for many tagged programs. Nothing may be mined until it ends or is closed."""
        for tag, program in programs:
            yield tag, self.run(program)

    def mine(self, program: Program) -> Result:
        """Mine each call as a transaction of its own, with no driver."""
        with self.set_up(program) as result:
            for block in program.blocks:
                transactions = [each for bundle in block.bundles for each in bundle.transactions]
                result.calls.extend(self._transact(program, block.time, transactions, result))
        return result

    def deployed_codes(self, program: Program, addresses: Iterable[bytes]) -> list[bytes]:
        """The code at these addresses once the program's set-up has been mined."""
        with self.set_up(program):
            return [self.code(address) for address in addresses]

    @abstractmethod
    def _drive(self, program: Program) -> Result:
        """Run a program with each bundle of calls packed into one call of the driver."""

    @abstractmethod
    def _transact(
        self, program: Program, time: int, transactions: Sequence[Transaction], result: Result
    ) -> list[Outcome]:
        """Mine a block of the program. Its events and inner calls go into `result`."""

    @abstractmethod
    def _set_code(self, address: bytes, code: str) -> None: ...

    @abstractmethod
    def _write_storage(self, program: Program) -> None: ...

    def _prepare(self, program: Program) -> None:
        """Put the program's code in place. It stays, since later programs mostly want it too.

        Only at an address of the user's is the chain's own code put back for them.
        """
        displaced = {at: code for at, code in self._own_codes.items() if at in self._placed}
        for address, code in (displaced | dict(program.codes)).items():
            if self._placed.get(address) != code:
                self._set_code(address, to_hex(code))
                self._placed[address] = code

    @contextmanager
    def set_up(self, program: Program) -> Iterator[Result]:
        """Mine the set-up. It is undone, with all that follows it, when the `with` block ends."""
        self._prepare(program)
        snapshot = self.rpc("evm_snapshot")
        result = Result([], [], [], [])
        try:
            for block in program.setup:
                transactions, places = with_spent_nonces(block)
                outcomes = self._transact(program, block.time, transactions, result)
                result.setup.extend(outcomes[place] for place in places)
            result.logs.clear()
            self._write_storage(program)
            yield result
        except ChainLost:
            raise
        except Exception:  # the caller may catch this and go on using the chain
            self._revert(snapshot)
            raise
        self._revert(snapshot)

    def _revert(self, snapshot: str) -> None:
        if not self.rpc("evm_revert", snapshot):
            raise ChainError(f"{self.rpc.name} did not return to its snapshot")

    def _mine_block(self, time: int, transactions: Iterable[dict[str, str]]) -> list[str]:
        """Mine exactly these transactions, in this order, at this time. Returns their hashes."""
        hashes = [self.rpc("eth_sendTransaction", fields) for fields in transactions]
        self.rpc("evm_mine", {"timestamp": time})
        block = self.rpc("eth_getBlockByNumber", "latest", False)
        if block["transactions"] != hashes or int(block["timestamp"], 16) != time:
            raise ChainError(f"{self.rpc.name} did not mine the block that it was given")
        return hashes


def with_spent_nonces(block: SetupBlock) -> tuple[list[Transaction], list[int]]:
    """The block's transactions with an empty one before each creation, and the originals' indexes.

    A creation then takes two nonces, as it does in a simulation, and gets the same address.
    """
    transactions, places = [], []
    for transaction in block.transactions:
        if transaction.to is None:
            transactions.append(Transaction(transaction.sender, bytes(20), b""))
        places.append(len(transactions))
        transactions.append(transaction)
    return transactions, places
