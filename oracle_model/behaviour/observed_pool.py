"""A contract that is its own pool. Only trades move its price, so its baseline makes those."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import cycle, islice, product

from oracle_model.behaviour.baseline import BLOCK, STEADY_READS, Baseline, PriceMove
from oracle_model.behaviour.moves import (
    SAMPLES_TO_SHOW,
    first_working_move,
    gaps_to_try,
    groups_to_move,
)
from oracle_model.behaviour.steadiness import steady
from oracle_model.chain.base import Chain
from oracle_model.inputs.base import Quote
from oracle_model.targets.target import Target
from oracle_model.traces.runner import as_it_happened
from oracle_model.traces.steps import Step, usual_step


@dataclass(frozen=True, eq=False, kw_only=True)
class PoolBaseline(Baseline):
    def step(self, gap: int, factor: Fraction | int = 1, *, update: bool = True) -> Step:
        """The trade that raises the price most if `factor` > 1, or lowers it most if < 1."""
        if factor == 1:
            return super().step(gap, update=False)
        lowering, raising = self._strongest_trades
        return (raising if factor > 1 else lowering).changed(gap=gap)

    def holding(self, step: Step) -> Step:
        """One trade moves the price for good."""
        return self.step(step.gap)

    def quiet_steps(self, quotes: tuple[Quote, ...], gap: int, count: int) -> Iterator[list[Step]]:
        """Idle, and then with trades first, which it may need before it has an average."""
        idle = usual_step(self.target, gap).changed(quotes=quotes, call=None, drawn=())
        yield [idle] * count
        calls = islice(cycle(self.target.updates), count - STEADY_READS)
        trades = [idle.changed(call=call, drawn=call.least_drawn) for call in calls]
        yield [*trades, *[idle] * STEADY_READS]

    @cached_property
    def _strongest_trades(self) -> tuple[Step, Step]:
        target = self.target

        def price_after(step: Step) -> int:
            run = self.then(step)
            return target.prices.price_of(as_it_happened(run.trace, run.seen).steps[-1].quotes)

        idle = self.step(self.valid(BLOCK))
        trades = [idle]
        for call, divisor in product((*target.updates, *target.actions), (1, 10, 1_000)):
            drawn = tuple(max(span.high // divisor, span.low) for span in call.ranges)
            trades.append(idle.changed(call=call, drawn=drawn))
        return min(trades, key=price_after), max(trades, key=price_after)


def settled_pool(chain: Chain, target: Target, most_steps: int) -> Baseline:
    blank = PoolBaseline(chain=chain, target=target, settling=(), interval=target.interval or 0)
    baseline = steady(blank, [target.prices.usual_quotes], most_steps)
    gaps = gaps_to_try(baseline, baseline.gap)
    tries = product(SAMPLES_TO_SHOW, gaps, groups_to_move(target))
    found = first_working_move(baseline, ((powers, samples, gap) for samples, gap, powers in tries))
    return found or replace(baseline, move=PriceMove(gap=gaps[0]))
