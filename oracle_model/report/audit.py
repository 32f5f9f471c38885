"""An audit as text and as JSON."""

from dataclasses import replace
from itertools import groupby
from typing import Any

from oracle_model.audit.finding import Probed
from oracle_model.audit.results import ProbeStatus
from oracle_model.audit.run import Audit
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.finding import Finding
from oracle_model.findings.locations import line_text, location_json
from oracle_model.report.finding import findings_json, inputs_json, other_lines, steps_text
from oracle_model.report.identity import REMINDER, UNKNOWN, identity_json, identity_sentence
from oracle_model.report.provenance import Provenance
from oracle_model.report.text import assumes_text, table


def provenance_of(audit: Audit, made: Provenance) -> Provenance:
    files = (location.file for finding in audit.findings for location in finding.locations)
    return replace(made, seed=audit.seed).of_targets([audit.target]).of_files(files)


def audit_text(audit: Audit, made: Provenance) -> str:
    parts = [_hazard_text(finding) for probe in audit.probes for finding in probe.findings]
    if others := other_probes(audit):
        parts.append(table(others, "<<<"))
    parts += [*remarks(audit), made.text, assumes_text(audit.assumes)]
    return "\n\n".join([*parts, closing_line(audit)])


def _hazard_text(hazard: Finding) -> str:
    place = f", at {line_text(hazard.location)}" if hazard.location else "."
    lines = [f"HAZARD {hazard.probe}: {hazard.summary} [{hazard.severity}]"]
    lines += [f"  {line}" for line in (hazard.title + place, *other_lines(hazard))]
    lines += [steps_text(hazard, "  "), f"  Impact: {hazard.impact}", f"  Advice: {hazard.advice}"]
    if hazard.folder:
        lines.append(f"  Saved in {hazard.folder}")
    return "\n".join(lines)


def other_probes(audit: Audit) -> list[tuple[str, ...]]:
    """A row for each probe that found no hazard, the worst first."""
    probes = (probe for status in ProbeStatus for probe in audit.with_status(status))
    return [(probe.status, probe.name, probe.summary) for probe in probes if not probe.finding]


def remarks(audit: Audit) -> list[str]:
    notes = [f"Note: {note}" for note in audit.notes]
    if audit.identity:
        return [f"{identity_sentence(audit.identity)} {REMINDER}", *notes]
    return [UNKNOWN, *notes] if audit.was_fitted else notes


def closing_line(audit: Audit) -> str:
    rare = (ProbeStatus.UNTESTED, ProbeStatus.WAIVED, ProbeStatus.NOT_TRIED)
    counts = []
    for status in ProbeStatus:
        count = len(audit.with_status(status))
        if status is ProbeStatus.HAZARD:
            counts.append(f"{count} hazard(s)")
        elif count or status not in rare:
            counts.append(f"{count} {status}")
    line = f"{audit.target.name}: {', '.join(counts)}."
    if audit.untested and not audit.findings:
        return f"{line} There is no verdict until each untested probe is reached or waived."
    return line


def audit_json(audit: Audit, made: Provenance) -> dict[str, Any]:
    return {
        "contract": audit.target.name,
        "compiler": audit.target.compiler,
        "hazards": len(audit.with_status(ProbeStatus.HAZARD)),
        "untested": len(audit.with_status(ProbeStatus.UNTESTED)),
        "passed": len(audit.with_status(ProbeStatus.PASSED)),
        "not_applicable": len(audit.with_status(ProbeStatus.NOT_APPLICABLE)),
        "not_tried": len(audit.with_status(ProbeStatus.NOT_TRIED)),
        "waived": len(audit.with_status(ProbeStatus.WAIVED)),
        "behaves_as": audit.identity and identity_json(audit.identity),
        "notes": audit.notes,
        "probes": [probe_json(probe) for probe in audit.probes],
        "findings": findings_json(audit.findings),
        "assumes": audit.assumes,
        "provenance": made.json,
    }


def probe_json(probe: Probed) -> dict[str, Any]:
    finding = probe.finding
    return {
        "name": probe.name,
        "status": probe.status,
        "severity": finding and finding.severity,
        "title": finding and finding.title,
        "location": finding and location_json(finding.location),
        "summary": probe.summary,
        "impact": finding and finding.impact,
        "advice": finding and finding.advice,
        "figures": dict(probe.figures),
        "calls": _calls_json(probe),
        "files": {kind: str(path) for kind, path in finding.files.items()} if finding else {},
    }


def _calls_json(probe: Probed) -> list[dict[str, Any]]:
    """Each run of equal calls once, with its count and its last value."""
    target, calls = probe.steps_target, []
    if target is None:
        return []
    for step, group in groupby(probe.steps, lambda shown: shown.step):
        repeats, lead = list(group), step.quotes[target.prices.lead]
        calls.append(
            {
                "wait": step.gap,
                "price": format_fixed(lead.answer, target.prices.decimals),
                "feed_age": lead.age,
                "inputs": inputs_json(target, step),
                "call": repeats[-1].call,
                "repeat": len(repeats),
                "value": repeats[-1].reading,
            }
        )
    return calls
