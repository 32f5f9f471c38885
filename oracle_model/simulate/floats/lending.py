"""The lending market in floats. An oracle value of infinity means that it gave no answer."""

import numpy as np
from numpy.typing import NDArray

from oracle_model.filters.fixed_point import WAD
from oracle_model.floats import Floats
from oracle_model.simulate.scenarios.scenario import Market


def largest_loans(market: Market, values: Floats) -> tuple[Floats, Floats]:
    """The collateral and the debt of the largest loan at each value."""
    limits = values * float(market.loan_to_value)
    collateral = market.funds / WAD / limits
    if market.room is not None:
        collateral = np.minimum(collateral, market.room / WAD)
    return collateral, collateral * limits


class Loans:
    """The attacker's best loan: one that is abandoned, or one that they liquidate themselves."""

    def __init__(self, market: Market, first: Floats) -> None:
        self._market, self._honest = market, first.copy()
        self._gains = np.zeros(len(first))

    def watch(self, values: Floats, prices: Floats, attacked: bool, may_be_attacked: bool) -> None:
        market = self._market
        if market.room is not None:  # otherwise the highest reading is all that counts
            collateral, debt = largest_loans(market, np.where(np.isinf(values), prices, values))
            np.maximum(self._gains, debt - collateral * prices, out=self._gains)
        if attacked and market.funds and market.room != 0:
            collateral, debt = largest_loans(market, self._honest)
            limits = debt / (collateral * float(market.threshold))
            gains = debt - collateral * values / (1 + float(market.bonus))
            possible = (values < limits) & (limits <= prices)
            np.maximum(self._gains, np.where(possible, gains, 0), out=self._gains)
        elif may_be_attacked:
            self._honest = np.where(np.isinf(values), self._honest, values)

    def gains(self, highest_ratios: Floats) -> Floats:
        if self._market.room is not None:
            return self._gains
        collateral, debt = largest_loans(self._market, highest_ratios)
        return np.maximum(self._gains, debt - collateral)


class Book:
    """The open positions and their liquidations on every path.

    For speed, a path is skipped unless its oracle value makes an open position liquidatable.
    """

    def __init__(self, market: Market, paths: int, follows_sales: bool) -> None:
        positions = sorted(market.positions, key=lambda each: -each.debt / each.collateral)
        self._collateral = np.array([each.collateral / WAD for each in positions])
        self._debt = np.array([each.debt / WAD for each in positions])
        self._limits = self._debt / (self._collateral * float(market.threshold))
        self._bonus, self._follows_sales = 1 + float(market.bonus), follows_sales
        self._depth = market.sale_depth and market.sale_depth / WAD
        shape = paths, len(positions)
        self._open = np.ones(shape, bool)
        self._wrongful_profit, self._repaid = np.zeros(shape), np.full(shape, np.nan)
        self._highest_limit = np.full(paths, self._limits.max(initial=0))

    def liquidate(self, values: Floats, prices: Floats, attacked: bool) -> None:
        paths = np.flatnonzero(values < self._highest_limit)
        paths = paths[values[paths] < prices[paths] * self._bonus]  # otherwise it cannot pay
        if not len(paths):
            return
        value, outside, sold = values[paths, None], prices[paths, None], np.zeros((len(paths), 1))
        if self._depth:  # each sale lowers the price for the next
            for index in range(len(self._debt)):
                if self._follows_sales:
                    value = values[paths, None] * (self._depth / (self._depth + sold)) ** 2
                sold = sold + self._take(
                    paths, slice(index, index + 1), value, outside, sold, attacked
                )
        else:
            self._take(paths, slice(None), value, outside, sold, attacked)
        self._highest_limit[paths] = (self._open[paths] * self._limits).max(axis=1)

    def _take(
        self,
        paths: NDArray[np.intp],
        some: slice,
        value: Floats,
        outside: Floats,
        sold: Floats,
        attacked: bool,
    ) -> Floats:
        """Liquidate `some` positions on these paths. Returns the value of the collateral sold."""
        limits, best = self._limits[some], self._wrongful_profit[paths, some]
        repaid = np.minimum(self._debt[some], self._collateral[some] * value / self._bonus)
        worth = repaid * self._bonus * outside / value
        possible, sound = self._open[paths, some] & (value < limits), outside >= limits
        awaited = sound & attacked
        selling = possible & ~awaited & (best == 0)
        if depth := self._depth:
            selling &= worth * depth**2 / ((depth + sold) * (depth + sold + worth)) > repaid
        taken = selling | (possible & awaited & (worth - repaid > best))
        self._repaid[paths, some] = np.where(taken, repaid, self._repaid[paths, some])
        self._wrongful_profit[paths, some] = np.where(taken & sound, worth - repaid, best)
        self._open[paths, some] &= ~(selling | (possible & ~awaited & (best > 0)))
        return np.where(selling, worth, 0)

    def totals(self, last_price: Floats) -> tuple[Floats, Floats, Floats]:
        short = np.maximum(self._debt - self._collateral * last_price[:, None], 0)
        bad_debt = np.where(np.isnan(self._repaid), short, self._debt - self._repaid)
        profits = self._wrongful_profit
        return (profits > 0).sum(axis=1).astype(float), profits.sum(axis=1), bad_debt.sum(axis=1)
