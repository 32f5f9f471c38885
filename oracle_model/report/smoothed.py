"""A smoothed series as CSV. No text is copied from the input file, so none can be injected."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat

from oracle_model.filters.fixed_point import format_fixed
from oracle_model.prices.reader import Series
from oracle_model.prices.smoothing import Smoothed, crossings, slopes
from oracle_model.prices.times import to_datetime

_CROSSINGS = {1: "up", 0: "", -1: "down"}


def csv_chunks(
    series: Series, curves: Sequence[Smoothed], *, signals: bool, paired: bool
) -> Iterator[str]:
    """The CSV in pieces. With `paired`, a crossing is of a fast curve and a slow one.

    Otherwise it is of the price and a curve.
    """
    columns: dict[str, Iterable[str]] = {
        "time": repeat("") if series.times is None else map(_iso, series.times),
        "price": map(format_fixed, series.prices),
    }
    for curve in curves[:1] if paired else curves:
        alone = paired or len(curves) == 1
        name = f"{curve.model.name}_{curve.model.period}"
        while name in columns:  # two of the user's classes can have the same name
            name += "_"
        columns["value" if alone else name] = map(_decimal, curve.values)
        if paired:
            columns["slow"] = map(_decimal, curves[1].values)
        if signals:
            prefix = "" if alone else f"{name}_"
            lead, lag = (
                (curve.values, curves[1].values) if paired else (series.prices, curve.values)
            )
            columns[f"{prefix}slope"] = map(_decimal, slopes(curve.values))
            columns[f"{prefix}cross"] = map(_CROSSINGS.__getitem__, crossings(lead, lag))
    yield ",".join(columns) + "\n"
    lines = map(",".join, zip(*columns.values(), strict=False))
    while chunk := list(islice(lines, 4096)):
        yield "\n".join(chunk) + "\n"


def _iso(time: int) -> str:
    unit = "microseconds" if time % 1_000 else "milliseconds" if time % 10**6 else "seconds"
    return to_datetime(time).isoformat(timespec=unit) + "Z"


def _decimal(value: int | None) -> str:
    return "" if value is None else format_fixed(value)
