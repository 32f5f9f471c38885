"""From a failing trace to a finding: shrink it, mine it, and look for its cause."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import GAS_PER_CALL
from oracle_model.chain.gas import OutOfGas
from oracle_model.errors import ChainError, InputError
from oracle_model.filters.fixed_point import rescale
from oracle_model.findings.mismatch import Kind, Mismatch, Role
from oracle_model.toolchain.bytecode import reads_block_number
from oracle_model.traces.plans import survey
from oracle_model.traces.runner import Batch, run_trace, start_of
from oracle_model.traces.shrink import Shrinker
from oracle_model.traces.steps import Trace, step_at
from oracle_model.traces.validity import is_valid, keeps_pace
from oracle_model.verify.batches import Round, batches
from oracle_model.verify.diagnosis.evidence import Evidence
from oracle_model.verify.diagnosis.search import Diagnosis
from oracle_model.verify.judging import run_and_judge, up_to
from oracle_model.verify.results import Coverage, Divergence, Row, TargetResult, Verdict, error_of
from oracle_model.verify.triggers import failure_below

SHRINK_SECONDS = 10.0
_ENDLESS = f"as a loop that never ends: it runs out of gas, of which a call has {GAS_PER_CALL:,}"
MOST_MINED_STEPS = 2_000
"""A longer trace would take minutes to mine."""


def divergence_on(chain: Chain, trace: Trace, *, mined: bool = True) -> Divergence | Coverage:
    """Run a trace, and describe its mismatch if it has one."""
    judged = run_and_judge(chain, trace, mined=mined)
    if not isinstance(judged.outcome, Mismatch):
        return judged.outcome
    trace = up_to(trace, judged.outcome)
    return Divergence(
        trace=trace,
        mismatch=judged.outcome,
        rows=judged.referee.rows(judged.run.seen)[: judged.outcome.step + 1],
        deployment=judged.run.deployment,
        shrunk_from=len(trace.compared),
        was_mined=mined or not chain.simulates,
    )


def investigate(
    chain: Chain, failing: Trace, more: Round, coverage: Coverage, seconds: float
) -> TargetResult:
    """Shrink a failing trace, confirm it with mined transactions, and look for its cause.

    `more` is a round of fresh traces, which the cause must explain too.
    """
    target = more.target
    shrunk, triggers = _shrunk(chain, failing, more, seconds)
    divergence = divergence_on(chain, shrunk, mined=len(shrunk.compared) <= MOST_MINED_STEPS)
    if not isinstance(divergence, Divergence):
        raise ChainError(
            f"{target.name} fails in simulation but not in mined transactions; "
            "run again with --mined"
        )
    past_is_wiped = target.model is None or target.model.never_above_price
    if divergence.mismatch.kind is Kind.INEXACT and target.address and not past_is_wiped:
        raise InputError(
            f"{target.name} differs only by rounding, which its unknown past can cause; "
            "remove exact = true, or verify its source"
        )
    first = divergence_on(chain, failing, mined=False)
    errors = [(first.worst_error if isinstance(first, Divergence) else None) or Fraction(0)]
    divergence = replace(
        divergence,
        shrunk_from=len(failing.compared),
        triggers=triggers,
        error_before_shrinking=errors[0],
    )
    result = TargetResult(target, Verdict.DIVERGES, coverage, divergence, diagnosed=True)
    if target.model is None or divergence.mismatch.role not in (Role.READ, Role.CALL):
        return result
    evidence = Evidence(start_of(chain, target))
    try:
        for trace in (divergence.trace, failing):
            evidence.add(trace, run_trace(chain, trace).seen)
        _add_survey(chain, more, evidence, errors)
        cause = Diagnosis(chain, more, evidence).cause_of(divergence.mismatch.kind)
    except OutOfGas:
        return replace(result, cause=_ENDLESS)
    divergence = replace(divergence, error_before_shrinking=max(errors))
    return replace(result, divergence=divergence, cause=cause, cause_steps=evidence.steps)


def _shrunk(
    chain: Chain, failing: Trace, more: Round, seconds: float
) -> tuple[Trace, tuple[str, ...]]:
    """The simplest failing trace found, and in words the rare conditions that the failure needs."""
    shrinker = _shrinker(chain, failing, seconds)
    triggers = []
    for trigger in shrinker.triggers() if seconds else ():
        try:
            below = failure_below(chain, more, trigger)
        except OutOfGas:
            continue
        if below is None:
            triggers.append(trigger.words)
            continue
        other = _shrinker(chain, below, seconds).trace
        if len(other.steps) <= len(shrinker.trace.steps):
            return other, ()
    return shrinker.trace, tuple(triggers)


def _shrinker(chain: Chain, failing: Trace, seconds: float) -> Shrinker:
    """A `Shrinker` that has already shrunk the failing trace."""
    alone = run_and_judge(chain, failing)
    if not isinstance(alone.outcome, Mismatch):
        raise ChainError(
            f"{failing.target.name} failed among other instances but not alone, so it depends "
            "on something outside its own state; run again with --mined"
        )
    trace = up_to(failing, alone.outcome)
    reproduce = partial(_fails_alike, chain, alone.outcome, keeps_pace(failing))
    shrinker = Shrinker(trace, reproduce, seconds)
    shrinker.shrink(_shortcuts(trace, alone.referee.rows(alone.run.seen)[: len(trace.steps)]))
    return shrinker


def _shortcuts(trace: Trace, rows: Sequence[Row]) -> list[Trace]:
    """Short traces that may fail alike: a warm-up at a steady price, and then the last step.

    One warms up at the model's value before that step. The other is scaled to the usual price.
    """
    target = trace.target
    value = rows[-2].model if len(rows) > 1 else None
    if (
        target.model is None
        or target.prices.are_observed
        or not isinstance(value, int)
        or value <= 0
    ):
        return []
    before, last = rescale(value, target.value_decimals, 18) or 1, trace.steps[-1]
    shortcuts = []
    for start in (target.prices.price_of(target.prices.usual_quotes), before):
        steady = [step_at(target, start, target.sampling.steady_gap)] * (
            target.sampling.warmup_steps + 1
        )
        moved = step_at(target, target.prices.price_of(last.quotes) * start // before, last.gap)
        shortcuts.append(trace.with_compared([*steady, last.changed(quotes=moved.quotes)]))
    return shortcuts


def explain_rounding(
    chain: Chain, agreed: TargetResult, more: Round, seconds: float
) -> TargetResult:
    """For a pass that is not bit-exact, look for the way of rounding that the contract uses.

    The fresh traces that this takes are judged too, so the result can be a finding.
    """
    evidence = Evidence(start_of(chain, more.target))
    if failing := _add_survey(chain, more, evidence, []):
        return investigate(chain, failing, more, agreed.coverage, seconds)
    cause = Diagnosis(chain, more, evidence).cause_of(Kind.INEXACT)
    return replace(agreed, cause=cause, cause_steps=evidence.steps, diagnosed=True)


def block_time_note(divergence: Divergence) -> str | None:
    """A note if the finding may come only from gaps that are not whole blocks.

    A contract that reads the block number may be right on a chain that has no such gaps.
    """
    target = divergence.trace.target
    uneven = any(step.gap % target.block_time for step in divergence.trace.steps)
    codes = (each.code.artifact.code for each in target.contracts)
    if (
        target.description.contract.block_time
        or not uneven
        or not any(map(reads_block_number, codes))
    ):
        return None
    return (
        f"{target.name} may read the block number, and this trace has gaps that are not whole "
        f"blocks of {target.block_time} s. If its chain has none, set block_time in [contract]."
    )


def _add_survey(
    chain: Chain, round_: Round, evidence: Evidence, errors: list[Fraction]
) -> Trace | None:
    """Add traces of every rhythm to `evidence`, and the size of each wrong value to `errors`.

    Returns the first trace that has a mismatch, if any.
    """
    failing = None
    for batch in batches(chain, round_, survey(round_.target)):
        observations = batch.observations(chain.run(batch.program))
        for referee, seen, judged in zip(
            batch.referees, observations, batch.judge(observations), strict=True
        ):
            evidence.add(referee.trace, seen)
            if not isinstance(judged, Mismatch):
                continue
            failing = failing or up_to(referee.trace, judged)
            if judged.kind is Kind.VALUE and judged.role is Role.READ:
                errors.append(error_of(referee.rows(seen)[judged.step]) or Fraction(0))
    return failing


def _fails_alike(chain: Chain, wanted: Mismatch, paced: bool, trace: Trace) -> Trace | None:
    if not is_valid(trace, start_of(chain, trace.target)) or (paced and not keeps_pace(trace)):
        return None
    try:
        outcome = run_and_judge(chain, trace).outcome
    except OutOfGas as error:  # it fails sooner than its end
        sooner = Batch(chain, [trace]).trace_until(error.place)
        is_shorter = sooner and len(sooner.steps) < len(trace.steps)
        return _fails_alike(chain, wanted, paced, sooner) if sooner and is_shorter else None
    if isinstance(outcome, Mismatch) and outcome.identity == wanted.identity:
        return up_to(trace, outcome)
    return None
