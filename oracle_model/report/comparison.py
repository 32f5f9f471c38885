"""A comparison of two contracts as text and as JSON."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.locations import location_json
from oracle_model.report.finding import findings_json, inputs_json, steps_text
from oracle_model.report.provenance import Provenance
from oracle_model.report.reach import reach_json, reach_lines
from oracle_model.report.verification import finding_sentences
from oracle_model.traces.steps import call_text
from oracle_model.verify.against.finding import reading_of
from oracle_model.verify.against.results import Comparison, Found
from oracle_model.verify.results import Verdict

_COUNTS = ("steps", "traces", "values", "mined")


def provenance_of(run: Comparison, made: Provenance) -> Provenance:
    targets = [run.new] if run.old.revision else [run.new, run.old.target]
    return replace(made, seed=run.seed).of_targets(targets)


def comparison_text(run: Comparison, made: Provenance) -> str:
    parts = [headline(run)]
    for number, finding in enumerate(run.findings, 1):
        lines = [f"{number}. {finding.title}", ""]
        if len(finding.steps) > 1:
            lines += [steps_text(finding, "  "), ""]
        lines += [f"  {sentence}" for sentence in finding_sentences(finding)]
        if finding.folder:
            lines.append(f"  Saved in {finding.folder}")
        parts.append("\n".join(lines))
    if not run.found:
        parts[0] += "".join(f"\n  {line}" for line in _covered(run))
    notes = (f"Note: {note}" for note in run.notes)
    return "\n\n".join([*parts, *notes, made.text, closing_line(run)])


def headline(run: Comparison) -> str:
    old, count = run.old.name, len(run.found)
    if run.old.revision and not run.old.revision.commit.startswith(run.old.revision.name):
        old += f" ({run.old.revision.commit[:8]})"
    if count:
        return f"{run.new.name} differs from {old} in {count} way{'s' * (count > 1)}"
    return f"{run.new.name} did as {old} on every step that was tried"


def counts_sentence(run: Comparison) -> str:
    counts = run.counts
    return (
        f"{counts['steps']:,} steps in {counts['traces']:,} trace(s); {counts['mined']:,} steps "
        f"also mined; {counts['values']:,} values compared"
    )


def _covered(run: Comparison) -> Iterator[str]:
    yield from (*run.doubts, counts_sentence(run))
    for side, reach in zip(("new", "old"), run.reaches, strict=False):
        first, *rest = reach_lines(reach, ())
        yield f"of the {side} contract, {first}"
        yield from (f"  {line}" for line in rest)


def closing_line(run: Comparison) -> str:
    word = {Verdict.DIVERGES: "DIFFERENT", Verdict.UNFINISHED: "INTERRUPTED"}.get(run.verdict)
    word = word or ("LIMITED PASS" if run.doubts else "PASS")
    seed = "" if run.seed is None else f", seed {run.seed}"
    steps = f"{run.counts['steps']:,} steps were compared"
    return f"{word}: {steps} on {run.chain.title()} in {run.seconds:.1f} s{seed}."


def comparison_json(run: Comparison, made: Provenance) -> dict[str, Any]:
    revision, reaches = run.old.revision, list(map(reach_json, run.reaches))
    return {
        "verdict": run.verdict,
        "contract": run.new.name,
        "against": {"contract": run.old.target.name, "commit": revision and revision.commit},
        "chain": run.chain,
        "seed": run.seed,
        "steps": run.counts["steps"],
        "seconds": round(run.seconds, 3),
        "interrupted": run.interrupted,
        "coverage": {key: run.counts[key] for key in _COUNTS},
        "differences": list(map(_difference_json, run.found)),
        "findings": findings_json(run.findings),
        "reach": dict(zip(("new", "old"), reaches, strict=False)),
        "doubts": list(run.doubts),
        "notes": list(run.notes),
        "provenance": made.json,
    }


def _difference_json(found: Found) -> dict[str, Any]:
    difference, finding = found.difference, found.finding
    return {
        "kind": difference.change,
        "call": difference.call,
        "when": difference.fault,
        "severity": finding.severity,
        "step": difference.step + 1,
        "summary": finding.summary,
        "location": location_json(finding.location),
        "old_location": location_json(found.old_line),
        "trace": list(_rows_json(found)),
        "files": {kind: str(path) for kind, path in finding.files.items()},
    }


def _rows_json(found: Found) -> Iterator[dict[str, Any]]:
    played = found.played
    target, times = played.drawn.target, played.drawn.times(played.new.deployment.start)
    for index, (time, step) in enumerate(zip(times, played.drawn.steps, strict=True)):
        yield {
            "time": time,
            "price": format_fixed(step.quotes[target.prices.lead].answer, target.prices.decimals),
            "inputs": inputs_json(target, step),
            "call": call_text(target, step, time) if step.call else None,
            "old": reading_of(played.old, index),
            "new": reading_of(played.new, index),
        }
