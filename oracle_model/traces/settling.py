"""Finding a target's baseline: prices at which it is steady, and a move that it follows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import cycle, islice, product

from oracle_model.chain.base import Chain
from oracle_model.errors import InputError
from oracle_model.inputs.base import Quote
from oracle_model.inputs.pyth import Pyth
from oracle_model.targets.market import Powers
from oracle_model.targets.target import Answers, Target
from oracle_model.traces.baseline import (
    BLOCK,
    DAY,
    HOUR,
    STEADY_PARTS,
    Baseline,
    Experiment,
    PriceMove,
    is_in_range,
    moved,
)
from oracle_model.traces.inner_calls import never_called
from oracle_model.traces.sampling import VISIBLE, find_interval
from oracle_model.traces.steps import Step, usual_step
from oracle_model.traces.ties import agreeing_ties, backup_ties, starting_quotes, with_ties

_SETTLING_STEPS = (48, 200, 2_000, 31_000)
"""Lengths of settling to try. The last covers the kit's longest warm-up, a TEMA(10000)."""
_STEADY_READS = 20
_SIZES = (Fraction(2), Fraction(11, 10), Fraction(101, 100), Fraction(1_001, 1_000))
"""The factors to try for a move. A contract with a deviation band accepts only small ones."""
_SAMPLES_TO_SHOW = (1, 4, 16, 64, 256, 1_024)


def settle(chain: Chain, target: Target, most_steps: int = _SETTLING_STEPS[-1]) -> Baseline:
    """Bring the target to a steady value, and find its interval and a price move that it follows.

    The baseline's target also has the ties that were found between inputs that state no pair.
    """
    for position, source in enumerate(target.inputs):
        # Make Pyth's average equal its price. Otherwise a bad price from a probe would linger in
        # the average after the price has recovered.
        if isinstance(source, Pyth) and not target.states_of(source, "average"):
            target = target.with_input(position, average=0)
    blank = Baseline(chain=chain, target=target, settling=())
    baseline = _with_found_ties(_steady(blank, most_steps))
    interval = target.interval or 0
    if target.interval is None and target.updates and not target.observes:
        baseline = _with_move(baseline, baseline.settling[0].gap)
        interval = find_interval(baseline) if baseline.move.powers else 0
    baseline = replace(baseline, interval=interval)
    return _with_move(baseline, baseline.gap)


def is_steady(run: Experiment) -> bool:
    last = [value or 0 for value in run.values[-_STEADY_READS:]]
    return min(last) > 0 and max(last) - min(last) <= max(last) // STEADY_PARTS


def with_working_move(baseline: Baseline, powers: Powers) -> Baseline | None:
    """The baseline with a move of the inputs in `powers`, or None if the value ignores them.

    The gap and the number of samples are those of the baseline's present move.
    """
    for size in move_sizes(baseline, powers):
        move = replace(baseline.move, powers=powers, size=size)
        tried = replace(baseline, move=move)
        for factor in move.both_ways:
            run = tried.then(*tried.lasting(tried.step(move.gap, factor)), *tried.afterwards())
            change = run.largest_change
            if abs(change) <= VISIBLE or not run.differs_from(tried.then(*tried.until_it_shows())):
                continue
            if (change > 0) != (factor > 1):
                move = replace(move, powers=tuple((place, -power) for place, power in powers))
            return replace(baseline, move=replace(move, falls=change < 0))
    return None


def move_sizes(baseline: Baseline, powers: Powers) -> list[Fraction]:
    """Those of `_SIZES` that keep these inputs valid, or else the largest factor that does."""
    target, room = baseline.target, Fraction(2)
    for position, _ in powers:
        source, answer = target.inputs[position], baseline.quotes[position].answer
        valid = target.answers[position]
        if not source.moves:
            valid = Answers(source.sound.start, source.sound.stop - 1)
        room = min(room, Fraction(valid.high, answer), Fraction(answer, valid.low))
    return [size for size in _SIZES if size <= room] or [room]


def _steady(blank: Baseline, most_steps: int) -> Baseline:
    """A baseline settled at the usual prices, or at others if those are refused or hit a cap."""
    target = blank.target
    usual, *others = starting_quotes(target)
    first = _steady_at(blank, usual, _SETTLING_STEPS[:2])
    if first and (not others or _responds(first)):
        return first
    found = filter(None, (_steady_at(blank, each, _SETTLING_STEPS[:1]) for each in others))
    best = next(filter(_responds, found), None) or first
    if not best and (missed := never_called(blank.chain, target)):
        raise InputError(
            f"{target.name} gives no steady price, and never calls {missed[0]}; check its address"
        )
    longer = [count for count in _SETTLING_STEPS[2:] if count <= most_steps]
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
            for steps in _quiet_steps(target, quotes, gap, count):
                runs.append(blank.run(steps))
                if is_steady(runs[-1]):
                    return replace(blank, settling=tuple(steps))
        if runs and not any(ok for each in runs for ok, _ in each.seen.calls):
            return None
    return None


def _quiet_steps(
    target: Target, quotes: tuple[Quote, ...], gap: int, count: int
) -> Iterator[list[Step]]:
    """Sequences of `count` steps to try for settling, each of which ends on a steady price.

    A pool is tried idle, and then with trades first, which it may need before it has an average.
    """
    step = usual_step(target, gap).changed(quotes=quotes)
    if not target.observes:
        yield [step] * count
        return
    idle = step.changed(call=None, drawn=())
    yield [idle] * count
    trades = (step.changed(call=each, drawn=each.least_drawn) for each in cycle(target.updates))
    yield [*islice(trades, count - _STEADY_READS), *[idle] * _STEADY_READS]


def _responds(baseline: Baseline) -> bool:
    """Whether the inputs have room to move, and prices 1% off change a fresh instance's value."""
    target = baseline.target
    if any(move_sizes(baseline, each) == [1] for each in _groups(target)):
        return False
    return any(
        baseline.values_differ(_fresh(baseline, quotes) or baseline.value, baseline.value)
        for powers in _groups(target)
        for factor in (Fraction(99, 100), Fraction(101, 100))
        if is_in_range(target, quotes := moved(baseline.quotes, powers, factor))
    )


def _fresh(baseline: Baseline, quotes: tuple[Quote, ...]) -> int | None:
    return baseline.run(baseline.settled_on(quotes)).last


def _with_found_ties(baseline: Baseline) -> Baseline:
    target = baseline.target
    if target.observes or len(target.moving) < 2:
        return baseline
    ties = agreeing_ties(
        target, baseline.quotes, lambda each: _fresh(baseline, each), outvoted=True
    )
    target = with_ties(target, ties)
    target = with_ties(target, backup_ties(replace(baseline, target=target) if ties else baseline))
    if target is baseline.target:
        return baseline
    tied = replace(
        baseline,
        target=target,
        settling=tuple(baseline.settled_on(target.aligned(baseline.quotes))),
    )
    return tied if is_steady(tied.then()) else baseline


def _groups(target: Target) -> list[Powers]:
    """The sets of inputs to try moving, each with the inputs that are tied to it.

    In order: each moving input, all of those, each input that is not tied, and all untied mocks.
    """
    if target.takes_no_price:
        return []

    def together(positions: Sequence[int]) -> Powers:
        powers: dict[int, int] = {}
        for position, power in (e for each in positions for e in target.market.moved_with(each)):
            powers[position] = powers.get(position, 0) + power
        return tuple((position, power) for position, power in powers.items() if power)

    moving = sorted(target.moving, key=lambda position: position != target.lead)
    feeds = [each for each in target.free if not target.inputs[each].traits.is_real]
    groups = [*([each] for each in moving), moving, *([each] for each in target.free), feeds]
    return list(dict.fromkeys(together(each) for each in groups if each))


def _with_move(baseline: Baseline, shortest_gap: int) -> Baseline:
    """The baseline with the first move of `_tries` that the value follows, or an empty move."""
    target = baseline.target
    gaps = sorted({baseline.valid(max(shortest_gap, each)) for each in (0, 600, HOUR, DAY)})
    for powers, samples, gap in _tries(baseline, gaps):
        paced = replace(baseline, move=PriceMove(gap=gap, samples=samples))
        if found := with_working_move(paced, powers):
            proportional = target.observes or _is_proportional(found)
            return replace(found, move=replace(found.move, proportional=proportional))
    return replace(baseline, move=PriceMove(gap=gaps[0]))


def _tries(baseline: Baseline, gaps: Sequence[int]) -> Iterator[tuple[Powers, int, int]]:
    """The moves to try, as (inputs, samples, gap), the most promising first.

    Inputs that the value is proportional to come first. Among those, moving inputs come before
    steady ones, and direct proportion before inverse.
    """
    groups = _groups(baseline.target)
    if len(groups) > 1 and not baseline.target.observes:
        signs = {each: _proportion(baseline, each) for each in groups}
        moves = {each: baseline.target.inputs[each[0][0]].moves for each in groups}
        groups.sort(key=lambda each: (not signs[each], not moves[each], -signs[each]))
        for powers in (each for each in groups if signs[each]):
            yield from product([powers], _SAMPLES_TO_SHOW, gaps)
        groups = [each for each in groups if not signs[each]]
    yield from ((powers, n, gap) for n, gap, powers in product(_SAMPLES_TO_SHOW, gaps, groups))


def _is_proportional(baseline: Baseline) -> bool:
    return _proportion(baseline, baseline.move.powers) > 0


def _proportion(baseline: Baseline, powers: Powers) -> int:
    """1 if a new deployment's value changes as these inputs do, -1 if inversely, and else 0."""
    for size in move_sizes(baseline, powers):
        for factor in (size, 1 / size):
            value = _fresh(baseline, moved(baseline.quotes, powers, factor))
            for sign in (1, -1) if value else ():
                change = (value or 0) / baseline.value - 1
                if abs(change - (factor**sign - 1)) <= abs(factor - 1) / 50 + baseline.noise:
                    return sign
    return 0
