"""The parts of a finding that every report shows alike."""

from collections.abc import Iterable
from typing import Any

from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.finding import Finding
from oracle_model.findings.locations import line_text, location_json, relative_path
from oracle_model.inputs.stranger import Stranger
from oracle_model.report.text import table
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step


def alignment(finding: Finding) -> str:
    """For the table of its steps: words go to the left, and numbers to the right."""
    return "".join(
        "<" if heading in ("call", "pays", "gets", "") else ">" for heading in finding.steps[0]
    )


def steps_text(finding: Finding, indent: str = "") -> str:
    return table(finding.steps, alignment(finding), indent)


def other_lines(finding: Finding) -> list[str]:
    """The lines after its first that compute a wrong value."""
    if len(finding.locations) < 2:
        return []
    return [
        "Its price also comes through:" if finding.money else "Its value also comes through:",
        *(f"  {line_text(at)}" for at in finding.locations[1:]),
    ]


def findings_json(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    return [
        {
            "probe": finding.probe,
            "severity": finding.severity,
            "contract": finding.contract,
            "file": finding.location and relative_path(finding.location.file),
            "line": finding.location and finding.location.line,
            "lines": [location_json(location) for location in finding.locations],
            "summary": finding.summary,
            "affects": list(finding.affects),
            "evidence": finding.evidence,
            "folder": finding.folder and str(finding.folder),
        }
        | _money_json(finding)
        for finding in findings
    ]


def _money_json(finding: Finding) -> dict[str, Any]:
    if finding.money is None:
        return {}
    headings, *rows = finding.steps
    steps = [dict(zip(headings, row, strict=True)) for row in rows]
    return finding.money._asdict() | {"steps": steps}


def inputs_json(target: Target, step: Step) -> dict[str, Any]:
    return {
        source.id: {
            "price": format_fixed(quote.answer, source.decimals)
            if source.traits.has_price
            else None,
            "age": quote.age,
            "condition": quote.condition or None,
        }
        for source, quote in zip(target.inputs, step.quotes, strict=True)
        if not isinstance(source, Stranger)
    }
