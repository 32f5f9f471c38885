"""Where a contract does something other than what is expected of it, and how to repeat that."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, StrEnum
from pathlib import Path
from typing import Any

from oracle_model.chain.calls import Outcome
from oracle_model.findings.answers import SeenStep
from oracle_model.targets.deployment import Deployment
from oracle_model.traces.steps import Trace

_MESSAGE = bytes.fromhex("08c379a0")
_PANIC = bytes.fromhex("4e487b71")
"""All panics have this selector, and only the code that follows tells them apart."""


class Kind(StrEnum):
    VALUE = "wrong value"
    INEXACT = "not bit for bit"
    DRIFT = "drifting value"
    ABOVE_PRICE = "value above the price"
    REVERT = "unexpected revert"
    NO_REVERT = "missing revert"
    WRONG_REVERT = "wrong revert"
    EARLY = "value during warm-up"
    RETURN = "wrong return data"
    EVENT = "wrong event"


class Role(Enum):
    """Which part of a trace went wrong."""

    SETUP = "the deployment"
    CALL = "a step's update"
    READ = "a step's read"
    CLOSING = "a call after the last step"
    EVENT = "what a step logged"


@dataclass(frozen=True, kw_only=True)
class Expected:
    """What a call is allowed to do: give exactly `outcome`, or a value in one of `ranges`.

    With `may_fail` it may revert instead. With no outcome and no ranges it only has to succeed or,
    with `must_fail`, to revert.
    """

    outcome: Outcome | None = None
    ranges: tuple[tuple[int, int], ...] = ()
    if_sampled: int | None = None
    """Between samples: the value that a sample now would give, if it differs from the held one."""
    may_fail: bool = False
    must_fail: bool = False


@dataclass(frozen=True, kw_only=True)
class Mismatch:
    """The first point of a trace at which the contract disagrees with the model."""

    step: int
    """The index of the step, or -1 for the deployment."""
    kind: Kind
    role: Role
    call: str
    expected: Expected
    observed: Outcome
    data: bytes = b""
    """The calldata, if the call is one of those made after the last step."""

    @property
    def identity(self) -> tuple[object, ...]:
        """What must stay the same while a trace shrinks: the kind, the call and the error."""
        return self.kind, self.call, error_in(self.observed)


def error_in(outcome: Outcome, *, with_its_message: bool = False) -> bytes | None:
    """What tells a revert from others, without the values that it gives."""
    ok, data = outcome
    is_whole = data.startswith(_PANIC) or (with_its_message and data.startswith(_MESSAGE))
    return None if ok else data if is_whole else data[:4]


@dataclass(frozen=True, kw_only=True)
class Reproduction:
    """A trace and what must hold at its end, from which a finding's files are written."""

    name: str
    trace: Trace
    deployment: Deployment
    mismatch: Mismatch
    message: str
    """The revert message of the failing test."""
    may_reject: bool = False
    """Whether a fix may refuse these inputs from the start, as in its constructor."""
    seen_steps: list[SeenStep] | None = None
    """If the test can extend one of the client's own."""
    document: Callable[[Path], dict[str, Any]]
