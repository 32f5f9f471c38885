"""Does it last: through a flood of updates, at the top price for decades, and past 2106?"""

from collections.abc import Sequence

from oracle_model.audit.probes.wrap_around import factors
from oracle_model.audit.results import (
    ONLY_A_VIEW,
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    hazard,
    instead_of,
    not_applicable,
    passed,
    percent,
)
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.traces.bench import DAY, Bench
from oracle_model.traces.runner import Run
from oracle_model.traces.steps import Step

_FLOOD = 4_200
"""More than a ring of 4,096 observations holds."""
_WRAP = 2**32
_MOST_WAITS = 64
_WEEK = 7 * DAY
_AGREES_WITHIN = 0.01


def flood(bench: Bench) -> ProbeResult:
    if bench.target.observes:
        return SET_BY_TRADES
    if not bench.target.updates:
        return ONLY_A_VIEW
    # The flood comes in the block of the last sample, whose value it must leave as it is.
    run = bench.then(*[bench.step(0)] * _FLOOD)
    for count, value in enumerate(bench.later_values(run), 1):
        move = bench.move(value)
        if move is None or abs(move) > _AGREES_WITHIN:
            summary = f"{count:,} more update(s) in one block move a steady price {percent(move)}"
            return hazard(summary, run, instead_of(value, bench.value), len(bench.settling) + count)
    return passed(f"{_FLOOD:,} updates in one block leave a steady price as it is")


def top_price(bench: Bench) -> ProbeResult:
    target = bench.target
    if target.observes:
        return SET_BY_TRADES
    gap = bench.valid(target.clock.max_gap)
    count = min((_WRAP - 1 - bench.now) // gap, _MOST_WAITS)
    control = bench.then(*[bench.step(gap)] * count)
    if not count or control.last is None:
        return not_applicable("it gives no value after long gaps at an everyday price either")
    for factor in reversed(list(factors(bench))):
        step = bench.step(gap, factor)
        start = bench.settled_on(step.quotes)
        settled = bench.run(start)
        # A price that it refuses, caps or misreads from the start is not this probe's matter.
        misread = abs((settled.last or 0) / (bench.value * factor) - 1) > _AGREES_WITHIN
        if misread or not settled.seen.calls[-1][0]:
            continue
        position = bench.lever.positions[0]
        price = format_fixed(step.quotes[position].answer, target.inputs[position].decimals)
        run = bench.run([*start, *[step] * count])
        waits = f"gap(s) of {gap:,} s at a price of {price}"
        if failure := _first_failure(run, control, count, float(factor)):
            place, words, demand = failure
            summary = f"after {place + 1 - len(start)} {waits}, {words}"
            return hazard(summary, run, demand, place + 1)
        return passed(f"it still works after {count} {waits}")
    return not_applicable("it takes no higher price")


def time_wrap(bench: Bench) -> ProbeResult:
    if bench.target.observes:
        return SET_BY_TRADES
    lever = bench.lever
    moved = [*bench.lasting(bench.step(lever.gap, lever.size)), *bench.afterwards(lever.size)]
    crossing = [*bench.settling, *moved, *bench.settling]
    # The limit falls between two steps, just before the price moves.
    wait = _WRAP - 1 - bench.now - sum(step.gap for step in bench.settling)
    # The control is whole weeks earlier, so that a calendar sees no difference.
    earlier = (sum(step.gap for step in crossing) // _WEEK + 1) * _WEEK
    if wait <= earlier or wait > _MOST_WAITS * bench.target.clock.max_gap:
        return not_applicable("its max_gap does not let a trace reach 2^32 s")
    run, control = (bench.then(*_waits(bench, each), *crossing) for each in (wait, wait - earlier))
    if control.last is None:
        return not_applicable("it gives no value in the years before 2^32 s either")
    if failure := _first_failure(run, control, len(moved) + len(bench.settling)):
        place, words, demand = failure
        return hazard(f"once the time has passed 2^32 s, in 2106, {words}", run, demand, place + 1)
    return passed("it works on when the time passes 2^32 s, in 2106")


def _waits(bench: Bench, seconds: int) -> Sequence[Step]:
    """Samples that span just so long, each within the longest gap."""
    unit = bench.target.clock.unit
    share, rest = divmod(seconds // unit, _MOST_WAITS)
    return [bench.step((share + int(number < rest)) * unit) for number in range(_MOST_WAITS)]


def _first_failure(
    run: Run, control: Run, last: int, scale: float = 1
) -> tuple[int, str, Demand] | None:
    """The place among the last steps at which a run does worse than its control, and how."""
    target = run.trace.target
    for back in range(-last, 0):
        place, value, expected = len(run.values) + back, run.values[back], control.values[back]
        ok, reason = run.seen.calls[back]
        if control.seen.calls[back][0] and not ok:
            return (
                place,
                f"an update reverts: {target.describe_revert(reason)}",
                Demand(call_succeeds=True),
            )
        if expected and value is None:
            return place, "it gives no value", instead_of(value, round(expected * scale))
        if expected and value is not None and abs(value / (expected * scale) - 1) > _AGREES_WITHIN:
            words = f"its value is off by {percent(value / (expected * scale) - 1)}"
            return place, words, instead_of(value, round(expected * scale))
    return None
