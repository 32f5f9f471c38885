"""Finding an adapter's caps, floors and bounds, beyond the prices on which its model was fitted."""

import re
from decimal import Context, Decimal
from fractions import Fraction
from itertools import product

from oracle_model.behaviour.dependence import alone
from oracle_model.drafting.draft import Draft
from oracle_model.drafting.following import (
    draft_dependence,
)
from oracle_model.drafting.trials import Trials
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.targets.formula import Formula, parse_formula
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import selector

_FAR = (Fraction(10**4), Fraction(1, 10**4))
_FURTHER = Fraction(11, 10)
_LEAST_VALUE = 10**4
"""A smaller value may stand still by rounding alone."""
_HALVINGS = 12
_DIGITS = Context(prec=12)


def formula_with_limits(trials: Trials, draft: Draft, target: Target) -> Formula | None:
    """The formula with `min` and `max` where the value stops following an input, or else None."""
    prices, dependence = target.prices, draft_dependence(trials, draft)
    plain = target.formula.text if target.formula else target.inputs[prices.moving[0]].id
    usual, ends = dependence.usual, {}
    for position, factor in product(prices.moving, _FAR):
        if not usual or not re.search(rf"\b{target.inputs[position].id}\b", plain):
            continue
        value = dependence.value(alone(position), factor) or 0
        if value > _LEAST_VALUE and value == dependence.value(alone(position), factor * _FURTHER):
            ends[position, factor] = value
    text, shared = plain, [e for e in dict.fromkeys(ends.values()) if [*ends.values()].count(e) > 1]
    for (position, factor), value in ends.items():
        assert usual is not None
        id_, power = target.inputs[position].id, round(dependence.power(alone(position)))
        if value not in shared and abs(power) == 1:
            price = Fraction(prices.usual_quotes[position].answer)
            price *= Fraction(value, usual) ** power / 10 ** target.inputs[position].decimals
            limit = _DIGITS.divide(Decimal(price.numerator), price.denominator).normalize()
            word = "min" if factor > 1 else "max"
            text = re.sub(rf"\b{id_}\b", f"{word}({id_}, {limit:f})", text)
    for value in shared:  # whichever input moves, it stops at this value
        word = "min" if value > (usual or 0) else "max"
        text = f"{word}({text}, {format_fixed(value, target.value_decimals)})"
    return parse_formula(text, [each.id for each in target.inputs]) if text != plain else None


def with_bounds(trials: Trials, draft: Draft, target: Target) -> Draft:
    """The draft with min_price and max_price on its only input, where the contract refuses more."""
    source, other = target.inputs[target.prices.lead], draft.copy()
    is_alone = sum(each.traits.has_price for each in target.inputs) == 1
    if not is_alone or source.id not in draft.inputs or source.traits.is_real:
        return draft
    lead, usual = target.prices.lead, target.prices.usual_answer
    valid = (target.check.max_price, target.check.min_price)
    for key, end in zip(("max_price", "min_price"), valid, strict=True):
        most = target.prices.showable(target.prices.lead).stop - 1
        taken, refused = usual, min(max(int(end * 10**source.decimals), 1), most)

        def outcome(answer: int) -> tuple[bool, bytes]:
            baseline = trials.baseline(draft)
            steps = [step.with_quote(lead, answer=answer) for step in baseline.settling]
            return baseline.run(steps).seen.reads[-1]

        ok, reason = outcome(refused)
        if ok or reason.startswith(selector("Panic(uint256)")):
            continue  # an overflow is no bound, and verify should find it
        for _ in range(_HALVINGS):
            middle = int((taken * refused) ** 0.5)
            taken, refused = (middle, refused) if outcome(middle)[0] else (taken, middle)
        if taken != usual:
            other.table_of(source.id)[key] = format_fixed(taken, source.decimals)
    return other
