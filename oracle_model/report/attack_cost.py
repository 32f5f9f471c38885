"""An attack's cost as text and as JSON."""

from typing import Any

from oracle_model.filters.models.base import Shape
from oracle_model.pools.tokens import Tokens
from oracle_model.report.amounts import finite, money, signed_percent
from oracle_model.report.text import table
from oracle_model.simulate.cost.schedules import Schedule
from oracle_model.traces.words import folded


def plan_text(plan: Schedule, longer: Schedule | None, tokens: Tokens | None) -> str:
    """The cost and schedule of an attack, as text.

    `longer` is a far cheaper plan with more samples, and `tokens` are those of a pool file.
    """
    goal = f"{plan.spec.label} by {float(plan.move * 100):+g}% within {plan.samples} sample(s)"
    unit = f" {tokens.quote_symbol}" if tokens else ""
    hint = ""
    if longer:
        hint = f"\nWith --samples {longer.samples} it costs only {money(longer.cost)}{unit}."
    if plan.cost is None:
        if plan.spec.shape is Shape.OTHER:
            return (
                f"Unreachable as far as the search can tell: no schedule tried moves {goal}.{hint}"
            )
        if plan.spec.model.is_mean_tick and not (plan.pool and plan.pool.keeps_ticks):
            hint += "\nThe range of ticks is counted from a price of 1; --pool has a real pool's."
        return f"Unreachable: no schedule of pool prices moves {goal}.{hint}"
    rows = [
        (
            str(n),
            f"x{p.multiple:.6g}",
            money(p.paid),
            money(p.cost),
            signed_percent(p.oracle - 1),
            "",
        )
        for n, p in enumerate(plan.schedule, 1)
    ]
    heading = ("sample", "pool price", "paid in", "lost", "oracle", "")
    pool = f"The pool's quote reserve is {money(float(plan.reserve))}"
    if tokens:
        held = f"{money(float(plan.reserve))}{unit}"
        pool = f"The price is that of {tokens.base_symbol}. The pool holds {held}"
    return (
        f"Moving {goal} costs {money(plan.cost)}{unit}, and needs capital of "
        f"{money(plan.capital)}{unit}.\n"
        f"{pool} and its fee is {float(plan.fee * 100):g}%. Arbitrage restores it after each "
        f"sample.{hint}\n\n" + table([heading, *folded(rows, range(len(rows)))], ">>>>><", "  ")
    )


def plan_json(plan: Schedule, longer: Schedule | None, tokens: Tokens | None) -> dict[str, Any]:
    return {
        "oracle": plan.spec.label,
        "move": float(plan.move * 100),
        "reserve": float(plan.reserve),
        "fee": float(plan.fee * 100),
        "samples": plan.samples,
        "reachable": plan.cost is not None,
        "cost": plan.cost,
        "capital": plan.capital,
        "base": tokens and tokens.base_symbol,
        "quote": tokens and tokens.quote_symbol,
        "with_more_samples": longer and {"samples": longer.samples, "cost": longer.cost},
        "schedule": [
            {"price": p.multiple, "paid": p.paid, "cost": p.cost, "oracle": finite(p.oracle)}
            for p in plan.schedule
        ],
    }
