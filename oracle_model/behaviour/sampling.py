"""Measuring when a contract takes its samples."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

from oracle_model.behaviour.baseline import DAY, Baseline, Experiment, is_in_range
from oracle_model.behaviour.dependence import NUDGES
from oracle_model.behaviour.effects import Effect, calling
from oracle_model.behaviour.moves import groups_to_move, with_working_move
from oracle_model.traces.steps import Step

_LONGEST_INTERVAL = 31 * DAY
_MOST_MOVED = 4


class Contrast(NamedTuple):
    """Two runs of equal length that differ in just one thing."""

    run: Experiment
    control: Experiment


def update_counts(baseline: Baseline, before: Sequence[Step], gap: int) -> Contrast | None:
    """Runs with and without an update after `gap`, if that update changes later values, else None.

    Both runs show the same moved price at that step.
    """
    after = [baseline.step(baseline.settling[0].gap)] * (baseline.move.samples + 1)
    for factor in baseline.move.both_ways:
        step = baseline.step(gap, factor)
        if step.call:
            effect = Effect(baseline, calling([step], before=before, after=after), step.call)
            if any(effect.changes()):
                return Contrast(effect.run, effect.controls[0])
    return None


def with_a_sampled_move(baseline: Baseline) -> Baseline:
    """Where a read multiplies an average by a present price, the move is that of the average."""
    others = (with_working_move(baseline, powers) for powers in groups_to_move(baseline.target))
    moving = filter(None, chain([baseline], others))
    return next((one for one in moving if update_counts(one, [], baseline.gap)), baseline)


def steps_before_one_counts(baseline: Baseline) -> list[Step]:
    """Steps at a moved price after which one more sample changes the value. Usually none.

    A median ignores single samples, until enough of them have come to tip it.
    """
    move = baseline.move

    def moved(count: int) -> list[Step]:
        return [baseline.step(move.gap, move.factor)] * count

    def shows(count: int) -> bool:
        run = baseline.then(*moved(count), *baseline.afterwards())
        return baseline.tolerance.is_move(run.largest_change)

    if update_counts(baseline, [], move.gap) or not shows(move.samples):
        return []
    return moved(bisect_left(range(1, move.samples), True, key=shows))


def find_interval(baseline: Baseline) -> int:
    """The shortest wait after which an update has an effect, or 0 if none is needed or found.

    A band may refuse a large move for longer, and an update may sample only some of the inputs.
    """
    interval, target = _interval_for_its_move(baseline), baseline.target
    groups = (target.market.moved_with(position) for position in target.prices.free[:_MOST_MOVED])
    for powers in dict.fromkeys([baseline.move.powers, *groups]):
        other = replace(baseline, move=replace(baseline.move, powers=powers, size=NUDGES[0]))
        can_move = is_in_range(target, other.step(1, NUDGES[0]).quotes)
        if interval > 1 and can_move and update_counts(other, [], interval - 1):
            interval = _interval_for_its_move(other)
    return interval


def _interval_for_its_move(baseline: Baseline) -> int:
    before = steps_before_one_counts(baseline)

    def counts(gap: int) -> bool:
        return update_counts(baseline, before, gap) is not None

    if counts(0):
        return 0
    limits = (1, baseline.settling[0].gap + 1, baseline.valid(_LONGEST_INTERVAL))
    for longest in dict.fromkeys(limits):
        if counts(longest):
            return bisect_left(range(longest), True, key=counts)
    return 0


def history_interval(baseline: Baseline) -> int | None:
    """The interval of a contract that samples its input's history at fixed times, or else None.

    Such a contract shows a new price from the next multiple of the interval, with no update.
    """
    target = baseline.target
    if not target.inputs[baseline.move.position].traits.dated:
        return None
    first = _wait_to_show(baseline, [])
    second = first and _wait_to_show(baseline, [baseline.step(first)])
    return second if second and second > 2 else None


def _wait_to_show(baseline: Baseline, before: Sequence[Step]) -> int | None:
    """Seconds until a price that is set just after `before` shows in the value, with no update.

    None if it does not show within a day.
    """
    moved = baseline.step(1, baseline.move.size, update=False)

    def shows_after(wait: int) -> bool:
        return bool(
            baseline.change(baseline.then(*before, moved, moved.changed(gap=wait - 1)).last)
        )

    if shows_after(2):
        return 2
    longest = baseline.valid(DAY)
    if not shows_after(longest):
        return None
    return bisect_left(range(longest), True, lo=3, key=shows_after)
