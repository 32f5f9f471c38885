"""Quiet steps, at which no feed has a new round. Each then shows its last, which has aged."""

from collections.abc import Sequence
from itertools import accumulate
from random import Random
from typing import Protocol

from oracle_model.inputs.base import SILENT, Quote
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step, Trace

_LOOK_AHEAD = 20


class _Timed(Protocol):
    @property
    def gap(self) -> int: ...

    @property
    def updates(self) -> bool: ...


def is_quiet(target: Target, step: Step) -> bool:
    feeds = target.prices.feeds
    return bool(feeds) and step.quotes[feeds[0]].condition == SILENT


def quiet_after(target: Target, before: Step, step: Step) -> Step:
    """The step with the prices of the one before it, and no new round."""
    quotes = [Quote(quote.answer) for quote in before.quotes]
    for position in target.prices.feeds:
        last = before.quotes[position]
        quotes[position] = Quote(last.answer, last.age + step.gap, SILENT)
    return Step(step.gap, tuple(quotes), step.call, step.drawn)


def with_new_rounds(step: Step) -> Step:
    quotes = (Quote(quote.answer) if quote.condition == SILENT else quote for quote in step.quotes)
    return step.changed(quotes=tuple(quotes))


def with_rounds_carried(trace: Trace) -> Trace:
    """The trace with each quiet step showing what the step before it now does."""
    steps: list[Step] = []
    for step in trace.compared:
        if not is_quiet(trace.target, step):
            steps.append(step)
        else:
            steps.append(
                quiet_after(trace.target, steps[-1], step) if steps else with_new_rounds(step)
            )
    return trace.with_compared(steps)


def may_be_quiet(target: Target, steps: Sequence[_Timed], index: int, *, is_first: bool) -> bool:
    """Whether all sound contracts then agree. `is_first` if the step before has a new round."""
    if index == 0 or target.takes_bad_rounds:
        return index > 0
    if is_first and steps[index - 1].gap == 0:
        return False  # by its date alone, that round cannot be told from the one before it
    if not (steps[index].updates and target.interval):
        return True
    if target.description.contract.same_round == "samples":
        return True
    # An update that skips a round may or may not start the interval anew.
    later = steps[index + 1 : index + 1 + _LOOK_AHEAD]
    for step, wait in zip(later, accumulate(step.gap for step in later), strict=True):
        if wait >= target.interval or step.updates:
            return wait >= target.interval
    return len(later) < _LOOK_AHEAD


def draw_quiet(
    target: Target,
    moments: Sequence[_Timed],
    ages: list[tuple[int, ...]],
    share: float,
    chance: Random,
) -> set[int]:
    """The indexes of the quiet steps. A round in `ages` is made new, if it must last for one."""
    quiet: set[int] = set()
    age = 0
    for index, moment in enumerate(moments if share and target.longest_quiet else ()):
        is_first = index - 1 not in quiet
        if chance.random() >= share or not may_be_quiet(target, moments, index, is_first=is_first):
            continue
        if is_first:
            if moment.gap <= target.longest_quiet < max(ages[index - 1]) + moment.gap:
                ages[index - 1] = tuple(0 for _ in target.inputs)
            age = max(ages[index - 1])
        if age + moment.gap <= target.longest_quiet:
            age += moment.gap
            quiet.add(index)
    return quiet


def is_validly_quiet(trace: Trace, index: int) -> bool:
    target, steps = trace.target, trace.steps
    is_first = not is_quiet(target, steps[index - 1])
    return (
        may_be_quiet(target, steps, index, is_first=is_first)
        and max(quote.age for quote in steps[index].quotes) <= target.longest_quiet
    )
