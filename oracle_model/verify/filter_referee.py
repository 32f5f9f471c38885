"""Holds anyone's contract to a model of its filter. docs/verify.md states the rules."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from oracle_model.errors import InputError
from oracle_model.filters.models import Model
from oracle_model.targets.allowance import Allowance
from oracle_model.targets.deployment import NO_HISTORY
from oracle_model.targets.target import Target, rescale
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Coverage, Expected, Kind, Mismatch, Observation, Step


@dataclass(frozen=True)
class Quirks:
    """Departures from the target's model, for trying out an explanation."""

    build: Callable[[], Model] | None = None
    due: Callable[[int, int], bool] | None = None
    """Whether a sample is due, from the time of the last one and the time now."""
    output: Callable[[int], int] | None = None
    """Applied to each value, in the contract's units."""
    spot_between_samples: bool = False
    seconds_per_block: int = 0
    """If not 0, the model's clock advances by this much in each block."""


class _Reading(NamedTuple):
    """A value that the contract may give, and the error allowed, in the contract's units."""

    value: int | None
    allowed: int


class _Foreseen(NamedTuple):
    readings: tuple[_Reading, ...]
    """The model's value. Between samples, also the value that a sample now would give."""
    sampled: bool
    overdue: bool


class FilterReferee(Referee):
    def __init__(
        self, target: Target, start: int, settle: int = 0, quirks: Quirks | None = None
    ) -> None:
        super().__init__(target, start, settle)
        spec = target.model
        assert spec is not None, "a target without a model cannot be verified"
        self._quirks = quirks or Quirks()
        self._model = (self._quirks.build or spec.build)()
        self._allowance = Allowance(target, spec)
        self._state_unit: int = 10 ** (18 - target.state_decimals)
        self._capped = spec.kind == "gema"
        self._model_time = start
        self._sampled_at: int | None = None
        self._held = _Reading(None, 0)
        self._foreseen: list[_Foreseen] = []

    def take(self, step: Step) -> None:
        target = self.target
        price = rescale(step.answer, target.price_decimals, 18)
        if target.seeded and not self.steps and not self.settle:
            self._sample(price)
        self.steps.append(step)
        now = self.time = self.time + step.gap
        self._model_time += step.gap and (self._quirks.seconds_per_block or step.gap)
        last, interval = self._sampled_at, target.interval or 0
        due = self._quirks.due
        if step.update and (last is None or (due(last, now) if due else now - last >= interval)):
            self._sample(price)
            self._foreseen.append(_Foreseen((self._held,), True, False))
            return
        if self._quirks.spot_between_samples:
            other = _Reading(rescale(price, 18, target.value_decimals), 1)
        else:
            other = self._advance(self._model.fork(), copy.copy(self._allowance), price)[1]
        overdue = last is None or now - last > interval
        self._foreseen.append(_Foreseen((self._held, other), False, overdue))

    def judge(self, seen: Observation) -> Mismatch | Coverage:
        target = self.target
        if seen.setup_failure:
            label, outcome = seen.setup_failure
            return Mismatch(-1, Kind.REVERT, "setup", label, Expected(), outcome)
        coverage = self._coverage()
        for index, (foreseen, update, read) in enumerate(
            zip(self._foreseen, seen.updates, seen.reads, strict=True)
        ):
            if (False, NO_HISTORY) in (update, read):
                raise InputError(f"{target.name} reads past rounds, and the mock feed keeps none")
            if not update[0]:
                if foreseen.sampled:
                    call = target.update.function.signature
                    return Mismatch(index, Kind.REVERT, "update", call, Expected(), update)
                coverage.reverts["early update"] += 1
            if index < self.settle:
                continue
            coverage.counts["early_updates"] += self.steps[index].update and not foreseen.sampled
            kind = self._compare(index, target.value_of(read), coverage)
            if kind is not None:
                kind = Kind.RETURN if kind is Kind.REVERT and read[0] else kind
                call = target.read.function.signature
                return Mismatch(index, kind, "read", call, self._expected(index), read)
        coverage.counts["warmups"] = int(self.value is not None and not self.settle)
        return coverage

    def _sample(self, price: int) -> None:
        self._sampled_at = self.time
        self._samples.append(price)
        self.value, self._held = self._advance(self._model, self._allowance, price)

    def _advance(
        self, model: Model, allowance: Allowance, price: int
    ) -> tuple[int | None, _Reading]:
        """The model's next value in WAD, and as the contract should show it."""
        value = model.sample(max(price // self._state_unit, 1), self._model_time)
        if value is None:
            allowance.sample(price, price, self._model_time)
            return None, _Reading(None, 0)
        value *= self._state_unit
        decimals = self.target.value_decimals
        allowed = rescale(allowance.sample(price, value, self._model_time), 18, decimals)
        shown = rescale(value, 18, decimals)
        output = self._quirks.output
        return value, _Reading(output(shown) if output else shown, allowed)

    def _compare(self, index: int, got: int | None, coverage: Coverage) -> Kind | None:
        """Count a reading that is acceptable, or else say what is wrong with it."""
        readings, sampled, _ = self._foreseen[index]
        check, counts = self.target.check, coverage.counts
        if got is None:
            excuse = self._excuse(index)
            coverage.reverts[excuse or ""] += 1
            return None if excuse else Kind.REVERT
        for value, _ in readings:
            if value == got:
                counts["values"] += 1
                return None
        fitting = [(abs(got - v), v, most) for v, most in readings if v is not None]
        fitting = sorted(each for each in fitting if each[0] <= each[2])
        if fitting and not check.exact:
            error, value, allowed = fitting[0]
            if sampled and self._capped and got > max(self._ceiling(index), value):
                return Kind.ABOVE_PRICE
            counts["values" if allowed < abs(value) else "too_coarse"] += 1
            counts["high" if got > value else "low"] += 1
            coverage.worst_units = max(coverage.worst_units, error)
            if allowed < abs(value) and error / abs(value) > coverage.worst_share:
                coverage.worst_share, coverage.worst_share_at = error / abs(value), value
            return None
        if got == 0 and self._zero_means_none(index):
            counts["zeros"] += 1
            return None
        if readings[0].value is None:
            counts["uncompared"] += 1
            return None if check.ignore_warmup else Kind.EARLY
        return Kind.INEXACT if fitting else Kind.VALUE

    def _excuse(self, index: int) -> str | None:
        """Why a read may fail at this step, if it may."""
        readings, _, overdue = self._foreseen[index]
        exact = self.target.check.exact
        for value, allowed in readings:
            if value is None:
                return "warm-up"
            if value <= (allowed if self._allowance.overshoots and not exact else 0):
                return "value not positive"
        return "sample overdue" if overdue else None

    def _zero_means_none(self, index: int) -> bool:
        return any(
            value is None or (value < 0 and not self.target.signed)
            for value, _ in self._foreseen[index].readings
        )

    def _ceiling(self, index: int) -> int:
        """The most that a GEMA may show after a sample: its price, rounded up twice."""
        target = self.target
        shown = rescale(self.steps[index].answer, target.price_decimals, target.value_decimals)
        return shown + 1 + (target.price_decimals > target.value_decimals)

    def _expected(self, index: int) -> Expected:
        readings, sampled, _ = self._foreseen[index]
        ranges = [(0, 0)] if self._zero_means_none(index) else []
        for value, allowed in readings:
            if value is not None:
                slack = 0 if self.target.check.exact else allowed
                high = value + slack
                if sampled and self._capped:
                    high = min(high, self._ceiling(index))
                ranges.append((value - slack, high))
        return Expected(None, tuple(ranges), self._excuse(index) is not None)

    def _model_reading(self, index: int) -> int | None:
        return self._foreseen[index].readings[0].value
