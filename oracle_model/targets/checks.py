"""A target's [check] table: the tolerance, and the prices and gaps that are tried."""

from decimal import Decimal
from fractions import Fraction

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PRICE, WAD, format_fixed
from oracle_model.targets.limits import Check
from oracle_model.targets.target import Target


def check_of(target: Target) -> Check:
    """What the target's [check] states, and the usual values for the rest."""
    stated, usual = target.description.check, Check()
    min_gap, unit = stated.min_gap or 0, target.description.contract.block_time or 1
    least_max_gap = -(-max(min_gap, target.interval or 1) // unit) * unit
    if stated.max_gap is not None and stated.max_gap < least_max_gap:
        raise InputError(
            f"max_gap in [check] must be a whole number from {least_max_gap:,} to {2**30:,}, "
            f"not {stated.max_gap}"
        )

    def fraction(number: Decimal | None, default: Fraction) -> Fraction:
        return default if number is None else Fraction(number)

    return Check(
        min_price=fraction(stated.min_price, usual.min_price),
        max_price=fraction(stated.max_price, usual.max_price),
        exact=bool(stated.exact),
        tolerance=fraction(stated.tolerance, usual.tolerance),
        allowance=stated.allowance,
        min_gap=min_gap,
        max_gap=stated.max_gap or usual.max_gap,
        ignore_warmup=stated.warmup == "ignore",
        current_reads=stated.reads == "current",
        waivers=stated.waive or {},
    )


def require_prices(target: Target) -> None:
    """Raise InputError unless the price limits are valid and leave each moving input a range."""
    if any(each.decimals > 60 for each in target.inputs):
        raise InputError("price_decimals in [contract] must be at most 60")
    unit, most = Fraction(1, WAD), Fraction(MAX_PRICE, WAD)
    if target.formula is None:
        lead = target.inputs[target.prices.lead]
        unit = Fraction(1, 10**lead.decimals)
        most = (min(lead.sound.stop, target.prices.showable(target.prices.lead).stop) - 1) * unit
    check, stated = target.check, target.description.check
    for key, price, least in (
        ("min_price", stated.min_price, 0),
        ("max_price", stated.max_price, unit),
    ):
        if price is not None and not (price > 0 and least <= Fraction(price) <= most):
            highest = format_fixed(most * WAD // 1)
            raise InputError(f"{key} in [check] must be above 0 and at most {highest}")
    if check.min_price >= check.max_price:
        raise InputError("min_price in [check] must be below max_price")
    for position in target.prices.moving:
        low, high = target.prices.answers[position]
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
    _ = target.prices.usual_quotes  # a formula that gives no valid price is refused here
