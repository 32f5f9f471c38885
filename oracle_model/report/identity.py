"""What a contract behaves as, in words and as JSON."""

from typing import Any

from oracle_model.durations import duration_text
from oracle_model.verify.diagnosis.fit import Identity

REMINDER = "This describes the code, not its specification."
UNKNOWN = "It behaves as none of the known models."
_PACES = {60: "each minute", 3_600: "hourly", 86_400: "daily", 604_800: "weekly"}


def identity_sentence(identity: Identity) -> str:
    target, words = identity.target, f"It behaves {identity.words}"
    if target.formula:
        words += f" of {target.formula.text}"
    if target.interval and target.interval > 1:
        words += (
            f", sampled {_PACES.get(target.interval, f'every {duration_text(target.interval)}')}"
        )
    rules = identity.model.rules
    if rules.calendar:
        words += " from the input's history" if rules.history else " by the calendar"
    conditions = identity.conditions
    if conditions.max_gap:
        words += ", as long as no interval is missed"
    if conditions.held:
        words += f", with {' and '.join(conditions.held)} held steady"
    if conditions.price_range < 2:
        words += f", while the price stays within {float(conditions.price_range - 1) * 100:.2g}%"
    return f"{words}."


def identity_json(identity: Identity) -> dict[str, Any]:
    return {
        "summary": f"{identity_sentence(identity)} {REMINDER}",
        "model": {k: v if isinstance(v, int) else str(v) for k, v in model_table(identity).items()},
        "interval": identity.target.interval,
        "value_decimals": identity.target.value_decimals,
        "steps": identity.steps,
    }


def model_table(identity: Identity) -> dict[str, Any]:
    """The [model] table that describes the identified contract in a target file."""
    table = identity.model.table
    if identity.model.rules.calendar:
        table["clock"] = "calendar"
    if identity.target.formula:
        table["price"] = identity.target.formula.text
    return table
