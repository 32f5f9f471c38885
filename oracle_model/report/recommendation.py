"""A recommendation as text and as JSON."""

import math
from typing import Any

from oracle_model.filters.fixed_point import WAD
from oracle_model.report.amounts import finite, money, signed_percent, span, wad_money
from oracle_model.report.attacks import assumptions, in_a_row, margin_text
from oracle_model.report.simulation import setting
from oracle_model.report.simulation_json import plain_json
from oracle_model.report.text import Section
from oracle_model.simulate.commands import Sweep
from oracle_model.simulate.recommend import CRASH, CRASH_SECONDS, PERIODS, Advice, Recommendation
from oracle_model.simulate.scenarios.scenario import Record


def recommendation_text(found: Recommendation, sweep: Sweep) -> str:
    parts = [
        setting(found.scenario),
        "\n".join(conclusions(found)),
        _section(found).as_text(),
        _legend(found),
    ]
    if sweep:
        parts.append(_sweep_section(sweep).as_text())
    return "\n\n".join(parts)


def conclusions(found: Recommendation) -> list[str]:
    search = found.search
    blocks = (
        f"has {in_a_row(search.blocks)} once"
        if search.assumes_consecutive
        else "never has two blocks in a row"
    )
    conditions = (
        f"A limit holds if the best attack found costs at least {found.wanted_margin:g} times what "
        f"it gains, and the attacker {blocks}. {assumptions(found.scenario)}"
    )
    return [_choice_sentence(found), conditions]


def _choice_sentence(found: Recommendation) -> str:
    choice = found.choice
    if choice is None:
        return (
            "Choose none of these: no period and no borrow cap reaches the margin in this market."
        )
    lag = f"its lag costs {wad_money(choice.lag_cost)} {_where(found)}"
    others = [each for each in found.advice if each.period is not None and each is not choice]
    if choice.period is None:
        sentence = (
            f"Choose {choice.spec.label}, with a borrow cap of {_cap(choice.borrow_cap)}. No "
            "oracle reaches the margin by its period alone, and this one allows the largest cap; "
            f"{lag}."
        )
    elif others:
        next_best = min(others, key=lambda each: each.lag_cost)
        sentence = (
            f"Choose {choice.lag.label}. Of those that reach the margin in the market as it is, "
            f"none lags at less cost: {lag}, against {wad_money(next_best.lag_cost)} for "
            f"{next_best.lag.label}."
        )
    else:
        sentence = (
            f"Choose {choice.lag.label}. It is the only one that reaches the margin in the market "
            f"as it is, and {lag}."
        )
    if not found.search.assumes_consecutive:
        cap = found.consecutive_cap_of_choice
        needs = f"a borrow cap of {_cap(cap)}" if cap else "more than any borrow cap"
        if cap != math.inf:
            sentence += f" Against two blocks in a row, it needs {needs}."
    return sentence


def _where(found: Recommendation) -> str:
    if not found.own_prices:
        return (
            f"in a fall of {-CRASH:.0%} within {span(max(CRASH_SECONDS, found.scenario.interval))}"
        )
    return (
        "on the price file"
        if isinstance(found.scenario.outside, Record)
        else "on the scenario's prices"
    )


def _section(found: Recommendation) -> Section:
    consecutive = f"cap with {in_a_row(found.search.blocks)}"
    heading = (*_LIMITS, consecutive, "lag costs", "most above", "no answer")
    rows: list[tuple[str, ...]] = [heading]
    for each in found.advice:
        lag = (
            wad_money(each.lag_cost),
            signed_percent(each.lag.peak_high),
            span(each.lag.unanswered),
        )
        rows.append((*_limits(each), _cap(each.consecutive_borrow_cap), *lag))
    return Section("Any one of these limits is enough", rows, "<>>>>>>>>")


_LIMITS = ("oracle", "margin now", "borrow cap", "loan-to-value", "period")


def _limits(advice: Advice) -> tuple[str, ...]:
    ratio = "none" if advice.loan_to_value is None else f"{advice.loan_to_value}%"
    period = str(advice.period or "none") if advice.spec.model.takes_samples else "-"
    return advice.spec.label, margin_text(advice.margin), _cap(advice.borrow_cap), ratio, period


def _cap(cap: float | None) -> str:
    return "none" if cap is None else "any" if math.isinf(cap) else money(cap)


def _legend(found: Recommendation) -> str:
    return (
        f'"none" means that no value is enough; periods were tried up to {PERIODS[-1]:,}. The '
        "liquidation threshold keeps its distance from the loan-to-value. Lag is bad debt and "
        f"wrongful liquidations {_where(found)}, at the period shown or else at the oracle's own."
    )


def _sweep_section(sweep: Sweep) -> Section:
    rows = [(*sweep[0][0], *_LIMITS, "lag costs", "")]
    for point, found in sweep:
        values = [f"{each:,.10g}" for each in point.values()]
        for each in found.advice:
            mark = "chosen" if each is found.choice else ""
            rows.append((*values, *_limits(each), wad_money(each.lag_cost), mark))
    return Section("The sweep", rows, ">" * len(sweep[0][0]) + "<>>>>><")


def recommendation_json(found: Recommendation, sweep: Sweep) -> dict[str, Any]:
    return {
        "scenario": found.scenario.name,
        "margin": found.wanted_margin,
        "assumes_consecutive_blocks": found.search.assumes_consecutive,
        "conclusion": conclusions(found),
        **_advice_json(found),
        "sweep": [{**point, **_advice_json(each)} for point, each in sweep],
        "inputs": plain_json(found.scenario.inputs),
    }


def _advice_json(found: Recommendation) -> dict[str, Any]:
    """The advice for each oracle. An unlimited cap is written as 1e15, a scenario's maximum."""

    def cap(amount: float | None) -> float | None:
        return amount and min(amount, 1e15)

    oracles = [
        {
            "oracle": each.spec.label,
            "margin": finite(each.margin),
            "borrow_cap": cap(each.borrow_cap),
            "borrow_cap_with_consecutive_blocks": cap(each.consecutive_borrow_cap),
            "loan_to_value": plain_json(each.loan_to_value),
            "liquidation_threshold": plain_json(each.threshold),
            "period": each.period,
            "lag": {
                "oracle": each.lag.label,
                "cost": each.lag_cost / WAD,
                "bad_debt": each.lag.losses.bad_debt / WAD,
                "peak_error_up": each.lag.peak_high * 100,
                "seconds_without_answer": each.lag.unanswered,
            },
        }
        for each in found.advice
    ]
    return {"choice": found.choice and found.choice.lag.label, "oracles": oracles}
