"""An audit as text and as JSON."""

from itertools import accumulate
from typing import Any

from oracle_model.filters.fixed_point import format_fixed
from oracle_model.report.text import table
from oracle_model.report.traces import feed_remark, folded, reading
from oracle_model.targets.deployment import describe_revert
from oracle_model.verify.audit.probes import Audit
from oracle_model.verify.audit.rig import Run, Seen, Status

_HEADINGS = ("step", "time", "price", "call", "value", "")


def audit_text(audit: Audit) -> str:
    parts = []
    for name, verdict in audit.verdicts.items():
        if verdict.shown:
            calls = table([_HEADINGS, *_rows(verdict.shown)], ">>><><", "  ")
            parts.append(f"HAZARD {name}: {verdict.summary}\n{calls}")
    order = list(Status)
    others = sorted(
        ((v.status, name, v.summary) for name, v in audit.verdicts.items() if not v.shown),
        key=lambda row: order.index(row[0]),
    )
    counts = ", ".join(f"{audit.count(status)} {status}" for status in Status)
    total = f"{audit.target.name}: {counts.replace('hazard', 'hazard(s)')}."
    return "\n\n".join([*parts, table(others, "<<<"), total])


def audit_json(audit: Audit) -> dict[str, Any]:
    return {
        "contract": audit.target.name,
        "hazards": audit.count(Status.HAZARD),
        "passed": audit.count(Status.PASSED),
        "not_applicable": audit.count(Status.NOT_APPLICABLE),
        "probes": [
            {
                "name": name,
                "status": verdict.status,
                "summary": verdict.summary,
                "figures": dict(verdict.figures),
                "calls": _calls_json(verdict.shown) if verdict.shown else [],
            }
            for name, verdict in audit.verdicts.items()
        ],
    }


def _rows(run: Run) -> list[tuple[str, ...]]:
    actions = [seen.action for seen in run.seen]
    times = accumulate(action.gap for action in actions)
    rows = [
        (str(number), f"+{time} s", *_cells(run, seen), ", ".join(feed_remark(seen.action.age)))
        for number, (time, seen) in enumerate(zip(times, run.seen, strict=True), 1)
    ]
    return folded(rows, actions)


def _calls_json(run: Run) -> list[dict[str, Any]]:
    """Each run of equal calls once, with its count and its last value."""
    calls: list[dict[str, Any]] = []
    for before, seen in zip((None, *run.seen), run.seen, strict=False):
        price, call, value = _cells(run, seen)
        repeats = calls.pop()["repeat"] if before and before.action == seen.action else 0
        entry = {"wait": seen.action.gap, "price": price, "feed_age": seen.action.age}
        calls.append(entry | {"call": call, "repeat": repeats + 1, "value": value})
    return calls


def _cells(run: Run, seen: Seen) -> tuple[str, str, str]:
    target, action = run.target, seen.action
    call = target.update.function.signature if action.update else "none"
    if action.call:
        call = f"{action.call_text} by a stranger"
    if not seen.update[0]:
        call += f" reverts: {describe_revert(target, seen.update[1])}"
    value = reading(target, seen.value if seen.read[0] else seen.read[1])
    return format_fixed(action.answer, target.price_decimals), call, value
