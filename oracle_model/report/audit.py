"""An audit as text and as JSON."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from oracle_model.audit.probes.open_price import STRANGER
from oracle_model.audit.results import ProbeResult, ProbeStatus
from oracle_model.audit.run import Audit
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.report.identity import REMINDER, UNKNOWN, identity_json, identity_sentence
from oracle_model.report.text import table
from oracle_model.report.traces import folded, input_remarks, inputs_json, prices_text, reading
from oracle_model.targets.target import Target
from oracle_model.traces.runner import as_it_happened
from oracle_model.traces.steps import Step, call_text
from oracle_model.verify.diagnosis.fit import Identity

_HEADINGS = ("step", "time", "price", "call", "value", "")


@dataclass(frozen=True, kw_only=True)
class AuditReport:
    target: Target
    audit: Audit
    identity: Identity | None
    """What it behaves as. That is looked for only if the target has no model."""
    notes: list[str]


@dataclass(frozen=True, kw_only=True)
class _Line:
    """One step of a hazard, in words."""

    step: Step
    elapsed: int
    call: str
    value: str


def audit_text(report: AuditReport) -> str:
    audit, parts, others = report.audit, [], []
    for name, result in audit.results.items():
        if result.run:
            calls = table([_HEADINGS, *_rows(result)], ">>><><", "  ")
            parts.append(f"HAZARD {name}: {result.summary} [{result.severity}]\n{calls}")
        else:
            others.append((result.status, name, result.summary))
    others.sort(key=lambda row: list(ProbeStatus).index(row[0]))
    parts.append(table(others, "<<<"))
    if report.identity:
        parts.append(f"{identity_sentence(report.identity)} {REMINDER}")
    elif report.target.model_label is None:
        parts.append(UNKNOWN)
    parts += [f"Note: {note}" for note in report.notes]
    listed = (each for each in ProbeStatus if each is not ProbeStatus.WAIVED or audit.count(each))
    counts = ", ".join(f"{audit.count(status)} {status}" for status in listed)
    return "\n\n".join([*parts, f"{audit.name}: {counts.replace('hazard', 'hazard(s)')}."])


def audit_json(report: AuditReport) -> dict[str, Any]:
    audit = report.audit
    return {
        "contract": audit.name,
        "compiler": report.target.compiler,
        "hazards": audit.count(ProbeStatus.HAZARD),
        "passed": audit.count(ProbeStatus.PASSED),
        "not_applicable": audit.count(ProbeStatus.NOT_APPLICABLE),
        "waived": audit.count(ProbeStatus.WAIVED),
        "behaves_as": report.identity and identity_json(report.identity),
        "notes": report.notes,
        "probes": [
            {
                "name": name,
                "status": result.status,
                "severity": result.severity,
                "summary": result.summary,
                "figures": dict(result.figures),
                "calls": _calls_json(result),
            }
            for name, result in audit.results.items()
        ],
    }


def _lines(result: ProbeResult) -> list[_Line]:
    run = result.run
    if run is None:
        return []
    target, lines = run.trace.target, []
    happened = as_it_happened(run.trace, run.seen).steps
    for place, elapsed in enumerate(run.trace.times(0)[: result.length]):
        step = run.trace.steps[place].changed(quotes=happened[place].quotes)
        (called, reason), (was_read, data) = run.seen.calls[place], run.seen.reads[place]
        call = _call(target, step)
        if not called:
            call += f" reverts: {target.describe_revert(reason)}"
        value = reading(target, run.values[place] if was_read else data)
        lines.append(_Line(step=step, elapsed=elapsed, call=call, value=value))
    return lines


def _call(target: Target, step: Step) -> str:
    if step.call is None:
        return "none"
    if step.call.sender == STRANGER:
        return f"{call_text(target, step)} by a stranger"
    if step.drawn or step.call not in (*target.updates, *target.actions):
        return call_text(target, step)
    return step.call.function.signature


def _rows(result: ProbeResult) -> list[tuple[str, ...]]:
    assert result.run is not None
    target, lines = result.run.trace.target, _lines(result)
    rows = [
        (
            *(str(number), f"+{line.elapsed} s", prices_text(target, line.step)),
            *(line.call, line.value, ", ".join(input_remarks(target, line.step))),
        )
        for number, line in enumerate(lines, 1)
    ]
    return folded(rows, [line.step for line in lines])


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
