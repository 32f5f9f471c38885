"""A verification as text and as JSON."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.finding import Finding
from oracle_model.findings.locations import line_text, location_json
from oracle_model.report.finding import findings_json, inputs_json, other_lines, steps_text
from oracle_model.report.provenance import Provenance
from oracle_model.report.reach import reach_json, reach_lines
from oracle_model.report.text import assumes_text
from oracle_model.targets.assumptions import verify_assumptions
from oracle_model.traces.steps import call_text
from oracle_model.traces.words import reading
from oracle_model.verify.results import Divergence, Row, TargetResult, Verdict, Verification

_COUNTS = (
    *("steps", "traces", "values", "samples", "falls", "rises"),
    *("warmups", "recoveries", "early_updates", "quiet", "mined"),
)
_WORDS = {
    Verdict.DIVERGES: "FAIL",
    Verdict.INCONCLUSIVE: "NO VERDICT",
    Verdict.UNFINISHED: "INTERRUPTED",
}
_CAVEATS = {
    "zeros": "gave 0 where the model has no positive value; a caller may take that for a price",
    "uncompared": "gave a value during the model's warm-up, which was not compared",
    "too_coarse": "were so near zero that the allowed error exceeds them, and are not counted",
}


def verification_text(run: Verification, made: Provenance) -> str:
    parts = [_result_text(result) for result in run.results]
    parts += [f"Note: {note}" for note in run.notes]
    if saved := _files(run):
        parts.append("\n".join(f"Saved {kind}: {path}" for kind, path in saved.items()))
    return "\n\n".join([*parts, made.text, assumes_text(assumes(run)), closing_line(run)])


def provenance_of(run: Verification, made: Provenance) -> Provenance:
    return replace(made, seed=run.seed).of_targets([result.target for result in run.results])


def _files(run: Verification) -> Mapping[str, Path]:
    return run.findings[0].files if run.findings else {}


def assumes(run: Verification) -> list[str]:
    stated: list[str] = []
    for result in run.results:
        was_quiet = bool(result.coverage.counts["quiet"] or result.divergence)
        stated += verify_assumptions(result.target, was_quiet=was_quiet)
    return list(dict.fromkeys(stated))


def closing_line(run: Verification) -> str:
    limited = any(result.doubts for result in run.results)
    word = _WORDS.get(run.verdict, "LIMITED PASS" if limited else "PASS")
    seed = "" if run.seed is None else f", seed {run.seed}"
    agreed = f"{run.steps:,} steps agreed on {run.chain.title()} in {run.seconds:.1f} s{seed}"
    if run.verdict is Verdict.DIVERGES:
        agreed = f"found on {run.chain.title()} in {run.seconds:.1f} s{seed}"
    return f"{word}: {agreed}."


def _finding_text(result: TargetResult, finding: Finding) -> str:
    lines = [headline(result), ""]
    if len(finding.steps) > 1:
        lines += [steps_text(finding, "  "), ""]
    return "\n".join([*lines, *(f"  {sentence}" for sentence in finding_sentences(finding))])


def finding_sentences(finding: Finding) -> list[str]:
    sentences = [finding.summary, *finding.facts]
    if finding.explanation:
        sentences.append(f"Cause: {finding.explanation}")
    if finding.location:
        sentences += [f"Line: {line_text(finding.location)}", *other_lines(finding)]
    impact = f"Impact ({finding.severity}): {finding.impact}"
    return [*sentences, impact, f"Advice: {finding.advice}"]


def headline(result: TargetResult) -> str:
    name, model = result.target.name, result.target.model_label
    if result.divergence:
        return f"{name} diverges from {model}: {result.divergence.mismatch.kind}"
    verdict = {
        Verdict.EXACT: "is bit-exact against",
        Verdict.CLOSE: "is within tolerance of",
        Verdict.INCONCLUSIVE: "has not been shown to follow",
        Verdict.UNFINISHED: "is unfinished, with no mismatch so far against",
    }[result.verdict]
    is_limited = result.doubts and result.verdict is not Verdict.INCONCLUSIVE
    return f"{name} {verdict} {model}, with a limit" if is_limited else f"{name} {verdict} {model}"


def _result_text(result: TargetResult) -> str:
    if result.finding:
        return _finding_text(result, result.finding)
    lines = [*(each.sentence for each in result.doubts), *covered(result)]
    if result.reach:
        lines += reach_lines(result.reach, result.coverage.reverts)
    return "\n".join([headline(result), *(f"  {line}" for line in lines)])


def covered(result: TargetResult) -> list[str]:
    coverage, counts = result.coverage, result.coverage.counts
    lines = []
    if not coverage.exact:
        at = format_fixed(coverage.worst_share_at, result.target.value_decimals)
        lines.append(
            f"worst relative error {coverage.worst_share:.2g}, at a value of {at}; at most "
            f"{coverage.worst_units:,} in the last digit"
        )
        lines.append(f"leans {coverage.lean}: {counts['high']:,} above, {counts['low']:,} below")
    if result.cause:
        lines.append(f"behaves bit for bit {result.cause}")
    lines.append(
        f"{counts['steps']:,} steps in {counts['traces']:,} trace(s); {counts['mined']:,} steps "
        f"also mined; {counts['values']:,} values compared"
    )
    events = {
        "falls": "falls",
        "rises": "rises",
        "warmups": "warm-ups",
        "early_updates": "early updates",
        "quiet": "steps with no new round",
        "recoveries": "recoveries from a non-positive value",
    }
    shown = [key for key in events if counts[key] or key in ("falls", "rises", "warmups")]
    lines.append(", ".join(f"{counts[key]:,} {events[key]}" for key in shown))
    reverts = ", ".join(f"{name} {count:,}" for name, count in coverage.reverts.most_common())
    lines.append(f"reverts: {reverts or 'none'}")
    return lines + [
        f"note: {counts[k]:,} reads {text}" for k, text in _CAVEATS.items() if counts[k]
    ]


def verification_json(run: Verification, made: Provenance) -> dict[str, Any]:
    return {
        "verdict": run.verdict,
        "chain": run.chain,
        "seed": run.seed,
        "steps": run.steps,
        "seconds": round(run.seconds, 3),
        "interrupted": run.interrupted,
        "results": [_result_json(result) for result in run.results],
        "findings": findings_json(run.findings),
        "files": {kind: str(path) for kind, path in _files(run).items()},
        "notes": list(run.notes),
        "assumes": assumes(run),
        "provenance": made.json,
    }


def _result_json(result: TargetResult) -> dict[str, Any]:
    coverage = result.coverage
    return {
        "contract": result.target.name,
        "model": result.target.model_label,
        "compiler": result.target.compiler,
        "verdict": result.verdict,
        "coverage": {key: coverage.counts[key] for key in (*_COUNTS, *_CAVEATS)},
        "reverts": dict(sorted(coverage.reverts.items())),
        "worst_error": coverage.worst_share,
        "worst_error_units": str(coverage.worst_units),
        "lean": coverage.lean,
        "doubts": [each.sentence for each in result.doubts],
        "reach": result.reach and reach_json(result.reach),
        "cause": result.cause
        or ("unexplained" if result.divergence and result.diagnosed else None),
        "finding": _finding_json(result),
    }


def _finding_json(result: TargetResult) -> dict[str, Any] | None:
    finding, divergence = result.finding, result.divergence
    if finding is None or divergence is None:
        return None
    return {
        "severity": finding.severity,
        "impact": finding.impact,
        "advice": finding.advice,
        "location": location_json(finding.location),
        "kind": divergence.mismatch.kind,
        "step": divergence.mismatch.step + 1,
        "summary": finding.summary,
        "triggers": list(divergence.triggers),
        "trace": [_row_json(divergence, row) for row in divergence.rows],
    }


def _row_json(divergence: Divergence, row: Row) -> dict[str, Any]:
    target, time = divergence.trace.target, divergence.deployment.start + row.elapsed
    lead = row.step.quotes[target.prices.lead]
    return {
        "time": time,
        "price": format_fixed(lead.answer, target.prices.decimals),
        "feed_age": lead.age,
        "inputs": inputs_json(target, row.step),
        "update": row.step.updates,
        "call": call_text(target, row.step, time) if row.step.call else None,
        "model": reading(target, row.model),
        "contract": reading(target, row.contract),
    }
