"""Which reads follow which inputs, and how strongly."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from oracle_model.drafting.draft import Draft, DraftCall
from oracle_model.drafting.trials import SteadySteps, Trial, Trials
from oracle_model.targets.target import Target
from oracle_model.traces.baseline import BLOCK, DAY, HOUR
from oracle_model.traces.ties import failures

_GAPS = (HOUR, DAY, 600, BLOCK)
_STEPS = 40
_NUDGES = (Fraction(101, 100), Fraction(99, 100), Fraction(1, 2), Fraction(2))
_STEADY_WITHIN = 0.25
"""The drift allowed in a steady read.

It admits an average that is warming up, but no accumulator.
"""
_POWERS = (0.02, 3.5)
"""A read follows an input if it varies as a power of that input within this range."""


def priced(target: Target) -> list[str]:
    return [each.id for each in target.inputs if each.traits.has_price]


def followers(
    trials: Trials, draft: Draft, reads: Sequence[DraftCall]
) -> dict[DraftCall, list[int | None]]:
    """The reads that hold still while prices do and move when they move, each with its values."""
    ids = priced(trials.target(draft, reads[0]))
    if not draft.update and ids and ids[-1] not in draft.inputs:
        ids.pop()  # a pushed price, which no update passes in
    found: dict[DraftCall, list[int | None]] = {}
    # Move all inputs and then each alone: a ratio cancels a joint move, and a cross-check refuses a
    # lone one.
    moves = [dict.fromkeys(ids, _NUDGES[0]), *({id_: _NUDGES[0]} for id_ in ids if len(ids) > 1)]
    for gap in _GAPS if draft.update else _GAPS[:1]:
        stretches = [
            SteadySteps(_STEPS, gap),
            SteadySteps(1, gap),
            SteadySteps(2, gap),
            SteadySteps(_STEPS, gap),
        ]
        still = trials.run(draft, reads, stretches)
        if still.failure or (draft.update and sum(ok for ok, _ in still.updates) < 2):
            continue
        steady = [place for place, values in enumerate(still.values) if _is_steady(values)]
        for factors in moves if steady and ids else ():
            later = [each._replace(factors=factors) for each in stretches[1:]]
            moved = trials.run(draft, reads, [stretches[0], *later])
            for place in steady:
                power = _power(still.values[place][-1], moved.values[place][-1], _NUDGES[0])
                if _POWERS[0] < abs(power) < _POWERS[1]:
                    found.setdefault(reads[place], moved.values[place])
            if reads[0] in found:
                break
        if reads[0] in found or (found and len(steady) == len(reads)):
            break
    return {each: found[each] for each in reads if each in found}


def power_of(
    trials: Trials, draft: Draft, id_: str, spoiled: Mapping[str, Mapping[str, Any]] | None = None
) -> float:
    """The exponent of an input in a fresh deployment's value: 1 for a factor, -1 for a divisor.

    It is 0 if the input has no effect.
    """
    usual = value_at(trials, draft, {}, spoiled)
    for factor in _NUDGES if usual else ():
        if power := _power(usual, value_at(trials, draft, {id_: factor}, spoiled), factor):
            return power
    return 0


def value_at(
    trials: Trials,
    draft: Draft,
    factors: Mapping[str, Fraction],
    spoiled: Mapping[str, Mapping[str, Any]] | None = None,
) -> int | None:
    return settled(trials, draft, factors, spoiled).values[0][-1]


def settled(
    trials: Trials,
    draft: Draft,
    factors: Mapping[str, Fraction],
    spoiled: Mapping[str, Mapping[str, Any]] | None = None,
) -> Trial:
    assert draft.read is not None
    steps = 3 * _STEPS if draft.update else 2
    for gap in _GAPS:
        stretches = [SteadySteps(steps, gap, factors), SteadySteps(3, gap, factors, spoiled or {})]
        trial = trials.run(draft, [draft.read], stretches)
        if trial.values[0][0] or not draft.update:
            break
    return trial


def failed_inputs(target: Target) -> Iterator[dict[str, dict[str, object]]]:
    """Each input failing in each of its ways, and then all but the last together."""
    ways = {
        source.id: list(failures(target, position))
        for position, source in enumerate(target.inputs)
        if source.traits.has_price and not source.traits.is_real
    }
    yield from ({id_: fields} for id_, own in ways.items() for fields in own)
    if len(ways) > 2:
        yield {id_: own[-1] for id_, own in list(ways.items())[:-1] if own}


def _is_steady(values: Sequence[int | None]) -> bool:
    first, last = values[0], values[-1]
    return bool(first and last and abs(last / first - 1) < _STEADY_WITHIN)


def _power(before: int | None, after: int | None, factor: Fraction) -> float:
    return math.log(after / before) / math.log(factor) if before and after else 0
