"""A recommendation as text and as JSON."""

import math
from decimal import Decimal
from typing import Any

from oracle_model.filters.fixed_point import WAD
from oracle_model.report.amounts import finite, listed, money, signed_percent, span, wad_money
from oracle_model.report.attacks import (
    assumptions,
    bound_text,
    contract_json,
    contract_sentence,
    in_a_row,
    margin_text,
    paying,
)
from oracle_model.report.provenance import Provenance
from oracle_model.report.simulation import provenance_of, setting
from oracle_model.report.simulation_json import plain_json
from oracle_model.report.text import Section
from oracle_model.simulate.advice.limits import MOST_MONEY, PERIODS
from oracle_model.simulate.advice.recommendation import (
    CRASH,
    CRASH_SECONDS,
    Advice,
    Parameters,
    Recommendation,
)
from oracle_model.simulate.attacks.results import Exposure, Verdict
from oracle_model.simulate.commands import Sweep
from oracle_model.simulate.exact.outcomes import Outcome
from oracle_model.simulate.scenarios.scenario import Record

_PARAMETERS = (
    "oracle",
    "loan-to-value",
    "threshold",
    "borrow cap",
    "margin",
    "at least",
    "lag costs",
)


def recommendation_text(found: Recommendation, sweep: Sweep, made: Provenance) -> str:
    tables = (each.as_text() for each in sections(found, sweep))
    parts = [setting(found.scenario), "\n".join(conclusions(found)), *tables, legend(found)]
    return "\n\n".join([*parts, made.text])


def conclusions(found: Recommendation) -> list[str]:
    assumed = found.search.assumed
    blocks = f"has {in_a_row(assumed)}" if assumed.times else "never has two blocks in a row"
    conditions = (
        f"The parameters hold if every attack costs at least {found.wanted_margin:g} times what it "
        f"gains, whether the cap is free or lent, and the attacker {blocks}. "
        f"{assumptions(found.scenario)}"
    )
    contract = [contract_sentence(found.contract)] if found.contract else []
    if found.choice is None:
        return ["Choose none of these: no borrow cap reaches the margin.", conditions, *contract]
    advice = f"{_choice_sentences(found, found.choice)} {_stress_sentences(found)}"
    return [advice.strip(), conditions, *contract]


def _choice_sentences(found: Recommendation, choice: Parameters) -> str:
    cap = f"a borrow cap of {money(choice.borrow_cap)}"
    sentences = [
        f"Choose {choice.spec.label}, with a loan-to-value of {_percent(choice.loan_to_value)}, a "
        f"liquidation threshold of {_percent(choice.threshold)} and "
        f"{'any borrow cap' if math.isinf(choice.borrow_cap) else cap}."
    ]
    if choice.scenario.market.threshold < found.scenario.market.threshold:
        sentences.append("The present threshold leaves no room for the liquidators' bonus.")
    if choice.exposure.at_least is None:
        sentences.append("It has no bound, so these hold only against the attacks that were found.")
    if len(found.advice) > 1 and choice.holds_uncapped:
        sentences.append("Of those that hold at the market's present size, none lags at less cost.")
    elif len(found.advice) > 1:
        sentences.append(
            "None holds at the market's present size, and this allows the largest cap."
        )
    sentences.append(f"At these values its lag costs {wad_money(choice.lag.harm)} {_where(found)}.")
    return " ".join(sentences)


def _stress_sentences(found: Recommendation) -> str:
    weak = [each for each in found.stress if each.exposure.verdict is not Verdict.NONE_PAYS]
    if not weak:
        return "No attack pays under any of the stresses." if found.stress else ""
    paid = [f'"{each.words}"' for each in weak if each.exposure.may_pay]
    sentences = [f"Under stress, an attack pays with {listed(paid)}."] if paid else []
    caps = [each.borrow_cap for each in found.stress]
    if all(caps):
        lowest = min(filter(None, caps))
        sentences.append(f"A cap of {money(lowest)} keeps the margin under each stress.")
    elif len(paid) < len(weak):
        count = len(weak) - len(paid)
        sentences.append(f"Under {count} of the stresses, no bound rules out an attack that pays.")
    return " ".join(sentences)


def _where(found: Recommendation) -> str:
    if not found.own_prices:
        return f"in a fall of {-CRASH:.0%} within {span(max(CRASH_SECONDS, found.scenario.clock))}"
    is_file = isinstance(found.scenario.outside, Record)
    return "on the price file" if is_file else "on the scenario's prices"


def sections(found: Recommendation, sweep: Sweep) -> list[Section]:
    rows: list[tuple[str, ...]] = [(*_PARAMETERS, "most above", "no answer", "margin today")]
    for each in found.advice:
        lag = each.parameters.lag if each.parameters else each.single.lag
        more = signed_percent(lag.peak_high), span(lag.unanswered), margin_text(each.now.margin)
        rows.append((*_parameter_cells(each), *more))
    oracles = Section("The parameters that hold for each oracle", rows, "<" + ">" * 9)
    stress = [_stress_section(found, found.choice)] if found.choice else []
    return [*stress, oracles, *([_sweep_section(sweep)] if sweep else [])]


def _stress_section(found: Recommendation, choice: Parameters) -> Section:
    cases = [("as assumed", choice.exposure, choice.borrow_cap or None)]
    cases += [(each.words, each.exposure, each.borrow_cap) for each in found.stress]
    rows: list[tuple[str, ...]] = [("if", "verdict", "margin", "at least", "cap that holds")]
    for words, exposure, cap in cases:
        holding = "-" if cap is None and exposure.at_least is None else _cap(cap)
        rows.append((words, exposure.verdict, *_margins(exposure), holding))
    exposures = {words: exposure for words, exposure, _ in cases}
    return Section("These parameters under stress", rows, "<<>>>", paying(exposures))


def _parameter_cells(advice: Advice) -> tuple[str, ...]:
    own = advice.parameters
    if own is None:
        return advice.spec.label, "-", "-", "none", "-", "-", "-"
    limits = _percent(own.loan_to_value), _percent(own.threshold), _cap(own.borrow_cap)
    return own.spec.label, *limits, *_margins(own.exposure), wad_money(own.lag.harm)


def _margins(exposure: Exposure) -> tuple[str, str]:
    return margin_text(exposure.margin), bound_text(exposure.at_least)


def _percent(amount: Decimal) -> str:
    return f"{amount.normalize():f}%"


def _cap(cap: float | None) -> str:
    return "none" if cap is None else "any" if math.isinf(cap) else money(cap)


def legend(found: Recommendation) -> str:
    return (
        'A margin is the cost of the best attack found over its gain, and "at least" is the bound '
        f'on every attack. "none" means that no cap is enough. Periods were tried up to '
        f"{PERIODS[-1]:,}. Lag is bad debt and wrongful liquidations {_where(found)}."
    )


def _sweep_section(sweep: Sweep) -> Section:
    rows = [(*sweep[0][0], *_PARAMETERS, "")]
    for point, found in sweep:
        values = [f"{each:,.10g}" for each in point.values()]
        for each in found.advice:
            is_chosen = each.parameters is not None and each.parameters is found.choice
            rows.append((*values, *_parameter_cells(each), "chosen" if is_chosen else ""))
    return Section("The sweep", rows, ">" * len(sweep[0][0]) + "<>>>>>><")


def recommendation_json(found: Recommendation, sweep: Sweep) -> dict[str, Any]:
    stress = [
        {
            "if": each.words,
            **_exposure_json(each.exposure),
            "borrow_cap": _cap_json(each.borrow_cap),
        }
        for each in found.stress
    ]
    return {
        "scenario": found.scenario.name,
        "margin": found.wanted_margin,
        "assumes_consecutive_blocks": found.search.assumed.times > 0,
        "interval": found.search.calm.interval,
        "conclusion": conclusions(found),
        **_advice_json(found),
        "stress": stress,
        "target": found.contract and contract_json(found.contract),
        "sweep": [{**point, **_advice_json(each)} for point, each in sweep],
        "inputs": plain_json(found.scenario.inputs),
        "provenance": provenance_of(found.scenario, found.target).json,
    }


def _advice_json(found: Recommendation) -> dict[str, Any]:
    oracles = [
        {
            "oracle": each.spec.label,
            "together": each.parameters and _parameters_json(each.parameters),
            **_exposure_json(each.now),
            "borrow_cap": _cap_json(each.single.borrow_cap),
            "borrow_cap_with_consecutive_blocks": _cap_json(each.single.consecutive_borrow_cap),
            "loan_to_value": plain_json(each.single.loan_to_value),
            "liquidation_threshold": plain_json(each.single.threshold),
            "period": each.single.period,
            "lag": _lag_json(each.single.lag),
        }
        for each in found.advice
    ]
    choice = found.choice
    return {
        "choice": choice and choice.spec.label,
        "recommended": choice and _parameters_json(choice),
        "oracles": oracles,
    }


def _parameters_json(parameters: Parameters) -> dict[str, Any]:
    spec = parameters.spec
    return {
        "oracle": spec.label,
        "period": spec.model.period if spec.model.has_period else None,
        "loan_to_value": plain_json(parameters.loan_to_value),
        "liquidation_threshold": plain_json(parameters.threshold),
        "borrow_cap": _cap_json(parameters.borrow_cap),
        **_exposure_json(parameters.exposure),
        "lag": _lag_json(parameters.lag),
    }


def _exposure_json(exposure: Exposure) -> dict[str, Any]:
    return {
        "verdict": str(exposure.verdict),
        "margin": finite(exposure.margin),
        "margin_at_least": exposure.at_least,
    }


def _cap_json(amount: float | None) -> float | None:
    """An unlimited cap is written as the most that a scenario can state."""
    return amount and min(amount, float(MOST_MONEY))


def _lag_json(lag: Outcome) -> dict[str, Any]:
    return {
        "oracle": lag.label,
        "cost": lag.harm / WAD,
        "bad_debt": lag.losses.bad_debt / WAD,
        "peak_error_up": lag.peak_high * 100,
        "seconds_without_answer": lag.unanswered,
    }
