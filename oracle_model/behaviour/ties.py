"""Finding by experiment which inputs a contract treats as sources of the same price."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from oracle_model.behaviour.baseline import Baseline, is_in_range, moved
from oracle_model.behaviour.dependence import Dependence, alone
from oracle_model.behaviour.failed_inputs import failures
from oracle_model.behaviour.following import dependence_of
from oracle_model.filters.fixed_point import rescale
from oracle_model.inputs.base import Quote
from oracle_model.targets.market import Tie
from oracle_model.targets.target import Target

_ROUND_PRICES = (100, 1, 2_000)
_APART = (Fraction(2), Fraction(1, 2))


def starting_quotes(target: Target) -> list[tuple[Quote, ...]]:
    """Quotes to try settling on: the usual ones, all inputs at a round price, then each alone."""
    usual = target.prices.usual_quotes
    if target.takes_no_price:
        return [usual]

    def at(price: int, positions: Sequence[int]) -> tuple[Quote, ...]:
        quotes = list(usual)
        for position in positions:
            quotes[position] = Quote(price * 10 ** target.inputs[position].decimals)
        return target.prices.aligned(quotes)

    groups = [target.prices.moving, *([each] for each in target.prices.moving)]
    others = (at(price, group) for group in groups for price in _ROUND_PRICES)
    return list(dict.fromkeys([usual, *(each for each in others if is_in_range(target, each))]))


def with_ties(target: Target, ties: Sequence[Tie]) -> Target:
    if not ties:
        return target
    return replace(target, market=replace(target.market, ties=(*target.market.ties, *ties)))


def untied(target: Target) -> list[int]:
    """The positions of the moving inputs that state no pair, with the lead input first."""
    positions = (each for each in target.prices.moving if target.inputs[each].pair is None)
    return sorted(positions, key=lambda position: position != target.prices.lead)


def agreeing_ties(
    target: Target,
    quotes: tuple[Quote, ...],
    dependence: Dependence[int],
    *,
    outvoted: bool = False,
) -> list[Tie]:
    """Ties between inputs that the contract refuses to see move apart, but accepts together.

    With `outvoted`, an input is also tied if moving it alone changes nothing, as in a median.
    """
    prices = [
        source.price_of(each.answer) for source, each in zip(target.inputs, quotes, strict=True)
    ]
    steady = dependence.usual

    def takes_a_move_of(group: Sequence[int]) -> bool:
        powers = tuple((position, 1) for position in group)
        values = [
            dependence.value(powers, factor)
            for factor in _APART
            if is_in_range(target, moved(quotes, powers, factor))
        ]
        return None not in values and not (outvoted and set(values) == {steady})

    ties: list[Tie] = []
    left = untied(target)
    while steady is not None and left:
        leader, *left = left
        group = [each for each in left if abs(prices[each] / prices[leader] - 1) < 1e-3]
        if not group or takes_a_move_of([leader]) or not takes_a_move_of([leader, *group]):
            continue
        for position in list(group):
            fewer = [each for each in group if each != position]
            is_median = outvoted and dependence.value(alone(leader), _APART[0]) == steady
            if not is_median and takes_a_move_of([leader, *fewer]):
                group = fewer
        ties += [Tie(position, ((leader, 1),)) for position in group]
        left = [each for each in left if each not in group]
    return ties


def backup_ties(baseline: Baseline) -> list[Tie]:
    """Ties from each fallback input to the input that it replaces when that one fails."""
    target, ties = baseline.target, []
    leaders = {position for tie in target.market.ties for position, _ in tie.powers}

    def is_idle(position: int) -> bool:
        values = (dependence_of(baseline).value(alone(position), factor) for factor in _APART)
        return all(value == baseline.value for value in values)

    def stands_in(backup: int, first: int) -> bool:
        decimals = (target.inputs[each].decimals for each in (first, backup))
        answer = rescale(baseline.quotes[first].answer, *decimals)
        sound = baseline.step(baseline.settling[0].gap).with_quote(backup, answer=answer)
        if not is_in_range(target, sound.quotes):
            return False
        for failure in failures(target, first):
            failed = sound.with_quote(first, **failure)
            lower = failed.with_quote(backup, answer=answer * 99 // 100)
            same, less = (
                baseline.run([*baseline.settled_on(sound.quotes), *[each] * len(baseline.settling)])
                for each in (failed, lower)
            )
            change = baseline.change(same.last)
            if (
                change is not None
                and abs(change) < 1e-3
                and less.last
                and less.last < baseline.value
            ):
                return True
        return False

    idle = [
        each
        for each in untied(target)
        if each != target.prices.lead and each not in leaders and is_idle(each)
    ]
    for backup in idle:
        firsts = (
            each for each in target.prices.moving if each not in idle and stands_in(backup, each)
        )
        if (first := next(firsts, None)) is not None:
            ties.append(Tie(backup, ((first, 1),)))
    return ties
