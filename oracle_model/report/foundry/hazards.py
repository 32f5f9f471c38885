"""A hazard as a test case, which asserts what its probe expects once the contract is fixed."""

from oracle_model.audit.results import AfterFix, ProbeResult
from oracle_model.report.foundry.writer import Case
from oracle_model.verify.results import Expected, Kind, Mismatch, Role

_SERVED_WITHIN = 2
"""If the hazard is a refusal, the value after a fix may be off by up to this factor."""


def hazard_case(probe: str, result: ProbeResult) -> Case:
    run, after_fix = result.run, result.after_fix
    assert run is not None
    mismatch = Mismatch(
        step=result.length - 1,
        kind=Kind.REVERT if after_fix.call_succeeds else Kind.VALUE,
        role=Role.CALL if after_fix.call_succeeds else Role.READ,
        call=run.trace.target.read.function.signature,
        expected=Expected(ranges=_ranges(after_fix, run.last), may_fail=after_fix.may_refuse),
        observed=run.seen.reads[-1],
    )
    return Case(
        trace=run.trace,
        deployment=run.deployment,
        mismatch=mismatch,
        summary=result.summary,
        message=f"hazard: {probe}",
        may_reject=after_fix.may_reject,
    )


def _ranges(after_fix: AfterFix, faulty: int | None) -> tuple[tuple[int, int], ...]:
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
