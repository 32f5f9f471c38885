"""A filter's curve over a series, and the signals that are read from it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from oracle_model.filters.models.exponential import FilterModel


@dataclass(frozen=True)
class Curve:
    spec: FilterModel
    warmup_period: int
    values: list[int | None]


def smooth_series(spec: FilterModel, prices: Sequence[int]) -> Curve:
    filter_ = spec.filter()
    return Curve(spec, filter_.warmup_period, list(map(filter_.update, prices)))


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
