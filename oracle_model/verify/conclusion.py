"""After the rounds have agreed: the further tries that a pass must stand up to."""

from dataclasses import replace

from oracle_model.chain.base import Chain
from oracle_model.traces.steps import Trace
from oracle_model.verify.batches import Round
from oracle_model.verify.drift_traces import drifting_trace
from oracle_model.verify.findings import explain_rounding, investigate
from oracle_model.verify.reach.survey import reach_of_traces, reach_or_failure
from oracle_model.verify.results import Role, TargetResult


def concluded(chain: Chain, agreed: TargetResult, more: Round, seconds: float) -> TargetResult:
    """`more` is a round of fresh traces, and `seconds` the time for shrinking a failure."""
    reach = reach_or_failure(chain, more, most_steps=agreed.coverage.counts["steps"])
    if isinstance(reach, Trace):
        return investigate(chain, reach, more, agreed.coverage, seconds)
    agreed = replace(agreed, reach=reach)
    if agreed.coverage.exact:
        return agreed
    if drifting := drifting_trace(chain, more):
        # It shows only while its cycles stay alike, which no shrinking would keep.
        return investigate(chain, drifting, more, agreed.coverage, 0)
    return explain_rounding(chain, agreed, more, seconds)


def with_finding_marked(chain: Chain, result: TargetResult) -> TargetResult:
    """If the result has a finding, with the code that its trace ran."""
    if result.finding is None or result.finding.mismatch.role is Role.SETUP:
        return result
    return replace(result, reach=reach_of_traces(chain, [result.finding.trace]))
