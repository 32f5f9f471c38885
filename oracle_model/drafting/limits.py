"""Finding an adapter's caps, floors and bounds, beyond the prices on which its model was fitted."""

import re
from decimal import Context, Decimal
from fractions import Fraction

from oracle_model.drafting.draft import Draft
from oracle_model.drafting.following import power_of, settled, value_at
from oracle_model.drafting.trials import Trials
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.targets.formula import Formula, parse_formula
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import selector

_FAR = (Fraction(10**4), Fraction(1, 10**4))
_HALVINGS = 12
_DIGITS = Context(prec=12)


def formula_with_limits(trials: Trials, draft: Draft, target: Target) -> Formula | None:
    """The formula with `min` and `max` where the value stops following an input, or else None."""
    sources = [target.inputs[each] for each in target.moving]
    plain = target.formula.text if target.formula else sources[0].id
    usual = value_at(trials, draft, {})
    ends = {
        (source.id, factor): value
        for position, source in zip(target.moving, sources, strict=True)
        for factor in _FAR
        if int(2 * factor * target.usual_quotes[position].answer) in target.showable(position)
        if usual and re.search(rf"\b{source.id}\b", plain)
        if (value := value_at(trials, draft, {source.id: factor}))
        and value == value_at(trials, draft, {source.id: factor * Fraction(11, 10)})
        and value > 10**4  # a smaller value may stand still by rounding alone
    }
    text, shared = plain, [e for e in dict.fromkeys(ends.values()) if [*ends.values()].count(e) > 1]
    for (id_, factor), value in ends.items():
        assert usual is not None
        power = round(power_of(trials, draft, id_))
        if value not in shared and abs(power) == 1:
            position = [each.id for each in target.inputs].index(id_)
            price = Fraction(target.usual_quotes[position].answer)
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
    source, other = target.inputs[target.lead], draft.copy()
    is_alone = sum(each.traits.has_price for each in target.inputs) == 1
    if not is_alone or source.id not in draft.inputs or source.traits.is_real:
        return draft
    usual = target.usual_quotes[target.lead].answer
    valid = (target.check.max_price, target.check.min_price)
    for key, end in zip(("max_price", "min_price"), valid, strict=True):
        most = target.showable(target.lead).stop - 1
        taken, refused = usual, min(max(int(end * 10**source.decimals), 1), most)

        def outcome(answer: int) -> tuple[bool, bytes]:
            return settled(trials, draft, {source.id: Fraction(answer, usual)}).reads[-1][0]

        ok, reason = outcome(refused)
        if ok or reason.startswith(selector("Panic(uint256)")):
            continue  # an overflow is no bound, and verify should find it
        for _ in range(_HALVINGS):
            middle = int((taken * refused) ** 0.5)
            taken, refused = (middle, refused) if outcome(middle)[0] else (taken, middle)
        if taken != usual:
            other.table_of(source.id)[key] = format_fixed(taken, source.decimals)
    return other
