"""The public way to read a price file."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Literal, NamedTuple

from oracle_model.filters.fixed_point import WAD

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class Prices(NamedTuple):
    times: NDArray[np.datetime64] | None
    """In UTC, oldest first. None if the file has no times."""
    prices: NDArray[np.float64]
    """In whole units."""
    wad: list[int]
    """The same prices exactly, scaled by WAD, as the filters take them."""
    notes: tuple[str, ...]
    """Which columns were used, and which rows were skipped."""


def read_prices(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    time_column: str | int | None = None,
    asset: str | None = None,
    source: str = "close",
    interval: int | None = None,
    decimals: int | None = None,
    token_decimals: tuple[int, int] | None = None,
    base_token: Literal["token0", "token1"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal_mark: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    json_key: str | None = None,
    skip_bad_rows: bool = False,
) -> Prices:
    """Read a file as the commands do. Each option is the flag of that name, with `interval` in s.

    Raises OracleModelError, which names the flag that is needed, if the file is ambiguous.
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    # These load slowly, and `import oracle_model` must not.
    import numpy as np

    from oracle_model.prices import reader
    from oracle_model.prices.hints import Hints

    series = reader.read_prices(os.fspath(path), Hints.of(options))
    times = None if series.times is None else np.array(series.times, dtype="datetime64[us]")
    prices = np.array([each / WAD for each in series.prices])
    return Prices(times, prices, series.prices, series.notes)
