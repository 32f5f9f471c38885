"""Searching for a next step that flips a comparison which has so far always had one result.

Each number of a step is varied. A few tries show which one moves the difference between the two
sides, and the secant method then looks for the setting at which that difference is zero.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from oracle_model.inputs.observed import Observed
from oracle_model.targets.prices import oldest_age
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step, usual_step, with_price
from oracle_model.verify.reach.code import WatchedCode
from oracle_model.verify.reach.comparisons import comparisons
from oracle_model.verify.reach.walk import Walk

_MOST_SECANT_STEPS = 6


@dataclass(frozen=True)
class _Variable:
    setting: int
    low: int
    high: int
    unit: int
    step_with: Callable[[int], Step]

    def nearest(self, setting: int) -> int:
        setting = min(max(setting, self.low), self.high)
        return setting - (setting - self.low) % self.unit

    @property
    def trials(self) -> list[int]:
        """The settings to try first: one unit more, an eighth more, and both ends of the range.

        One unit shows how a remainder responds. A quotient would round that away, and needs more.
        """
        settings = (self.setting + self.unit, self.setting + self.setting // 8, self.low, self.high)
        return [each for each in dict.fromkeys(map(self.nearest, settings)) if each != self.setting]


class Steering:
    def __init__(self, walk: Walk, code: WatchedCode, most_tries: int) -> None:
        self._walk, self._code = walk, code
        self._tries_left = most_tries
        self._results: defaultdict[int, set[bool]] = defaultdict(set)
        """The results that each comparison has had so far, by its program counter."""
        self._seen: dict[Step, dict[int, int]] = {}
        self._found: list[Step] = []

    def next_steps(self) -> list[Step]:
        """Candidates for the next step, each of which takes a new branch or flips a comparison."""
        self._seen, self._found = {}, []
        starts = deque(_plain_steps(self._walk))
        step_with: set[int] = set()
        for step in starts:
            step_with |= self._measure(step).keys()
        while starts and self._tries_left:
            known = len(self._found)
            self._vary_each(starts.popleft())
            # A condition that has been met may guard another.
            for step in self._found[known:]:
                if any(map(self._is_open, self._seen[step].keys() - step_with)):
                    starts.append(step)
                    step_with |= self._seen[step].keys()
        return self._found

    def repeats_needed(self, step: Step) -> Iterator[int]:
        """For each counter that `step` advances, about how many repeats take it past its limit.

        The step is mined twice. A counter shows as a comparison whose two sides get closer by the
        same amount each time.
        """
        if not self._walk.allows([step] * 3):
            return
        measured = [self._measure(step)]
        for _ in range(2):
            self._code.record(self._walk.take([step]))
            self._seen = {}
            measured.append(self._measure(step))
        first, second, third = measured
        for place in filter(self._is_open, first.keys() & second.keys() & third.keys()):
            stride = second[place] - third[place]
            if stride and first[place] - second[place] == stride and third[place] // stride >= 0:
                yield third[place] // stride + 2

    def _is_open(self, place: int) -> bool:
        return len(self._results[place]) == 1

    def _vary_each(self, step: Step) -> None:
        before = self._measure(step)
        for variable in _variables(self._walk.trace.target, step):
            trials = {
                setting: self._measure(variable.step_with(setting)) for setting in variable.trials
            }
            for setting, after in trials.items():
                for place in sorted(before.keys() & after.keys()):
                    points = (variable.setting, before[place]), (setting, after[place])
                    self._seek_flip(place, variable, *points)

    def _seek_flip(
        self, place: int, variable: _Variable, one: tuple[int, int], other: tuple[int, int]
    ) -> None:
        """Use the secant method to find a setting that flips the comparison at `place`.

        `one` and `other` are each a setting, with the difference between the two sides at it.
        """
        for _ in range(_MOST_SECANT_STEPS):
            (far, far_off), (near, near_off) = sorted((one, other), key=lambda p: -abs(p[1]))
            if not self._is_open(place) or far_off == near_off:
                return
            zero = near - near_off * (far - near) // (far_off - near_off)
            if not variable.low <= zero <= variable.high:
                return
            setting = variable.nearest(zero)
            off = self._measure(variable.step_with(setting)).get(place)
            if off is not None and (off == 0 or setting == near):
                # The flip may lie just beside the zero, so move the setting by one unit each way,
                # and then by enough to change the difference by one.
                per_unit = abs((far - near) // (far_off - near_off)) + variable.unit
                for beside in dict.fromkeys((variable.unit, -variable.unit, per_unit, -per_unit)):
                    if self._is_open(place):
                        self._measure(variable.step_with(variable.nearest(setting + beside)))
                return
            if off is None or abs(off) >= abs(far_off):
                return
            one, other = (near, near_off), (setting, off)

    def _measure(self, step: Step) -> dict[int, int]:
        """Try the step without mining it, and keep it if it reaches something new.

        Returns the last difference between the sides of each comparison, by program counter.
        """
        if step not in self._seen:
            self._seen[step] = {}
            if self._tries_left and self._walk.allows([step]):
                self._tries_left -= 1
                frames = list(self._code.own(self._walk.peek(step)))
                is_new = self._code.record(frames)
                for place, holds, difference in comparisons(frames):
                    is_new = is_new or holds not in self._results[place]
                    self._results[place].add(holds)
                    self._seen[step][place] = difference
                if is_new:
                    self._found.append(step)
        return self._seen[step]


def moved_step(target: Target, thousandths: int) -> Step:
    """An update that is due, at `thousandths` / 1000 of the usual price if that is valid."""
    step, lead = usual_step(target, target.sampling.steady_gap), target.prices.lead
    if target.prices.are_observed:
        return step
    answer = target.prices.usual_answer * thousandths // 1_000
    moved = with_price(target, step, lead, target.prices.answers[lead].nearest(answer))
    return moved if target.prices.has_valid_price(moved.quotes) else step


def _plain_steps(walk: Walk) -> list[Step]:
    """The steps that the search starts from: one for each update and action, and one with no call.

    Their price is a little off the usual one, since a wrong branch may not show at a steady price.
    """
    target = walk.trace.target
    step = moved_step(target, 1_007)
    calls = [step.changed(call=c, drawn=c.least_drawn) for c in (*target.updates, *target.actions)]
    return [*calls, step.changed(call=None, drawn=())]


def _variables(target: Target, step: Step) -> Iterator[_Variable]:
    clock = target.sampling.clock
    longest = clock.nearest_valid(clock.max_gap)
    yield _Variable(step.gap, clock.nearest_valid(1), longest, clock.unit, partial(_with_gap, step))
    for position, (source, quote) in enumerate(zip(target.inputs, step.quotes, strict=True)):
        if position in target.prices.moving and not isinstance(source, Observed):
            grain = 10 ** max(source.decimals - 18, 0)
            step_with = partial(with_price, target, step, position)
            yield _Variable(quote.answer, *target.prices.answers[position], grain, step_with)
        if oldest := oldest_age(source, step.gap):
            yield _Variable(quote.age, 0, oldest, 1, partial(_with_age, step, position))
    for index, span in enumerate(step.call.ranges if step.call else ()):
        yield _Variable(
            step.drawn[index], span.low, span.high, 1, partial(_with_drawn, step, index)
        )


def _with_gap(step: Step, gap: int) -> Step:
    return step.changed(gap=gap)


def _with_age(step: Step, position: int, age: int) -> Step:
    return step.with_quote(position, age=age)


def _with_drawn(step: Step, index: int, number: int) -> Step:
    return step.changed(drawn=(*step.drawn[:index], number, *step.drawn[index + 1 :]))
