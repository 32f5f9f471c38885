"""The most that a lending market can lose between a high reading and a low one."""

import numpy as np

from oracle_model.filters.fixed_point import WAD
from oracle_model.floats import Floats
from oracle_model.simulate.bound.costs import EDGES
from oracle_model.simulate.scenarios.scenario import NOISE, Market

_ROUNDING = 1e-12


def most_lost(market: Market, price: int, highs: Floats, lows: Floats) -> Floats:
    """`highs` and `lows` are multiples of the outside `price`. The high is taken to come first."""
    ratio, bonus = float(market.loan_to_value), 1 + float(market.bonus)
    room = np.inf if market.room is None else market.room / WAD * price / WAD
    # The attacker keeps the loan, and pays for the collateral at the low reading, less the bonus.
    # That is never worse than to abandon it.
    debt = np.minimum(market.funds / WAD, room * ratio * highs)
    kept = np.maximum(1 - lows / (highs * ratio * bonus), 0)
    can_be_liquidated = lows < highs * ratio / float(market.threshold)
    own = np.where(can_be_liquidated, debt * kept, 0)

    readings = np.r_[np.exp(-EDGES), 0]
    by_noise = _of_others(market, price, np.array([1 - float(NOISE)]), 0)
    others = _of_others(market, price, readings, _ROUNDING)[np.searchsorted(-readings, -lows)]
    lost: Floats = np.maximum(own + others - by_noise * (1 - _ROUNDING), own)
    return lost


def _of_others(market: Market, price: int, readings: Floats, leeway: float) -> Floats:
    """What liquidating every sound position makes, at each reading."""
    total, bonus = np.zeros(len(readings)), 1 + float(market.bonus)
    readings = np.maximum(readings, 1e-100)
    for position in market.positions:
        collateral, debt = position.collateral / WAD * price / WAD, position.debt / WAD
        limit = debt / (collateral * float(market.threshold))
        if limit <= 1 + _ROUNDING:
            profit = np.minimum(debt, collateral * readings / bonus) * (bonus / readings - 1)
            total += np.where(readings < limit + leeway, profit, 0)
    return total
