"""How a settled value depends on its target's inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from keyword import iskeyword
from math import lcm, log10

from oracle_model.behaviour.baseline import Baseline, learned_once, moved
from oracle_model.behaviour.dependence import Dependence, Shape, alone
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.inputs.base import Quote
from oracle_model.targets.formula import Formula, parse_formula
from oracle_model.traces.runner import InputNotSet

_POWER_OF_TEN_WITHIN = 0.01
_MOST_PARTS = 1_000
"""The weights of a mean are taken to be whole numbers of so many parts, at most."""


@learned_once
def dependence_of(baseline: Baseline) -> Dependence[int]:
    """Of a new deployment's settled value, on each input by its position."""
    target = baseline.target

    def value_with(factors: Mapping[int, Fraction]) -> int | None:
        steps = {
            step: step.changed(quotes=scaled(step.quotes, factors))
            for step in set(baseline.settling)
        }
        for position in factors:
            answer = steps[baseline.settling[-1]].quotes[position].answer
            if answer not in target.prices.showable(position):
                return None
        try:
            return baseline.run([steps[step] for step in baseline.settling]).last
        except InputNotSet:
            return None

    return Dependence(value_with, baseline.tolerance)


def scaled(quotes: Sequence[Quote], factors: Mapping[int, Fraction]) -> tuple[Quote, ...]:
    """The quotes with some answers, by position, each multiplied by its own factor."""
    for position, factor in factors.items():
        quotes = moved(quotes, alone(position), factor)
    return tuple(quotes)


def measured_formula(baseline: Baseline) -> Formula | None:
    """The price that its inputs make: their weighted mean, or else their product. None if none.

    It has no constant factor, so that a value which is wrong by one can still be seen to be.
    """
    target, dependence = baseline.target, dependence_of(baseline)
    if len(target.prices.free) == 1:
        powers = baseline.move.powers[:1]
        return target.prices.product_of(powers) if powers else None
    groups = [target.market.moved_with(position) for position in target.prices.free]
    shape = dependence.shape(groups)
    if shape and (mean := _weighted_mean(baseline, shape)):
        return mean
    found = ((group[0][0], dependence.power(group)) for group in groups)
    powers = tuple((position, 1 if power > 0 else -1) for position, power in found if power)
    return target.prices.product_of(powers) if powers else None


def measured_decimals(baseline: Baseline) -> int | None:
    """Those of its value, if that is the price that its inputs make but for a power of ten."""
    target = baseline.target
    if baseline.value <= 0 or not target.prices.free:
        return None
    lead = target.prices.product_of(alone(target.prices.lead))
    formula = measured_formula(baseline) or lead
    price = replace(target, formula=formula).prices.price_of(baseline.quotes)
    digits = log10(baseline.value * WAD / max(price, 1))
    return round(digits) if abs(digits - round(digits)) < _POWER_OF_TEN_WITHIN else None


def _weighted_mean(baseline: Baseline, shape: Shape[int]) -> Formula | None:
    inputs, weights = baseline.target.inputs, {}
    if shape.factors or baseline.tolerance.is_move(sum(term.share for term in shape.terms) - 1):
        return None
    for share, ((position, sign), *others) in shape.terms:
        if others or sign < 0 or iskeyword(inputs[position].id):
            return None
        price = inputs[position].price_of(baseline.quotes[position].answer)
        weights[inputs[position].id] = share / max(price, 1)
    least = min(weights.values())
    ratios = {
        id_: Fraction(weight / least).limit_denominator(20) for id_, weight in weights.items()
    }
    unit = lcm(*(ratio.denominator for ratio in ratios.values()))
    parts = {id_: int(ratio * unit) for id_, ratio in ratios.items()}
    if sum(parts.values()) > _MOST_PARTS:
        return None
    terms = (id_ if count == 1 else f"{count} * {id_}" for id_, count in parts.items())
    try:
        return parse_formula(f"({' + '.join(terms)}) / {sum(parts.values())}", parts)
    except InputError:  # it is too long
        return None
