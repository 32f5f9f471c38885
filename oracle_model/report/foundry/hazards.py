"""A hazard as a test: what its probe demands, as a range that the faulty value lies outside."""

from oracle_model.audit.results import Demand, ProbeResult
from oracle_model.report.foundry.writer import Case
from oracle_model.verify.results import Expected, Kind, Mismatch, Role

_SERVED_WITHIN = 2
"""A value in the place of a refusal may be off by so large a factor."""


def hazard_case(probe: str, result: ProbeResult) -> Case:
    run, demand = result.run, result.demand
    assert run is not None
    mismatch = Mismatch(
        step=result.length - 1,
        kind=Kind.REVERT if demand.call_succeeds else Kind.VALUE,
        role=Role.CALL if demand.call_succeeds else Role.READ,
        call=run.trace.target.read.function.signature,
        expected=Expected(ranges=_ranges(demand, run.last), may_fail=demand.may_refuse),
        observed=run.seen.reads[-1],
    )
    return Case(
        trace=run.trace,
        deployment=run.deployment,
        mismatch=mismatch,
        summary=result.summary,
        message=f"hazard: {probe}",
    )


def _ranges(demand: Demand, faulty: int | None) -> tuple[tuple[int, int], ...]:
    if demand.value is None:
        return ()
    low, high = sorted((demand.value, demand.value if demand.up_to is None else demand.up_to))
    if faulty is None:
        return ((max(low // _SERVED_WITHIN, 1), high * _SERVED_WITHIN),)
    slack = max(low - faulty, faulty - high, 0) // 2
    # Half way to a huge value would let almost anything pass.
    slack = min(slack, high // 2)
    return ((low - slack, high + slack),)
