"""A finding of verify, audit or scan. Each kind of report is written from it."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

from oracle_model.findings.locations import Location
from oracle_model.findings.money import Money
from oracle_model.findings.severity import Severity
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Trace

MODEL, AGAINST = "model", "against"
"""The `probe` of a finding of `verify`: against a model, and against another contract."""


class Savable(Protocol):
    """What a finding's files are written from."""

    @property
    def name(self) -> str:
        """How its folder's name begins."""

    @property
    def document(self) -> Callable[[Path], dict[str, Any]]:
        """Gives the saved failure, for a file in that folder."""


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
    explanation: str | None = None
    """What the contract does in the place of its model, if that was looked for."""
    impact: str
    advice: str
    steps: list[tuple[str, ...]]
    """A table, with its heading."""
    facts: tuple[str, ...]
    """Sentences on how it was confirmed, and on the build that was tested."""
    evidence: Literal["played", "injected"]
    """Whether only real code ran, or an input's answer was edited."""
    locations: tuple[Location, ...]
    """Its line, and then any others that compute a wrong value."""
    target: Path | None
    """The target file, which stands for its place if the contract has no source."""
    pushed_by: str | None = None
    """The function that is handed the price, if any. All reads of that price share its faults."""
    money: Money | None = None
    """If a stranger gains by it."""
    reproduction: Savable | None
    """Until it is saved. It holds the chain's set-up, and cannot pass between processes."""
    files: Mapping[str, Path] = field(default_factory=dict)
    """Once it is saved: its failure, write-up and test."""

    @property
    def location(self) -> Location | None:
        return self.locations[0] if self.locations else None

    @property
    def folder(self) -> Path | None:
        return self.files["failure"].parent if self.files else None

    @property
    def cause(self) -> tuple[object, ...]:
        """The same for two findings that one change to the code would mend."""
        if self.pushed_by:
            return self.probe, self.contract, self.pushed_by, self.summary
        if self.location is None:
            return self.probe, self.contract, self.read
        return self.probe, self.location.file.resolve(), self.location.line


def evidence_in(trace: Trace) -> Literal["played", "injected"]:
    is_edited = any(step.quotes != trace.steps[0].quotes for step in trace.steps)
    return "injected" if is_edited else "played"


def build_facts(target: Target) -> list[str]:
    """Sentences on the constructor settings and the compiler of the contract that was tested."""
    facts = [target.settings_sentence] if target.settings_sentence else []
    if target.compiler:
        facts.append(f"Compiled with {target.compiler}.")
    return facts


class Unreached(NamedTuple):
    """Something that has no verdict."""

    subject: str
    reason: str
    file: Path | None
    line: int = 1

    @property
    def text(self) -> str:
        return f"{self.subject}: {self.reason}"


def one_for_each_cause(findings: Iterable[Finding]) -> list[Finding]:
    """The first finding of each cause, with all that the cause affects. The most severe lead."""
    by_cause: dict[object, Finding] = {}
    for finding in findings:
        first = by_cause.get(finding.cause, finding)
        owner = "" if finding.contract == first.contract else f"{finding.contract}."
        named = (read if re.match(r"[\w$]+\.", read) else owner + read for read in finding.affects)
        affects = (*first.affects, *named)
        by_cause[finding.cause] = replace(first, affects=tuple(dict.fromkeys(affects)))
    return sorted(by_cause.values(), key=lambda finding: list(Severity).index(finding.severity))


def exit_status(findings: Iterable[Finding], fail_on: Severity, *, is_complete: bool) -> int:
    """1 for a finding that is at least so severe, and otherwise 2 if something was not reached."""
    failing = list(Severity)[: list(Severity).index(fail_on) + 1]
    if any(finding.severity in failing for finding in findings):
        return 1
    return 0 if is_complete else 2
