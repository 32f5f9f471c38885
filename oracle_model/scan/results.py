"""What a scan finds. All of it is plain data, since workers send it back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from oracle_model.audit.severity import Severity
from oracle_model.chain.forks import Fork
from oracle_model.report.hazards import Hazard, Unreached, exit_status
from oracle_model.report.provenance import Provenance

DRAFT = "a draft"
"""The `found_in` of an oracle that no test or script deploys."""
INTERRUPTED = "it was not reached, as the scan was interrupted"


class Skipped(NamedTuple):
    contract: str
    reason: str
    """Why it was skipped, and what to do about it."""
    may_hide_a_hazard: bool = True
    """If so, the scan cannot pass."""
    file: Path | None = None

    @property
    def word(self) -> str:
        return "Skipped" if self.may_hide_a_hazard else "Left out"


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
    hazards: list[Hazard]
    """The most severe first."""
    provenance: Provenance
    functions: frozenset[str]
    """The names of those that the audit called: its read and its updates."""

    def probes(self, status: str) -> list[dict[str, Any]]:
        return [each for each in self.audit["probes"] if each["status"] == status]


@dataclass
class Scan:
    oracles: list[Oracle] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    """The contracts that were not taken for oracles."""
    interrupted: bool = False

    def add(self, other: "Scan") -> None:
        self.oracles += other.oracles
        self.skipped += other.skipped
        self.others += other.others

    @property
    def unreached(self) -> list[Unreached]:
        """What has no verdict."""
        found = [
            Unreached(f"{oracle.contract}: {each['name']}", each["summary"], oracle.target)
            for oracle in self.oracles
            for each in oracle.probes("untested")
        ]
        found += [
            Unreached(e.contract, e.reason, e.file) for e in self.skipped if e.may_hide_a_hazard
        ]
        return (
            found if self.oracles else [*found, Unreached("the scan", "no oracle was found", None)]
        )

    def status(self, fail_on: Severity = Severity.LOW) -> int:
        hazards = (each for oracle in self.oracles for each in oracle.hazards)
        return exit_status(hazards, fail_on, is_complete=not self.unreached)

    def provenance(self, command: str | None, fork: Fork | None = None) -> Provenance:
        made = Provenance(command=command, forks=(fork,) if fork else ())
        return made.joined(each.provenance for each in self.oracles)
