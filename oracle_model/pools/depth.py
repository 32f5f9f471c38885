"""A pool's liquidity in floats: what flows in and out when its price moves.

A level is the logarithm of a price over the starting one. Money is in whole quote tokens.
"""

from dataclasses import dataclass

import numpy as np

from oracle_model.floats import Floats


@dataclass(frozen=True, eq=False)
class Depth:
    edges: Floats
    """The levels between which the liquidity is even. One is 0, and the ends bound the price."""
    reserves: Floats
    """For each stretch, the quote reserve of a constant product that is as deep."""
    keeps_fees: bool = False
    """Whether fees stay among the reserves, as in a pair."""

    def flows(self, levels: Floats) -> tuple[Floats, Floats]:
        """The quote and the base that come in on the way to each level, at the starting price."""
        flows = []
        for sign in (1, -1):
            # The quote is linear in the price's root, and the base in one over that.
            roots = np.expm1(sign * self.edges / 2)
            steps, zero = np.diff(roots) * self.reserves, int(np.searchsorted(self.edges, 0))
            totals = np.r_[-np.cumsum(steps[:zero][::-1])[::-1], 0, np.cumsum(steps[zero:])]
            flows.append(np.interp(np.expm1(sign * levels / 2), roots[::sign], totals[::sign]))
        return flows[0], flows[1]

    def trade(self, start: Floats, end: Floats, fee: float) -> tuple[Floats, Floats]:
        """What a swap between two levels pays, and what it loses at the starting price."""
        (quote, base), (later_quote, later_base) = self.flows(start), self.flows(end)
        paid = np.maximum(later_quote - quote, later_base - base) / (1 - fee)
        return paid, paid + np.minimum(later_quote - quote, later_base - base)

    def deepening(self, levels: Floats, fee: float) -> Floats:
        """The share by which a swap to each level and one back make the pool deeper."""
        if not self.keeps_fees:
            return np.zeros_like(levels)
        sizes = swap_size(np.exp(np.abs(levels)), 1 - fee)
        shares: Floats = fee * sizes / (1 + (1 - fee) * sizes)
        return shares

    def round_trip(self, levels: Floats, fee: float) -> Floats:
        """What those two swaps lose. A pair gives most of a large swap's fee back in the second."""
        if self.keeps_fees:
            return 2 * float(self.reserves[0]) * self.deepening(levels, fee)
        quote, base = self.flows(levels)
        fees: Floats = (np.abs(quote) + np.abs(base)) * fee / (1 - fee)
        return fees


def swap_size(multiple: Floats, kept: float) -> Floats:
    """What moves a pair's price by a factor, as a share of the reserve that it is paid into."""
    rise = np.where(multiple >= 1, multiple - 1, (1 - multiple) / multiple)
    size: Floats = 2 * rise / (1 + kept + np.sqrt((1 + kept) ** 2 + 4 * kept * rise))
    return size
