"""The known model that a finished draft behaves as."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from oracle_model.behaviour.dependence import alone
from oracle_model.behaviour.settling import settle
from oracle_model.drafting.draft import Draft
from oracle_model.drafting.following import (
    draft_dependence,
    usual_value,
)
from oracle_model.drafting.limits import formula_with_limits, with_bounds
from oracle_model.drafting.trials import Trials
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.targets.formula import parse_formula
from oracle_model.traces.trial import try_out
from oracle_model.verify.diagnosis.fit import Identity, identify


def fitted(
    trials: Trials, draft: Draft, *, has_other_factors: bool = False
) -> tuple[Draft, Identity | None]:
    """The draft and the model that it behaves as, if any.

    If the oracle smooths only one of its inputs, the returned draft holds the others steady.
    """
    for each in _with_one_moving(trials, draft):
        assert each.read is not None
        target = trials.target(each, each.read)
        try_out(trials.chain, target)
        identity = identify(settle(trials.chain, target))
        if identity and each is draft and not draft.update and not identity.model.smooths:
            return _with_its_limits(trials, draft, identity)
        if identity and (each is draft or identity.model.smooths):
            return each, identity
    return draft, _with_a_fixed_factor(trials, draft) if has_other_factors else None


def _with_its_limits(trials: Trials, draft: Draft, identity: Identity) -> tuple[Draft, Identity]:
    """Add the oracle's bounds and caps, as verify moves prices much further than fitting did."""
    target = identity.target
    bounded = with_bounds(trials, draft, target)
    formula = formula_with_limits(trials, draft, target) if target.prices.moving else None
    limited = formula and identify(
        settle(trials.chain, replace(target, formula=formula, model=None))
    )
    return bounded, limited or identity


def _with_a_fixed_factor(trials: Trials, draft: Draft) -> Identity | None:
    """Fit the inputs' product times a constant, which stands for real contracts that never move."""
    assert draft.read is not None
    target = trials.target(draft, draft.read)
    dependence = draft_dependence(trials, draft)
    powers = [(position, dependence.power(alone(position))) for position in target.prices.moving]
    value = usual_value(trials, draft)
    if not value or not any(e for _, e in powers) or any(e not in (-1, 0, 1) for _, e in powers):
        return None
    plain = target.prices.product_of(
        tuple((position, int(each)) for position, each in powers if each)
    )
    price = replace(target, formula=plain).prices.price_of(target.prices.usual_quotes)
    factor = Decimal(value).scaleb(18 - target.value_decimals) / max(price, 1)
    formula = parse_formula(f"{plain.text} * {factor.normalize():f}", plain.ids)
    return identify(settle(trials.chain, replace(target, formula=formula)))


def _with_one_moving(trials: Trials, draft: Draft) -> Iterator[Draft]:
    yield draft
    assert draft.read is not None
    target = trials.target(draft, draft.read)
    for moving in (
        target.prices.moving if draft.update and 1 < len(target.prices.moving) < 4 else ()
    ):
        other = draft.copy()
        for position in (each for each in target.prices.moving if each != moving):
            source = target.inputs[position]
            if source.id in other.inputs:
                table = other.table_of(source.id)
                table.pop("usual_price", None)
                table["steady"] = format_fixed(
                    target.prices.usual_quotes[position].answer, source.decimals
                )
        yield other
