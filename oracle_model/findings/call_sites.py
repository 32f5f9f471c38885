"""Where in the client's source each call of a trace is made, in whichever of its contracts."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from oracle_model.chain.call_trees import CallTree
from oracle_model.chain.tracing import Executed, Frame, TracedCall
from oracle_model.chain.worlds import World
from oracle_model.errors import InputError
from oracle_model.findings.locations import Location, own_files, source_file
from oracle_model.tables import Table
from oracle_model.targets.deployment import Deployment
from oracle_model.toolchain import bytecode
from oracle_model.toolchain.code import CODE_KEYS, Code, load_code
from oracle_model.traces.mapped_code import MappedCode

_CALLS = ("CALL", "STATICCALL", "DELEGATECALL", "CALLCODE")


class Fetch(NamedTuple):
    """A call that one of the client's contracts made during an audit."""

    contract: str
    file: Path | None
    """None if the contract's code has no source map. The line is then 0."""
    line: int
    selector: bytes
    call: str
    is_a_price: bool
    """Whether an input gave its price in answer."""
    callers: frozenset[tuple[str, bytes]]
    """The client's contracts on the way there, each with the selector that it was called with."""


class Caller(NamedTuple):
    """A frame that is waiting for a call to return."""

    address: bytes
    code_address: bytes
    """Another, within a library or behind a proxy."""
    call: CallTree | None
    """The call that it is answering. None within a creation."""
    ran: Frame
    """Its instructions so far. The last is the call."""


def calls_with_callers(traced: TracedCall) -> Iterator[tuple[CallTree, list[Caller]]]:
    """Each call within a transaction, with the frames that it is made from, the outermost first."""
    frames: list[tuple[Caller, deque[CallTree]]] = []
    entered: CallTree | None = traced.tree
    for instruction in traced.instructions:
        if instruction.depth > len(frames):
            frames.append((_caller(entered), deque(entered.calls if entered else ())))
        del frames[instruction.depth :]
        caller, waiting = frames[-1]
        caller.ran.append(instruction)
        entered = None
        if instruction.op in _CALLS:
            address = instruction.top(2)[1].to_bytes(32)[12:]
            entered = next((call for call in waiting if call.to == address and call.is_call), None)
            if entered:
                waiting.remove(entered)
                yield entered, [frame._replace(ran=list(frame.ran)) for frame, _ in frames]


def _caller(call: CallTree | None) -> Caller:
    """With no call, it is the frame of a creation."""
    if call is None:
        return Caller(b"", b"", None, [])
    return Caller(call.sender if call.is_delegated else call.to, call.to, call, [])


@dataclass(frozen=True)
class ClientCode:
    """One of the client's contracts, as it stands on the chain."""

    code: Code
    is_mapped: bool
    """False if it was built in another way than the kit builds it, or has no source map."""

    @property
    def name(self) -> str:
        return self.code.artifact.name

    @cached_property
    def mapped(self) -> MappedCode:
        artifact = self.code.artifact
        return MappedCode(artifact.runtime, artifact.source_map if self.is_mapped else None)

    @cached_property
    def _own_files(self) -> dict[str, Path]:
        return own_files(self.code)

    def statement(
        self, ran: Frame, *, is_optimized: bool = True, within: Path | None = None
    ) -> Location | None:
        """The latest statement of these instructions in the client's own files, or `within` one."""
        statements = (
            self.mapped.statement_at(step, is_optimized=is_optimized) for step in reversed(ran)
        )
        for source, line in filter(None, statements):
            file = self._own_files.get(source.name)
            if file and within in (None, file):
                return Location(
                    file, line, source.text.decode().split("\n")[line - 1].strip(), self.name
                )
        return None

    def line_of(self, instruction: Executed) -> tuple[Path, int] | None:
        """Its own line, which may be in a library's file."""
        found = self.mapped.statement_at(instruction)
        return found and (source_file(self.code, found[0].name).resolve(), found[1])


class ClientCodes:
    """The client's contracts in one deployment, each compiled when it is first asked for."""

    def __init__(self, deployment: Deployment) -> None:
        self._deployment, target = deployment, deployment.target
        self._known: dict[bytes, ClientCode | None] = {
            deployment.addresses[contract.id]: ClientCode(
                contract.code, bool(contract.code.artifact.source_map)
            )
            for contract in target.contracts
            if contract.code.origin
        }

    def at(self, address: bytes) -> ClientCode | None:
        if address not in self._known:
            self._known[address] = self._standing(address) if address else None
        return self._known[address]

    def _standing(self, address: bytes) -> ClientCode | None:
        """A contract of a world or a fork."""
        deployment, target = self._deployment, self._deployment.target
        if address in deployment.setup.placed or address in deployment.setup.routes:
            return None
        standing = deployment.setup.chain.own_code(address)
        keys = target.world.sources.get(address) if target.world else None
        if target.world and keys and keys.get("name") != target.name:
            return code_in(target.world, address, standing)
        code = _as_it_stands(target.code, standing)
        return code if code.is_mapped or keys or address == target.address else None


def code_in(world: World, address: bytes, standing: bytes) -> ClientCode | None:
    """One of the project's own contracts, given the code that the chain has there."""
    if address not in world.sources:
        return None
    try:
        keys = Table(world.sources[address], "a source in the world", CODE_KEYS)
        return _as_it_stands(load_code(keys, world.folder), standing)
    except InputError:
        return None


def _as_it_stands(code: Code, standing: bytes) -> ClientCode:
    artifact = code.artifact
    return ClientCode(
        code, bool(artifact.source_map) and bytecode.is_alike(standing, artifact.runtime)
    )
