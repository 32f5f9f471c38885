"""Does a steady price read as itself?"""

import math
from dataclasses import replace
from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    assuming,
    hazard,
    measured,
    passed,
    probe,
    untested,
    value_text,
)
from oracle_model.behaviour.baseline import Baseline, Experiment, can_show, moved
from oracle_model.behaviour.dependence import alone
from oracle_model.behaviour.following import measured_formula
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.filters.fixed_point import WAD
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.edited import EditedAnswer
from oracle_model.inputs.stub import Stub
from oracle_model.targets.target import Target
from oracle_model.traces.runner import as_it_happened

SAME_WITHIN = 0.01
LARGEST_DISCOUNT = 0.25
_SHIFTS = (Fraction(5, 4), Fraction(4, 5), Fraction(101, 100))


@probe(
    "steady-price",
    Severity.HIGH,
    title="misreads a steady price",
    line=Line.COMPUTES,
    sets_prices=False,
    hazard="a steady price does not read as itself, or is upside down against its `pair` or its "
    "model. A constant discount of up to a quarter is `measured`",
    impact="Every loan and trade is valued wrongly, from the first day.",
    advice="Check which way up each input is, and the decimals of each input and of the result.",
)
def steady_price(baseline: Baseline) -> ProbeResult:
    target = baseline.target
    if target.takes_no_price:
        return untested("the target has no input that sets its price")
    is_known = target.market.route or target.formula or target.model or target.prices.are_observed
    truth = target
    if target.market.route:
        truth = replace(target, formula=target.prices.product_of(target.market.route))
    elif not is_known:
        lead = target.prices.product_of(alone(target.prices.lead))
        truth = replace(target, formula=measured_formula(baseline) or lead)
    if is_known and (found := _upside_down(baseline, truth)):
        return found
    run = baseline.then()
    ratio = _ratio(truth, run)
    formula = truth.formula.text if truth.formula else target.inputs[target.prices.lead].id
    result = _judged(run, ratio)
    is_guess = target.market.pegs or (not is_known and len(target.prices.free) > 1)
    digits = math.log10(ratio)
    is_power_of_ten = round(digits) != 0 and abs(digits - round(digits)) < SAME_WITHIN
    is_guess = is_guess or (not is_known and not is_power_of_ten and _has_other_factors(baseline))
    if result.run and is_guess and not (target.market.pegs and is_power_of_ten):
        advice = "give each input and [contract] its pair, or give price in [model]"
        summary = f"it reads {ratio:.3g} times {formula}; to have that judged, {advice}"
        return assuming(measured(summary, ratio=ratio), "its formula and its scale are as meant")
    if not is_known and formula != target.inputs[target.prices.lead].id:
        return assuming(result, f"it is meant to give {formula}")
    return result if result.run else _at_the_usual_price(baseline, truth) or result


def _has_other_factors(baseline: Baseline) -> bool:
    """Whether a number from a real contract, another input or a guess may scale the price."""
    made, inputs = calls_made(baseline), baseline.target.inputs
    own = {made.deployment.addresses.get(each.id) for each in inputs}
    fixed = sum(len(e.answers) - e.traits.has_price for e in inputs if isinstance(e, Stub))
    is_scaled = any(isinstance(source, EditedAnswer) or source.guessed for source in inputs)
    is_guessed = bool(baseline.target.description.contract.guessed)
    has_several = fixed > 1 or sum(source.traits.has_price for source in inputs) > 1
    return bool(set(made.real_contracts) - own) or has_several or is_scaled or is_guessed


def _judged(run: Experiment, ratio: float) -> ProbeResult:
    if abs(ratio - 1) <= SAME_WITHIN:
        return passed("a steady price reads as itself")
    if 1 - LARGEST_DISCOUNT - 1e-3 <= ratio < 1:
        result = measured(f"it reads {(1 - ratio) * 100:.3g}% under a steady price", ratio=ratio)
        return assuming(result, f"its discount of {(1 - ratio) * 100:.3g}% is meant")
    summary = (
        f"a steady price reads {ratio:.3g} times as much; if that is meant, correct "
        "price_decimals or value_decimals"
    )
    return hazard(summary, run, AfterFix(round((run.last or 0) / ratio), may_refuse=False))


def _at_the_usual_price(baseline: Baseline, truth: Target) -> ProbeResult | None:
    """Report a cap or a floor at the usual price, which made the baseline start elsewhere."""
    run = baseline.run(baseline.settled_on(baseline.target.prices.usual_quotes))
    if not run.last or abs(_ratio(truth, run) / _ratio(truth, baseline.then()) - 1) <= SAME_WITHIN:
        return None
    price = truth.prices.price_of(run.trace.steps[-1].quotes) / WAD
    summary = (
        f"a steady price of {price:.6g} reads as {value_text(truth, run.last)}, as under a cap"
    )
    return measured(summary, ratio=_ratio(truth, run))


def _ratio(truth: Target, run: Experiment) -> float:
    """The ratio of a run's last value to the true price."""
    price = truth.prices.price_of(as_it_happened(run.trace, run.seen).steps[-1].quotes)
    scale: int = 10**truth.value_decimals
    return (run.last or 0) * WAD / scale / max(price, 1)


def _upside_down(baseline: Baseline, truth: Target) -> ProbeResult | None:
    """Move each input to see if it is inverted, as a price of 1 reads the same either way up."""
    target, before = baseline.target, truth.prices.price_of(baseline.quotes)
    for position in () if target.prices.are_observed else target.prices.free:
        for factor in _SHIFTS:
            quotes = moved(baseline.quotes, target.market.moved_with(position), factor)
            if not can_show(target, quotes):
                continue
            run = baseline.run(baseline.settled_on(quotes))
            change, right = baseline.change(run.last), truth.prices.price_of(quotes) / before - 1
            if change is None or not right:
                continue
            if change / right < -0.1 and abs(change) > baseline.noise:
                ways = ("rises", "falls") if change < 0 else ("falls", "rises")
                claim = str(target.pair) if target.market.route else "its model's price"
                summary = (
                    f"it takes {target.inputs[position].id} upside down: where that moves and "
                    f"{claim} {ways[0]}, its value {ways[1]}"
                )
                value = truth.prices.price_of(quotes) * 10**target.value_decimals // WAD
                return hazard(summary, run, AfterFix(value, may_refuse=False))
            break
    return None
