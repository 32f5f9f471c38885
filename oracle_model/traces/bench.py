"""A target that has settled on steady prices, and what it takes to move it from there.

The audit's probes and the fitting of a model both start from it, and neither needs a model.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

from oracle_model.chain.base import Chain
from oracle_model.errors import InputError
from oracle_model.inputs.base import Quote
from oracle_model.targets.target import Answers, Target
from oracle_model.traces.runner import Run, as_it_happened, run_trace, start_of
from oracle_model.traces.steps import Step, Trace, usual_step
from oracle_model.traces.trial import refuse_if_input_lacks

HOUR, DAY, YEAR = 3_600, 86_400, 365 * 86_400
BLOCK = 12
_SETTLING_STEPS = (48, 200, 2_000, 31_000)
"""The last is enough for the longest warm-up of the kit's filters, a TEMA of 10,000 samples."""
_STEADY_READS = 20
_STEADY_PARTS = 10**6
"""The last reads are steady if they differ by less than one in so many parts."""
_SIZES = (Fraction(2), Fraction(11, 10), Fraction(101, 100), Fraction(1_001, 1_000))
"""Of a move. A contract with a deviation band takes only the smaller ones."""
_SAMPLES_TO_SHOW = (1, 4, 16, 64, 256, 1_024)
_VISIBLE = 2e-4
"""A move of the value that neither rounding nor one tick of Uniswap's can cause."""
_ROUNDING = 1e-7
"""Two values that are closer than this share count as the same."""
_LONGEST_INTERVAL = 31 * DAY


@dataclass(frozen=True, kw_only=True)
class Lever:
    """A way of moving the value, and how long it takes to show."""

    positions: tuple[int, ...]
    """The inputs that move. Mostly one does, but some contracts want several to agree."""
    inverse: bool = False
    """Whether the value falls when they rise."""
    size: Fraction
    """A factor that the contract accepts, up or down."""
    gap: int
    samples: int
    """So many samples, `gap` seconds apart, are enough to show in the value."""

    @property
    def moves(self) -> tuple[Fraction, Fraction]:
        return self.size, 1 / self.size


class Contrast(NamedTuple):
    """Two runs of one length that differ in one thing."""

    run: Run
    control: Run


class Bench:
    def __init__(self, chain: Chain, target: Target) -> None:
        self.chain, self.target = chain, target
        self._runs: dict[tuple[Step, ...], Run] = {}
        self._levers: dict[int, Lever | None] = {}
        self.settled = self._settle()
        self.settling = self.settled.trace.steps
        self.value = self.settled.last or 0
        """What it reads when settled."""
        self.now = self.settled.trace.times(start_of(chain, target))[-1]
        self.interval = target.interval or 0
        if target.interval is None and target.updates and not target.observes:
            self.lever = self._find_lever(self.settling[0].gap)
            self.interval = self._find_interval()
        self.gap = self.valid(max(self.interval, BLOCK))
        """Seconds after which a sample is surely due."""
        self.lever = self._find_lever(self.gap)

    def valid(self, gap: int) -> int:
        """The nearest gap that the target allows."""
        return self.target.clock.nearest_valid(gap)

    def step(
        self,
        gap: int,
        factor: Fraction | int = 1,
        *,
        update: bool = True,
        lever: Lever | None = None,
    ) -> Step:
        """A step whose prices stand for `factor` times the settled value."""
        step = usual_step(self.target, gap)
        if self.target.observes:
            return self._trade(step, factor)
        if factor != 1:
            lever = lever or self.lever
            scale = 1 / Fraction(factor) if lever.inverse else factor
            for position in lever.positions:
                answer = max(step.quotes[position].answer * scale // 1, 1)
                step = step.with_quote(position, answer=answer)
        return step if update else step.changed(call=None, drawn=())

    def run(self, steps: Sequence[Step]) -> Run:
        """The steps on a fresh instance."""
        key = tuple(steps)
        if key not in self._runs:
            run = self._runs[key] = run_trace(self.chain, Trace(self.target, key))
            for outcome in (*run.seen.calls, *run.seen.reads):
                refuse_if_input_lacks(self.target, outcome)
        return self._runs[key]

    @property
    def traces(self) -> list[Trace]:
        """All that have been run, the settling first."""
        return [self.settled.trace, *(run.trace for run in self._runs.values())]

    def then(self, *steps: Step) -> Run:
        """The steps, after settling."""
        return self.run([*self.settling, *steps])

    def settled_on(self, quotes: tuple[Quote, ...]) -> list[Step]:
        return [step.changed(quotes=quotes) for step in self.settling]

    def lasting(self, step: Step, lever: Lever | None = None) -> list[Step]:
        """The step, repeated until it would show. A median or a window hides a single sample."""
        lever = lever or self.lever
        first = step.changed(gap=max(step.gap, lever.gap))
        return [first, *[step.changed(gap=lever.gap)] * (lever.samples - 1)]

    def afterwards(self, factor: Fraction | int = 1, lever: Lever | None = None) -> list[Step]:
        """Two sound samples, since an average over time shows a price only once time has passed."""
        return [self.step((lever or self.lever).gap, factor, lever=lever)] * 2

    def until_it_shows(self) -> list[Step]:
        """Steady samples, for as long as an earlier one may take to reach the value."""
        return [*self.lasting(self.step(self.lever.gap)), *self.afterwards()]

    def later_values(self, run: Run) -> list[int | None]:
        """Those after settling."""
        return run.values[len(self.settling) :]

    def move(self, value: int | None) -> float | None:
        """How far a value is from the settled one, as a share of it."""
        return None if value is None else value / self.value - 1

    def largest_move(self, run: Run) -> float:
        return max((self.move(each) or 0 for each in self.later_values(run)), key=abs, default=0)

    def differ(self, one: Run, other: Run, last: int | None = None) -> bool:
        """Whether two runs differ by more than rounding, after settling or in their last reads."""
        start = len(self.settling) if last is None else -last
        return any(map(self.values_differ, one.values[start:], other.values[start:]))

    def values_differ(self, one: int | None, other: int | None) -> bool:
        if one is None or other is None:
            return one != other
        return abs(one - other) > 2 + abs(other) * (self._resolution + _ROUNDING)

    @property
    def noise(self) -> float:
        """A move of the value that is too small to mean anything."""
        return 1 / _STEADY_PARTS + self._resolution

    @cached_property
    def _resolution(self) -> float:
        return float(sum(each.resolution for each in self.target.inputs))

    def can_show(self, step: Step) -> bool:
        """Whether each price of a step is one that a sound input can show."""
        return all(
            quote.answer in source.sound and quote.answer in self.target.showable(position)
            for position, (source, quote) in enumerate(
                zip(self.target.inputs, step.quotes, strict=True)
            )
            if source.has_price
        )

    def update_counts(self, before: Sequence[Step], gap: int) -> Contrast | None:
        """The runs, if an update after `gap` leaves a mark that the same price alone does not."""
        after = [self.step(self.settling[0].gap)] * (self.lever.samples + 1)
        for factor in self.lever.moves:
            run = self.then(*before, self.step(gap, factor), *after)
            control = self.then(*before, self.step(gap, factor, update=False), *after)
            if self.differ(run, control, last=len(after) + 1):
                return Contrast(run, control)
        return None

    def lever_of(self, position: int) -> Lever | None:
        """How one input moves the value alone, if it does. A steady input is moved too."""
        if self.lever.positions == (position,):
            return self.lever
        if position not in self._levers:
            candidates = (
                replace(self.lever, positions=(position,), inverse=False, size=size)
                for size in self._sizes((position,))
            )
            self._levers[position] = next(filter(None, map(self._working, candidates)), None)
        return self._levers[position]

    def lever_with(self, position: int) -> Lever | None:
        """How one input moves the value, alone or together with those that it must agree with."""
        return self.lever if position in self.lever.positions else self.lever_of(position)

    @cached_property
    def history_interval(self) -> int | None:
        """If a price shows only from a multiple of some interval on, and with no update: that."""
        if self.target.observes or not self.target.inputs[self.lever.positions[0]].dated:
            return None
        first = self._wait_to_show([])
        second = first and self._wait_to_show([self.step(first)])
        return second if second and second > 2 else None

    def _wait_to_show(self, before: Sequence[Step]) -> int | None:
        """After how long a price that comes a second after these steps shows, with no update."""
        moved = self.step(1, self.lever.size, update=False)

        def shows_after(wait: int) -> bool:
            return bool(self.move(self.then(*before, moved, moved.changed(gap=wait - 1)).last))

        if shows_after(2):
            return 2
        longest = self.valid(DAY)
        if not shows_after(longest):
            return None
        return bisect_left(range(longest), True, lo=3, key=shows_after)

    def _settle(self) -> Run:
        target = self.target
        least = max(target.interval or 0, BLOCK)
        long_gaps = [least, DAY, 30 * DAY] if target.interval else [DAY, 30 * DAY]
        for count in _SETTLING_STEPS:
            runs: list[Run] = []
            for gap in dict.fromkeys(self.valid(max(g, least)) for g in (*long_gaps, HOUR, BLOCK)):
                # Short gaps are for a contract that refuses to answer after long ones. Otherwise
                # they could make a value look steady only because few samples are due.
                answered_later = any(each.last and gap < each.trace.steps[0].gap for each in runs)
                if count * gap >= 2**31 or answered_later:
                    continue
                run = self.run([self.step(gap)] * count)
                last = [value or 0 for value in run.values[-_STEADY_READS:]]
                if min(last) > 0 and max(last) - min(last) <= max(last) // _STEADY_PARTS:
                    return run
                runs.append(run)
            if runs and not any(ok for each in runs for ok, _ in each.seen.calls):
                reason = target.describe_revert(runs[0].seen.calls[0][1])
                raise InputError(f"{target.updates[0].function.signature} always reverts: {reason}")
        ok, data = run.seen.reads[-1]
        state = f"reverts: {target.describe_revert(data)}"
        if ok:
            state = f"reads {target.place.value_in((ok, data))}"
        raise InputError(
            f"{target.name} never settles on a steady price, so nothing can be probed; "
            f"in the end {target.read.function.signature} {state}. "
            "If it takes only some prices, set min_price and max_price"
        )

    def _find_lever(self, shortest_gap: int) -> Lever:
        gaps = sorted({self.valid(max(shortest_gap, each)) for each in (0, 600, HOUR, DAY)})
        moving = self.target.moving
        groups = list(dict.fromkeys([*((each,) for each in moving), moving]))
        for samples, gap in product(_SAMPLES_TO_SHOW, gaps):
            candidates = (
                Lever(positions=group, size=size, gap=gap, samples=samples)
                for group in groups
                for size in self._sizes(group)
            )
            working = filter(None, map(self._working, candidates))
            first = next(working, None)
            if first and first.inverse:  # one that the value follows is easier to read
                return next((each for each in working if not each.inverse), first)
            if first:
                return first
        raise InputError(f"no price moves {self.target.name}, so nothing can be probed")

    def _working(self, lever: Lever) -> Lever | None:
        """The lever, and which way it works, if it moves the value."""
        for factor in lever.moves:
            moved = self.lasting(self.step(lever.gap, factor, lever=lever), lever)
            move = self.largest_move(self.then(*moved, *self.afterwards(lever=lever)))
            if abs(move) > _VISIBLE:
                return replace(lever, inverse=(move > 0) != (factor > 1))
        return None

    def _sizes(self, positions: Sequence[int]) -> Iterator[Fraction]:
        """The sizes of a move that keep these inputs valid, or else the largest that does."""
        room = Fraction(2)
        for position in positions:
            source, usual = self.target.inputs[position], self.target.usual_quotes[position].answer
            valid = self.target.answers[position]
            if not source.moves:
                valid = Answers(source.sound.start, source.sound.stop - 1)
            room = min(room, Fraction(valid.high, usual), Fraction(usual, valid.low))
        fitting = [size for size in _SIZES if size <= room]
        yield from fitting or [room]

    def _find_interval(self) -> int:
        """The least wait after which an update has an effect, or 0 if it has none to be seen."""
        lever = self.lever

        def moved(count: int) -> list[Step]:
            return [self.step(lever.gap, lever.size)] * count

        def shows(count: int) -> bool:
            return abs(self.largest_move(self.then(*moved(count), *self.afterwards()))) > _VISIBLE

        # One sample leaves no mark on a median, but the one that tips it does.
        before: list[Step] = []
        if not self.update_counts([], lever.gap) and shows(lever.samples):
            before = moved(bisect_left(range(1, lever.samples), True, key=shows))

        def counts(gap: int) -> bool:
            return self.update_counts(before, gap) is not None

        if counts(0):
            return 0
        for longest in dict.fromkeys((1, self.settling[0].gap + 1, self.valid(_LONGEST_INTERVAL))):
            if counts(longest):
                return bisect_left(range(longest), True, key=counts)
        return 0

    def _trade(self, step: Step, factor: Fraction | int) -> Step:
        """Where trades set the price: the one that raises it most or lowers it most, or none."""
        if factor == 1:
            return step.changed(call=None, drawn=())
        lowering, raising = self._strongest_trades
        return (raising if factor > 1 else lowering).changed(gap=step.gap)

    @cached_property
    def _strongest_trades(self) -> tuple[Step, Step]:
        target = self.target

        def price_after(step: Step) -> int:
            run = self.then(step)
            return target.price_of(as_it_happened(run.trace, run.seen).steps[-1].quotes)

        idle = self.step(self.valid(BLOCK))
        trades = [idle]
        for call, divisor in product((*target.updates, *target.actions), (1, 10, 1_000)):
            drawn = tuple(max(span.high // divisor, span.low) for span in call.ranges)
            trades.append(idle.changed(call=call, drawn=drawn))
        return min(trades, key=price_after), max(trades, key=price_after)
