"""Finding the prices at which one input matters, so that a probe of it can show something."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from oracle_model.behaviour.baseline import Baseline, NoEvidence, can_show, learned_once, moved
from oracle_model.behaviour.dependence import NUDGES, alone
from oracle_model.behaviour.failed_inputs import with_failed_inputs
from oracle_model.behaviour.following import dependence_of
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.behaviour.moves import move_sizes, with_working_move
from oracle_model.filters.fixed_point import rescale
from oracle_model.inputs.base import Quote

_NEAR = (Fraction(101, 100), Fraction(100, 101), Fraction(4), Fraction(1, 4))
_FAR = tuple(Fraction(10) ** power for power in (1, -1, 2, -2, 3, -3, 4, -4, 6, -6))
_MORE_SAMPLES = (1, 16)
"""Multiples of the baseline's sample count to try, as another input may be slower to show."""


def where_it_matters(baseline: Baseline, position: int) -> Baseline:
    """A baseline whose move changes only this input, and affects the value.

    Raises NoEvidence if none is found.
    """
    found = _search(baseline, position)
    if found is not None:
        return found
    require_called(baseline, position)
    raise NoEvidence("no prices were found at which it has an effect on the value")


def require_called(baseline: Baseline, position: int) -> None:
    source = baseline.target.inputs[position]
    if not source.traits.artifacts or calls_made(baseline).to_input(position):
        return
    if not any(calls_made(each).to_input(position) for each in with_failed_inputs(baseline)):
        advice = "; check its address" if source.address else ""
        raise NoEvidence(f"the contract never calls {source.id}{advice}")


def moving_only(baseline: Baseline, position: int) -> Baseline | None:
    """The baseline with a move of this input alone, if the value follows that at these prices."""
    if [place for place, _ in baseline.move.powers] == [position]:
        return baseline
    return with_working_move(baseline, ((position, 1),))


@learned_once
def _search(baseline: Baseline, position: int) -> Baseline | None:
    if baseline.target.takes_no_price:
        raise NoEvidence("the target has no input that sets its price")
    if found := moving_only(baseline, position):
        return found
    # An input that loses a min, or lies behind a floor or a median, matters at other prices.
    for quotes in _other_prices(baseline, position):
        shifted = replace(baseline, settling=tuple(baseline.settled_on(quotes)))
        is_likely = shifted.then().is_steady and dependence_of(shifted).follows(
            alone(position), NUDGES[:2]
        )
        if is_likely and (found := _at_some_pace(shifted, position)):
            return found
    # If the input is both a cross-check of another and its backup, probe it as the check.
    if found := _as_a_check(baseline, position):
        return found
    backups = (_at_some_pace(each, position) for each in _failed_others(baseline, position))
    return next(filter(None, backups), None)


def _other_prices(baseline: Baseline, position: int) -> Iterator[tuple[Quote, ...]]:
    target, quotes = baseline.target, baseline.quotes
    priced = [place for place, each in enumerate(target.inputs) if each.traits.has_price]
    others = [each for each in priced if each != position]
    tries = [quotes]
    for other in others:
        decimals = (target.inputs[each].decimals for each in (other, position))
        level = Quote(rescale(quotes[other].answer, *decimals))
        tries.append((*quotes[:position], level, *quotes[position + 1 :]))
    tries += [moved(quotes, ((each, 1),), factor) for factor in _NEAR for each in priced]
    tries += [moved(quotes, ((position, 1),), factor) for factor in _FAR]
    return (each for each in dict.fromkeys(tries) if can_show(target, each))


def _at_some_pace(baseline: Baseline, position: int) -> Baseline | None:
    move, longest = baseline.move, baseline.settling[0].gap
    for times in _MORE_SAMPLES:
        gap = move.gap if times == 1 else max(move.gap, longest)
        paced = replace(baseline, move=replace(move, gap=gap, samples=move.samples * times))
        if found := with_working_move(paced, ((position, 1),)):
            return found
    return None


def _as_a_check(baseline: Baseline, position: int) -> Baseline | None:
    """A baseline in which moving this input makes the contract refuse, as a cross-check does."""
    powers = ((position, 1),)
    move = replace(baseline.move, powers=powers, size=move_sizes(baseline, powers)[0])
    for falls in (False, True):
        checked = replace(baseline, move=replace(move, falls=falls, only_refused=True))
        steps = checked.lasting(checked.step(move.gap, checked.move.factor))
        run = checked.then(*steps, *checked.afterwards())
        control = checked.then(*checked.until_it_shows())
        if None in run.later_values and run.differs_from(control):
            return checked
    return None


def _failed_others(baseline: Baseline, position: int) -> Iterator[Baseline]:
    return (
        e for e in with_failed_inputs(baseline) if e.quotes[position] == baseline.quotes[position]
    )
