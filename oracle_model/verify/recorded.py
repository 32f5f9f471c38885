"""Verifying on a recorded price series, in place of generated traces."""

import time
from collections.abc import Callable, Sequence
from itertools import pairwise

from oracle_model.chain.chains import open_chain
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.filters.models import ModelSpec
from oracle_model.filters.oracle import Timing
from oracle_model.targets.kit import USUAL_MODELS, kit_target
from oracle_model.targets.target import Target, rescale
from oracle_model.verify.batch import Solo
from oracle_model.verify.campaign import Options, agreement
from oracle_model.verify.findings import investigate
from oracle_model.verify.preflight import preflight
from oracle_model.verify.results import (
    Coverage,
    Mismatch,
    Step,
    Trace,
    Verification,
)
from oracle_model.verify.rounds import Round, confirm, cut, warmup_steps
from oracle_model.verify.timelines import Clock

WINDOW = 20_000
"""Samples on one instance of the contract. A simulation's memory grows with its length."""
_MINED_STEPS = 250
_DAY = 86_400


def verify_series(
    target: Target | None,
    times: Sequence[int] | None,
    prices: Sequence[int],
    options: Options,
    progress: Callable[[str], None] = lambda _: None,
) -> Verification:
    """Replay WAD prices at their times in seconds, on a target or else on the kit's oracles."""
    began = time.monotonic()
    prices = prices[: options.steps]
    gaps = None if times is None else [b - a for a, b in pairwise(times[: len(prices)])]
    results, notes = [], []
    early = target is None or bool(target.whole)
    with open_chain(options.chain, options.fork_url, early=early) as chain:
        chain.simulates &= not options.mined
        for each in [target] if target else _kit_targets(gaps, len(prices)):
            lead_in, said = preflight(chain, each)
            notes += said
            steps, coverage = _steps(each, gaps, prices), Coverage()
            for at in range(0, len(steps), WINDOW):
                progress(f"verifying {each.name}: sample {at:,} of {len(steps):,}")
                # A later window starts early, so that its warm-up hides no sample.
                first, *rest = steps[max(at - warmup_steps(each), 0) : at + WINDOW]
                first = first._replace(gap=each.usual_gap)
                trace = Trace(each, (*lead_in, first, *rest), len(lead_in))
                solo = Solo(chain, trace)
                judged = solo.judge()
                if isinstance(judged, Mismatch):
                    more = Round(each, False, 0, 1, 6_000 if chain.simulates else 200, lead_in)
                    failing = cut(trace, judged.step + 1)
                    results.append(
                        investigate(chain, failing, more, coverage, options.shrink_seconds)
                    )
                    break
                coverage.add(judged)
                if not chain.simulates:
                    coverage.counts["mined"] += judged.counts["steps"]
                elif not at:
                    coverage.counts["mined"] += confirm(chain, trace, solo.seen, _MINED_STEPS)
            else:
                results.append(agreement(each, coverage, "the file is shorter than its warm-up"))
    if len(prices) > WINDOW:
        notes.append(f"Each {WINDOW:,} samples ran on a fresh instance of the contract.")
    seconds = time.monotonic() - began
    return Verification(chain.name, None, tuple(results), seconds, notes=tuple(notes))


def _kit_targets(gaps: Sequence[int] | None, length: int) -> list[Target]:
    """The usual three, with an interval that lets each row be a sample."""
    interval = min(max(min(gaps or [3_600]), 1), _DAY)
    timing = Timing(interval, 2 * interval, 4 * interval)
    gema, tema, hema = USUAL_MODELS
    tema = ModelSpec("tema", min(tema.period, (length + 2) // 3))
    return [kit_target(spec, timing) for spec in (gema, tema, hema)]


def _steps(target: Target, gaps: Sequence[int] | None, prices: Sequence[int]) -> list[Step]:
    clock, check, decimals = Clock.of(target), target.check, target.price_decimals
    waits = [target.usual_gap] * len(prices) if gaps is None else [target.usual_gap, *gaps]
    steps = []
    for number, (gap, price) in enumerate(zip(waits, prices, strict=True), 1):
        answer = rescale(price, 18, decimals)
        if not check.min_answer <= answer <= check.max_answer:
            ends = (format_fixed(end, decimals) for end in (check.min_answer, check.max_answer))
            raise InputError(
                f"sample {number} has the price {format_fixed(price)}, outside the target's range "
                f"of {' to '.join(ends)}; set min_price and max_price in [check]"
            )
        steps.append(Step(clock.valid(gap), answer))
    return steps
