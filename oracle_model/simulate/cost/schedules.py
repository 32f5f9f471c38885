"""The cheapest schedule that moves an oracle by a share of its value.

Before each sample the attacker moves the pool from the outside price, and after it arbitrage
restores the pool in full. The oracle starts settled at the outside price.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from fractions import Fraction

import numpy as np

from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.base import Shape
from oracle_model.floats import Floats
from oracle_model.pools.base import Pool
from oracle_model.simulate.attacks.allocations import Allocation, Problem, Weighted, Weights
from oracle_model.simulate.attacks.curves import CostAssumption, held_curve
from oracle_model.simulate.attacks.medians import Median
from oracle_model.simulate.cost.pushes import LARGEST_MULTIPLE, cheapest_mix, least_of, total_cost
from oracle_model.simulate.scenarios.oracles import OracleSpec, Sampler

MAX_SAMPLES = 10_000
_PRICE = 10**24  # leaves room for a multiple of 10^9 below the highest price
_PERIODS_TO_SPREAD = 3
_FAR_CHEAPER = 2 / 3


@dataclass(frozen=True)
class Push:
    """One sample of a schedule. Money is in the quote token."""

    multiple: float
    paid: float
    cost: float
    oracle: float
    """The oracle's value after this sample, as a multiple of the outside price."""


@dataclass(frozen=True)
class Schedule:
    """The cheapest schedule for a move. `schedule` is empty if the move cannot be reached."""

    spec: OracleSpec
    move: Decimal
    reserve: Decimal
    fee: Decimal
    samples: int
    schedule: tuple[Push, ...] = ()
    cost: float | None = None
    capital: float | None = None
    pool: Pool | None = None
    """None stands for a constant-product pool with this `reserve`."""


def cheapest_attack(
    spec: OracleSpec,
    move: Decimal,
    reserve: Decimal,
    fee: Decimal,
    samples: int,
    pool: Pool | None = None,
) -> Schedule:
    """The cheapest plan within `samples` samples. `move` and `fee` are fractions, not percent."""
    plan = Schedule(spec, move, reserve, fee, samples, pool=pool)
    with localcontext(prec=50):
        if move <= -1:
            return plan  # no oracle serves a value that is not positive
        if pool and not pool.is_constant_product:
            return _by_depth(plan, replace(pool, fee=Fraction(fee)))
        if spec.shape is Shape.GEOMETRIC and spec.model.weighs_evenly:
            return _geometric(plan)
        kept = 1 - float(fee)
        schedules = sorted(
            _candidates(spec, float(move), kept, samples), key=lambda each: total_cost(each, kept)
        )
        for schedule in schedules:
            multiples = np.trim_zeros(schedule - 1, "f") + 1
            values = response(spec, list(multiples))
            # Only a schedule that the exact model confirms is given.
            if values and (values[-1] - 1) / float(move) >= 1 - 1e-9 and values[-1] > 0:
                return _priced(plan, [Decimal(each) for each in multiples], values)
    return plan


def with_more_samples(plan: Schedule) -> Schedule | None:
    """The plan for the same move over three periods, if it is far cheaper or the only one."""
    samples = min(
        _PERIODS_TO_SPREAD * max(plan.spec.period, 20 if plan.spec.shape is Shape.OTHER else 1),
        MAX_SAMPLES,
    )
    if samples <= plan.samples or not plan.spec.model.takes_samples:
        return None
    other = cheapest_attack(plan.spec, plan.move, plan.reserve, plan.fee, samples, plan.pool)
    is_cheaper = other.cost is not None and (
        plan.cost is None or other.cost < _FAR_CHEAPER * plan.cost
    )
    return other if is_cheaper else None


def response(spec: OracleSpec, multiples: Sequence[float]) -> list[float]:
    """The exact model's value after each sample, as a multiple of the outside price."""
    sampler = Sampler(spec.model, _PRICE, spec.gap)
    prices = (min(max(int(each * 2**80) * _PRICE >> 80, 1), _PRICE * 10**9) for each in multiples)
    values = (sampler.sample(price, n * spec.gap) for n, price in enumerate(prices))
    return [math.nan if value is None else value / _PRICE for value in values]


def lag(spec: OracleSpec, move: float) -> int | None:
    """Samples until the oracle has first followed nine tenths of a lasting move."""
    values = response(spec, [1 + move] * (3 * max(spec.warm_up, spec.period) + 200))
    return next((n for n, value in enumerate(values, 1) if (value - 1) / move >= 0.9 - 1e-9), None)


def _candidates(spec: OracleSpec, move: float, kept: float, samples: int) -> Iterator[Floats]:
    if spec.follows_at_once(move):
        yield np.array([1 + move])
        return
    if spec.shape is Shape.MEDIAN:
        yield from _against_median(spec.period, move, kept, samples)
        return
    weights = _weights(spec, move, samples)
    allocation = cheapest_mix(weights, move, kept) if weights.any() else None
    if not _is_measured(spec):
        totals = np.cumsum(weights[::-1])
        best = int(np.abs(totals).argmax())
        constants = [
            np.full(n + 1, 1 + move / totals[n])
            for n in {0, best, samples - 1}
            if abs(totals[n]) > 1e-12
        ]
        yield from (
            each for each in (allocation, *constants) if each is not None and each.min() > 0
        )
        return
    yield from [] if allocation is None else [allocation]
    # The model may be far from linear, so each schedule is scaled by running the model on it.
    lengths = {*range(1, min(samples, 40) + 1), *np.geomspace(1, samples, 20).round().astype(int)}
    shapes = [np.full(length, math.copysign(1, move)) for length in sorted(lengths)]
    for shape in shapes + (
        [] if allocation is None else [np.log(allocation) / np.abs(np.log(allocation)).max()]
    ):
        if (scaled := _scaled(spec, shape, move)) is not None:
            yield scaled


def _is_measured(spec: OracleSpec) -> bool:
    """Whether the model may be far from linear, with no closed form for its cheapest schedule."""
    is_uneven = spec.shape is Shape.GEOMETRIC and not spec.model.weighs_evenly
    return is_uneven or spec.shape is Shape.OTHER


def _weights(spec: OracleSpec, move: float, samples: int) -> Floats:
    """Each sample's weight, oldest first, measured on a lasting move of 50%.

    This holds for a rise of GEMA too: its best schedule never falls, and it is linear on those.
    """
    nudge = math.copysign(0.5, move)
    followed = np.nan_to_num(np.array(response(spec, [1 + nudge] * samples)) - 1) / nudge
    return np.diff(followed, prepend=0)[::-1]


def _against_median(period: int, move: float, kept: float, samples: int) -> Iterator[Floats]:
    half = period // 2
    if samples > half:
        yield np.full(half + 1, 1 + move)
    if period % 2 or samples < half:
        return

    def split(share: float) -> Floats:
        """The two middle samples average to the move, and the first makes `share` of it."""
        return np.array([1 + move * share] + [1 + move * (2 - share)] * half)

    least = max(2 + (1 - 1e-9) / move, 0) if move < 0 else 0
    if samples > half:
        yield split(least_of(lambda share: total_cost(split(share), kept), least, 1))
    elif not least:
        yield split(0)


def _scaled(spec: OracleSpec, shape: Floats, move: float) -> Floats | None:
    def reaches(scale: float) -> bool:
        return (response(spec, list(np.exp(scale * shape)))[-1] - 1) / move >= 1

    scales = np.geomspace(1e-6, math.log(LARGEST_MULTIPLE), 40)
    low, high = 0.0, next((float(each) for each in scales if reaches(each)), None)
    if high is None:
        return None
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (low, middle) if reaches(middle) else (middle, high)
    scaled: Floats = np.exp(high * shape)
    return scaled


def _geometric(plan: Schedule) -> Schedule:
    """Cost is convex in the price's logarithm, so an even push over the window is the cheapest."""
    count = min(plan.samples, plan.spec.period)
    log = (1 + plan.move).ln()
    if abs(log) * plan.spec.period / count > 128 * Decimal(2).ln():  # Uniswap V3's range of prices
        return plan
    values = [float((log * n / count).exp()) for n in range(1, count + 1)]
    return _priced(plan, [(log * plan.spec.period / count).exp()] * count, values)


def _by_depth(plan: Schedule, pool: Pool) -> Schedule:
    """The plan on a V3 pool. Levels are chosen in floats, and swaps are priced to the wei."""
    spec, move = plan.spec, float(plan.move)
    schedules = list(_schedules_by_depth(plan, pool))
    if _is_measured(spec):
        schedules += _candidates(spec, move, 1 - float(plan.fee), plan.samples)
    ends, plans = np.exp(pool.depth.edges[[0, -1]]), []
    for schedule in schedules:
        multiples = np.clip(schedule[int((schedule != 1).argmax()) :], *ends)
        values = response(spec, list(multiples))
        if (
            spec.model.is_mean_tick and spec.model.weighs_evenly
        ):  # a mean tick takes prices far outside a filter's range, so compute it directly
            values = list(np.exp(np.log(multiples).cumsum() / spec.period))
        if (values[-1] - 1) / move >= 1 - 1e-6 and values[-1] > 0:
            plans.append(_swapped(plan, pool, multiples, values))
    return min(plans, key=lambda each: each.cost or 0, default=plan)


def _schedules_by_depth(plan: Schedule, pool: Pool) -> Iterator[Floats]:
    spec, level = plan.spec, math.log1p(plan.move)
    curve = held_curve(pool.depth, float(plan.fee), 1, CostAssumption())
    problem = Problem(
        curve=curve, logarithmic=spec.shape is Shape.GEOMETRIC, side=1 if level > 0 else -1
    )
    count = min(plan.samples, spec.period)
    allocation: Allocation
    if spec.follows_at_once(level):
        count, allocation = 1, Weighted(problem, Weights.even(1, 1))
    elif spec.shape is Shape.MEDIAN:
        if plan.samples <= spec.period // 2:
            yield from _against_median(spec.period, float(plan.move), 1, plan.samples)
            return
        count, allocation = spec.period // 2 + 1, Median(problem, spec.period)
    elif spec.model.weighs_evenly:
        allocation = Weighted(problem, Weights.even(count, 1 / spec.period))
    else:
        count, weights = plan.samples, _weights(spec, level, plan.samples)
        if not weights.any():
            return
        allocation = Weighted(problem, Weights.of(weights))
    if np.isfinite(allocation.costs(np.array([level]))[0][0]):
        levels = np.zeros(count)
        for run in allocation.runs(level):
            levels[run.start : run.start + run.length] = run.level
        yield np.exp(levels)


def _swapped(plan: Schedule, pool: Pool, multiples: Floats, values: Sequence[float]) -> Schedule:
    pushes, price = [], pool.price
    spent = capital = 0
    for multiple, value in zip(multiples, values, strict=True):
        swap = pool.exact().trade_to(price * Fraction(multiple))
        paid, taken = swap.values_at(price) if swap else (0, 0)
        capital, spent = max(capital, spent + paid), spent + paid - taken
        pushes.append(Push(float(multiple), paid / WAD, (paid - taken) / WAD, float(value)))
    return replace(plan, schedule=tuple(pushes), cost=spent / WAD, capital=capital / WAD)


def _priced(plan: Schedule, multiples: Sequence[Decimal], values: Sequence[float]) -> Schedule:
    """Price a schedule with the formulas of pushes.py, in Decimal since floats lack the digits."""
    kept, pushes = 1 - plan.fee, []
    spent = capital = Decimal(0)
    for multiple, value in zip(multiples, values, strict=True):
        rise = max(multiple, 1 / multiple) - 1
        size = 2 * rise / (1 + kept + ((1 + kept) ** 2 + 4 * kept * rise).sqrt())
        paid = plan.reserve * size
        cost = paid * (1 - kept / (1 + kept * size))
        capital, spent = max(capital, spent + paid), spent + cost
        pushes.append(Push(float(multiple), float(paid), float(cost), value))
    return replace(plan, schedule=tuple(pushes), cost=float(spent), capital=float(capital))
