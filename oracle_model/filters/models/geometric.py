"""A geometric mean from any tracker, by running it on the logarithms of the prices."""

from decimal import Context, Decimal
from functools import lru_cache

from oracle_model.filters.models.tracker import Wrapper
from oracle_model.tables import Table

MEANS = ("arithmetic", "geometric")
_DIGITS, _MORE_DIGITS = Context(prec=36), Context(prec=48)
_LOG_DECIMALS = 30
"""With 30 decimals, the logarithm of the highest price (76) is itself a valid price."""
_LOG_ONE: int = 10**_LOG_DECIMALS
_STEP = _LOG_ONE // 200
_FINER = 10**9
"""The series for exp is summed in units this many times smaller than a wei."""


def is_geometric(table: Table) -> bool:
    return table.choice("mean", "arithmetic", MEANS) == "geometric"


class Geometric(Wrapper):
    def sample(self, price: int, time: int) -> int | None:
        return _from_log(self.inner.sample(_to_log(price), time))

    def observe(self, price: int, time: int) -> None:
        self.inner.observe(_to_log(price), time)

    def value_between(self, time: int) -> int | None:
        return _from_log(self.inner.value_between(time))


@lru_cache(maxsize=1 << 12)
def _to_log(price: int) -> int:
    """The scaled logarithm plus one, since ln(1 wei) is 0 and a filter refuses a price of 0."""
    return 1 + int(_DIGITS.ln(price).scaleb(_LOG_DECIMALS, _DIGITS))


def _from_log(log: int | None) -> int | None:
    """The inverse of `_to_log`.

    Decimal's exp is slow, so it is cached at multiples of `_STEP`, and a Taylor series covers the
    remainder.
    """
    if log is None:
        return None
    steps, rest = divmod(log - 1, _STEP)
    total = term = _exp_of_steps(steps)
    count = 0
    while term:
        count += 1
        term = term * rest // (count * _LOG_ONE)
        total += term
    return (total + _FINER // 2) // _FINER


@lru_cache(maxsize=1 << 14)
def _exp_of_steps(steps: int) -> int:
    power = Decimal(steps * _STEP).scaleb(-_LOG_DECIMALS, _MORE_DIGITS)
    return int(_MORE_DIGITS.multiply(_MORE_DIGITS.exp(power), _FINER))
