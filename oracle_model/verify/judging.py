"""Running one trace, and having the right referee judge it."""

from dataclasses import dataclass

from oracle_model.chain.base import Chain
from oracle_model.findings.mismatch import Mismatch
from oracle_model.targets.kit import KitOracle
from oracle_model.targets.parts import Part
from oracle_model.targets.target import Target
from oracle_model.traces.forecast import Deviations
from oracle_model.traces.runner import Run, run_trace, start_of
from oracle_model.traces.steps import Trace
from oracle_model.verify.kit_referee import OracleReferee, PartReferee
from oracle_model.verify.model_referee import ModelReferee
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Coverage


def new_referee(
    target: Target,
    start: int,
    lead_in: int = 0,
    *,
    delay: int = 0,
    deviations: Deviations | None = None,
) -> Referee:
    if isinstance(target, KitOracle):
        return OracleReferee(target, start, delay)
    if isinstance(target, Part):
        return PartReferee(target, start, delay)
    return ModelReferee(target, start, lead_in, delay, deviations)


def referee_of(trace: Trace, start: int, deviations: Deviations | None = None) -> Referee:
    """A referee that has taken every step of a trace."""
    referee = new_referee(
        trace.target, start, trace.lead_in, delay=trace.delay, deviations=deviations
    )
    for step in trace.steps:
        referee.take(step)
    return referee


@dataclass(frozen=True)
class Judged:
    run: Run
    referee: Referee
    outcome: Mismatch | Coverage


def run_and_judge(chain: Chain, trace: Trace, *, mined: bool = False) -> Judged:
    referee = referee_of(trace, start_of(chain, trace.target))
    run = run_trace(chain, trace, mined=mined, closing=referee.closing_calls())
    return Judged(run, referee, referee.judge(run.seen, run.deployment.addresses))


def up_to(trace: Trace, mismatch: Mismatch) -> Trace:
    """The trace as far as its mismatch."""
    return trace.cut(mismatch.step + 1) if trace.steps else trace
