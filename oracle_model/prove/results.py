"""What a proof says."""

from dataclasses import dataclass
from enum import StrEnum


class ProofStatus(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Proof:
    """`code` names what the solver was given, and `detail` a counterexample or a reason."""

    status: ProofStatus
    claim: str
    code: str
    assumptions: str
    detail: str = ""
    expected: ProofStatus = ProofStatus.PROVED
    trace: tuple[int, ...] = ()
    """The WAD prices that refute a claim about whole traces."""
