"""Reading a target's [check] table: the tolerance, and the prices and gaps that are tried."""

from decimal import Decimal
from fractions import Fraction

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PRICE, WAD, format_fixed
from oracle_model.filters.models.base import MAX_SECONDS
from oracle_model.tables import Table, shown
from oracle_model.targets.target import Check, Target

CHECK_KEYS = (
    *("exact", "tolerance", "allowance", "warmup", "reads", "waive"),
    *("min_price", "max_price", "min_gap", "max_gap"),
)


def parse_check(table: Table, target: Target) -> Check:
    tolerance = table.number("tolerance", Decimal("1e-9"))
    if not 0 <= tolerance < 1:
        raise InputError("tolerance in [check] is a share of the value: at least 0 and below 1")
    min_gap = table.integer("min_gap", 0, 0, MAX_SECONDS)
    unit = target.stated_block_time or 1
    least_max_gap = -(-max(min_gap, target.interval or 1) // unit) * unit
    usual = Check()
    return Check(
        min_price=Fraction(table.number("min_price", usual.min_price)),
        max_price=Fraction(table.number("max_price", usual.max_price)),
        exact=table.flag("exact", False),
        tolerance=Fraction(tolerance),
        allowance=table.integer("allowance", None, 0, 10**40),
        min_gap=min_gap,
        max_gap=table.integer("max_gap", usual.max_gap, least_max_gap, 2**30),
        ignore_warmup=table.choice("warmup", "refuse", ("refuse", "ignore")) == "ignore",
        current_reads=table.choice("reads", "any", ("any", "current")) == "current",
        waivers=parse_waivers(table),
    )


def parse_waivers(check: Table) -> dict[str, str]:
    table = Table(check.values.get("waive", {}), "waive in [check]", None)
    reasons = {name: " ".join(table.text(name, "").split()) for name in table.values}
    for name, reason in reasons.items():
        if not reason:
            raise InputError(f"waive in [check] needs a reason for {shown(name)}")
    return reasons


def require_prices(target: Target, limits: Table) -> None:
    """Raise InputError unless the price limits are valid and leave each moving input a range."""
    if any(each.decimals > 60 for each in target.inputs):
        raise InputError("price_decimals in [contract] must be at most 60")
    unit, most = Fraction(1, WAD), Fraction(MAX_PRICE, WAD)
    if target.formula is None:
        lead = target.inputs[target.lead]
        unit = Fraction(1, 10**lead.decimals)
        most = (min(lead.sound.stop, target.showable(target.lead).stop) - 1) * unit
    check = target.check
    for key, price, least in (
        ("min_price", check.min_price, 0),
        ("max_price", check.max_price, unit),
    ):
        if key in limits and not (price > 0 and least <= price <= most):
            highest = format_fixed(most * WAD // 1)
            raise InputError(f"{key} in [check] must be above 0 and at most {highest}")
    if check.min_price >= check.max_price:
        raise InputError("min_price in [check] must be below max_price")
    for position in target.moving:
        low, high = target.answers[position]
        followers = target.market.moved_with(position)[1:]
        if low >= high and followers:
            ids = " and ".join(target.inputs[each].id for each in (position, *dict(followers)))
            raise InputError(
                f"pair makes {ids} move together, but by their min_price and max_price they "
                "have no price in common"
            )
        if low >= high:
            raise InputError(
                f"{target.inputs[position].id} has no room to move: its min_price must be below "
                "max_price, within its own bounds and the contract's decimals"
            )
    _ = target.usual_quotes  # a formula that gives no valid price is refused here
