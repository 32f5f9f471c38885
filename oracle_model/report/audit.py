"""An audit as text and as JSON."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.results import Probe, ProbeResult, ProbeStatus
from oracle_model.audit.run import Audit
from oracle_model.chain.calls import to_hex
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.finding import Finding, Unreached, one_for_each_cause
from oracle_model.findings.locations import location_json, relative_path
from oracle_model.inputs.stranger import STRANGER
from oracle_model.report.amounts import elapsed
from oracle_model.report.identity import REMINDER, UNKNOWN, identity_json, identity_sentence
from oracle_model.report.locating import locate
from oracle_model.report.provenance import Provenance
from oracle_model.report.text import assumes_text, table
from oracle_model.report.traces import folded, input_remarks, inputs_json, prices_text, reading
from oracle_model.targets.target import Target
from oracle_model.traces.runner import as_it_happened
from oracle_model.traces.steps import Step, call_text, usual_step
from oracle_model.verify.diagnosis.fit import Identity

_HEADINGS = ("step", "time", "price", "call", "value", "")


@dataclass(frozen=True, kw_only=True)
class AuditReport:
    target: Target
    audit: Audit
    was_fitted: bool = False
    """Whether the known models were fitted to the contract, as when the target has no [model]."""
    identity: Identity | None = None
    notes: list[str]
    saved: Mapping[str, Mapping[str, Path]] = field(default_factory=dict)
    """For each hazard that was saved, its files by kind."""
    provenance: Provenance
    hazards: Mapping[str, Finding]

    @property
    def findings(self) -> list[Finding]:
        """The hazards with the folders that they were saved in, the most severe first."""
        folders = {name: files["failure"].parent for name, files in self.saved.items()}
        return one_for_each_cause(
            replace(finding, folder=folders.get(name)) for name, finding in self.hazards.items()
        )

    @property
    def untested(self) -> list[Unreached]:
        return [
            Unreached(f"{self.target.name}: {name}", result.summary, self.target.path)
            for name, result in self.audit.results.items()
            if result.status is ProbeStatus.UNTESTED
        ]


def report_of(
    target: Target, audit: Audit, notes: list[str], provenance: Provenance
) -> AuditReport:
    """The chain must still be running, since each hazard is traced to its line."""
    hazards = {
        name: _finding(target, PROBES[name], result)
        for name, result in audit.results.items()
        if result.run
    }
    provenance = provenance.of_targets([target])
    provenance = provenance.of_files(e.location.file for e in hazards.values() if e.location)
    return AuditReport(
        target=target, audit=audit, notes=notes, provenance=provenance, hazards=hazards
    )


def _finding(target: Target, probe: Probe, result: ProbeResult) -> Finding:
    assert result.run is not None
    trace = result.run.trace.cut(result.length)
    is_edited = any(step.quotes != trace.steps[0].quotes for step in trace.steps)
    return Finding(
        probe=probe.name,
        severity=probe.severity,
        title=f"{target.name} {probe.title}",
        contract=target.name,
        read=target.read.function.signature,
        affects=(read_text(target),),
        summary=result.summary,
        impact=probe.impact,
        advice=probe.advice,
        steps=_hazard_rows(result),
        evidence="injected" if is_edited else "played",
        location=locate(result.run.baseline.chain, trace, probe.line),
        target=target.path,
    )


def read_text(target: Target) -> str:
    """The target's read with its arguments. An input that stands at an address is given by that."""
    text = call_text(target, usual_step(target).changed(call=target.read, drawn=()))
    for source in (each for each in target.inputs if each.address):
        text = re.sub(rf"\${source.id}(?![\w.])", to_hex(source.address or b""), text)
    return text


@dataclass(frozen=True, kw_only=True)
class _Line:
    """One step of a hazard, in words."""

    step: Step
    elapsed: int
    call: str
    value: str


def audit_text(report: AuditReport) -> str:
    parts = []
    for name, hazard in report.hazards.items():
        lines = [f"HAZARD {name}: {hazard.summary} [{hazard.severity}]"]
        lines.append(f"  {hazard.title}{f', at {hazard.line}' if hazard.line else '.'}")
        lines.append(table(hazard.steps, ">>><><", "  "))
        lines += [f"  Impact: {hazard.impact}", f"  Advice: {hazard.advice}"]
        if files := report.saved.get(name):
            lines.append(f"  Saved in {files['failure'].parent}")
        parts.append("\n".join(lines))
    if others := other_probes(report.audit):
        parts.append(table(others, "<<<"))
    parts += [*remarks(report), report.provenance.text, assumes_text(report.audit.assumes)]
    return "\n\n".join([*parts, closing_line(report.audit)])


def other_probes(audit: Audit) -> list[tuple[str, ...]]:
    """A row for each probe that found no hazard."""
    results = sorted(
        audit.results.items(), key=lambda item: list(ProbeStatus).index(item[1].status)
    )
    return [(result.status, name, result.summary) for name, result in results if not result.run]


def remarks(report: AuditReport) -> list[str]:
    notes = [f"Note: {note}" for note in report.notes]
    if report.identity:
        return [f"{identity_sentence(report.identity)} {REMINDER}", *notes]
    return [UNKNOWN, *notes] if report.was_fitted else notes


def closing_line(audit: Audit) -> str:
    rare = (ProbeStatus.UNTESTED, ProbeStatus.WAIVED, ProbeStatus.NOT_TRIED)
    listed = (each for each in ProbeStatus if each not in rare or audit.count(each))
    counts = ", ".join(f"{audit.count(status)} {status}" for status in listed)
    line = f"{audit.name}: {counts.replace('hazard', 'hazard(s)')}."
    if audit.count(ProbeStatus.UNTESTED) and not audit.count(ProbeStatus.HAZARD):
        return f"{line} There is no verdict until each untested probe is reached or waived."
    return line


def audit_json(report: AuditReport) -> dict[str, Any]:
    audit = report.audit
    return {
        "contract": audit.name,
        "compiler": report.target.compiler,
        "hazards": audit.count(ProbeStatus.HAZARD),
        "untested": audit.count(ProbeStatus.UNTESTED),
        "passed": audit.count(ProbeStatus.PASSED),
        "not_applicable": audit.count(ProbeStatus.NOT_APPLICABLE),
        "not_tried": audit.count(ProbeStatus.NOT_TRIED),
        "waived": audit.count(ProbeStatus.WAIVED),
        "behaves_as": report.identity and identity_json(report.identity),
        "notes": report.notes,
        "probes": [
            {
                "name": name,
                "status": result.status,
                "severity": PROBES[name].severity if result.run else None,
                "title": report.hazards[name].title if result.run else None,
                "location": location_json(report.hazards[name].location) if result.run else None,
                "summary": result.summary,
                "impact": PROBES[name].impact if result.run else None,
                "advice": PROBES[name].advice if result.run else None,
                "figures": dict(result.figures),
                "calls": _calls_json(result),
                "files": {kind: str(path) for kind, path in report.saved.get(name, {}).items()},
            }
            for name, result in audit.results.items()
        ],
        "findings": findings_json(report.findings),
        "assumes": audit.assumes,
        "provenance": report.provenance.json,
    }


def findings_json(findings: Iterable[Finding]) -> list[dict[str, Any]]:
    return [
        {
            "probe": finding.probe,
            "severity": finding.severity,
            "contract": finding.contract,
            "file": finding.location and relative_path(finding.location.file),
            "line": finding.location and finding.location.line,
            "summary": finding.summary,
            "affects": list(finding.affects),
            "evidence": finding.evidence,
            "folder": finding.folder and str(finding.folder),
        }
        for finding in findings
    ]


def _lines(result: ProbeResult) -> list[_Line]:
    run = result.run
    if run is None:
        return []
    target, lines = run.trace.target, []
    happened = as_it_happened(run.trace, run.seen).steps
    for place, seconds in enumerate(run.trace.times(0)[: result.length]):
        step = run.trace.steps[place].changed(quotes=happened[place].quotes)
        (called, reason), (was_read, data) = run.seen.calls[place], run.seen.reads[place]
        call = _call(target, step)
        if not called:
            call += f" reverts: {target.describe_revert(reason)}"
        value = reading(target, run.values[place] if was_read else data)
        lines.append(_Line(step=step, elapsed=seconds, call=call, value=value))
    return lines


def _call(target: Target, step: Step) -> str:
    if step.call is None:
        return "none"
    if step.call.sender == STRANGER:
        return f"{call_text(target, step)} by a stranger"
    if step.drawn or step.call not in (*target.updates, *target.actions):
        return call_text(target, step)
    return step.call.function.signature


def _hazard_rows(result: ProbeResult) -> list[tuple[str, ...]]:
    assert result.run is not None
    target, lines = result.run.trace.target, _lines(result)
    rows = [
        (
            *(str(number), elapsed(line.elapsed), prices_text(target, line.step)),
            *(line.call, line.value, ", ".join(input_remarks(target, line.step))),
        )
        for number, line in enumerate(lines, 1)
    ]
    return [_HEADINGS, *folded(rows, [line.step for line in lines])]


def _calls_json(result: ProbeResult) -> list[dict[str, Any]]:
    """Each run of equal calls once, with its count and its last value."""
    if result.run is None:
        return []
    target, calls = result.run.trace.target, []
    for step, group in groupby(_lines(result), lambda line: line.step):
        lines, lead = list(group), step.quotes[target.lead]
        calls.append(
            {
                "wait": step.gap,
                "price": format_fixed(lead.answer, target.price_decimals),
                "feed_age": lead.age,
                "inputs": inputs_json(target, step),
                "call": lines[-1].call,
                "repeat": len(lines),
                "value": lines[-1].value,
            }
        )
    return calls
