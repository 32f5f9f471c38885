"""A model's curve over a series, and the signals that are read from it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PERIOD, WAD
from oracle_model.filters.models.base import Model
from oracle_model.filters.models.tracker import SampleRefused
from oracle_model.prices.reader import Series

_LONGEST_WARM_UP = 3 * MAX_PERIOD


@dataclass(frozen=True)
class Smoothed:
    model: Model
    values: list[int | None]


def smooth_series(model: Model, series: Series) -> Smoothed:
    if model.timed and series.times is None:
        raise InputError(f"{model.label} goes by time, and no column has any")
    times = series.seconds if model.timed else None
    return Smoothed(model, list(_values(model, series.prices, times or repeat(0))))


def samples_to_first_value(model: Model) -> int | None:
    """How many samples the model needs for a value. None if it goes by time, or never gives one."""
    values = () if model.timed else _values(model, repeat(WAD, _LONGEST_WARM_UP), repeat(0))
    return next((number for number, value in enumerate(values, 1) if value is not None), None)


def _values(model: Model, prices: Iterable[int], times: Iterable[int]) -> Iterator[int | None]:
    """A sample that is refused leaves the value as it was."""
    sample, value = model.start().sample, None
    for price, time in zip(prices, times, strict=False):
        try:  # noqa: SIM105 (a file may have millions of rows)
            value = sample(price, time)
        except SampleRefused:
            pass
        yield value


def slopes(values: Sequence[int | None]) -> Iterator[int | None]:
    """Each value less the one before it."""
    for before, value in zip(chain([None], values), values, strict=False):
        yield None if before is None or value is None else value - before


def crossings(lead: Sequence[int | None], lag: Sequence[int | None]) -> Iterator[int]:
    """1 where `lead` passes above `lag`, -1 where it passes below, else 0. A touch is no pass."""
    side = 0
    for one, other in zip(lead, lag, strict=True):
        now = 0 if one is None or other is None else (one > other) - (one < other)
        yield now if now == -side else 0
        side = now or side
