"""From a failing trace to a finding: shrink it, mine it, and look for its cause."""

from bisect import bisect_left
from dataclasses import replace

from oracle_model.chain.chains import Chain
from oracle_model.errors import ChainError, InputError
from oracle_model.verify.batch import Solo
from oracle_model.verify.diagnose import Diagnosis
from oracle_model.verify.plans import survey
from oracle_model.verify.results import (
    Coverage,
    Finding,
    Kind,
    Mismatch,
    Observation,
    Step,
    TargetResult,
    Trace,
    Verdict,
)
from oracle_model.verify.rounds import Round, batches, cut, warmup_steps
from oracle_model.verify.shrink import Shrinker

SHRINK_SECONDS = 10.0
_LONGEST_INTERVAL = 31 * 86_400


def mined_finding(chain: Chain, trace: Trace) -> Finding | Coverage:
    """Run a trace as mined transactions, and describe its mismatch if it has one."""
    solo = Solo(chain, trace, mined=True)
    judged = solo.judge()
    if not isinstance(judged, Mismatch):
        return judged
    trace = cut(trace, judged.step + 1)
    return Finding(
        trace,
        judged,
        solo.referee.rows(solo.seen)[: judged.step + 1],
        chain.start,
        solo.deployment.addresses,
        solo.deployment.nonces,
        len(trace.steps) - trace.settle,
    )


def investigate(
    chain: Chain, failing: Trace, more: Round, coverage: Coverage, seconds: float
) -> TargetResult:
    """`more` is a round of fresh traces, on which an explanation must hold too."""
    shrinker = Shrinker(chain, failing, seconds)
    shrinker.shrink()
    triggers = shrinker.triggers() if seconds else ()
    finding = mined_finding(chain, shrinker.trace)
    if not isinstance(finding, Finding):
        raise ChainError(
            f"{failing.target.name} fails in simulation but not in mined transactions; "
            "run again with --mined"
        )
    target, kind = more.target, finding.mismatch.kind
    if kind is Kind.INEXACT and target.address and target.model and target.model.kind != "gema":
        raise InputError(
            f"{target.name} differs only by rounding, which its unknown past can cause; "
            "remove exact = true, or verify its source"
        )
    finding = replace(finding, shrunk_from=len(failing.steps) - failing.settle, triggers=triggers)
    result = TargetResult(target, Verdict.DIVERGES, coverage, finding)
    if target.whole or finding.mismatch.role != "read":  # the variants predict only readings
        return replace(result, diagnosed=True)
    return explain(chain, result, more, [finding.trace, failing])


def explain(chain: Chain, result: TargetResult, more: Round, traces: list[Trace]) -> TargetResult:
    """The result with its cause, if a known variant fits these traces and a round of others."""
    evidence: list[tuple[Trace, Observation]] = [(t, Solo(chain, t).seen) for t in traces]
    for batch in batches(chain, more, survey(more.target)):
        seen = batch.observations(chain.run(batch.program))
        evidence += zip((referee.trace for referee in batch.referees), seen, strict=True)
    diagnosis = Diagnosis(result.target, chain.start, evidence, lambda: _interval(chain, more))
    kind = result.finding.mismatch.kind if result.finding else Kind.INEXACT
    if kind is Kind.INEXACT:
        cause = diagnosis.rounding()
    else:  # a value just above the price is within tolerance of almost anything
        cause = diagnosis.fault(tolerant=kind is not Kind.ABOVE_PRICE)
    steps = sum(len(trace.steps) - trace.settle for trace, _ in evidence)
    return replace(result, cause=cause, cause_steps=steps, diagnosed=True)


def _interval(chain: Chain, round_: Round) -> int:
    """The least gap at which the contract takes every sample as the model does, or else 0.

    It is measured and not fitted, since random gaps would leave a wide range of intervals open.
    """
    target, lead_in = replace(round_.target, interval=0), round_.lead_in
    prices = [target.usual_answer * (100 - n % 7) // 100 for n in range(warmup_steps(target) + 9)]

    def agrees(gap: int) -> bool:
        steps = (Step(gap if n else _LONGEST_INTERVAL, price) for n, price in enumerate(prices))
        trace = Trace(target, (*lead_in, *steps), len(lead_in))
        return isinstance(Solo(chain, trace).judge(), Coverage)

    if not agrees(_LONGEST_INTERVAL):
        return 0
    return bisect_left(range(_LONGEST_INTERVAL), True, key=agrees)
