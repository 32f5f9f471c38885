"""The last checks after all rounds have passed: missed branches, drift, and the way of rounding."""

from dataclasses import replace

from oracle_model.chain.base import Chain
from oracle_model.findings.mismatch import Role
from oracle_model.traces.steps import Trace
from oracle_model.verify.batches import Round
from oracle_model.verify.drift_traces import drifting_trace
from oracle_model.verify.investigation import explain_rounding, investigate
from oracle_model.verify.reach.survey import reach_of_traces, reach_or_failure
from oracle_model.verify.results import TargetResult


def concluded(chain: Chain, agreed: TargetResult, more: Round, seconds: float) -> TargetResult:
    """The final result for a target that has passed so far. It can still become a finding.

    `more` is a round of fresh traces, and `seconds` the time for shrinking a failure.
    """
    reach = reach_or_failure(chain, more, agreed.coverage)
    if isinstance(reach, Trace):
        return investigate(chain, reach, more, agreed.coverage, seconds)
    agreed = replace(agreed, reach=reach)
    if agreed.coverage.exact:
        return agreed
    if drifting := drifting_trace(chain, more):
        # Drift shows only while the cycles are identical, so the trace is not shrunk.
        return investigate(chain, drifting, more, agreed.coverage, 0)
    return explain_rounding(chain, agreed, more, seconds)


def with_divergence_marked(chain: Chain, result: TargetResult) -> TargetResult:
    """The result, with the code coverage of its divergence's trace if it has one."""
    if result.divergence is None or result.divergence.mismatch.role is Role.SETUP:
        return result
    return replace(result, reach=reach_of_traces(chain, [result.divergence.trace]))
