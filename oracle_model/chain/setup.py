"""Collecting a program's set-up, and working out the addresses that its creations will have."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import (
    USUAL_BLOCK_TIME,
    Block,
    Message,
    Outcome,
    Program,
    SetupBlock,
    Transaction,
)
from oracle_model.chain.taps import Route, tapped, with_a_mock_in_front
from oracle_model.toolchain.abi import created_address
from oracle_model.toolchain.artifacts import Artifact

SENDER = bytes.fromhex("5e4d" * 10)
"""The account that deploys and calls, unless a target names another."""


class Stage(Enum):
    """The parts of a set-up, in the order in which they run."""

    PAST = "in a block before the start, for inputs that need a past"
    INPUTS = "at the start, before the contracts"
    CONTRACTS = "at the start"


@dataclass(eq=False, kw_only=True)
class Operation:
    """One transaction of the set-up, with what is needed to describe it."""

    transaction: Transaction
    label: str
    """Its name in the error message if it reverts."""
    artifact: Artifact | None = None
    """What a creation deploys, or None for a call. `address` and `nonce` are a creation's too."""
    address: bytes = b""
    nonce: int = 0


@dataclass
class Setup:
    chain: Chain
    past: int = 0
    """Seconds from the block of `Stage.PAST` to the start."""
    placed: dict[bytes, Artifact] = field(default_factory=dict)
    """The kit's mocks. They have no constructor, so their code is simply put at an address."""
    displaced: dict[bytes, bytes] = field(default_factory=dict)
    """The chain's own code at each address where a mock is put. It still runs the other calls."""
    routes: dict[bytes, list[Route]] = field(default_factory=dict)
    """The calls that are tapped, by the address that they go to."""
    storage: dict[bytes, dict[int, int]] = field(default_factory=dict)
    """Storage words to write after the set-up, by address and slot."""
    stages: dict[Stage, list[Operation]] = field(default_factory=lambda: {s: [] for s in Stage})
    added: list[Operation] = field(default_factory=list)
    """Every operation, in the order in which it was added."""
    _nonces: dict[bytes, int] = field(default_factory=dict)

    @property
    def start(self) -> int:
        return self.chain.start + self.past

    @property
    def codes(self) -> dict[bytes, bytes]:
        """All code that is put in place before the set-up, by address."""
        codes = {address: artifact.runtime for address, artifact in self.placed.items()}
        for address, own in self.displaced.items():
            codes |= with_a_mock_in_front(codes[address], own, address)
        for address, routes in self.routes.items():
            codes |= tapped(routes, codes.get(address) or self.chain.own_code(address), address)
        return codes

    def place(self, artifact: Artifact, address: bytes, *, is_fixed: bool) -> None:
        """`is_fixed` says that the address is one of the user's, which may have a contract."""
        self.placed[address] = artifact
        if is_fixed and (own := self.chain.own_code(address)):
            self.displaced[address] = own

    def tap(self, address: bytes, *routes: Route) -> None:
        known = self.routes.setdefault(address, [])
        known += [route for route in dict.fromkeys(routes) if route not in known]

    def send(
        self,
        sender: bytes,
        message: Message,
        label: str,
        stage: Stage = Stage.CONTRACTS,
        value: int = 0,
    ) -> None:
        # Nonces are counted only to predict the addresses of creations. INPUTS creates nothing, and
        # runs after the PAST stage of every instance, so it is not counted.
        if stage is not Stage.INPUTS:
            self._nonces[sender] = self._nonce(sender) + 1
        self._add(stage, Operation(transaction=Transaction(sender, *message, value), label=label))

    def create(
        self,
        sender: bytes,
        artifact: Artifact,
        args: Sequence[Any],
        *,
        stage: Stage = Stage.CONTRACTS,
        code: bytes | None = None,
    ) -> bytes:
        """Add a contract creation, and return the address that it will have.

        The address follows from the nonce, so a sender that creates must add its operations in the
        order in which they run.

        `code` takes the place of the artifact's, once libraries have been linked into it.
        """
        nonce = self._nonce(sender) + 1
        self._nonces[sender] = nonce + 1
        data = (code or artifact.code) + artifact.abi.constructor.encode(args)
        creation = Operation(
            transaction=Transaction(sender, None, data),
            label=f"the constructor of {artifact.name}",
            artifact=artifact,
            address=created_address(sender, nonce),
            nonce=nonce,
        )
        self._add(stage, creation)
        return creation.address

    def program(self, blocks: Sequence[Block], block_time: int = USUAL_BLOCK_TIME) -> Program:
        earlier = [each.transaction for each in self.stages[Stage.PAST]]
        at_start = [*self.stages[Stage.INPUTS], *self.stages[Stage.CONTRACTS]]
        setup = [SetupBlock(self.chain.start, earlier)] if earlier else []
        setup.append(SetupBlock(self.start, [each.transaction for each in at_start]))
        return Program(setup, blocks, self.codes, block_time, self.storage)

    def failures(self, outcomes: Sequence[Outcome]) -> dict[Operation, Outcome]:
        """The operations that failed, in the order in which they ran."""
        operations = (each for stage in Stage for each in self.stages[stage])
        pairs = zip(operations, outcomes, strict=True)
        return {operation: outcome for operation, outcome in pairs if not outcome[0]}

    def _add(self, stage: Stage, operation: Operation) -> None:
        self.stages[stage].append(operation)
        self.added.append(operation)

    def _nonce(self, sender: bytes) -> int:
        return self._nonces.get(sender) or self.chain.nonce(sender)
