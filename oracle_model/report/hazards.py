"""A hazard as a client gets it. It is plain data, from which each kind of report is written."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.severity import Severity
from oracle_model.report.locations import Location, line_text


@dataclass(frozen=True, kw_only=True)
class Hazard:
    probe: str
    contract: str
    read: str
    summary: str
    steps: list[tuple[str, ...]]
    """A table, with its heading."""
    location: Location | None

    @property
    def title(self) -> str:
        return f"{self.contract} {PROBES[self.probe].title}"

    @property
    def severity(self) -> Severity:
        return PROBES[self.probe].severity

    @property
    def impact(self) -> str:
        return PROBES[self.probe].impact

    @property
    def advice(self) -> str:
        return PROBES[self.probe].advice

    @property
    def line(self) -> str | None:
        return line_text(self.location) if self.location else None


class Unreached(NamedTuple):
    """Something that has no verdict."""

    subject: str
    reason: str
    file: Path | None

    @property
    def text(self) -> str:
        return f"{self.subject}: {self.reason}"


def most_severe_first(hazards: Iterable[Hazard]) -> list[Hazard]:
    return sorted(hazards, key=lambda each: list(Severity).index(each.severity))


def exit_status(hazards: Iterable[Hazard], fail_on: Severity, *, is_complete: bool) -> int:
    """1 for a hazard that is at least so severe, and otherwise 2 if something was not reached."""
    failing = list(Severity)[: list(Severity).index(fail_on) + 1]
    if any(each.severity in failing for each in hazards):
        return 1
    return 0 if is_complete else 2
