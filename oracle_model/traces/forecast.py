"""What a target's model expects at each step of a trace."""

import copy
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from typing import Self

import msgspec

from oracle_model.calls.arguments import filled
from oracle_model.chain.calls import blocks_between
from oracle_model.filters.fixed_point import rescale
from oracle_model.filters.models.allowances import Allowance
from oracle_model.filters.models.tracker import Refusal, SampleRefused, Tracker, Wrapper
from oracle_model.inputs.base import SILENT, Quote
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step

_OVERAGED = "old round"


@dataclass(frozen=True, kw_only=True)
class Deviations:
    """Departures from how a target drives its model, for trying out an explanation."""

    always_due: bool = False
    output: Callable[[int], int] | None = None
    """Applied to each value, in the contract's units."""
    spot_between_samples: bool = False
    seconds_per_block: int | None = None
    """What the model's clock advances by in each block, whatever time has passed."""


class AllowedValue(msgspec.Struct, gc=False):
    """A value that the contract may give, and the error allowed, in the contract's units."""

    value: int | None
    allowed: int = 0


class CallMust(Enum):
    """What a step's call must do."""

    EITHER = "succeed or revert"
    SUCCEED = "succeed"
    REVERT = "revert"


_CALL_MUST = {
    Refusal.SKIP: CallMust.SUCCEED,
    Refusal.REVERT: CallMust.REVERT,
    Refusal.EITHER: CallMust.EITHER,
}


class Expectation(msgspec.Struct, gc=False):
    readings: tuple[AllowedValue, ...]
    """The acceptable reads: first the model's value, and between samples maybe others."""
    call_must: CallMust = CallMust.EITHER
    sampled: bool = False
    excuse: str | None = None
    """Why the read may be refused though the model has a value, if it may."""
    refused: bool = False
    """Whether a sample was due, and the model did not take it."""
    skipped: bool = False
    """Whether it was due, and its round had been sampled before."""


class _WithPast(Wrapper):
    """A tracker that, during its warm-up, gives the value of a twin warmed up before deployment.

    A contract that reads its input's history can have a value from the start.
    """

    def __init__(self, inner: Tracker, twin: Tracker) -> None:
        super().__init__(inner)
        self.twin: Tracker | None = twin

    def sample(self, price: int, time: int) -> int | None:
        value = self.inner.sample(price, time)
        if value is not None:
            self.twin = None
        return self.twin.sample(price, time) if self.twin else value

    def observe(self, price: int, time: int) -> None:
        self.inner.observe(price, time)
        if self.twin:
            self.twin.observe(price, time)

    def fork(self) -> Self:
        copied = super().fork()
        copied.twin = self.twin and self.twin.fork()
        return copied


class Forecast:
    """Runs the model along one trace. docs/verify.md states the rules."""

    def __init__(self, target: Target, start: int, deviations: Deviations | None = None) -> None:
        assert target.model is not None, "only a target with a model has a forecast"
        self.value: int | None = None
        """The model's latest value in WAD."""
        self.samples: list[int] = []
        """The WAD prices that it has taken."""
        self._target, self._model, self._deviations = (
            target,
            target.model,
            deviations or Deviations(),
        )
        self._clock = target.sampling.clock
        self._tracker = self._model.start()
        self._allowance = _allowance(target)
        self._state_unit: int = 10 ** (18 - target.state_decimals)
        self._sees_history = target.sampling.sees_history
        self._fills_in = target.sampling.fills_in
        self._knows_only_what_it_is_handed = (
            target.pushed and not target.inputs[target.prices.lead].traits.artifacts
        )
        self._time = self._model_time = start
        self._sampled_at: int | None = None
        self._price = 0
        self._latest = self._held = AllowedValue(None)
        """The model's value, and that value as of the last update."""
        self._unknown_since_action = False
        self._feed = next(iter(target.prices.feeds), None)
        self._round_was_sampled = self._sample_is_overaged = False

    def deploy(self, quotes: Sequence[Quote]) -> None:
        """Start from what the inputs show at deployment."""
        price = self._price = self._target.prices.price_of(quotes)
        initial = self._model.rules.initial
        if self._target.sampling.has_unknown_past:
            return
        if initial is not None:
            initial = price if initial == "$price" else initial
            self.value, self._held = self._settle(self._tracker, initial)
        elif self._sees_history and self._target.sampling.warmup_steps:
            twin = self._model.start()
            self._held = self._settle(twin, price)[1]
            self._tracker = _WithPast(self._tracker, twin)
        self._latest = self._held
        if self._target.seeded:
            self._sample_unless_refused(price, self._time)
            self._sampled_at, self._held = self._time, self._latest

    def take(self, step: Step) -> Expectation:
        target, call = self._target, step.call
        price, before = target.prices.price_of(step.quotes), self._time
        now = self._time = before + step.gap
        if self._deviations.seconds_per_block is None:
            self._model_time += step.gap
        elif step.gap:
            blocks = blocks_between(before, now, target.block_time)
            self._model_time += blocks * self._deviations.seconds_per_block
        is_quiet = self._feed is not None and step.quotes[self._feed].condition == SILENT
        self._round_was_sampled &= is_quiet
        if self._sees_history:
            age = step.quotes[target.prices.lead].age
            if self._fills_in:
                self._fill_in(before, price, dated=now - age)
            elif not is_quiet:
                self._tracker.observe(self._in_state_units(price), self._model_time - age)
        if call is None and self._knows_only_what_it_is_handed:
            price = self._price
        self._price = price
        if call and call.model_method:
            self._act(step, call.model_method)

        last = self._sampled_at
        skips = self._round_was_sampled and target.skips_same_round
        if not target.updates:
            return (
                Expectation((self._held, *self._with_time_since()))
                if skips
                else self._update(price)
            )
        due = last is None or self._deviations.always_due or self._clock.is_due(last, now)
        if call and call.samples and due and not skips:
            self._sample_is_overaged = is_quiet and self._is_overaged(step)
            return self._update(price)
        excuse = self._excuse()
        if is_quiet and self._is_overaged(step):
            excuse = excuse or _OVERAGED
        readings = self._between_samples(price, due and not skips)
        return Expectation(readings, excuse=excuse, skipped=due and skips)

    def _is_overaged(self, step: Step) -> bool:
        """Whether a round is older than the heartbeat that is assumed where none is stated."""
        pairs = zip(self._target.inputs, step.quotes, strict=True)
        return any(quote.age > (feed.heartbeat or feed.assumed_heartbeat) for feed, quote in pairs)

    def _update(self, price: int) -> Expectation:
        if not self._fills_in:
            try:
                self._sample(price, self._model_time)
            except SampleRefused as refused:
                excuse = self._excuse() if self._target.updates else "sample refused"
                readings = (self._held, *self._with_time_since())
                return Expectation(
                    readings, _CALL_MUST[refused.refusal], excuse=excuse, refused=True
                )
        self._sampled_at, self._held = self._time, self._latest
        self._unknown_since_action, self._round_was_sampled = False, True
        excuse = _OVERAGED if self._sample_is_overaged else None
        if self._sees_history and self._relies_on_past:
            excuse = "warm-up"
        return Expectation((self._held,), CallMust.SUCCEED, not self._fills_in, excuse)

    def _between_samples(self, price: int, due: bool) -> tuple[AllowedValue, ...]:
        """The reads that are acceptable at a step that takes no sample.

        A view may give the stored value or an up-to-date one. `reads = "current"` in [check]
        demands the latter when a sample is due or the model weights by time.
        """
        if self._deviations.spot_between_samples:
            return self._held, AllowedValue(rescale(price, 18, self._target.value_decimals), 1)
        current = self._latest if self._fills_in else self._if_sampled(price)
        with_time_since = self._with_time_since()
        if not self._target.check.current_reads:
            return self._held, current, *with_time_since
        if due or self._model.timed:
            return current, *with_time_since
        return (self._held,)

    def _if_sampled(self, price: int) -> AllowedValue:
        tracker, allowance = self._tracker.fork(), copy.copy(self._allowance)
        try:
            value = tracker.sample(self._in_state_units(price), self._model_time)
        except SampleRefused:
            return self._held
        return self._reading(value, price, self._model_time, allowance)

    def _with_time_since(self) -> tuple[AllowedValue, ...]:
        value = self._tracker.value_between(self._model_time)
        if value is None:
            return ()
        return (self._reading(value, self._price, self._model_time, copy.copy(self._allowance)),)

    def _excuse(self) -> str | None:
        if self._relies_on_past:
            return "warm-up"
        if self._unknown_since_action:
            return "after an action"
        if self._sample_is_overaged:
            return _OVERAGED
        last = self._sampled_at
        overdue = last is None or self._time - last > self._clock.interval
        return "sample overdue" if overdue else None

    @property
    def _relies_on_past(self) -> bool:
        return isinstance(self._tracker, _WithPast) and self._tracker.twin is not None

    def _sample(self, price: int, time: int) -> None:
        value = self._tracker.sample(price // self._state_unit or 1, time)
        self.samples.append(price)
        self._latest = self._reading(value, price, time, self._allowance)
        self.value = value and value * self._state_unit

    def _sample_unless_refused(self, price: int, time: int) -> None:
        with suppress(SampleRefused):
            self._sample(price, time)

    def _reading(
        self, value: int | None, price: int, time: int, allowance: Allowance
    ) -> AllowedValue:
        """A tracker's value as the contract should show it."""
        if value is None:
            allowance.after(price, price, time)
            return AllowedValue(None)
        value *= self._state_unit
        allowed, decimals = allowance.after(price, value, time), self._target.value_decimals
        if decimals != 18:
            value, allowed = rescale(value, 18, decimals), rescale(allowed, 18, decimals)
        output = self._deviations.output
        return AllowedValue(output(value) if output else value, allowed)

    def _in_state_units(self, price: int) -> int:
        return price // self._state_unit or 1

    def _settle(self, tracker: Tracker, price: int) -> tuple[int | None, AllowedValue]:
        """Give a tracker one price, up to the deployment, for as long as its warm-up takes."""
        value, gap = None, self._target.sampling.steady_gap
        for count in range(self._target.sampling.warmup_steps, -1, -1):
            value = tracker.sample(self._in_state_units(price), self._time - count * gap)
        reading = self._reading(value, price, self._time, self._allowance)
        return None if value is None else value * self._state_unit, reading

    def _fill_in(self, before: int, price: int, dated: int) -> None:
        """At each multiple of the interval since the last step, sample the price of that time."""
        interval = self._clock.interval
        first, last = before // interval + 1, self._time // interval
        if self._model.rules.includes_multiple:
            dated -= 1
        first_with_new = max(dated // interval + 1, first)
        for multiples, standing in (
            (range(first, first_with_new), self._price),
            (range(first_with_new, last + 1), price),
        ):
            for multiple in self._enough_of(multiples):
                self._sample_unless_refused(standing, multiple * interval)

    def _enough_of(self, multiples: range) -> Iterable[int]:
        """The multiples worth sampling in a run of one price: the first, and enough of the last.

        The model would have forgotten those in between.
        """
        count = self._model.samples_to_forget(self._clock.interval) or 1
        return multiples if len(multiples) <= count + 1 else (multiples[0], *multiples[-count:])

    def _act(self, step: Step, method: str) -> None:
        assert step.call is not None
        numbers = step.call.values(
            step.quotes[self._target.prices.lead].answer, self._time, step.drawn
        )
        args = filled(step.call.args, _IdsAsText(), iter(numbers))
        value = self._tracker.act(method, args, self._model_time)
        self._unknown_since_action = value is None
        if value is not None:
            self.value = value * self._state_unit
            self._latest = self._reading(value, self._price, self._model_time, self._allowance)
            self._held = self._latest


class _IdsAsText(dict[str, bytes]):
    """A model knows no addresses, so it gets one such as "$feed" as that text."""

    def __missing__(self, id_: str) -> str:
        return f"${id_}"


def _allowance(target: Target) -> Allowance:
    model, check = target.model, target.check
    assert model is not None
    priced = [each for each in target.inputs if each.traits.has_price]
    moving_decimals = (each.decimals for each in target.inputs if each.moves)
    decimals = min(*moving_decimals, target.value_decimals, target.state_decimals, 18)
    units = model.rounding_units if check.allowance is None else check.allowance
    resolution = sum((each.traits.resolution for each in priced), Fraction(0))
    return model.allowance(units * 10 ** (18 - decimals), check.tolerance + resolution)
