"""What each token is worth in the others before any attack, as the system's own trades show."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

from oracle_model.behaviour.money.feeds import feeds_of
from oracle_model.behaviour.money.moves import actions_of
from oracle_model.behaviour.money.system import System
from oracle_model.behaviour.money.uses import Use

_TINY = 0.01
"""A price is taken at this part of a use's amounts, so that the trade does not move it."""
_DUST = 1e-5
"""Of what a contract holds of a token. So much may be lost to rounding."""
_LOANS_TO_VALUE = (0.1, 1.02)
_LEAST_LOAN_TO_VALUE = 0.2
"""Where no price explains a loan, its collateral is taken to be worth five times as much."""


class _Rate(NamedTuple):
    use: Use
    paid: bytes
    got: bytes
    rate: float
    """In the tokens' smallest units."""


class Prices:
    """Tokens that can be traded both ways have the mean of the two rates.

    A token that is only lent against has the price that its pools and the lender's feeds give.
    """

    def __init__(self, system: System, uses: Sequence[Use]) -> None:
        self._system = system
        self._prices = {token: (token, 1.0) for token in system.tokens}
        """Each token's price in one that stands for all that it is linked to."""
        rates = list(_rates_in(system, uses))
        best: dict[tuple[bytes, bytes, bytes], float] = {}
        for rate in rates:
            key = rate.use.last.contract.address, rate.paid, rate.got
            best[key] = max(rate.rate, best.get(key, 0))
        pairs = [
            (there * back, paid, got, math.sqrt(there / back))
            for (contract, paid, got), there in best.items()
            if (back := best.get((contract, got, paid)))
        ]
        for _, paid, got, price in sorted(pairs, key=lambda pair: abs(math.log(pair[0]))):
            self._link(paid, got, price)
        for rate in rates:
            if self.of(rate.paid, rate.got) is None:
                self._link(rate.paid, rate.got, self._behind_a_loan(rate))

    def of(self, token: bytes, unit: bytes) -> float | None:
        """The price of one token in another, both in their smallest units."""
        (root, price), (units_root, units_price) = self._prices[token], self._prices[unit]
        return price / units_price if root == units_root else None

    def worth(self, gains: Mapping[bytes, int], unit: bytes) -> float:
        """A gain in shares or in a token with no price is worth nothing, and a loss of one all."""
        total = 0.0
        for token, gain in gains.items():
            if (price := self.of(token, unit)) is not None:
                total += gain * price
            elif -gain > _DUST * self._system.a_lot_of(token):
                return -math.inf
        return total

    def priced(self, gains: Mapping[bytes, int], unit: bytes) -> float:
        """The worth of those that have a price."""
        return sum(gain * (self.of(token, unit) or 0) for token, gain in gains.items())

    def _link(self, token: bytes, unit: bytes, price: float) -> None:
        (old, in_old), (root, in_root) = self._prices[token], self._prices[unit]
        if old != root:
            for other, (own_root, own) in list(self._prices.items()):
                if own_root == old:
                    self._prices[other] = root, own / in_old * price * in_root

    def _behind_a_loan(self, loan: _Rate) -> float:
        """The highest price that the pools and the feeds can give, of those that fit the loan."""
        system = self._system
        feeds = [feed.price for feed in feeds_of(system, loan.use.moves)]
        factors = [1, *feeds, *(1 / price for price in feeds)]
        factors += [one / other for one, other in permutations(feeds, 2)]
        factors += [one * other for one, other in permutations(feeds, 2)]
        linked = ((token, self.of(loan.paid, token)) for token in system.tokens)
        prices = [
            price * factor * system.unit(loan.got) / system.unit(token)
            for token, price in linked
            if price
            for factor in factors
        ]
        low, high = _LOANS_TO_VALUE
        fitting = [price for price in prices if low <= loan.rate / price <= high]
        return max(fitting, default=loan.rate / _LEAST_LOAN_TO_VALUE)


def _rates_in(system: System, uses: Sequence[Use]) -> Iterator[_Rate]:
    """Of each use that turns one token into another."""
    for use in uses:
        if use.last.gets - system.shares:
            attempt = system.attempt(actions_of(sized.times(_TINY) for sized in use.moves))
            gains = attempt.gains if attempt.works else use.gains
            paid = [token for token, gain in gains.items() if gain < 0]
            got = [one for one, gain in gains.items() if gain > 0 and one not in system.shares]
            if len(paid) == len(got) == 1:
                yield _Rate(use, paid[0], got[0], gains[got[0]] / -gains[paid[0]])
