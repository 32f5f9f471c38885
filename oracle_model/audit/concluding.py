"""From a probe's result to its findings: each hazard is confirmed, located, and maybe waived."""

from dataclasses import replace
from itertools import takewhile

from oracle_model.audit.finding import Probed, finding_of, probed
from oracle_model.audit.guessed import require_real_answers
from oracle_model.audit.results import Probe, ProbeResult, ProbeStatus, merged, untested
from oracle_model.behaviour.baseline import Experiment, NoEvidence
from oracle_model.behaviour.evidence import require_called
from oracle_model.errors import ChainLost, OracleModelError
from oracle_model.findings.finding import Finding
from oracle_model.findings.waivers import waiver_above
from oracle_model.targets.target import Target
from oracle_model.traces.runner import run_trace, same_behaviour

_MOST_LOCATED = 4
"""Once one of them stands, no more hazards of one probe than this are traced to their lines."""


def concluded(target: Target, probe: Probe, result: ProbeResult) -> Probed:
    if reason := target.check.waivers.get(probe.name):
        return probed(probe, _waived(result, reason))
    if result.run is None:
        return probed(probe, result)
    parts: list[ProbeResult] = []
    findings: dict[object, Finding] = {}
    for part in result.by_input or (result,):
        located = sum(earlier.status is ProbeStatus.HAZARD for earlier in parts)
        if part.run is None or located >= _MOST_LOCATED:
            parts.append(part)
            continue
        outcome, finding = _with_its_finding(target, probe, part)
        parts.append(outcome)
        if finding:
            findings.setdefault(finding.cause, finding)
    result = merged(parts) if result.by_input else parts[0]
    if len(findings) == 1:  # it stands for all of the inputs
        findings = {cause: replace(one, summary=result.summary) for cause, one in findings.items()}
    return probed(probe, result, list(findings.values()))


def _with_its_finding(
    target: Target, probe: Probe, hazard: ProbeResult
) -> tuple[ProbeResult, Finding | None]:
    """The hazard and its finding, or else why it is none."""
    assert hazard.run is not None
    try:
        _require_real_feeds_replaced(hazard, hazard.run)
        hazard = _confirmed(hazard, hazard.run)
        require_real_answers(hazard)
    except ChainLost:
        raise
    except OracleModelError as error:
        return replace(untested(str(error)), about=hazard.about), None
    finding = finding_of(target, probe, hazard)
    place = finding.location
    if place and (reason := waiver_above(place.file, place.line, probe.name)):
        return _waived(hazard, reason), None
    return hazard, finding


def _waived(result: ProbeResult, reason: str) -> ProbeResult:
    summary = f"{reason} ({result.status}: {result.summary})"
    return ProbeResult(ProbeStatus.WAIVED, summary, figures=result.figures, about=result.about)


def _require_real_feeds_replaced(result: ProbeResult, run: Experiment) -> None:
    """Raise NoEvidence if a hazard on a fork is a refusal, and a mocked feed is never called.

    A mistyped address leaves the real feed in place. That goes stale as the probe waits, which
    would look like a hazard.
    """
    baseline = run.baseline
    if run.values[result.length - 1] is None and baseline.chain.is_fork:
        for position, source in enumerate(baseline.target.inputs):
            if source.address and source.traits.has_price:
                require_called(baseline, position)


def _confirmed(result: ProbeResult, run: Experiment) -> ProbeResult:
    """The hazard with its run shortened. Raises NoEvidence if it does not show when mined."""
    chain, run = run.baseline.chain, _shortened(run, result.length)
    length = len(run.trace.steps)
    if chain.simulates:
        mined = run_trace(chain, run.trace, mined=True)
        if not same_behaviour(run.trace.target, mined.seen, run.seen, length):
            raise NoEvidence(
                f"mined transactions did not confirm a simulation in which {result.summary}"
            )
    return replace(result, run=run, length=length)


def _shortened(run: Experiment, length: int) -> Experiment:
    """The run's first `length` steps, less repeated settling steps that change nothing later."""
    baseline, target, steps = run.baseline, run.trace.target, run.trace.steps[:length]
    repeats = len(list(takewhile(steps[0].__eq__, steps[: len(baseline.settling)])))
    for kept in (2**power for power in range(repeats.bit_length() - 1)):
        short = baseline.run(steps[repeats - kept :], target)
        if (
            _from(short, kept - 1, None) == _from(run, repeats - 1, length)
            and short.values[kept - 1]
        ):
            return short
    return baseline.run(steps, target)


def _from(run: Experiment, start: int, end: int | None) -> list[object]:
    return [run.values[start:end], [ok for ok, _ in run.seen.calls[start:end]]]
