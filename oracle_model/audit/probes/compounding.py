"""Do many updates in a row weigh more than one?"""

from collections.abc import Iterator

from oracle_model.audit.probes.paths import through
from oracle_model.audit.results import (
    ONLY_A_VIEW,
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    hazard,
    higher_price,
    not_applicable,
    passed,
    percent,
)
from oracle_model.chain.functions import Call
from oracle_model.targets.target import oldest_age
from oracle_model.traces.bench import Bench
from oracle_model.traces.steps import Step

_UPDATES, _RUNGS = 50, 10
_MARGIN = 1.2
"""Steps may lift it this much more than one update does before it counts."""


def compounding(bench: Bench) -> ProbeResult:
    if bench.target.observes:
        return SET_BY_TRADES
    if not bench.target.updates:
        return ONLY_A_VIEW
    count = max(_UPDATES, bench.lever.samples)
    for call in bench.target.updates:
        spaced = [through(call, bench.step(bench.lever.gap, bench.lever.size))] * count
        if abs(bench.largest_move(bench.then(*spaced, *bench.until_it_shows()))) <= bench.noise:
            return not_applicable(f"{count} updates leave no mark even when each is due")
        for words, first, again in _bursts(bench, call, count):
            if found := _burst(bench, words, first, [again] * (count - 1)):
                return found
    return _ratchet(bench) or passed(f"{count} updates in one block weigh no more than one")


def _bursts(bench: Bench, call: Call, count: int) -> Iterator[tuple[str, Step, Step]]:
    """Each in words, with its first step and the one that is repeated."""
    target = bench.target
    first = through(call, bench.step(bench.gap, bench.lever.size))
    again = first.changed(gap=0)
    yield "in one block", first, again
    if bench.interval > count:
        yield "a second apart", first, first.changed(gap=1)
    # It may count its interval from when a sample was due, or from the round's own date.
    late = first.changed(gap=bench.valid(count * bench.gap))
    yield "in one block after a wait", late, again
    position = bench.lever.positions[0]
    if age := oldest_age(target.inputs[position], late.gap):
        aged = late.with_quote(position, age=age)
        yield f"in one block on a round {age:,} s old", aged, aged.changed(gap=0)


def _burst(bench: Bench, words: str, first: Step, others: list[Step]) -> ProbeResult | None:
    # A value may lag its samples, so the reads that follow are compared too.
    after = bench.until_it_shows()
    many = bench.then(first, *others, *after)
    once = bench.then(first, *(each.changed(call=None, drawn=()) for each in others), *after)
    for place in range(len(many.values) - len(after) - 1, len(many.values)):
        value, control = many.values[place], once.values[place]
        if value is not None and bench.values_differ(value, control):
            summary = (
                f"{len(others) + 1} updates {words} at {higher_price(bench)} move it "
                f"{percent(bench.move(value))}, where one moves it {percent(bench.move(control))}"
            )
            return hazard(summary, many, Demand(control), place + 1)
    return None


def _ratchet(bench: Bench) -> ProbeResult | None:
    """A limit on each update's move is no limit, if the price can climb in steps within a block."""
    rungs = [bench.step(0, bench.lever.size**count) for count in range(1, _RUNGS + 1)]
    rungs = [step for step in rungs if bench.target.allows(step.quotes, 0, bench.now)]
    if len(rungs) < 2:
        return None
    rungs[0] = rungs[0].changed(gap=bench.gap)
    idle, after = [step.changed(call=None, drawn=()) for step in rungs], bench.afterwards()
    run = bench.then(*rungs, *after)
    singles = (bench.then(*idle[:n], rungs[n], *idle[n + 1 :], *after) for n in range(len(rungs)))
    climbed, single = bench.largest_move(run), max(map(bench.largest_move, singles))
    if climbed <= _MARGIN * single + bench.noise:
        return None
    summary = (
        f"{len(rungs)} updates in one block, each at {higher_price(bench)}, move it "
        f"{percent(climbed)}, where one moves it {percent(single)} at most"
    )
    place = max(range(len(bench.settling), len(run.values)), key=lambda n: run.values[n] or 0)
    demand = Demand(bench.value, up_to=round(bench.value * (1 + _MARGIN * single)))
    return hazard(summary, run, demand, place + 1)
