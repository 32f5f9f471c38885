"""What a scan finds. All of it is plain data, since workers send it back."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from oracle_model.audit.money.profit import profit
from oracle_model.audit.money.run import MoneyAudit
from oracle_model.audit.run import Audit
from oracle_model.chain.forks import Fork
from oracle_model.findings.call_sites import Fetch
from oracle_model.findings.finding import Finding, Unreached, exit_status, one_for_each_cause
from oracle_model.findings.severity import Severity
from oracle_model.report.provenance import Provenance
from oracle_model.scan.price_reads import AccountedRead, ReadInSource, Status, accounted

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


class Part(NamedTuple):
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
    calls: tuple[str, ...]
    """The read with its arguments, for each asset."""
    targets: tuple[Path, ...]
    """One for each asset and deployment. The `audit` is that of the first."""
    formula: str
    depends_on: list[Part]
    audit: Audit
    findings: list[Finding]
    """The most severe first."""
    provenance: Provenance
    fetches: frozenset[Fetch]
    """The calls that the client's code made in its audits."""

    @property
    def target(self) -> Path:
        return self.targets[0]

    @property
    def outcome(self) -> tuple[object, ...]:
        """The same for two assets or deployments of one read about which the same was found."""
        statuses = tuple((probe.name, probe.status) for probe in self.audit.probes)
        causes = tuple(finding.cause for finding in self.findings)
        source = self.provenance.hashes[:1]
        return (
            source,
            self.contract,
            self.read,
            self.formula,
            self.found_in == DRAFT,
            statuses,
            causes,
        )

    def standing_for(self, call: str) -> "Oracle":
        """The oracle as that of another asset, whose read runs alike."""
        findings = [replace(finding, affects=(call,)) for finding in self.findings]
        return replace(self, calls=(call,), findings=findings)

    def with_another(self, other: "Oracle") -> "Oracle":
        return replace(
            self,
            calls=tuple(dict.fromkeys((*self.calls, *other.calls))),
            targets=tuple(dict.fromkeys((*self.targets, *other.targets))),
            findings=one_for_each_cause([*self.findings, *other.findings]),
            fetches=self.fetches | other.fetches,
        )


@dataclass
class Scan:
    oracles: list[Oracle] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    money: list[MoneyAudit] = field(default_factory=list)
    """One for each world that was searched for a gain."""
    others: list[str] = field(default_factory=list)
    """The contracts that were not taken for oracles."""
    reads: list[ReadInSource] = field(default_factory=list)
    interrupted: bool = False

    def add(self, other: "Scan") -> None:
        """An oracle with the outcome of one that is known already becomes part of that."""
        by_outcome = {oracle.outcome: oracle for oracle in self.oracles}
        for oracle in other.oracles:
            known = by_outcome.get(oracle.outcome)
            by_outcome[oracle.outcome] = known.with_another(oracle) if known else oracle
        self.oracles = list(by_outcome.values())
        self.money += other.money
        self.skipped += other.skipped
        self.others += other.others
        self.reads += other.reads

    @property
    def price_reads(self) -> list[AccountedRead]:
        fetches = {fetch for oracle in self.oracles for fetch in oracle.fetches}
        audited = {oracle.contract for oracle in self.oracles}
        skipped = {
            skip.contract: skip.reason for skip in self.skipped if skip.contract not in audited
        }
        attacked = [
            finding.location
            for money in self.money
            for finding in money.findings
            if finding.location and finding.probe == profit.name
        ]
        return accounted(self.reads, fetches, skipped, attacked)

    @property
    def findings(self) -> list[Finding]:
        found = [finding for oracle in self.oracles for finding in oracle.findings]
        return one_for_each_cause(
            [*found, *(one for money in self.money for one in money.findings)]
        )

    @property
    def unreached(self) -> list[Unreached]:
        """What has no verdict."""
        found = [probe for oracle in self.oracles for probe in oracle.audit.untested]
        found += [probe for money in self.money for probe in money.untested]
        found += [
            Unreached(e.contract, e.reason, e.file) for e in self.skipped if e.may_hide_a_hazard
        ]
        found += [
            Unreached(f"the price read {read.call}", read.reason or "", read.file, read.line)
            for read in self.price_reads
            if read.status is Status.NOT_REACHED
        ]
        return (
            found if self.oracles else [*found, Unreached("the scan", "no oracle was found", None)]
        )

    def status(self, fail_on: Severity = Severity.LOW) -> int:
        return exit_status(self.findings, fail_on, is_complete=not self.unreached)

    def provenance(self, command: str | None, fork: Fork | None = None) -> Provenance:
        seed = next((money.seed for money in self.money), None)
        made = Provenance(command=command, seed=seed, forks=(fork,) if fork else ())
        return made.joined(each.provenance for each in self.oracles)
