"""Finding the prices and the pace at which a contract's value stands still."""

from collections.abc import Sequence
from dataclasses import replace

from oracle_model.behaviour.baseline import BLOCK, DAY, HOUR, Baseline, Experiment
from oracle_model.behaviour.inner_calls import never_called
from oracle_model.behaviour.moves import has_room_and_follows
from oracle_model.errors import InputError
from oracle_model.inputs.base import Quote

SETTLING_STEPS = (48, 200, 2_000, 31_000)
"""Lengths of settling to try. The last covers the kit's longest warm-up, a TEMA(10000)."""


def steady(blank: Baseline, starts: Sequence[tuple[Quote, ...]], most_steps: int) -> Baseline:
    """A baseline settled on the first of `starts`, or on another if that is refused or capped."""
    target = blank.target
    usual, *others = starts
    first = _steady_at(blank, usual, SETTLING_STEPS[:2])
    if first and (not others or has_room_and_follows(first)):
        return first
    found = filter(None, (_steady_at(blank, each, SETTLING_STEPS[:1]) for each in others))
    best = next(filter(has_room_and_follows, found), None) or first
    if not best and (missed := never_called(blank.chain, target)):
        raise InputError(
            f"{target.name} gives no steady price, and never calls {missed[0]}; check its address"
        )
    longer = [count for count in SETTLING_STEPS[2:] if count <= most_steps]
    if best := best or _steady_at(blank, usual, longer):
        return best
    run = next(run for key, run in reversed(blank.runs.items()) if key[1][0].quotes == usual)
    ok, data = run.seen.reads[-1]
    state = f"reverts: {target.describe_revert(data)}"
    if ok:
        state = f"reads {target.place.value_in((ok, data))}"
        if target.value_of((ok, data)) is None:
            state += ", which valid_index or invalid marks as no price"
    if not any(ok for ok, _ in run.seen.calls):
        reason = target.describe_revert(run.seen.calls[0][1])
        raise InputError(f"{target.updates[0].function.signature} always reverts: {reason}")
    raise InputError(
        f"{target.name} never settles on a steady price, so nothing can be probed; "
        f"in the end {target.read.function.signature} {state}. "
        "If it takes only some prices, set min_price and max_price"
    )


def _steady_at(
    blank: Baseline, quotes: tuple[Quote, ...], counts: Sequence[int]
) -> Baseline | None:
    target = blank.target
    least = max(target.interval or 0, BLOCK)
    long_gaps = [least, DAY, 30 * DAY] if target.interval else [DAY, 30 * DAY]
    for count in counts:
        runs: list[Experiment] = []
        for gap in dict.fromkeys(blank.valid(max(g, least)) for g in (*long_gaps, HOUR, BLOCK)):
            # Short gaps are for a contract that refuses to answer after long ones. Otherwise
            # they could make a value look steady only because few samples are due.
            answered_later = any(each.last and gap < each.trace.steps[0].gap for each in runs)
            if count * gap >= 2**31 or answered_later:
                continue
            for steps in blank.quiet_steps(quotes, gap, count):
                runs.append(blank.run(steps))
                if runs[-1].is_steady:
                    return replace(blank, settling=tuple(steps))
        if runs and not any(ok for each in runs for ok, _ in each.seen.calls):
            return None
    return None
