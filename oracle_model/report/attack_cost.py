"""An attack's cost as text and as JSON."""

from typing import Any

from oracle_model.report.amounts import finite, money, signed_percent
from oracle_model.report.text import table
from oracle_model.report.traces import folded
from oracle_model.simulate.attack_cost import Plan


def plan_text(plan: Plan) -> str:
    goal = f"{plan.spec.label} by {float(plan.move * 100):+g}% within {plan.samples} sample(s)"
    if plan.cost is None:
        if plan.spec.name == "user":
            return f"Unreachable as far as the search can tell: no schedule tried moves {goal}."
        return f"Unreachable: no schedule of pool prices moves {goal}."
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
    return (
        f"Moving {goal} costs {money(plan.cost)}, and needs capital of {money(plan.capital)}.\n"
        f"The pool's quote reserve is {money(float(plan.reserve))} and its fee "
        f"{float(plan.fee * 100):g}%. Arbitrage restores it after each sample.\n\n"
        + table([heading, *folded(rows, range(len(rows)))], ">>>>><", "  ")
    )


def plan_json(plan: Plan) -> dict[str, Any]:
    return {
        "oracle": plan.spec.label,
        "move": float(plan.move * 100),
        "reserve": float(plan.reserve),
        "fee": float(plan.fee * 100),
        "samples": plan.samples,
        "reachable": plan.cost is not None,
        "cost": plan.cost,
        "capital": plan.capital,
        "schedule": [
            {"price": p.multiple, "paid": p.paid, "cost": p.cost, "oracle": finite(p.oracle)}
            for p in plan.schedule
        ],
    }
