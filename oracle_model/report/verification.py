"""A verification as text and as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.locations import Location, line_text, location_json
from oracle_model.report.divergence import judgement_of, location_of
from oracle_model.report.provenance import Provenance
from oracle_model.report.reach import reach_json, reach_lines
from oracle_model.report.text import assumes_text, table
from oracle_model.report.traces import inputs_json, mismatch_sentence, reading, trace_rows
from oracle_model.targets.assumptions import verify_assumptions
from oracle_model.targets.target import Target
from oracle_model.traces.steps import call_text
from oracle_model.verify.results import Divergence, Row, TargetResult, Verdict, Verification

_COUNTS = (
    *("steps", "traces", "values", "samples", "falls", "rises"),
    *("warmups", "recoveries", "early_updates", "mined"),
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


@dataclass(frozen=True)
class VerificationReport:
    run: Verification
    provenance: Provenance
    location: Location | None = None
    """Of its first finding."""
    saved: Mapping[str, Path] = field(default_factory=dict)


def report_of(run: Verification, made: Provenance) -> VerificationReport:
    made = replace(made, seed=run.seed).of_targets([each.target for each in run.results])
    return VerificationReport(run, made, location_of(run))


def verification_text(report: VerificationReport) -> str:
    run, saved = report.run, report.saved
    parts = [_result_text(result, report.location) for result in run.results]
    parts += [f"Note: {note}" for note in run.notes]
    if saved:
        parts.append("\n".join(f"Saved {kind}: {path}" for kind, path in saved.items()))
    return "\n\n".join(
        [*parts, report.provenance.text, assumes_text(assumes(run)), closing_line(run)]
    )


def assumes(run: Verification) -> list[str]:
    stated = (words for each in run.results for words in verify_assumptions(each.target))
    return list(dict.fromkeys(stated))


def closing_line(run: Verification) -> str:
    limited = any(result.doubts for result in run.results)
    word = _WORDS.get(run.verdict, "LIMITED PASS" if limited else "PASS")
    seed = "" if run.seed is None else f", seed {run.seed}"
    agreed = f"{run.steps:,} steps agreed on {run.chain.title()} in {run.seconds:.1f} s{seed}"
    if run.verdict is Verdict.DIVERGES:
        agreed = f"found on {run.chain.title()} in {run.seconds:.1f} s{seed}"
    return f"{word}: {agreed}."


def cause_sentence(result: TargetResult) -> str:
    if result.cause is None:
        return "It is unexplained: no known variant or fitted parameter matches every step."
    if not result.cause_steps:  # it was seen, and not fitted
        return f"It behaves {result.cause}."
    return f"It behaves {result.cause}. That explains all {result.cause_steps:,} steps tried."


def how_confirmed(finding: Divergence) -> str:
    length = len(finding.trace.compared)
    sentence = "Confirmed with mined transactions."
    if length < finding.shrunk_from:
        shrunk = f"Shrunk from {finding.shrunk_from:,} steps to {length:,}"
        sentence = f"{shrunk}, and confirmed with mined transactions."
    if not finding.was_mined:
        sentence = "It was only simulated, since it is so long; replay mines it."
    if finding.trace.delay:
        deployed = datetime.fromtimestamp(finding.deployment.start, UTC)
        sentence += f" It was deployed on {deployed:%A at %H:%M:%S} UTC."
    if finding.triggers:
        sentence += f" It takes {' and '.join(finding.triggers)}."
    return sentence


def build_facts(target: Target) -> list[str]:
    """Sentences on the constructor settings and the compiler of the contract that was tested."""
    facts = [target.settings_sentence] if target.settings_sentence else []
    if target.compiler:
        facts.append(f"Compiled with {target.compiler}.")
    return facts


def _finding_text(result: TargetResult, finding: Divergence, location: Location | None) -> str:
    lines = [headline(result), ""]
    if finding.rows:
        lines += [table(trace_rows(finding), ">>>>><", "  "), ""]
    return "\n".join(
        [*lines, *(f"  {each}" for each in finding_sentences(result, finding, location))]
    )


def finding_sentences(
    result: TargetResult, finding: Divergence, location: Location | None
) -> list[str]:
    sentences = [
        mismatch_sentence(finding),
        how_confirmed(finding),
        *build_facts(finding.trace.target),
    ]
    if result.diagnosed:
        sentences.append(f"Cause: {cause_sentence(result)}")
    if location:
        sentences.append(f"Line: {line_text(location)}")
    severity, impact, advice = judgement_of(result, finding)
    return [*sentences, f"Impact ({severity}): {impact}", f"Advice: {advice}"]


def headline(result: TargetResult) -> str:
    name, model = result.target.name, result.target.model_label
    if result.finding:
        return f"{name} diverges from {model}: {result.finding.mismatch.kind}"
    verdict = {
        Verdict.EXACT: "is bit-exact against",
        Verdict.CLOSE: "is within tolerance of",
        Verdict.INCONCLUSIVE: "has not been shown to follow",
        Verdict.UNFINISHED: "is unfinished, with no mismatch so far against",
    }[result.verdict]
    is_limited = result.doubts and result.verdict is not Verdict.INCONCLUSIVE
    return f"{name} {verdict} {model}, with a limit" if is_limited else f"{name} {verdict} {model}"


def _result_text(result: TargetResult, location: Location | None) -> str:
    if result.finding:
        return _finding_text(result, result.finding, location)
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
        "recoveries": "recoveries from a non-positive value",
    }
    shown = [key for key in events if counts[key] or key in ("falls", "rises", "warmups")]
    lines.append(", ".join(f"{counts[key]:,} {events[key]}" for key in shown))
    reverts = ", ".join(f"{name} {count:,}" for name, count in coverage.reverts.most_common())
    lines.append(f"reverts: {reverts or 'none'}")
    return lines + [
        f"note: {counts[k]:,} reads {text}" for k, text in _CAVEATS.items() if counts[k]
    ]


def verification_json(report: VerificationReport) -> dict[str, Any]:
    run, saved = report.run, report.saved
    return {
        "verdict": run.verdict,
        "chain": run.chain,
        "seed": run.seed,
        "steps": run.steps,
        "seconds": round(run.seconds, 3),
        "interrupted": run.interrupted,
        "results": [_result_json(result, report.location) for result in run.results],
        "files": {kind: str(path) for kind, path in saved.items()},
        "notes": list(run.notes),
        "assumes": assumes(run),
        "provenance": report.provenance.json,
    }


def _result_json(result: TargetResult, location: Location | None) -> dict[str, Any]:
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
        "cause": result.cause or ("unexplained" if result.finding and result.diagnosed else None),
        "finding": result.finding and _finding_json(result, result.finding, location),
    }


def _finding_json(
    result: TargetResult, finding: Divergence, location: Location | None
) -> dict[str, Any]:
    return {
        **judgement_of(result, finding)._asdict(),
        "location": location_json(location),
        "kind": finding.mismatch.kind,
        "step": finding.mismatch.step + 1,
        "summary": mismatch_sentence(finding),
        "triggers": list(finding.triggers),
        "trace": [_row_json(finding, row) for row in finding.rows],
    }


def _row_json(finding: Divergence, row: Row) -> dict[str, Any]:
    target, time = finding.trace.target, finding.deployment.start + row.elapsed
    lead = row.step.quotes[target.lead]
    return {
        "time": time,
        "price": format_fixed(lead.answer, target.price_decimals),
        "feed_age": lead.age,
        "inputs": inputs_json(target, row.step),
        "update": row.step.updates,
        "call": call_text(target, row.step, time) if row.step.call else None,
        "model": reading(target, row.model),
        "contract": reading(target, row.contract),
    }
