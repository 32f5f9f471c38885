"""A target that has settled on steady prices, and experiments that start from there.

The audit's probes and the fitting of a model both use it, and neither needs a model.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Concatenate, ParamSpec, TypeVar

from oracle_model.behaviour.tolerance import Tolerance
from oracle_model.chain.base import Chain
from oracle_model.errors import InputError
from oracle_model.inputs.base import Quote
from oracle_model.targets.market import Powers
from oracle_model.targets.target import Target
from oracle_model.traces.runner import Run, run_trace, start_of
from oracle_model.traces.steps import Step, Trace, usual_step
from oracle_model.traces.trial import refuse_if_input_lacks

HOUR, DAY, YEAR = 3_600, 86_400, 365 * 86_400
BLOCK = 12
_STEADY_PARTS = 10**6
"""Reads count as steady if they differ by at most 1/_STEADY_PARTS of their value."""


STEADY_READS = 20
Question = ParamSpec("Question")
Learned = TypeVar("Learned")


class NoEvidence(InputError):
    """An experiment cannot set up the situation that it tests, so it proves nothing either way."""


@dataclass(frozen=True, kw_only=True)
class PriceMove:
    """A move of some inputs that the value follows, and how long it takes to show."""

    powers: Powers = ()
    """The inputs that move, with -1 for one that falls to raise the value. Empty if none works."""
    size: Fraction = Fraction(2)
    """A factor that the contract accepts, up or down."""
    falls: bool = False
    """Whether only a fall shows, as under a cap."""
    gap: int = BLOCK
    samples: int = 1
    """How many samples, `gap` seconds apart, the move needs to show in the value."""
    proportional: bool = True
    """Whether a new deployment's value changes by the same factor."""
    only_refused: bool = False
    """Whether the move only makes the contract refuse, as when the input is just a cross-check."""

    @property
    def position(self) -> int:
        """The position of the first input that moves. Raises NoEvidence if there is none."""
        if not self.powers:
            raise NoEvidence("no price that the kit can set moves its value")
        return self.powers[0][0]

    @property
    def both_ways(self) -> tuple[Fraction, Fraction]:
        return self.size, 1 / self.size

    @property
    def factor(self) -> Fraction:
        """The factor of the move, in the direction that is known to change the value."""
        return 1 / self.size if self.falls else self.size


@dataclass(frozen=True)
class Experiment(Run):
    """A run, as measured against the baseline that it starts from."""

    baseline: "Baseline"

    @property
    def later_values(self) -> list[int | None]:
        """The values read after the settling steps."""
        return self.values[len(self.baseline.settling) :]

    @property
    def is_steady(self) -> bool:
        last = [value or 0 for value in self.values[-self.baseline.steady_reads :]]
        return min(last) > 0 and max(last) - min(last) <= max(last) // _STEADY_PARTS

    @property
    def largest_change(self) -> float:
        changes = (self.baseline.change(each) or 0 for each in self.later_values)
        return max(changes, key=abs, default=0)

    def differs_from(self, other: Run, last: int | None = None) -> bool:
        """Whether the reads after settling, or the `last` ones, differ by more than rounding."""
        start = len(self.baseline.settling) if last is None else -last
        return any(map(self.baseline.values_differ, self.values[start:], other.values[start:]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Baseline:
    chain: Chain
    target: Target
    settling: tuple[Step, ...]
    """The steps after which its value is steady."""
    move: PriceMove = PriceMove()
    interval: int = 0
    """The least seconds between two samples."""
    runs: dict[tuple[Target, tuple[Step, ...]], Run] = field(default_factory=dict)
    """A cache of every run so far, shared with the baselines that are derived from this one."""
    learned: dict[tuple[object, ...], Any] = field(default_factory=dict)
    """The cache of `learned_once`, which is shared likewise."""
    is_draft: bool = False
    """Whether its target is still being tried out, so that its inputs may lack functions."""
    steady_reads: int = STEADY_READS
    """So many equal reads in a row show that it has settled."""

    # The settled state.

    @cached_property
    def value(self) -> int:
        return self.then().last or 0

    @property
    def quotes(self) -> tuple[Quote, ...]:
        return self.settling[-1].quotes

    @cached_property
    def now(self) -> int:
        return start_of(self.chain, self.target) + sum(step.gap for step in self.settling)

    @property
    def gap(self) -> int:
        """Seconds after which a sample is surely due."""
        return self.valid(max(self.interval, BLOCK))

    @cached_property
    def shortest_settling(self) -> tuple[Step, ...]:
        """The fewest of the settling steps after which the value stays settled."""
        steps, values = self.settling, self.then().values
        count = len(steps)
        while count > 1 and steps[count - 2] == steps[-1]:
            if self.values_differ(values[count - 2], self.value):
                break
            count -= 1
        return steps[:count]

    # Steps.

    def valid(self, gap: int) -> int:
        """The nearest gap that the target allows."""
        return self.target.sampling.clock.nearest_valid(gap)

    def step(self, gap: int, factor: Fraction | int = 1, *, update: bool = True) -> Step:
        """A step whose prices stand for `factor` times the settled value."""
        step = usual_step(self.target, gap).changed(quotes=self.quotes)
        if factor != 1:
            _ = self.move.position  # there must be something to move
            step = step.changed(quotes=moved(self.quotes, self.move.powers, Fraction(factor)))
        return step if update else step.changed(call=None, drawn=())

    def holding(self, step: Step) -> Step:
        """The step that keeps the price where this one has put it."""
        return step

    def lasting(self, step: Step) -> list[Step]:
        """The step, repeated until it would show. A median or a window hides a single sample."""
        first = step.changed(gap=max(step.gap, self.move.gap))
        return [first, *[step.changed(gap=self.move.gap)] * (self.move.samples - 1)]

    def afterwards(self, factor: Fraction | int = 1) -> list[Step]:
        """Two more samples, as a time-weighted average shows a price only after time passes."""
        return [self.step(self.move.gap, factor)] * 2

    def until_it_shows(self) -> list[Step]:
        """Steady samples, for as long as an earlier one may take to reach the value."""
        return [*self.lasting(self.step(self.move.gap)), *self.afterwards()]

    def settled_on(self, quotes: tuple[Quote, ...]) -> list[Step]:
        return [step.changed(quotes=quotes) for step in self.settling]

    def quiet_steps(self, quotes: tuple[Quote, ...], gap: int, count: int) -> Iterator[list[Step]]:
        """The ways to settle in `count` steps."""
        yield [usual_step(self.target, gap).changed(quotes=quotes)] * count

    # Runs.

    def fresh_value(self, quotes: tuple[Quote, ...]) -> int | None:
        """What a new deployment reads once it has settled on these quotes."""
        return self.run(self.settled_on(quotes)).last

    def run(self, steps: Sequence[Step], target: Target | None = None) -> Experiment:
        """Run the steps on a fresh instance of the baseline's target, or of `target`."""
        key = (target or self.target, tuple(steps))
        if key not in self.runs:
            run = run_trace(self.chain, Trace(*key))
            # A mock's missing function is a mistake in the target file only if ordinary updates and
            # reads need it, and not if some other call does.
            if not self.is_draft and all(step.call is None or step.updates for step in steps):
                for outcome in (*run.seen.calls, *run.seen.reads):
                    refuse_if_input_lacks(self.target, outcome)
            self.runs[key] = run
        run = self.runs[key]
        return Experiment(run.trace, run.seen, run.batch, run.result, self)

    def then(self, *steps: Step) -> Experiment:
        """Run the settling steps and then these, on a fresh instance."""
        return self.run([*self.settling, *steps])

    # Values.

    @cached_property
    def tolerance(self) -> Tolerance:
        return Tolerance.of(self.target)

    def change(self, value: int | None) -> float | None:
        """How far a value is from the settled one, as a share of it."""
        return None if value is None else value / self.value - 1

    def values_differ(self, one: int | None, other: int | None) -> bool:
        return self.tolerance.differ(one, other)

    @property
    def noise(self) -> float:
        """How far a settled value may still drift, as a share of it."""
        return 1 / _STEADY_PARTS + self.tolerance.resolution


def learned_once(
    learn: Callable[Concatenate[Baseline, Question], Learned],
) -> Callable[Concatenate[Baseline, Question], Learned]:
    """Keep a function's answers about a baseline, for as long as its chain is in use."""

    def kept(baseline: Baseline, /, *args: Question.args, **kwargs: Question.kwargs) -> Learned:
        state = baseline.target, baseline.settling, baseline.move, baseline.interval
        key = learn, *state, args, tuple(kwargs.items())
        if key not in baseline.learned:
            baseline.learned[key] = learn(baseline, *args, **kwargs)
        answer: Learned = baseline.learned[key]
        return answer

    return kept


def moved(quotes: Sequence[Quote], powers: Powers, factor: Fraction) -> tuple[Quote, ...]:
    """The quotes with each of some answers multiplied by a factor, or divided by it."""
    changed = list(quotes)
    for position, power in powers:
        quote = quotes[position]
        answer = max(quote.answer * factor**power // 1, 1)
        changed[position] = Quote(answer, quote.age, quote.condition)
    return tuple(changed)


def can_show(target: Target, quotes: Sequence[Quote]) -> bool:
    """Whether each input can validly show its price, even if that is outside the target's range."""
    return all(
        quote.answer in source.sound and quote.answer in target.prices.showable(position)
        for position, (source, quote) in enumerate(zip(target.inputs, quotes, strict=True))
        if source.traits.has_price
    )


def is_in_range(target: Target, quotes: Sequence[Quote]) -> bool:
    """Whether each input that moves is within its range, and a steady one at any sound price."""
    triples = zip(target.inputs, target.prices.answers, quotes, strict=True)
    if not all(low <= q.answer <= high for source, (low, high), q in triples if source.moves):
        return False
    is_valid = (
        not target.formula
        or target.prices.valid.low <= target.prices.price_of(quotes) <= target.prices.valid.high
    )
    return is_valid and can_show(target, quotes)
