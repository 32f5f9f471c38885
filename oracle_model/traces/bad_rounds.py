"""Steps at which an input is at fault: its answer, the age of its round, or its condition."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from oracle_model.inputs.base import REVERTING, SILENT, Input, Quote
from oracle_model.inputs.sequencer import Sequencer
from oracle_model.targets.target import Target
from oracle_model.targets.whole import WholeContract
from oracle_model.traces.steps import Step

_ANSWER, _AGE = "answer", "age"
_OF_A_SEQUENCER = ("down", "restarted", "restarted", "not-started")
_TWO_AT_ONCE = 0.15


class Fault(NamedTuple):
    position: int
    sort: str
    """Of the answer, of the age, or one of the input's conditions."""


def faults_of(target: Target) -> tuple[Fault, ...]:
    faults = []
    # The kit's models do not say what happens when a feed reverts.
    with_conditions = not isinstance(target, WholeContract)
    for position, source in enumerate(target.inputs):
        sorts: list[str] = []
        if isinstance(source, Sequencer):
            sorts += _OF_A_SEQUENCER
        elif position in target.prices.feeds:
            sorts += [_ANSWER, _AGE]
            sorts += [name for name in source.conditions if with_conditions and name != SILENT]
        elif position == target.prices.lead and target.pushed:
            sorts.append(_ANSWER)
        elif source.moves and REVERTING in source.conditions:
            sorts += [_ANSWER, *[REVERTING] * with_conditions]
        faults += [Fault(position, sort) for sort in sorts]
    return tuple(faults)


def with_fault(
    target: Target, step: Step, faults: Sequence[Fault], now: int, chance: Random
) -> Step:
    """The step with one of the faults, or now and then with two."""
    for position, sort in chance.choices(faults, k=1 + (chance.random() < _TWO_AT_ONCE)):
        if sort == _ANSWER:
            step = step.with_quote(position, answer=_odd_answer(target, step, position, chance))
            continue
        if sort != _AGE:
            step = step.with_quote(position, condition=sort)
        if sort in (_AGE, "restarted"):
            step = step.with_quote(position, age=min(_odd_age(target, now, chance), now))
    return step


def _odd_answer(target: Target, step: Step, position: int, chance: Random) -> int:
    showable, answer = target.prices.showable(position), step.quotes[position].answer
    limits = target.answer_limits if position == target.prices.lead else ()
    limits = limits or target.prices.answers[position]
    odd = [0, 0, -1, -answer, showable[0], showable[-1], 2**128 + limits[0]]
    odd += [limit + beside for limit in limits for beside in (-1, 0, 1)]
    return min(max(chance.choice(odd), showable[0]), showable[-1])


def _odd_age(target: Target, now: int, chance: Random) -> int:
    limit = chance.choice(target.age_limits)
    ages = (limit - 1, limit, limit + 1, chance.randint(0, limit), 1, -1, -limit, -(2**48), now)
    return chance.choice(ages)


def fault_words(target: Target, step: Step) -> str | None:
    """What is wrong with the step's inputs, if anything is."""
    for source, valid, quote in zip(target.inputs, target.prices.answers, step.quotes, strict=True):
        if words := _fault_of(source, valid, quote):
            return f"{source.id} {words}"
    return None


def _fault_of(source: Input, valid: tuple[int, int], quote: Quote) -> str | None:
    if quote.condition not in ("", SILENT):
        return source.conditions[quote.condition]
    if not source.traits.has_price:
        return None
    if quote.answer <= 0:
        return "gives a negative price" if quote.answer else "gives a price of zero"
    if not valid[0] <= quote.answer <= valid[1]:
        return "gives a price outside its range"
    if quote.age < 0:
        return "has a round that is dated ahead"
    is_old = quote.age > (source.heartbeat or source.assumed_heartbeat)
    return "has an old round" if is_old else None
