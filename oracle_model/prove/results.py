"""What a proof says."""

from dataclasses import dataclass
from enum import StrEnum


class Status(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Finding:
    """`code` names what the solver was given, and `detail` a counterexample or a reason."""

    status: Status
    claim: str
    code: str
    assumptions: str
    detail: str = ""
    expected: Status = Status.PROVED
    trace: tuple[int, ...] = ()
    """The WAD prices that refute a claim about whole traces."""
