"""What a stranger can do to a vendor's contract that is not there to be attacked."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    measured,
    passed,
    percent,
    untested,
)
from oracle_model.behaviour.baseline import Baseline
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.inputs.base import IN_A_CALLBACK, SWAPPED
from oracle_model.inputs.edited import EditedAnswer
from oracle_model.toolchain.abi import selector

_FACTORS = tuple(Fraction(percent, 100) for percent in (200, 50, 110, 90, 104, 96, 101, 99))
"""How far the answer is moved. The small moves get past a check of the deviation."""
_WAYS = {
    SWAPPED: "a swap moves {call} of {id} within its own transaction",
    IN_A_CALLBACK: (
        "if the pool pays out ether or a token that calls back, "
        "{call} of {id} is false within that callback"
    ),
}


def vendor_attacks(baseline: Baseline, condition: str, small: float) -> Iterator[ProbeResult]:
    """A result for each input that can be moved so. A move of at most `small` is no hazard."""
    for position, source in enumerate(baseline.target.inputs):
        if not isinstance(source, EditedAnswer) or not source.moved_reads(condition):
            continue
        deployment = baseline.then().deployment
        # Whether a real pool calls back is seen by running it.
        if condition == SWAPPED or source.stands_in(deployment.setup, deployment.addresses):
            yield _moved(baseline, position, source, condition, small)


def _moved(
    baseline: Baseline, position: int, source: EditedAnswer, condition: str, small: float
) -> ProbeResult:
    made, calm = calls_made(baseline), baseline.step(baseline.gap)
    called = {call.data[:4] for call in made.calls}
    reads = [read for read in source.moved_reads(condition) if read.selector in called]
    name = (reads or source.moved_reads(condition))[0].function.name
    way = _WAYS[condition].format(call=f"{name}()", id=source.id)
    largest, right = 0.0, baseline.then(calm).last
    for factor in _FACTORS:
        answer = int(baseline.quotes[position].answer * factor)
        run = baseline.then(calm.with_quote(position, answer=answer, condition=condition))
        change = run.last / right - 1 if run.last is not None and right else 0
        if abs(change) > small:
            summary = f"{way}, and {percent(factor - 1)} there moves the value {percent(change)}"
            if condition == IN_A_CALLBACK and _may_check_a_lock(baseline, source, called):
                return untested(f"{summary}, unless another call of the read fails there")
            result = hazard(summary, run, AfterFix(right))
            return replace(result, figures={"move_percent": 100 * change})
        largest = max(largest, change, key=abs)
    if baseline.tolerance.is_move(largest):
        summary = f"{way}, which moves the value {percent(largest)}, and no amount further"
        return measured(summary, move_percent=100 * largest)
    return passed(f"a stranger's move of {source.id} does not reach the value")


def _may_check_a_lock(baseline: Baseline, source: EditedAnswer, called: Collection[bytes]) -> bool:
    """Whether the read calls a function that writes, which is done only to see if that fails."""
    declared = (function for abi in baseline.target.code.neighbours for function in abi.functions)
    own = baseline.target.abi.functions
    writes = (
        selector(function.signature)
        for function in declared
        if function.writes and function not in own
    )
    return any(wanted in called for wanted in (*source.lock_selectors, *writes))
