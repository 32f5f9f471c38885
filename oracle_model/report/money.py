"""A search of a world for a gain, as text and as JSON."""

from collections.abc import Iterator
from typing import Any

from oracle_model.audit.money.run import MoneyAudit
from oracle_model.audit.results import ProbeStatus
from oracle_model.findings.locations import line_text
from oracle_model.report.audit import probe_json
from oracle_model.report.finding import findings_json, steps_text


def money_lines(money: MoneyAudit, printed: set[object]) -> Iterator[str]:
    """`printed` has the causes that were printed before, and gains these."""
    for finding in money.findings:
        if finding.cause in printed:
            yield f"also {finding.probe}, on the same line as above"
            continue
        printed.add(finding.cause)
        yield f"HAZARD {finding.probe}: {finding.summary} [{finding.severity}]"
        if finding.location:
            yield f"  {line_text(finding.location)}"
        yield from steps_text(finding, "  ").split("\n")
    for probe in money.probes:
        if not probe.findings and probe.status is not ProbeStatus.NOT_APPLICABLE:
            yield f"{probe.status} {probe.name}: {probe.summary}"
    yield money.extent


def money_json(money: MoneyAudit) -> dict[str, Any]:
    return {
        "found_in": money.name,
        "seed": money.seed,
        "transactions": money.transactions,
        "never_worked": list(money.never_worked),
        "probes": [probe_json(probe) for probe in money.probes],
        "findings": findings_json(money.findings),
    }
