"""A probe's result as finished data, with a finding for a hazard."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from oracle_model.audit.results import AfterFix, Probe, ProbeResult, ProbeStatus
from oracle_model.behaviour.baseline import Experiment
from oracle_model.durations import elapsed
from oracle_model.findings.answers import seen_steps
from oracle_model.findings.finding import Finding, build_facts, evidence_in
from oracle_model.findings.locating import locate
from oracle_model.findings.mismatch import Expected, Kind, Mismatch, Reproduction, Role
from oracle_model.findings.saved import hazard_document
from oracle_model.inputs.stranger import STRANGER
from oracle_model.targets.target import Target
from oracle_model.traces.runner import as_it_happened
from oracle_model.traces.steps import Step, call_text
from oracle_model.traces.words import folded, input_remarks, prices_text, read_text, reading

_HEADINGS = ("step", "time", "price", "call", "value", "")
_SERVED_WITHIN = 2
"""If the hazard is a refusal, the value after a fix may be off by up to this factor."""


class HazardStep(NamedTuple):
    step: Step
    elapsed: int
    call: str
    value: int | None
    reading: str
    """The value in whole units, or why there is none."""


@dataclass(frozen=True, kw_only=True)
class Probed:
    """What one probe found."""

    name: str
    status: ProbeStatus
    summary: str
    figures: Mapping[str, float] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    """One for each cause. The steps are those of the first."""
    steps: tuple[HazardStep, ...] = ()
    steps_target: Target | None = None
    """The target on which the steps ran. A probe may have given it another input."""

    @property
    def finding(self) -> Finding | None:
        return self.findings[0] if self.findings else None

    def with_findings(self, change: Callable[[Finding], Finding]) -> "Probed":
        return replace(self, findings=tuple(map(change, self.findings)))


def probed(probe: Probe, result: ProbeResult, findings: Sequence[Finding] = ()) -> Probed:
    run = result.run if findings else None
    return Probed(
        name=probe.name,
        status=result.status,
        summary=result.summary,
        figures=result.figures,
        findings=tuple(findings),
        steps=_steps(run) if run else (),
        steps_target=run.trace.target if run else None,
    )


def finding_of(target: Target, probe: Probe, result: ProbeResult) -> Finding:
    """The chain must still be running, since the hazard is traced to its line."""
    run, after_fix = result.run, result.after_fix
    assert run is not None
    steps, locations = _steps(run), locate(run.baseline.chain, run.trace, probe.line)
    contract = (locations and locations[0].contract) or target.name
    owner = "" if contract == target.name else f"{target.name}."
    mismatch = Mismatch(
        step=len(steps) - 1,
        kind=Kind.REVERT if after_fix.call_succeeds else Kind.VALUE,
        role=Role.CALL if after_fix.call_succeeds else Role.READ,
        call=target.read.function.signature,
        expected=Expected(ranges=_ranges(after_fix, run.last), may_fail=after_fix.may_refuse),
        observed=run.seen.reads[-1],
    )
    reproduction = Reproduction(
        name=f"{target.name[:60]}-{probe.name}",
        trace=run.trace,
        deployment=run.deployment,
        mismatch=mismatch,
        message=f"hazard: {probe.name}",
        may_reject=after_fix.may_reject,
        seen_steps=seen_steps(run.baseline.chain, run.trace),
        document=partial(hazard_document, target, probe.name),
    )
    return Finding(
        probe=probe.name,
        severity=probe.severity,
        title=f"{contract} {probe.title}",
        contract=contract,
        read=target.read.function.signature,
        affects=(owner + read_text(target),),
        summary=f"{result.about}: {result.summary}" if result.about else result.summary,
        impact=probe.impact,
        advice=probe.advice,
        steps=_rows(run.trace.target, steps),
        facts=("Confirmed with mined transactions.", *build_facts(target)),
        evidence=evidence_in(run.trace),
        locations=locations,
        target=target.path,
        pushed_by=next((e.function.signature for e in target.updates if e.takes_price), None),
        reproduction=reproduction,
    )


def _steps(run: Experiment) -> tuple[HazardStep, ...]:
    target, steps = run.trace.target, []
    happened = as_it_happened(run.trace, run.seen).steps
    for place, seconds in enumerate(run.trace.times(0)):
        step = run.trace.steps[place].changed(quotes=happened[place].quotes)
        (was_called, reason), (was_read, data) = run.seen.calls[place], run.seen.reads[place]
        call, value = _call_words(target, step), run.values[place]
        if not was_called:
            call += f" reverts: {target.describe_revert(reason)}"
        words = reading(target, value if was_read else data)
        steps.append(HazardStep(step, seconds, call, value, words))
    return tuple(steps)


def _call_words(target: Target, step: Step) -> str:
    if step.call is None:
        return "none"
    if step.call.sender == STRANGER:
        return f"{call_text(target, step)} by a stranger"
    if step.drawn or step.call not in (*target.updates, *target.actions):
        return call_text(target, step)
    return step.call.function.signature


def _rows(target: Target, steps: tuple[HazardStep, ...]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    for number, (step, seconds, call, _, words) in enumerate(steps, 1):
        remarks = ", ".join(input_remarks(target, step))
        rows.append(
            (str(number), elapsed(seconds), prices_text(target, step), call, words, remarks)
        )
    return [_HEADINGS, *folded(rows, [shown.step for shown in steps])]


def _ranges(after_fix: AfterFix, faulty: int | None) -> tuple[tuple[int, int], ...]:
    if after_fix.differs and faulty is not None:
        return (1, faulty - 1), (faulty + 1, 2**256)
    if after_fix.value is None:
        return ()
    low, high = sorted(
        (after_fix.value, after_fix.value if after_fix.up_to is None else after_fix.up_to)
    )
    if faulty is None:
        return ((max(low // _SERVED_WITHIN, 1), high * _SERVED_WITHIN),)
    slack = max(low - faulty, faulty - high, 0) // 2
    # The range reaches half way to the faulty value. If that is huge, almost anything would pass,
    # so the slack is capped.
    slack = min(slack, high // 2)
    return ((low - slack, high + slack),)
