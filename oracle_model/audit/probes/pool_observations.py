"""If it averages a Uniswap V3 pool's ticks: are there enough of them, and is their mean floored?"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    assuming,
    for_each_input,
    hazard,
    not_applicable,
    passed,
    probe,
)
from oracle_model.behaviour.baseline import (
    Baseline,
    Experiment,
    NoEvidence,
    can_show,
    is_in_range,
    moved,
)
from oracle_model.behaviour.evidence import require_called
from oracle_model.behaviour.failed_inputs import with_failed_inputs
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import Quote
from oracle_model.pools.uniswap_v3.input import UniswapV3
from oracle_model.targets.market import Powers

Quotes = tuple[Quote, ...]
_OBSERVE = "observe(uint32[])"
_MOST_SLOTS_TRIED = 720
_TICK = Fraction(10_001, 10_000)


@probe(
    "few-observations",
    Severity.MEDIUM,
    title="accepts a pool with too few observations",
    sets_prices=False,
    line=Line.TAKES,
    hazard="it accepts a V3 pool with too few slots for its window, and trades then stop it",
    impact="Anyone can stop the oracle with a small trade in each block, "
    "and hold off liquidations.",
    advice="Require a slot for each block of the window, or raise the pool's number of slots.",
)
def few_observations(baseline: Baseline) -> ProbeResult | None:
    return _for_each_averaged_pool(baseline, _with_few_slots)


@probe(
    "tick-rounding",
    Severity.LOW,
    title="rounds a negative mean tick the wrong way",
    sets_prices=False,
    line=Line.TAKES,
    hazard="a negative mean tick is rounded towards zero",
    impact="The price is up to 0.01% too high, and differs from what Uniswap's own library gives.",
    advice="Take one off a negative mean that leaves a remainder, as OracleLibrary.consult does.",
)
def tick_rounding(baseline: Baseline) -> ProbeResult | None:
    return _for_each_averaged_pool(baseline, _rounding)


def _for_each_averaged_pool(
    baseline: Baseline, check: Callable[[Baseline, int], ProbeResult]
) -> ProbeResult | None:
    target = baseline.target
    pools = [position for position, each in enumerate(target.inputs) if isinstance(each, UniswapV3)]

    def where_it_averages(position: int) -> ProbeResult:
        require_called(baseline, position)
        if calls_made(baseline).to_input(position, _OBSERVE):
            return check(baseline, position)
        for state in with_failed_inputs(baseline):
            if calls_made(state).to_input(position, _OBSERVE):
                return check(state, position)
        return not_applicable("it does not ask the pool for an average")

    return for_each_input(target, pools, where_it_averages) if pools else None


def _with_few_slots(baseline: Baseline, position: int) -> ProbeResult:
    target, pool = baseline.target, baseline.target.inputs[position]
    assert isinstance(pool, UniswapV3)

    def with_slots(slots: int) -> Baseline:
        return replace(baseline, target=target.with_input(position, slots=slots))

    def accepts(slots: int) -> bool:
        run = with_slots(slots).then()
        return not run.seen.setup_failure and run.last is not None

    # A deployed pool that is asked for one slot keeps those that it has.
    slots = pool.slots or 1
    if not pool.slots and not accepts(slots):
        slots = bisect_left(range(_MOST_SLOTS_TRIED), True, lo=2, key=accepts)
    few = with_slots(slots)
    # A real chain misses a block now and then.
    gap = few.valid(target.block_time + int(target.sampling.clock.unit == 1))
    there = few.step(gap)
    back = there.changed(quotes=moved(there.quotes, ((position, 1),), _TICK**2))
    for count in dict.fromkeys(
        (min(slots, _MOST_SLOTS_TRIED) // 2 + 2, _MOST_SLOTS_TRIED // 2 + 2)
    ):
        run, control = few.then(*[back, there] * count), few.then(*[there, there] * count)
        pairs = enumerate(zip(run.values, control.values, strict=True))
        if (
            place := next((n for n, (a, b) in pairs if a is None and b is not None), None)
        ) is not None:
            trades = place + 1 - len(few.settling)
            what = (
                "its pool's slots"
                if pool.address
                else f"a pool with {slots:,} slot(s) for observations"
            )
            summary = f"it accepts {what}, and {trades:,} trade(s) in as many blocks then stop it"
            if not pool.slots and not pool.address:
                summary += "; if the real pool has more, give slots"
            return hazard(
                summary, run, AfterFix(baseline.value, may_refuse=False, may_reject=True), place + 1
            )
    if pool.slots:
        return assuming(
            passed(f"trades in each block do not stop it on {slots:,} slots"),
            f"{pool.id} has {slots:,} slots",
        )
    return passed("trades in each block do not stop it, on the fewest slots that it accepts")


def _rounding(baseline: Baseline, position: int) -> ProbeResult:
    negative = _on_a_tick(baseline, position, sign=-1)
    if negative is None or not is_in_range(baseline.target, negative.quotes):
        return not_applicable("the target's prices never give the pool a negative tick")
    found = _rounded_up(negative, position)
    if found is None:
        return passed("a negative mean tick is rounded down")
    positive = _on_a_tick(baseline, position, sign=1)
    if positive and positive.then().last and _rounded_up(positive, position):
        return passed("a mean tick is rounded the same way on both sides of zero")
    run, right = found
    after_fix = AfterFix(right, may_refuse=False) if right else AfterFix()
    return hazard("a negative mean tick is rounded towards zero, so it is too high", run, after_fix)


def _on_a_tick(baseline: Baseline, position: int, sign: int) -> Baseline | None:
    """A baseline in which the pool's tick has this sign, or None if the inputs cannot show that."""
    target, pool = baseline.target, baseline.target.inputs[position]
    assert isinstance(pool, UniswapV3)
    direction = sign if pool.base_is_token0 else -sign
    factor = pool.answer_at(Fraction(2) ** direction) / baseline.quotes[position].answer
    if factor**direction < 1:
        return baseline
    quotes = moved(baseline.quotes, target.market.moved_with(position), factor)
    if not can_show(target, quotes):
        return None
    return replace(baseline, settling=tuple(baseline.settled_on(quotes)))


def _rounded_up(baseline: Baseline, position: int) -> tuple[Experiment, int | None] | None:
    """A run in which a mean just above a tick reads as the next tick, with the right value.

    None if the mean is rounded down.
    """
    pool = baseline.target.inputs[position]
    assert isinstance(pool, UniswapV3)
    on_the_tick = Quote(pool.price_of(baseline.quotes[position].answer))
    lower = (*baseline.quotes[:position], on_the_tick, *baseline.quotes[position + 1 :])
    upper = moved(lower, ((position, 1),), _TICK if pool.base_is_token0 else 1 / _TICK)

    def ending_on(last: Quotes, history: Quotes, blip: Quotes) -> Experiment:
        """Settle on `history`, hold `blip` for a moment, and read as soon as `last` is set."""
        step = baseline.step(baseline.gap).changed(quotes=blip)
        end = step.changed(quotes=last, gap=baseline.valid(1))
        # An average that is stored between updates shows the blip only at the next update.
        kept = [end.changed(gap=baseline.gap)] if baseline.interval and last == lower else []
        return baseline.run([*baseline.settled_on(history), step, end, *kept])

    for last in _telling_prices(
        baseline, position, lower, lambda each: ending_on(each, lower, lower).last
    ):
        low, high = (ending_on(last, each, each).last for each in (lower, upper))
        if baseline.interval and last == lower:
            high = baseline.fresh_value(upper)
        if low != high:
            run = ending_on(last, lower, upper)
            # Some oracles are off by more than one tick. That cannot be seen if a band refuses.
            is_further = bool(run.last and high and low and (run.last - high) * (high - low) > 0)
            return (run, low) if run.last == high or is_further else None
    raise NoEvidence("one tick of the pool's average has no effect on its value")


def _telling_prices(
    baseline: Baseline, position: int, quotes: Quotes, value_at: Callable[[Quotes], int | None]
) -> Iterator[Quotes]:
    """Prices at which one tick of the average may change the result.

    The given quotes come first. Then come those on the edge of a deviation band, for an oracle that
    uses the average only as a check.
    """
    yield quotes
    target = baseline.target
    others = (n for n, each in enumerate(target.inputs) if each.traits.has_price and n != position)
    groups = [target.market.moved_with(position), *(((each, 1),) for each in others)]
    half_ticks = range(2 * math.ceil(math.log(2) / math.log(_TICK)))
    for powers, sign in product(groups, (1, -1)):

        def off_by(count: int, powers: Powers = powers, sign: int = sign) -> Quotes:
            return moved(quotes, powers, Fraction(float(_TICK) ** (sign * count / 2)))

        edge = bisect_left(half_ticks, True, key=lambda count: value_at(off_by(count)) is None)
        yield from map(off_by, (edge - 1, edge))
