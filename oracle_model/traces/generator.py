"""Drawing the steps of one trace: its quotes, and its calls."""

from collections.abc import Callable, Iterator, Sequence
from random import Random

from oracle_model.calls.arguments import Drawn
from oracle_model.calls.functions import Call
from oracle_model.filters.fixed_point import rescale
from oracle_model.inputs.base import Input, Quote
from oracle_model.targets.market import SPREAD
from oracle_model.targets.prices import oldest_age
from oracle_model.targets.target import Target
from oracle_model.traces.prices import PricePath
from oracle_model.traces.steps import Step
from oracle_model.traces.timelines import TimedStep

_IDLE_STEPS_THAT_ACT = 0.7
_SIDE_RANGE = 16
"""An input that does not lead a trace stays within this factor of its usual price."""
_PARTS_OF_LAGGING_MOVE = 400
"""Prices stay within 1/this of the first, if a pool's average must agree with other inputs."""


def draw_ages(
    target: Target, moments: Sequence[TimedStep], chance: Random
) -> list[tuple[int, ...]]:
    """For each moment, the age of each input's round.

    A quarter of them are new, a quarter as old as they can be, and the rest lie between.
    """

    def age(source: Input, gap: int) -> int:
        oldest = oldest_age(source, gap)
        return int(oldest * min(max(2 * chance.random() - 0.5, 0), 1)) if oldest else 0

    return [tuple(age(source, moment.gap) for source in target.inputs) for moment in moments]


def draw_steps(
    target: Target,
    moments: Sequence[TimedStep],
    ages: Sequence[tuple[int, ...]],
    chance: Random,
    *,
    moves: Sequence[str],
    model_value: Callable[[], int | None] = lambda: None,
) -> Iterator[Step]:
    """A valid step for each moment. Each is drawn only once the one before has been taken."""
    prices = PricePath(target, moves, chance, model_value).prices()
    if target.lags_its_market:
        prices = _near_the_first(prices, chance)
    plain_update = None
    if len(target.updates) == 1 and not target.updates[0].ranges:
        plain_update = target.updates[0]
    for (gap, updates), quotes in zip(moments, _quotes(target, prices, ages, chance), strict=True):
        if updates and plain_update:
            yield Step(gap, quotes, plain_update)
        elif call := _call(target, updates, chance):
            yield Step(gap, quotes, call, tuple(draw_number(each, chance) for each in call.ranges))
        else:
            yield Step(gap, quotes, None)


def _quotes(
    target: Target, prices: Iterator[int], ages: Sequence[tuple[int, ...]], chance: Random
) -> Iterator[tuple[Quote, ...]]:
    if len(target.inputs) == 1 and target.formula is None:  # the usual case, and so the quick one
        return ((Quote(answer, age),) for (age,), answer in zip(ages, prices, strict=False))
    answers = _answers(target, prices, chance)
    return (tuple(map(Quote, shown, aged)) for aged, shown in zip(ages, answers, strict=False))


def _near_the_first(prices: Iterator[int], chance: Random) -> Iterator[int]:
    first = next(prices)
    while True:
        yield first - first * chance.randrange(1_000) // (1_000 * _PARTS_OF_LAGGING_MOVE)


def _answers(target: Target, prices: Iterator[int], chance: Random) -> Iterator[list[int]]:
    quotes = target.prices.usual_quotes
    if target.formula is None:
        lead = target.prices.lead
        for price in prices:
            wandered = _wandered(target, quotes, lead, chance)
            moved = target.prices.aligned([*wandered[:lead], Quote(price), *wandered[lead + 1 :]])
            if target.prices.has_valid_price(moved):
                quotes = moved
            yield [each.answer for each in quotes]
        return
    # One input is set so that the formula gives the path's price. The others move at random.
    counted = [
        each for each in target.prices.moving if target.inputs[each].id in target.formula.ids
    ]
    leader = chance.choice(counted)
    for price in prices:
        moved = target.prices.quotes_for(price, _wandered(target, quotes, leader, chance), leader)
        if target.prices.has_valid_price(moved):
            quotes = moved
        yield [each.answer for each in _with_spread(target, quotes, chance)]


def _wandered(target: Target, quotes: Sequence[Quote], leader: int, chance: Random) -> list[Quote]:
    wandered = list(quotes)
    for position in () if target.lags_its_market else target.prices.moving:
        if position != leader and chance.random() < 0.5:
            wandered[position] = _wander(target, position, quotes[position].answer, chance)
    return wandered


def _with_spread(target: Target, quotes: tuple[Quote, ...], chance: Random) -> Sequence[Quote]:
    """The quotes with tied inputs slightly apart, if `price` in [model] says which counts."""
    if not target.market.ties or "price" not in (target.description.model or {}):
        return quotes
    apart = list(quotes)
    for position, _ in target.market.ties:
        if target.inputs[position].moves:
            grain = rescale(1, 18, target.inputs[position].decimals) or 1
            most = int(quotes[position].answer * SPREAD / 2) // grain
            apart[position] = Quote(quotes[position].answer + grain * chance.randint(-most, most))
    return apart if target.prices.has_valid_price(apart) else quotes


def _wander(target: Target, position: int, answer: int, chance: Random) -> Quote:
    usual = target.prices.usual_quotes[position].answer
    answer = answer * chance.randint(800_000, 1_250_000) // 1_000_000
    answer = min(max(answer, usual // _SIDE_RANGE), usual * _SIDE_RANGE)
    grain = rescale(1, 18, target.inputs[position].decimals) or 1
    return Quote(target.prices.answers[position].nearest(answer - answer % grain))


def _call(target: Target, updates: bool, chance: Random) -> Call | None:
    if updates and target.updates:
        return chance.choice(target.updates)
    if target.actions and chance.random() < _IDLE_STEPS_THAT_ACT:
        return chance.choice(target.actions)
    return None


def draw_number(span: Drawn, chance: Random) -> int:
    """A number in the range: one of its ends, a uniform draw, or one of a random magnitude."""
    kind = chance.random()
    if kind < 0.2:
        return chance.choice((span.low, span.high))
    if kind < 0.6:
        return chance.randint(span.low, span.high)
    width = span.high - span.low
    return span.low + (chance.randint(0, width) >> chance.randint(0, width.bit_length()))
