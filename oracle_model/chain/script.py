"""The calls that replay a simulation on chain, with checks of their outcomes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import Block, Bundle, Outcome
from oracle_model.chain.setup import SENDER, Setup
from oracle_model.toolchain.artifacts import Artifact

FUNDS = 2**240
"""The balance of each token that an account gets if it trades or borrows."""


@dataclass(frozen=True)
class Difference:
    time: int
    what: str
    simulated: str
    on_chain: str


@dataclass(frozen=True)
class Deployed:
    code: Artifact
    address: bytes

    def message(self, name: str, *args: object) -> tuple[bytes, bytes]:
        return self.address, self.code.abi.function(name).encode(args)


class Script:
    def __init__(self, chain: Chain) -> None:
        self.setup = Setup(chain)
        self.blocks: list[Block] = []
        self.checks: list[Callable[[Sequence[Outcome]], Difference | None]] = []
        self._count = self._time = 0

    def create(self, code: Artifact, *args: object) -> Deployed:
        return Deployed(code, self.setup.create(SENDER, code, args))

    def prepare(self, contract: Deployed, name: str, *args: object, sender: bytes = SENDER) -> None:
        """Make a call in the set-up."""
        self.setup.send(sender, contract.message(name, *args), f"{contract.code.name}.{name}")

    def open_block(self, zero: int, time: int) -> None:
        """Start a block at the scenario's `time`. `zero` is the chain's time at its time 0."""
        self._time = time
        self.blocks.append(Block(zero + time, []))

    def call(self, contract: Deployed, name: str, *args: object, sender: bytes = SENDER) -> int:
        """Add a call to the current block, and return its index among the outcomes."""
        bundles = self.blocks[-1].bundles
        if not bundles or bundles[-1].sender != sender:
            bundles.append(Bundle(sender, []))
        bundles[-1].messages.append(contract.message(name, *args))
        self._count += 1
        return self._count - 1

    def expect(self, what: str, place: int, words: slice, *numbers: int | None) -> None:
        """Check that `words` of the result of call `place` equal `numbers`. None means a revert."""
        time = self._time

        def check(outcomes: Sequence[Outcome]) -> Difference | None:
            ok, data = outcomes[place]
            seen = tuple(numbers_in(data)[words]) if ok else (None,)
            texts = (
                ", ".join("a revert" if n is None else str(n) for n in x) for x in (numbers, seen)
            )
            return None if seen == numbers else Difference(time, what, *texts)

        self.checks.append(check)

    def require(self, contract: Deployed, name: str, *args: object, sender: bytes = SENDER) -> None:
        """Make a call that must succeed."""
        time, place = self._time, self.call(contract, name, *args, sender=sender)

        def check(outcomes: Sequence[Outcome]) -> Difference | None:
            ok, data = outcomes[place]
            what = f"{contract.code.name}.{name}"
            return (
                None
                if ok
                else Difference(time, what, "success", contract.code.abi.describe_revert(data))
            )

        self.checks.append(check)


def numbers_in(data: bytes) -> list[int]:
    return [int.from_bytes(data[at : at + 32], signed=True) for at in range(0, len(data), 32)]
