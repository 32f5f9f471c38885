"""Finding a move of the inputs that a settled value follows, and how long that takes to show."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from oracle_model.behaviour.baseline import (
    DAY,
    HOUR,
    Baseline,
    PriceMove,
    is_in_range,
    moved,
)
from oracle_model.behaviour.dependence import NUDGES
from oracle_model.behaviour.following import dependence_of
from oracle_model.targets.market import Powers
from oracle_model.targets.prices import Answers
from oracle_model.targets.target import Target

_SIZES = (Fraction(2), Fraction(11, 10), Fraction(101, 100), Fraction(1_001, 1_000))
"""The factors to try for a move. A contract with a deviation band accepts only small ones."""


SAMPLES_TO_SHOW = (1, 4, 16, 64, 256, 1_024)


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
            if not baseline.tolerance.is_move(change) or not run.differs_from(
                tried.then(*tried.until_it_shows())
            ):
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
        valid = target.prices.answers[position]
        if not source.moves:
            valid = Answers(source.sound.start, source.sound.stop - 1)
        room = min(room, Fraction(valid.high, answer), Fraction(answer, valid.low))
    return [size for size in _SIZES if size <= room] or [room]


def groups_to_move(target: Target) -> list[Powers]:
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

    moving = sorted(target.prices.moving, key=lambda position: position != target.prices.lead)
    feeds = [each for each in target.prices.free if not target.inputs[each].traits.is_real]
    groups = [*([each] for each in moving), moving, *([each] for each in target.prices.free), feeds]
    return list(dict.fromkeys(together(each) for each in groups if each))


def with_first_move(baseline: Baseline, shortest_gap: int) -> Baseline:
    """The baseline with the first move of `_tries` that the value follows, or an empty move."""
    found = first_working_move(baseline, _tries(baseline, gaps_to_try(baseline, shortest_gap)))
    if found is None:
        return replace(baseline, move=PriceMove(gap=gaps_to_try(baseline, shortest_gap)[0]))
    proportional = _proportion(found, found.move.powers) > 0
    return replace(found, move=replace(found.move, proportional=proportional))


def gaps_to_try(baseline: Baseline, shortest: int) -> list[int]:
    return sorted({baseline.valid(max(shortest, gap)) for gap in (0, 600, HOUR, DAY)})


def first_working_move(
    baseline: Baseline, tries: Iterable[tuple[Powers, int, int]]
) -> Baseline | None:
    """Each try has the inputs to move, the number of samples and the gap between them."""
    for powers, samples, gap in tries:
        paced = replace(baseline, move=PriceMove(gap=gap, samples=samples))
        if found := with_working_move(paced, powers):
            return found
    return None


def _tries(baseline: Baseline, gaps: Sequence[int]) -> Iterator[tuple[Powers, int, int]]:
    """The moves to try, as (inputs, samples, gap), the most promising first.

    Inputs that the value is proportional to come first. Among those, moving inputs come before
    steady ones, and direct proportion before inverse.
    """
    groups = groups_to_move(baseline.target)
    if len(groups) > 1:
        signs = {each: _proportion(baseline, each) for each in groups}
        moves = {each: baseline.target.inputs[each[0][0]].moves for each in groups}
        groups.sort(key=lambda each: (not signs[each], not moves[each], -signs[each]))
        for powers in (each for each in groups if signs[each]):
            yield from product([powers], SAMPLES_TO_SHOW, gaps)
        groups = [each for each in groups if not signs[each]]
    yield from ((powers, n, gap) for n, gap, powers in product(SAMPLES_TO_SHOW, gaps, groups))


def _proportion(baseline: Baseline, powers: Powers) -> int:
    """1 if a new deployment's value changes as these inputs do, -1 if inversely, and else 0."""
    factors = (factor for size in move_sizes(baseline, powers) for factor in (size, 1 / size))
    return dependence_of(baseline).proportion(powers, factors)


def has_room_and_follows(baseline: Baseline) -> bool:
    """Whether the inputs have room to move, and prices 1% off change a new deployment's value."""
    groups = groups_to_move(baseline.target)
    if any(move_sizes(baseline, powers) == [1] for powers in groups):
        return False
    return any(
        dependence_of(baseline).follows(powers, [factor])
        for powers, factor in product(groups, NUDGES[:2])
        if is_in_range(baseline.target, moved(baseline.quotes, powers, factor))
    )
