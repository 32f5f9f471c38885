"""Running an integer filter over a numpy array of float prices."""

from __future__ import annotations

from decimal import Context, Decimal
from typing import TYPE_CHECKING

from oracle_model.errors import InputError
from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import MAX_PRICE, WAD

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

_DIGITS = Context(prec=60)


def smooth(filter: Filter, prices: ArrayLike) -> NDArray[np.float64]:
    """Run a filter over prices in whole units, and return its values in the same units.

    The result is NaN during warm-up. A price that is not finite gives NaN and is not sampled.
    Each price is the decimal that Python prints for it, rounded to the wei. If one is out of
    range, none is sampled.
    """
    import numpy as np

    series = np.asarray(prices, dtype=np.float64)
    if series.ndim != 1:
        raise InputError(f"the prices must have one dimension, not {series.ndim}")
    places = np.flatnonzero(np.isfinite(series))
    samples = [_in_wad(float(series[place]), int(place)) for place in places]
    result = np.full(series.shape, np.nan)
    result[places] = [np.nan if value is None else value / WAD for value in filter.batch(samples)]
    return result


def _in_wad(price: float, index: int) -> int:
    scaled = round(Decimal(repr(price)).scaleb(18, _DIGITS))
    if not 1 <= scaled <= MAX_PRICE:
        raise InputError(f"the price at index {index} must be from 1e-18 to 1e15, not {price!r}")
    return scaled
