"""What a scan finds. All of it is plain data, since workers send it back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

DRAFT = "a draft"
"""The `found_in` of an oracle that no test or script deploys."""


class Skipped(NamedTuple):
    contract: str
    reason: str
    """Why it was skipped, and what to do about it."""
    may_be_an_oracle: bool = True
    """False for a test or a script, whose contracts are then drafted."""


class Dependence(NamedTuple):
    name: str
    """An input's id, or a real contract's function."""
    kind: str
    power: float
    """1 for a factor, -1 for a divisor, and 0 for a check or a backup."""


@dataclass(frozen=True, kw_only=True)
class Oracle:
    contract: str
    read: str
    found_in: str
    target: Path
    formula: str
    depends_on: list[Dependence]
    audit: dict[str, Any]
    """As `audit --json` gives it."""
    tables: dict[str, list[tuple[str, ...]]]
    """The calls that show each hazard."""

    def probes(self, status: str) -> list[dict[str, Any]]:
        return [each for each in self.audit["probes"] if each["status"] == status]


@dataclass
class Scan:
    oracles: list[Oracle] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    """The contracts that were not taken for oracles."""

    def add(self, other: "Scan") -> None:
        self.oracles += other.oracles
        self.skipped += other.skipped
        self.others += other.others

    @property
    def status(self) -> int:
        """The exit status, as for `audit`: 1 for a hazard, 2 for no verdict, and otherwise 0."""
        if any(each.probes("hazard") for each in self.oracles):
            return 1
        is_open = any(each.probes("untested") for each in self.oracles)
        is_open |= any(each.may_be_an_oracle for each in self.skipped)
        return 2 if is_open or not self.oracles else 0
