"""Steps at which an input is at fault: its answer, the age of its round, or its condition."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from oracle_model.filters.fixed_point import rescale
from oracle_model.inputs.base import REVERTING, SILENT, Input, Quote
from oracle_model.inputs.sequencer import Sequencer
from oracle_model.targets.prices import oldest_age
from oracle_model.targets.target import Target
from oracle_model.targets.whole import WholeContract
from oracle_model.traces.steps import Step

_ANSWER, _AGE, _CALLER = "answer", "age", "caller"
_DEPEGS = (1, 10, 30, 100, 500)
"""In thousandths."""
_OF_A_SEQUENCER = ("down", "restarted", "restarted", "not-started")
_TWO_AT_ONCE = 0.15


class Fault(NamedTuple):
    position: int
    sort: str
    """Of the answer, of the age, of the caller, or one of the input's conditions."""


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
    return *faults, *[Fault(0, _CALLER)] * bool(target.strangers_calls)


def with_fault(
    target: Target, step: Step, faults: Sequence[Fault], now: int, chance: Random
) -> Step:
    """The step with one of the faults, or now and then with two."""
    for position, sort in chance.choices(faults, k=1 + (chance.random() < _TWO_AT_ONCE)):
        if sort == _CALLER:
            call = chance.choice(target.strangers_calls)
            step = step.changed(call=call, drawn=call.least_drawn)
            continue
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
    if not isinstance(target, WholeContract) and chance.random() < 0.5:
        # It leaves its peg or the other inputs, as far as some limit in the code or by a little.
        numbers = (
            *target.constants,
            *(rescale(n, 18, target.inputs[position].decimals) for n in target.constants),
        )
        odd = [n + beside for n in numbers if answer < 4 * n < 16 * answer for beside in (-1, 0, 1)]
        odd += [answer + sign * answer * part // 1_000 for part in _DEPEGS for sign in (-1, 1)]
    return min(max(chance.choice(odd), showable[0]), showable[-1])


def _odd_age(target: Target, now: int, chance: Random) -> int:
    limit = chance.choice(target.age_limits)
    ages = (limit - 1, limit, limit + 1, chance.randint(0, limit), 1, -1, -limit, -(2**48), now)
    return chance.choice(ages)


def fault_words(target: Target, step: Step) -> str | None:
    """What is wrong with the step's inputs, if anything is."""
    for source, valid, quote in zip(target.inputs, target.prices.answers, step.quotes, strict=True):
        if words := _fault_of(source, valid, quote, step.gap):
            return f"{source.id} {words}"
    is_apart = target.market.ties and not target.prices.has_valid_price(step.quotes)
    return "its inputs disagree" if is_apart else None


def _fault_of(source: Input, valid: tuple[int, int], quote: Quote, gap: int) -> str | None:
    if quote.age < 0:
        return "has a round that is dated ahead"
    if quote.condition not in ("", SILENT):
        return source.conditions[quote.condition]
    if not source.traits.has_price:
        return None
    if quote.answer <= 0:
        return "is negative" if quote.answer else "is zero"
    if not valid[0] <= quote.answer <= valid[1]:
        return "is outside its range" if source.moves else "leaves its steady price"
    # A new round is dated after the step before, which did not see it.
    oldest = (
        source.heartbeat or source.assumed_heartbeat if quote.condition else oldest_age(source, gap)
    )
    return "has an old round" if quote.age > oldest else None
