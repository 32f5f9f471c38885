"""Naming the cause: finding a variant of the model that explains every step that was observed."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import chain

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.hema import MIN_PERIOD
from oracle_model.filters.models import MAX_SECONDS
from oracle_model.targets.target import Target
from oracle_model.verify.batch import referee_of
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Coverage, Observation, Trace
from oracle_model.verify.variants import Catalogue, Variant

Evidence = Sequence[tuple[Trace, Observation]]
_SECONDS = 15
_USUAL_SECONDS = (300, 600, 900, 1_800, 3_600, 14_400, 21_600, 43_200, 86_400)


class Diagnosis:
    """The evidence starts with the trace that needs explaining, which rules most variants out."""

    def __init__(
        self, target: Target, start: int, evidence: Evidence, measure_interval: Callable[[], int]
    ) -> None:
        self._measure_interval = measure_interval
        self._target, self._start, self._evidence = target, start, evidence
        self._catalogue = Catalogue(target)
        self._deadline = time.monotonic() + _SECONDS

    def rounding(self) -> str | None:
        """The other way of rounding that matches the contract bit for bit."""
        return self._first(self._catalogue.roundings(), True, Fraction(0))

    def fault(self, *, tolerant: bool) -> str | None:
        """The fault or other parameter that matches within rounding, or else within tolerance."""
        close = []
        for variant in chain(self._catalogue.faults(), self._fitted()):
            if time.monotonic() > self._deadline:
                break
            if self._first([variant], False, self._target.check.tolerance):
                if self._first([variant], False, Fraction(0)):
                    return variant.description
                close.append(variant.description)
        return close[0] if close and tolerant else None

    def _first(self, variants: Iterable[Variant], exact: bool, tolerance: Fraction) -> str | None:
        for variant in variants:
            if time.monotonic() > self._deadline:
                break
            check = replace(variant.target.check, exact=exact, tolerance=tolerance)
            if self._explains(replace(variant, target=replace(variant.target, check=check))):
                return variant.description
        return None

    def _explains(self, variant: Variant) -> bool:
        """It must predict most values, and not merely leave them open as one still warming up."""
        total = Coverage()
        for trace, seen in self._evidence:
            referee = self._referee(variant, trace)
            judged = referee.judge(seen) if referee else None
            if not isinstance(judged, Coverage):
                return False
            total.add(judged)
        counts = total.counts
        return counts["values"] > counts["too_coarse"] + counts["uncompared"] + counts["zeros"]

    def _referee(self, variant: Variant, trace: Trace) -> Referee | None:
        try:
            return referee_of(replace(trace, target=variant.target), self._start, variant.quirks)
        except InputError:  # the variant's parameters are out of range
            return None

    def _fitted(self) -> Iterator[Variant]:
        catalogue, spec = self._catalogue, self._target.model
        assert spec is not None
        if spec.kind != "user":
            least = MIN_PERIOD if spec.kind == "hema" else 1
            most = MAX_SECONDS if spec.period_in_seconds else MAX_PERIOD
            fitted = self._fit(catalogue.with_period, least, most)
            near = (spec.period + n for n in (-1, 1, -2, 2, spec.period, spec.period + 1))
            for period in dict.fromkeys((*near, *fitted, *range(1, 101), *_USUAL_SECONDS)):
                if least <= period <= most and period != spec.period:
                    yield catalogue.with_period(period)
        if spec.kind in ("gema", "ema"):
            for digits in (2, 4, 6, 9, 12):
                unit = Decimal(10) ** -digits
                most = (spec.period + 1) * 10**digits
                for adjust, top in (
                    (catalogue.with_weight, 10**digits),
                    (catalogue.with_smoothing, most),
                ):
                    build = _in_units(adjust, unit)
                    yield from map(build, self._fit(build, 1, top))
        if interval := self._measure_interval():
            yield catalogue.with_interval(interval)

    def _fit(self, build: Callable[[int], Variant], low: int, high: int) -> list[int]:
        """The two parameters between which the model's last value passes the contract's."""
        trace, seen = self._evidence[0]

        def above(parameter: int) -> bool | None:
            referee = self._referee(build(parameter), trace)
            row = referee.rows(seen)[-1] if referee and trace.steps else None
            if row and isinstance(row.model, int) and isinstance(row.contract, int):
                return row.model > row.contract
            return None

        side = above(low)
        while low + 1 < high:
            middle = (low + high) // 2
            low, high = (middle, high) if above(middle) == side else (low, middle)
        return [low, high]


def _in_units(adjust: Callable[[Decimal], Variant], unit: Decimal) -> Callable[[int], Variant]:
    return lambda count: adjust((count * unit).normalize())
