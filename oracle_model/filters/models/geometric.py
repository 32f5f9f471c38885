"""Any average, taken of logarithms."""

from decimal import Context, Decimal
from functools import lru_cache

from oracle_model.filters.models.tracker import Wrapper
from oracle_model.tables import Table

MEANS = ("arithmetic", "geometric")
_DIGITS = Context(prec=36)
_LOG_DECIMALS = 30
"""The logarithm of the highest price, 76, then still fits where a price does."""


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
    """One is added, since a filter takes no price of zero, which the logarithm of one wei is."""
    return 1 + int(_DIGITS.ln(price).scaleb(_LOG_DECIMALS, _DIGITS))


def _from_log(log: int | None) -> int | None:
    if log is None:
        return None
    return round(_DIGITS.exp(Decimal(log - 1).scaleb(-_LOG_DECIMALS, _DIGITS)))
