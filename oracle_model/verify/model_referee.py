"""The referee for any contract with a model of its filter. docs/verify.md states the rules."""

from collections.abc import Mapping, Sequence

from oracle_model.chain.calls import Outcome
from oracle_model.filters.fixed_point import rescale
from oracle_model.findings.mismatch import Expected, Kind, Mismatch, Role
from oracle_model.targets.target import Target
from oracle_model.traces.forecast import CallMust, Deviations, Expectation, Forecast
from oracle_model.traces.runner import as_it_happened
from oracle_model.traces.steps import Observation, Step, Trace
from oracle_model.traces.trial import refuse_if_input_lacks
from oracle_model.verify.drift import PLATEAUS, find_drift
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Coverage

_Near = tuple[int, int, int, int]
"""An inexact read that passed: its step, its error, the model's value, and the allowance."""
_WIDE = 1_000
"""An allowance counts as wide if it is more than 1/_WIDE of the value."""
_NEGLIGIBLE = 10**6
_LEFT_BY_A_FALL = 10**12
"""An error of up to the highest sample / _LEFT_BY_A_FALL does not count as loose.

After a deep fall, weights rounded to 18 decimals leave about that much of the old price.
"""


class ModelReferee(Referee):
    def __init__(
        self, target: Target, start: int, lead_in: int, delay: int, deviations: Deviations | None
    ) -> None:
        super().__init__(target, start, lead_in, delay)
        assert target.model is not None, "a target without a model cannot be verified"
        self._model, self._deviations = target.model, deviations
        # If trades set the price or actions change the model, the expected values depend on what
        # the calls did. They are then worked out in `judge`, after the run.
        self._waits = target.prices.are_observed or any(
            each.model_method for each in target.actions
        )
        self._happened: Sequence[Step] = self.steps
        self._restart()

    def take(self, step: Step) -> None:
        self.steps.append(step)
        if self._waits:
            return
        if not self._expectations:
            self._forecast.deploy(self.trace.opening_quotes)
        self._expect(step)

    def judge(self, seen: Observation, addresses: Mapping[str, bytes]) -> Mismatch | Coverage:
        target = self.target
        if self._waits:
            self._follow(as_it_happened(self.trace, seen))
        if seen.setup_failure:
            label, outcome = seen.setup_failure
            return self._mismatch(-1, Kind.REVERT, Role.SETUP, label, Expected(), outcome)
        coverage = self._coverage(self._forecast.samples[self._samples_before_compared :])
        value_of, observes = target.value_of, target.prices.are_observed
        equal = 0
        near: list[_Near] = []
        steps = zip(self.steps, self._expectations, seen.calls, seen.reads, strict=True)
        for index, (step, expectation, outcome, read) in enumerate(steps):
            as_it_should = outcome[0] and expectation.call_must is CallMust.SUCCEED and not observes
            if (
                step.call
                and not as_it_should
                and (bad := self._judge_call(index, outcome, coverage))
            ):
                return bad
            if index < self.lead_in:
                continue
            got = value_of(read)
            if got is not None and got == expectation.readings[0].value:
                equal += 1
            elif kind := self._compare(index, got, coverage, near):
                if kind is Kind.REVERT and read[0] and target.place.value_in(read) is None:
                    kind = Kind.RETURN
                call = target.read.function.signature
                return self._mismatch(index, kind, Role.READ, call, self._expected(index), read)
        counts = coverage.counts
        counts["values"] += equal
        if near:
            if drifting := self._drift(seen):
                return drifting
            self._count_near_values(coverage, near)
        if self.value is not None and not self.lead_in:
            counts["warmups"] = 1
        return coverage

    def _restart(self) -> None:
        self._forecast = Forecast(self.target, self.start, self._deviations)
        self._expectations: list[Expectation] = []
        self._samples_before_compared = 0

    def _follow(self, trace: Trace) -> None:
        self._restart()
        self._happened = trace.steps
        self._forecast.deploy(trace.opening_quotes)
        for step in trace.steps:
            self._expect(step)

    def _expect(self, step: Step) -> None:
        forecast = self._forecast
        self._expectations.append(forecast.take(step))
        self.value = forecast.value
        if len(self._expectations) == self.lead_in:
            self._samples_before_compared = max(len(forecast.samples) - 1, 0)

    def _judge_call(self, index: int, outcome: Outcome, coverage: Coverage) -> Mismatch | None:
        call, call_must, ok = (
            self.steps[index].call,
            self._expectations[index].call_must,
            outcome[0],
        )
        assert call is not None
        signature = call.function.signature
        if (
            not call.samples or self.target.prices.are_observed
        ):  # an action or a trade, which may fail
            refuse_if_input_lacks(self.target, outcome)
            if ok:
                coverage.accepted[signature] += 1
            else:
                coverage.refused[signature] = outcome[1]
                coverage.reverts[signature] += 1
        elif call_must is CallMust.SUCCEED:
            return self._mismatch(index, Kind.REVERT, Role.CALL, signature, Expected(), outcome)
        elif call_must is CallMust.REVERT and ok:
            expected = Expected(must_fail=True)
            return self._mismatch(index, Kind.NO_REVERT, Role.CALL, signature, expected, outcome)
        elif self._expectations[index].refused:
            if not ok:
                coverage.reverts["sample refused"] += 1
        elif self._expectations[index].skipped:
            if not ok:
                coverage.reverts["same round"] += 1
        else:
            if not ok:
                coverage.reverts["early update"] += 1
            if index >= self.lead_in:
                coverage.counts["early_updates"] += 1
        return None

    def _compare(
        self, index: int, got: int | None, coverage: Coverage, near: list[_Near]
    ) -> Kind | None:
        """Count a reading that is acceptable, or else say what is wrong with it."""
        readings = self._expectations[index].readings
        check, counts = self.target.check, coverage.counts
        if got is None:
            excuse = self._excuse(index)
            if excuse is None:
                return Kind.REVERT
            coverage.reverts[excuse] += 1
            if excuse == "sample overdue" and self._follows_a_served_sample(index):
                counts["refused_next_block"] += 1
            return None
        nearest, value, error = None, 0, 0
        for reading in readings:
            if reading.value is None or abs(got - reading.value) > reading.allowed:
                continue
            if nearest is None or abs(got - reading.value) < abs(error):
                nearest, value, error = reading, reading.value, got - reading.value
        if nearest and error == 0:
            counts["values"] += 1
            return None
        if nearest and not check.exact:
            if error > 0 and got > self._ceiling(index, got):
                return Kind.ABOVE_PRICE
            near.append((index, error, abs(value), nearest.allowed))
            return None
        if got == 0 and self._zero_means_none(index):
            counts["zeros"] += 1
            return None
        if readings[0].value is None:
            counts["uncompared"] += 1
            return None if check.ignore_warmup else Kind.EARLY
        return Kind.INEXACT if nearest else Kind.VALUE

    def _follows_a_served_sample(self, index: int) -> bool:
        """Whether this step comes within a block of a sample, after which a read had to work."""
        soon = self.steps[index].gap <= self.target.block_time
        return soon and index > 0 and self._expectations[index - 1].sampled

    def _drift(self, seen: Observation) -> Mismatch | None:
        target, window = self.target, self.target.sampling.window_steps
        if window is None or self._waits or len(self.steps) < PLATEAUS * window:
            return None
        values = [each.readings[0].value if each.sampled else None for each in self._expectations]
        errors = [
            None if got is None or value is None else got - value
            for got, value in zip(map(target.value_of, seen.reads), values, strict=True)
        ]
        drift = find_drift(target, self.steps, errors)
        if drift is None:
            return None
        value = values[drift.step] or 0
        before = value + drift.first_error
        slack = abs(drift.last_error - drift.first_error) // 2
        expected = Expected(ranges=((before - slack, before + slack),))
        if drift.last_error:
            expected = Expected(ranges=(*expected.ranges, (value, value)))
        call, read = target.read.function.signature, seen.reads[drift.step]
        return self._mismatch(drift.step, Kind.DRIFT, Role.READ, call, expected, read)

    def _count_near_values(self, coverage: Coverage, near: Sequence[_Near]) -> None:
        counts = coverage.counts
        high = sum([error > 0 for _, error, _, _ in near])
        telling = [(abs(error) / size, size) for _, error, size, allowed in near if allowed < size]
        counts.update(
            high=high,
            low=len(near) - high,
            values=len(telling),
            too_coarse=len(near) - len(telling),
        )
        coverage.worst_units = max([abs(error) for _, error, _, _ in near])
        coverage.worst_share, coverage.worst_share_at = max(telling, default=(0.0, 0))

        decimals = self.target.value_decimals
        highest = rescale(max(self._forecast.samples, default=0), 18, decimals)
        for index, error, size, allowed in near:
            if allowed * _WIDE <= size or abs(error) <= max(highest // _LEFT_BY_A_FALL, 1):
                continue
            if self._model.overshoots:  # it may be passing through zero
                price = self.target.prices.price_of(self._happened[index].quotes)
                size = max(size, rescale(price, 18, decimals))
            if allowed * _WIDE > size > 0 and abs(error) * _NEGLIGIBLE > size:
                counts["loose"] += 1
                coverage.loosest_share = max(coverage.loosest_share, abs(error) / size)
                coverage.loosest_value = max(coverage.loosest_value, size)

    def _excuse(self, index: int) -> str | None:
        """Why a read may fail at this step, if it may."""
        expectation = self._expectations[index]
        may_round_to_zero = self._model.overshoots and not self.target.check.exact
        for reading in expectation.readings:
            if reading.value is None:
                return "warm-up"
            if reading.value <= (reading.allowed if may_round_to_zero else 0):
                return "value not positive"
        return expectation.excuse

    def _zero_means_none(self, index: int) -> bool:
        expectation = self._expectations[index]
        return expectation.excuse == "warm-up" or any(
            each.value is None or (each.value < 0 and not self.target.place.signed)
            for each in expectation.readings
        )

    def _ceiling(self, index: int, otherwise: int) -> int:
        """The highest read allowed after a sample, for a model that never exceeds its price (GEMA).

        That is the price plus a unit or two for rounding. Where no such cap applies, `otherwise`.
        """
        target, model = self.target, self._model
        price_is_exact = (
            target.formula is None and not target.inputs[target.prices.lead].traits.resolution
        )
        capped = model.never_above_price and model.rules.max_move is None and price_is_exact
        if not capped or not self._expectations[index].sampled:
            return otherwise
        answer = self._happened[index].quotes[target.prices.lead].answer
        shown = rescale(answer, target.prices.decimals, target.value_decimals)
        return shown + (2 if target.prices.decimals > target.value_decimals else 1)

    def _expected(self, index: int) -> Expected:
        ranges = [(0, 0)] if self._zero_means_none(index) else []
        for reading in self._expectations[index].readings:
            if (value := reading.value) is not None:
                slack = 0 if self.target.check.exact else reading.allowed
                highest = min(value + slack, self._ceiling(index, value + slack))
                ranges.append((value - slack, max(highest, value)))
        held, *others = (each.value for each in self._expectations[index].readings)
        return Expected(
            ranges=tuple(ranges),
            if_sampled=next((each for each in others if each != held), None),
            may_fail=self._excuse(index) is not None,
        )

    def _mismatch(
        self, index: int, kind: Kind, role: Role, call: str, expected: Expected, outcome: Outcome
    ) -> Mismatch:
        refuse_if_input_lacks(self.target, outcome)
        return Mismatch(
            step=index, kind=kind, role=role, call=call, expected=expected, observed=outcome
        )

    def _steps_as_they_happened(self) -> Sequence[Step]:
        """The steps with the prices that were observed. Calls that reverted are kept."""
        pairs = zip(self.steps, self._happened, strict=True)
        return [step.changed(quotes=happened.quotes) for step, happened in pairs]

    def _model_reading(self, index: int) -> int | None:
        return self._expectations[index].readings[0].value
