"""Making a failing trace short and its numbers round, while it fails in the same way."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from oracle_model.durations import duration_text
from oracle_model.filters.fixed_point import format_fixed, rescale
from oracle_model.inputs.base import Quote
from oracle_model.targets.prices import oldest_age
from oracle_model.traces.quiet import is_quiet, with_new_rounds, with_rounds_carried
from oracle_model.traces.steps import Step, Trace, usual_step, with_price

Reproduce = Callable[[Trace], Trace | None]
"""Gives a trace up to its failure if it is valid and fails in the wanted way, and else None."""

_PLAIN_MOVES_IN_PERCENT = (121, 200, 50, 10)
"""Round moves to try. 121 is first, since it takes GEMA(20) from 100 to exactly 102."""
_TRIGGER_SECONDS = 3
_MANY_STEPS, _HIGH_PRICE_FACTOR, _LONG_GAP_FACTOR = 50, 1_000, 4
"""Beyond these, a length, a price or a gap is worth pointing out."""


class Trigger(NamedTuple):
    """A rare condition that a failure needs, with the least price or gap that meets it."""

    words: str
    answer: int | None = None
    gap: int | None = None


class _OutOfTime(Exception):
    pass


class Shrinker:
    """Shrinks a failing trace within a time limit. `trace` is the simplest one so far."""

    def __init__(self, trace: Trace, reproduce: Reproduce, seconds: float) -> None:
        self.trace = trace
        self._reproduce = reproduce
        self._deadline = time.monotonic() + seconds

    def shrink(self, guesses: Sequence[Trace] = ()) -> None:
        """Shrink until nothing helps or time is up. `guesses` are short traces to try first."""
        with suppress(_OutOfTime):
            any(map(self._try, guesses))
            self._try(replace(self.trace, delay=0))
            before = None
            while before != self.trace and self._steps:
                before = self.trace
                self._simplify_all()
                self._drop_steps()
                self._simplify_settings()
                self._simplify_each()

    def triggers(self) -> tuple[Trigger, ...]:
        """What is rare about the shrunk trace: the least price, gap or length that shows it."""
        self._deadline = max(self._deadline, time.monotonic() + _TRIGGER_SECONDS)
        found = []
        if len(self._steps) > _MANY_STEPS:
            found.append(Trigger(f"{len(self._steps)} steps"))
        if any(is_quiet(self.trace.target, step) for step in self._steps):
            found.append(Trigger("a step with no new round"))
        if self._steps and not self.trace.target.takes_bad_rounds:
            with suppress(_OutOfTime):
                found.extend(self._price_trigger())
                found.extend(self._gap_trigger())
        return tuple(found)

    def _price_trigger(self) -> Iterator[Trigger]:
        target = self.trace.target
        lead, usual, decimals = (
            target.prices.lead,
            target.prices.usual_answer,
            target.prices.decimals,
        )

        def capped(step: Step, cap: int) -> Step:
            return with_price(target, step, lead, min(step.quotes[lead].answer, cap))

        def swapped(step: Step, old: int, new: int) -> Step:
            return with_price(target, step, lead, new) if step.quotes[lead].answer == old else step

        top = max(step.quotes[lead].answer for step in self._steps)
        if top > _HIGH_PRICE_FACTOR * usual:
            least = self._least(usual, top, capped)
            if least > _HIGH_PRICE_FACTOR * usual:
                units = {decimals, target.value_decimals, 18}
                remark = _power_of_two([rescale(least, decimals, each) for each in units])
                extent = self._extent(least, target.prices.answers[lead].high, 1, capped, swapped)
                words = f"a price of {format_fixed(least, decimals)}{remark}{extent}"
                yield Trigger(words, answer=least)

    def _gap_trigger(self) -> Iterator[Trigger]:
        top, usual = max(step.gap for step in self._steps), self.trace.target.sampling.usual_gap
        clock = self.trace.target.sampling.clock

        def capped(step: Step, cap: int) -> Step:
            return self._with_gap(step, min(step.gap, clock.nearest_valid(cap)))

        def with_gap(step: Step, old: int, new: int) -> Step:
            return step.changed(gap=new) if step.gap == old else step

        if top > _LONG_GAP_FACTOR * usual:
            least = clock.nearest_valid(self._least(usual, top, capped))
            if least > _LONG_GAP_FACTOR * usual:
                longest = clock.nearest_valid(clock.max_gap)
                extent = self._extent(least, longest, clock.unit, capped, with_gap)
                yield Trigger(
                    f"a gap of {duration_text(least)}{_power_of_two([least])}{extent}", gap=least
                )

    def _extent(
        self,
        least: int,
        most: int,
        unit: int,
        capped: Callable[[Step, int], Step],
        swapped: Callable[[Step, int, int], Step],
    ) -> str:
        """Words for how far above `least` the trace still fails: not at all, a little, or far."""

        def fails_at(number: int) -> bool:
            steps = [swapped(capped(step, least), least, min(number, most)) for step in self._steps]
            return self._fails(self.trace.with_compared(steps)) is not None

        if not fails_at(least + unit):
            return " exactly"
        return " or more" if fails_at(2 * least) else " or a little more"

    @property
    def _steps(self) -> tuple[Step, ...]:
        return self.trace.compared

    def _least(self, low: int, high: int, capped: Callable[[Step, int], Step]) -> int:
        while low + 1 < high:
            middle = (low + high) // 2
            if self._fails(self.trace.with_compared([capped(s, middle) for s in self._steps])):
                high = middle
            else:
                low = middle
        return high

    def _fails(self, trace: Trace) -> Trace | None:
        if time.monotonic() > self._deadline:
            raise _OutOfTime
        return self._reproduce(with_rounds_carried(trace))

    def _try(self, candidate: Sequence[Step] | Trace) -> bool:
        """Take the candidate in the trace's place, if it is simpler and fails too."""
        trace = candidate if isinstance(candidate, Trace) else self.trace.with_compared(candidate)
        trace = with_rounds_carried(trace)
        if _complexity(trace) >= _complexity(self.trace):
            return False
        failing = self._fails(trace)
        self.trace = failing or self.trace
        return failing is not None

    def _try_on_all(self, change: Callable[[Step], Step]) -> None:
        self._try([change(step) for step in self._steps])

    def _with_gap(self, step: Step, gap: int) -> Step:
        """The step with another gap, and with its rounds no older than that gap allows."""
        target = self.trace.target
        if target.takes_bad_rounds:
            return step.changed(gap=gap)
        pairs = zip(target.inputs, step.quotes, strict=True)
        quotes = (Quote(q.answer, min(q.age, oldest_age(s, gap)), q.condition) for s, q in pairs)
        return step.changed(gap=gap, quotes=tuple(quotes))

    def _simplify_all(self) -> None:
        target = self.trace.target
        usual = usual_step(target)
        self._try_on_all(with_new_rounds)
        self._try_on_all(_without_ages)
        self._try_on_all(lambda step: _with_call_of(usual, self._with_gap(step, usual.gap)))
        self._try_on_all(lambda step: self._with_gap(step, usual.gap))
        self._try_on_all(lambda step: step.changed(quotes=target.prices.aligned(step.quotes)))
        for position in reversed(target.prices.moving):
            self._simplify_answers(position)

    def _simplify_answers(self, position: int) -> None:
        target = self.trace.target
        usual = target.prices.usual_quotes[position].answer

        def try_answers(change: Callable[[int], int]) -> None:
            self._try_on_all(
                lambda s: with_price(target, s, position, change(s.quotes[position].answer))
            )

        try_answers(lambda _: usual)
        for percent in _PLAIN_MOVES_IN_PERCENT:
            *flat, last = (with_price(target, step, position, usual) for step in self._steps)
            self._try([*flat, with_price(target, last, position, usual * percent // 100)])
        # The same shape at an everyday size, and with fewer digits.
        digits = len(str(abs(self._steps[0].quotes[position].answer)))
        try_answers(lambda answer: rescale(answer, digits, len(str(usual))))
        for kept in (1, 2, 4):
            try_answers(lambda answer, kept=kept: _rounded(answer, kept))  # type: ignore[misc]

    def _drop_steps(self) -> None:
        size = max(len(self._steps) // 2, 1)
        while size:
            place = 0
            while place + size < len(self._steps):
                steps = self._steps
                head, (after, *tail) = steps[:place], steps[place + size :]
                waited = after.changed(gap=sum(s.gap for s in steps[place : place + size + 1]))
                shorter = [
                    self.trace.with_compared([*head, each, *tail]) for each in (after, waited)
                ]
                if waited.gap > self.trace.target.sampling.clock.max_gap and not self.trace.lead_in:
                    # With a later deployment, the steps that follow keep their times.
                    shorter.append(
                        replace(shorter[0], delay=self.trace.delay + waited.gap - after.gap)
                    )
                if not any(map(self._try, shorter)):
                    place += size
            size //= 2

    def _simplify_settings(self) -> None:
        while any(map(self._try, self._in_simpler_settings())):
            pass

    def _in_simpler_settings(self) -> Iterator[Trace]:
        target = self.trace.target
        for simpler in target.simpler_forms():
            decimals = target.prices.decimals, simpler.prices.decimals
            steps = (
                s.with_quote(0, answer=rescale(s.quotes[0].answer, *decimals)) for s in self._steps
            )
            yield replace(self.trace, target=simpler, steps=tuple(steps))

    def _simplify_each(self) -> None:
        for place in reversed(range(len(self._steps))):
            for position in self.trace.target.prices.moving:
                self._try_each(place, lambda p, n=position: self._with_simpler_answer(p, n))  # type: ignore[misc]
            self._try_each(place, self._with_simpler_gap)
            self._try_each(place, self._with_simpler_age)
            self._try_each(place, self._with_simpler_call)

    def _try_each(self, place: int, candidates: Callable[[int], Iterator[Step]]) -> None:
        """Replace step `place`, if it still exists, by the first simpler candidate that fails."""
        steps = self._steps
        for step in candidates(place) if place < len(steps) else ():
            if self._try([*steps[:place], step, *steps[place + 1 :]]):
                return

    def _with_simpler_answer(self, place: int, position: int) -> Iterator[Step]:
        step, usual = self._steps[place], self.trace.target.prices.usual_quotes[position].answer
        before = self._steps[max(place - 1, 0)].quotes[position].answer
        answers = [usual, before, *(usual * percent // 100 for percent in _PLAIN_MOVES_IN_PERCENT)]
        answers += [before - usual // 10**digits for digits in range(2, 21)]
        for answer in (*answers, *_rounder(step.quotes[position].answer, usual)):
            yield with_price(self.trace.target, step, position, answer)

    def _with_simpler_gap(self, place: int) -> Iterator[Step]:
        step, target = self._steps[place], self.trace.target
        for gap in (target.sampling.usual_gap, *_rounder(step.gap, target.sampling.usual_gap)):
            yield self._with_gap(step, target.sampling.clock.nearest_valid(gap))

    def _with_simpler_age(self, place: int) -> Iterator[Step]:
        yield with_new_rounds(self._steps[place])
        step = self._steps[place]
        yield _without_ages(step)
        for position, quote in enumerate(step.quotes if self.trace.target.takes_bad_rounds else ()):
            yield step.with_quote(position, age=0, condition="")
            yield step.with_quote(position, condition="")
            for age in _rounder(abs(quote.age), 1) if quote.age else ():
                yield step.with_quote(position, age=age if quote.age > 0 else -age)

    def _with_simpler_call(self, place: int) -> Iterator[Step]:
        step = self._steps[place]
        yield _with_call_of(usual_step(self.trace.target), step)
        yield step.changed(call=None, drawn=())
        for index, span in enumerate(step.call.ranges if step.call else ()):
            for number in (span.low, *_rounder(step.drawn[index], span.low)):
                yield step.changed(drawn=(*step.drawn[:index], number, *step.drawn[index + 1 :]))


def _without_ages(step: Step) -> Step:
    return step.changed(quotes=tuple(Quote(each.answer, 0, each.condition) for each in step.quotes))


def _with_call_of(other: Step, step: Step) -> Step:
    return step.changed(call=other.call, drawn=other.drawn)


def _rounder(number: int, usual: int) -> Iterator[int]:
    """Round numbers from `usual` toward this one, and then this one with ever more digits."""
    near, far = len(str(usual)), len(str(abs(number)))
    if far >= near:
        yield from (first * 10**n for n in range(near - 1, far + 1) for first in (1, 2, 5))
    else:
        yield from (10**n for n in reversed(range(far - 1, near)))
    for kept in range(1, far):
        yield _rounded(number, kept)
        yield _rounded(number, kept) + 10 ** (far - kept)


def _complexity(trace: Trace) -> tuple[int, ...]:
    """Lower is simpler, and the earlier items count first."""
    target, steps = trace.target, trace.compared
    usual = usual_step(target)
    answers = [
        (step.quotes[position].answer, usual.quotes[position].answer)
        for step in steps
        for position, source in enumerate(target.inputs)
        if source.moves
    ]
    drawn = [
        (number, span.low)
        for step in steps
        if step.call
        for number, span in zip(step.drawn, step.call.ranges, strict=True)
    ]
    return (
        len(steps),
        trace.delay,
        *target.complexity,
        sum(step.call not in (usual.call, None) for step in steps),
        sum(step.call is not usual.call for step in steps),
        sum(quote.condition != "" for step in steps for quote in step.quotes),
        sum(quote.age != 0 for step in steps for quote in step.quotes),
        sum(_oddness(*pair) for pair in (*answers, *drawn)),
        sum(_oddness(step.gap, usual.gap) for step in steps),
        sum(_oddness(quote.age, 0) for step in steps for quote in step.quotes),
        sum(abs(number - plain) for number, plain in (*answers, *drawn)),
        sum(abs(step.gap - usual.gap) for step in steps),
    )


def _oddness(number: int, usual: int) -> int:
    """Zero for the usual number, and more for each digit and each power of ten away from it."""
    if number == usual:
        return 0
    if number * 100 == usual * _PLAIN_MOVES_IN_PERCENT[0]:
        return 1
    return 1 + len(str(abs(number)).rstrip("0")) + abs(len(str(abs(number))) - len(str(usual)))


def _rounded(number: int, digits: int) -> int:
    unit: int = 10 ** max(len(str(abs(number))) - digits, 0)
    return number // unit * unit


def _power_of_two(numbers: Sequence[int]) -> str:
    """A remark, if one of the numbers is within a millionth of a power of two."""
    for number in numbers:
        for bits in (number.bit_length() - 1, number.bit_length()):
            if bits >= 8 and abs(number - 2**bits) <= 1 + 2**bits // 10**6:
                return f" (2^{bits} units)"
    return ""
