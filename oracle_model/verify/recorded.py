"""Verifying on a recorded price series, in place of generated traces."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import cycle, pairwise

from oracle_model.chain.base import Chain
from oracle_model.chain.chains import open_chain
from oracle_model.chain.forks import Fork
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed, rescale
from oracle_model.filters.oracles.base import MAX_DURATION, Timing
from oracle_model.targets.target import Target
from oracle_model.targets.usual import USUAL_MODELS, kit_oracle
from oracle_model.traces.prices import Scale
from oracle_model.traces.steps import Step, Trace, step_at
from oracle_model.verify.batches import Round
from oracle_model.verify.campaign import Options
from oracle_model.verify.conclusion import with_finding_marked
from oracle_model.verify.cross_check import MOST_MINED_WARMUP, mine_again, steps_before_a_value
from oracle_model.verify.doubts import agreement
from oracle_model.verify.findings import investigate
from oracle_model.verify.judging import run_and_judge, up_to
from oracle_model.verify.preflight import Ready, preflight
from oracle_model.verify.reach.survey import reach_of_traces
from oracle_model.verify.results import Coverage, Mismatch, TargetResult, Verification

WINDOW = 20_000
"""The most samples on one instance of the contract, as a simulation's memory grows with each."""
_MINED_STEPS = 250
_SIMULATED_EVIDENCE, _MINED_EVIDENCE = 6_000, 200
"""How many generated steps a cause must also explain, when simulating and when mining."""
_DAY = 86_400


def verify_series(
    target: Target | None,
    times: Sequence[int] | None,
    prices: Sequence[int],
    options: Options,
    fork: Fork | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Verification:
    """Replay WAD prices at their times in seconds, on a target or else on the kit's oracles."""
    began = time.monotonic()
    if target and target.observes:
        raise InputError(f"trades set the price of {target.name}, so it cannot follow a price file")
    prices = prices[: options.steps]
    gaps = None if times is None else [b - a for a, b in pairwise(times[: len(prices)])]
    targets = [target] if target else _kit_oracles(gaps, len(prices))
    targets = [replace(each, fork=fork) for each in targets]
    results, notes = [], []
    with open_chain(options.chain, fork, targets[0].genesis) as chain:
        if options.mined:
            chain.uses_driver = False
        for each in targets:
            ready = preflight(chain, each)
            notes += ready.notes
            steps = _steps(ready.target, gaps, prices)
            results.append(_verify_steps(chain, ready, steps, options, progress))
        if options.marks_source:
            results = [with_finding_marked(chain, each) for each in results]
    if len(prices) > WINDOW:
        notes.append(f"Each {WINDOW:,} samples ran on a fresh instance of the contract.")
    seconds = time.monotonic() - began
    return Verification(chain.name, None, tuple(results), seconds, notes=tuple(notes))


def _verify_steps(
    chain: Chain, ready: Ready, steps: list[Step], options: Options, progress: Callable[[str], None]
) -> TargetResult:
    target, lead_in, coverage = ready.target, ready.lead_in, Coverage()
    for place in range(0, len(steps), WINDOW):
        progress(f"verifying {target.name}: sample {place:,} of {len(steps):,}")
        # A later window starts early, so that its warm-up hides no sample.
        first, *rest = steps[max(place - target.warmup_steps, 0) : place + WINDOW]
        trace = Trace(target, (*lead_in, first.changed(gap=target.usual_gap), *rest), len(lead_in))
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


def _kit_oracles(gaps: Sequence[int] | None, length: int) -> list[Target]:
    """GEMA, TEMA and HEMA, with timings at which each row is a sample and no gap is an outage."""
    interval = min(max(min(gaps or [3_600]), 1), _DAY)
    max_age = min(max(4 * interval, *gaps or [0]), MAX_DURATION)
    timing = Timing(interval=interval, max_feed_age=2 * interval, max_age=max_age)
    gema, tema, hema = USUAL_MODELS
    short_tema = tema.with_period(min(tema.period, (length + 2) // 3))
    return [kit_oracle(model, timing) for model in (gema, short_tema, hema)]


def _steps(target: Target, gaps: Sequence[int] | None, prices: Sequence[int]) -> list[Step]:
    """A step for each row. Several updates take the rows in turn."""
    waits = [target.usual_gap] * len(prices) if gaps is None else [target.usual_gap, *gaps]
    updates = cycle(target.updates)
    scale, steps = Scale.of(target), []
    for number, (gap, price) in enumerate(zip(waits, prices, strict=True), 1):
        if not scale.valid.low <= rescale(price, 18, scale.decimals) <= scale.valid.high:
            ends = (format_fixed(end, scale.decimals) for end in scale.valid)
            raise InputError(
                f"sample {number} has the price {format_fixed(price)}, outside the target's range "
                f"of {' to '.join(ends)}; set min_price and max_price in [check]"
            )
        step = step_at(target, price, target.clock.nearest_valid(gap))
        if call := next(updates, None):
            step = step.changed(call=call, drawn=call.least_drawn)
        steps.append(step)
    return steps
