"""Which of a draft's reads follow its inputs, and what its chosen read is made of."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, partial

from oracle_model.behaviour.dependence import NUDGES, STEEPEST, Dependence, Group, alone
from oracle_model.behaviour.failed_inputs import Failure, failures
from oracle_model.behaviour.following import dependence_of
from oracle_model.behaviour.tolerance import Tolerance
from oracle_model.drafting.draft import Draft, DraftCall
from oracle_model.drafting.trials import GAPS, SteadySteps, Trial, Trials
from oracle_model.inputs.base import Input
from oracle_model.inputs.pushed import Pushed
from oracle_model.inputs.token import Token
from oracle_model.targets.target import Target

_STEPS = 40
_LATER_STEPS = (1, 2, _STEPS)
_STEADY_WITHIN = 0.25
"""The drift allowed in a steady read. It admits an average that warms up, but no accumulator."""
_FAR = Fraction(4)
_LEAST_POWER = 0.05
_COARSE_DIGITS = 2
"""A ratio with no more digits than this may not follow a small move."""


def priced(target: Target) -> list[int]:
    """The positions of the inputs whose price can reach the contract."""
    return [
        position
        for position, source in enumerate(target.inputs)
        if source.traits.has_price and (target.updates or not isinstance(source, Pushed))
    ]


def followers(
    trials: Trials, draft: Draft, reads: Sequence[DraftCall]
) -> dict[DraftCall, list[int | None]]:
    """The reads that hold still while prices do and move when they move, each with its values."""
    target = trials.target(draft, reads[0])
    # A ratio cancels a move of all inputs, and a cross-check refuses a move of one.
    groups: list[Group[int]] = [alone(position) for position in priced(target)]
    prices = [place for place in priced(target) if not isinstance(target.inputs[place], Token)]
    if len(prices) > 1:
        groups.insert(0, tuple((position, 1) for position in prices))

    @cache
    def trial(gap: int, factors: frozenset[tuple[int, Fraction]]) -> Trial:
        later = [SteadySteps(steps, gap, dict(factors)) for steps in _LATER_STEPS]
        return trials.run(draft, reads, [SteadySteps(_STEPS, gap), *later])

    def values(gap: int, place: int, factors: Mapping[int, Fraction]) -> list[int | None]:
        return trial(gap, frozenset(factors.items())).values[place]

    def last_value(gap: int, place: int, factors: Mapping[int, Fraction]) -> int | None:
        return values(gap, place, factors)[-1]

    found: dict[DraftCall, list[int | None]] = {}
    for gap in GAPS if draft.update else GAPS[:1]:
        still = trial(gap, frozenset())
        if still.failure or (draft.update and sum(ok for ok, _ in still.updates) < 2):
            continue
        steady = [place for place, seen in enumerate(still.values) if _is_steady(seen, gap)]
        for group in groups:
            for place in steady:
                dependence = Dependence(partial(last_value, gap, place), Tolerance.of(target))
                digits = len(str(still.values[place][-1]).rstrip("0"))
                is_coarse = len(prices) > 1 and digits <= _COARSE_DIGITS and place == 0
                power = dependence.power(group, (NUDGES[0], _FAR) if is_coarse else NUDGES[:1])
                if _is_as_a_price(target.inputs[group[0][0]], power):
                    factors = {position: NUDGES[0] for position, _ in group}
                    found.setdefault(reads[place], values(gap, place, factors))
            if reads[0] in found:
                break
        if reads[0] in found or (found and len(steady) == len(reads)):
            break
    return {read: found[read] for read in reads if read in found}


def _is_as_a_price(source: Input, power: float) -> bool:
    """Whether a value that follows an input by this power is a price.

    What only grows with a balance is an amount. What falls as more is handed in is a share of a
    total, as a reward is.
    """
    if isinstance(source, Token):
        return -STEEPEST < power < -_LEAST_POWER
    if isinstance(source, Pushed):
        return 0 < power < STEEPEST
    return 0 < abs(power) < STEEPEST


def _is_steady(values: Sequence[int | None], gap: int) -> bool:
    """A date, which keeps pace with the clock, is not."""
    first, last = values[0], values[-1]
    if not first or not last or last - first == gap * sum(_LATER_STEPS):
        return False
    return abs(last / first - 1) < _STEADY_WITHIN


def draft_dependence(
    trials: Trials, draft: Draft, failed: Mapping[int, Failure] | None = None
) -> Dependence[int]:
    return dependence_of(trials.baseline(draft, failed))


def usual_value(
    trials: Trials, draft: Draft, failed: Mapping[int, Failure] | None = None
) -> int | None:
    """The draft's settled value, if that is above 0."""
    return max(trials.baseline(draft, failed).value, 0) or None


def failed_inputs(target: Target) -> Iterator[dict[int, Failure]]:
    """Each input failing in each of its ways, and then all but the last together."""
    ways = {
        position: list(failures(target, position))
        for position in priced(target)
        if not target.inputs[position].traits.is_real
    }
    yield from ({position: failure} for position, own in ways.items() for failure in own)
    if len(ways) > 2:
        yield {position: own[-1] for position, own in list(ways.items())[:-1] if own}
