"""Reading a scenario's lending market, and varying it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.scenarios.scenario import Market, Position, Scenario
from oracle_model.simulate.scenarios.settings import Settings, Tables, bounded
from oracle_model.tables import Table

MAX_POSITIONS = 1_000
NUMBER_KEYS = (
    *("loan_to_value", "liquidation_threshold", "bonus", "funds", "book"),
    *("borrow_cap", "supply_cap", "sale_depth"),
)
_BOOK_POSITIONS = 20


def parse_market(market: Settings, price: int) -> Market:
    """Read [market]. `price` is the starting price, at which collateral is valued."""
    loan_to_value = market.percent("loan_to_value", 75, 1, 100)
    threshold = market.percent("liquidation_threshold", 80, 1, 100)
    if threshold < loan_to_value:
        raise InputError("liquidation_threshold in [market] must be at least loan_to_value")
    borrow_cap, supply_cap = market.limit("borrow_cap"), market.limit("supply_cap")
    if "positions" in market.table:
        pairs = _listed(market)
    else:
        pairs = _book(market, loan_to_value, borrow_cap, supply_cap)
    positions = tuple(Position(math.ceil(held * WAD / price), int(owed)) for held, owed in pairs)
    bonus, funds = (
        market.percent("bonus", 5, 0, 100),
        int(market.number("funds", 5_000_000, 0, "1e15") * WAD),
    )
    if borrow_cap is not None:
        funds = min(funds, max(borrow_cap - sum(each.debt for each in positions), 0))
    room = None
    if supply_cap is not None:
        room = max(supply_cap * WAD // price - sum(each.collateral for each in positions), 0)
    sale_depth = market.limit("sale_depth", 1)
    renews = market.used["renew_loans"] = market.table.flag("renew_loans", True)
    return Market(loan_to_value, threshold, bonus, funds, positions, room, sale_depth, renews)


def with_market(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    """The scenario with these keys of [market] changed.

    Unless it is given too, the liquidation threshold keeps its distance from the loan-to-value.
    """
    values = {**scenario.inputs["market"], **changes}
    if "book" in changes:
        values.pop("positions", None)
    if "loan_to_value" in changes and "liquidation_threshold" not in changes:
        before = scenario.inputs["market"]
        distance = before["liquidation_threshold"] - before["loan_to_value"]
        values["liquidation_threshold"] = min(values["loan_to_value"] + distance, 100)
    inputs: Tables = {**scenario.inputs, "market": {}}
    market = parse_market(Settings({"market": values}, "market", inputs), scenario.outside.start)
    return replace(scenario, market=market, inputs=inputs)


def _listed(market: Settings) -> list[tuple[Fraction, Fraction]]:
    """Each position's collateral and debt, in WAD of the quote token."""
    listed, pairs = market.table.items("positions"), []
    if len(listed) > MAX_POSITIONS or (listed and "book" in market.table):
        raise InputError(f"give [market] either a book or at most {MAX_POSITIONS:,} positions")
    market.used["positions"] = []
    for values in listed:
        table = Table(values, "a position", ("collateral", "debt"))
        table.require("collateral", "debt")
        held, owed = (
            bounded(table, key, Decimal(0), "1e-6", "1e15") for key in ("collateral", "debt")
        )
        market.used["positions"].append({"collateral": held, "debt": owed})
        pairs.append((Fraction(held) * WAD, Fraction(owed) * WAD))
    return pairs


def _book(
    market: Settings, loan_to_value: Fraction, borrow_cap: int | None, supply_cap: int | None
) -> list[tuple[Fraction, Fraction]]:
    """Positions of equal collateral that borrow 50% to 100% of their limit, within the caps."""
    last = _BOOK_POSITIONS - 1
    shares = [loan_to_value * Fraction(last + n, 2 * last) for n in range(_BOOK_POSITIONS)]
    each = market.number("book", 10_000_000, 0, "1e15") * WAD / _BOOK_POSITIONS
    if borrow_cap is not None:
        each = min(each, borrow_cap / sum(shares, Fraction(0)))
    if supply_cap is not None:
        each = min(each, Fraction(supply_cap, _BOOK_POSITIONS))
    return [(each, each * share) for share in shares if each * share >= 1]
