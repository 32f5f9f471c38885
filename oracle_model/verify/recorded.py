"""Verifying on a recorded price series, in place of generated traces."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle, pairwise
from typing import NamedTuple

from oracle_model.chain.base import Chain
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed, rescale
from oracle_model.filters.oracles.base import MAX_DURATION, Timing
from oracle_model.findings.mismatch import Mismatch
from oracle_model.targets.target import Target
from oracle_model.targets.usual import USUAL_MODELS, kit_oracle
from oracle_model.traces.prices import Scale
from oracle_model.traces.steps import Step, Trace, step_at
from oracle_model.verify.batches import Round
from oracle_model.verify.campaign import Options
from oracle_model.verify.cross_check import MOST_MINED_WARMUP, mine_again, steps_before_a_value
from oracle_model.verify.doubts import agreement
from oracle_model.verify.investigation import investigate
from oracle_model.verify.judging import run_and_judge, up_to
from oracle_model.verify.preflight import Ready, preflight
from oracle_model.verify.reach.survey import reach_of_traces
from oracle_model.verify.results import Coverage, TargetResult, Verification

WINDOW = 20_000
"""The most samples on one instance of the contract, as a simulation's memory grows with each."""
_MINED_STEPS = 250
_SIMULATED_EVIDENCE, _MINED_EVIDENCE = 6_000, 200
"""How many generated steps a cause must also explain, when simulating and when mining."""
_DAY = 86_400


class RecordedPrices(NamedTuple):
    times: Sequence[int] | None
    """In seconds."""
    prices: Sequence[int]
    """In WAD."""

    def first(self, count: int | None) -> "RecordedPrices":
        return RecordedPrices(self.times and self.times[:count], self.prices[:count])

    @property
    def gaps(self) -> list[int] | None:
        return None if self.times is None else [b - a for a, b in pairwise(self.times)]


def replay_prices(
    chain: Chain,
    targets: Sequence[Target],
    recorded: RecordedPrices,
    options: Options,
    progress: Callable[[str], None],
) -> Verification:
    results, notes = [], []
    for target in targets:
        ready = preflight(chain, target)
        notes += ready.notes
        steps = steps_of(ready.target, recorded)
        results.append(_verify_steps(chain, ready, steps, options, progress))
    if len(recorded.prices) > WINDOW:
        notes.append(f"Each {WINDOW:,} samples ran on a fresh instance of the contract.")
    return Verification(chain.name, None, tuple(results), 0, notes=tuple(notes))


def _verify_steps(
    chain: Chain, ready: Ready, steps: list[Step], options: Options, progress: Callable[[str], None]
) -> TargetResult:
    target, lead_in, coverage = ready.target, ready.lead_in, Coverage()
    for place in range(0, len(steps), WINDOW):
        progress(f"verifying {target.name}: sample {place:,} of {len(steps):,}")
        # A later window starts early, so that its warm-up hides no sample.
        first, *rest = steps[max(place - target.sampling.warmup_steps, 0) : place + WINDOW]
        trace = Trace(
            target, (*lead_in, first.changed(gap=target.sampling.usual_gap), *rest), len(lead_in)
        )
        judged = run_and_judge(chain, trace)
        if isinstance(judged.outcome, Mismatch):
            return _investigate(chain, up_to(trace, judged.outcome), coverage, options)
        coverage.add(judged.outcome)
        if not chain.simulates:
            coverage.counts["mined"] += judged.outcome.counts["steps"]
        elif place == 0:
            warmup = min(steps_before_a_value(trace, judged.run.seen) or 0, MOST_MINED_WARMUP)
            mined = mine_again(chain, trace, judged.run.seen, warmup + _MINED_STEPS)
            if isinstance(mined, Trace):
                chain.uses_driver = False
                return _investigate(chain, mined, coverage, options)
            coverage.counts["mined"] += mined
    agreed = agreement(target, coverage, "the file is shorter than its warm-up", real_prices=True)
    first_window = Trace(target, (*lead_in, *steps[:WINDOW]), len(lead_in))
    return replace(agreed, reach=reach_of_traces(chain, [first_window]))


def _investigate(
    chain: Chain, failing: Trace, coverage: Coverage, options: Options
) -> TargetResult:
    size = _SIMULATED_EVIDENCE if chain.simulates else _MINED_EVIDENCE
    lead_in = failing.steps[: failing.lead_in]
    more = Round(target=failing.target, seed=0, number=1, steps=size, lead_in=lead_in)
    return investigate(chain, failing, more, coverage, options.shrink_seconds)


def kit_oracles_for(recorded: RecordedPrices) -> list[Target]:
    """GEMA, TEMA and HEMA, with timings at which each row is a sample and no gap is an outage."""
    gaps, length = recorded.gaps, len(recorded.prices)
    interval = min(max(min(gaps or [3_600]), 1), _DAY)
    max_age = min(max(4 * interval, *gaps or [0]), MAX_DURATION)
    timing = Timing(interval=interval, max_feed_age=2 * interval, max_age=max_age)
    gema, tema, hema = USUAL_MODELS
    short_tema = tema.with_period(min(tema.period, (length + 2) // 3))
    return [kit_oracle(model, timing) for model in (gema, short_tema, hema)]


def steps_of(target: Target, recorded: RecordedPrices) -> list[Step]:
    """A step for each row. Several updates take the rows in turn."""
    if target.prices.are_observed:
        raise InputError(f"trades set the price of {target.name}, so it cannot follow a price file")
    gaps, prices = recorded.gaps, recorded.prices
    waits = (
        [target.sampling.usual_gap] * len(prices)
        if gaps is None
        else [target.sampling.usual_gap, *gaps]
    )
    updates = cycle(target.updates)
    scale, steps = Scale.of(target), []
    for number, (gap, price) in enumerate(zip(waits, prices, strict=True), 1):
        if not scale.valid.low <= rescale(price, 18, scale.decimals) <= scale.valid.high:
            ends = (format_fixed(end, scale.decimals) for end in scale.valid)
            raise InputError(
                f"sample {number} has the price {format_fixed(price)}, outside the target's range "
                f"of {' to '.join(ends)}; set min_price and max_price in [check]"
            )
        step = step_at(target, price, target.sampling.clock.nearest_valid(gap))
        if call := next(updates, None):
            step = step.changed(call=call, drawn=call.least_drawn)
        steps.append(step)
    return steps
