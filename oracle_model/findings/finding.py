"""A finding as a client gets it. It is plain data, from which each kind of report is written."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from oracle_model.findings.locations import Location, line_text
from oracle_model.findings.severity import Severity


@dataclass(frozen=True, kw_only=True)
class Finding:
    probe: str
    severity: Severity
    title: str
    contract: str
    read: str
    """The signature of the read that first showed it."""
    affects: tuple[str, ...]
    """Each read that shows it, with its arguments."""
    summary: str
    impact: str
    advice: str
    steps: list[tuple[str, ...]]
    """A table, with its heading."""
    evidence: Literal["played", "injected"]
    """Whether only real code ran, or an input's answer was edited."""
    location: Location | None
    target: Path | None
    """The target file, which stands for its place if the contract has no source."""
    folder: Path | None = None
    """Where it was saved."""

    @property
    def line(self) -> str | None:
        return line_text(self.location) if self.location else None

    @property
    def cause(self) -> tuple[object, ...]:
        """The same for two findings that one change to the code would mend."""
        if self.location is None:
            return self.probe, self.contract, self.read
        return self.probe, self.location.file.resolve(), self.location.line


class Unreached(NamedTuple):
    """Something that has no verdict."""

    subject: str
    reason: str
    file: Path | None

    @property
    def text(self) -> str:
        return f"{self.subject}: {self.reason}"


def one_for_each_cause(findings: Iterable[Finding]) -> list[Finding]:
    """The first finding of each cause, with all that the cause affects. The most severe lead."""
    by_cause: dict[object, Finding] = {}
    for finding in findings:
        first = by_cause.get(finding.cause, finding)
        owner = "" if finding.contract == first.contract else f"{finding.contract}."
        affects = (*first.affects, *(owner + read for read in finding.affects))
        by_cause[finding.cause] = replace(first, affects=tuple(dict.fromkeys(affects)))
    return sorted(by_cause.values(), key=lambda finding: list(Severity).index(finding.severity))


def exit_status(findings: Iterable[Finding], fail_on: Severity, *, is_complete: bool) -> int:
    """1 for a finding that is at least so severe, and otherwise 2 if something was not reached."""
    failing = list(Severity)[: list(Severity).index(fail_on) + 1]
    if any(finding.severity in failing for finding in findings):
        return 1
    return 0 if is_complete else 2
