"""A whole run of generated traces, from the budget to the verdicts."""

import math
import secrets
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import count

from oracle_model.chain.base import Chain
from oracle_model.chain.chains import open_chain
from oracle_model.targets.target import Target
from oracle_model.traces.runner import most_instances
from oracle_model.traces.steps import Trace
from oracle_model.verify.batches import Round
from oracle_model.verify.conclusion import concluded
from oracle_model.verify.cross_check import MOST_MINED_WARMUP
from oracle_model.verify.doubts import agreement
from oracle_model.verify.investigation import SHRINK_SECONDS, investigate
from oracle_model.verify.preflight import preflight
from oracle_model.verify.results import Coverage, TargetResult, Verdict, Verification
from oracle_model.verify.rounds import Job, RoundResult, play_job, play_round, play_rounds
from oracle_model.workers import map_in_order


@dataclass(frozen=True, kw_only=True)
class _Budget:
    """Steps per target: in a whole run by default, in its first round, and in its largest."""

    default: int
    first_round: int
    full_round: int


_SIMULATED = _Budget(default=200_000, first_round=3_000, full_round=192_000)
_FEW_INSTANCES = _Budget(default=30_000, first_round=1_500, full_round=6_000)
_MINED = _Budget(default=3_000, first_round=300, full_round=1_200)
_GANACHE = _Budget(default=300, first_round=150, full_round=150)
_MANY_INSTANCES = 32
_GROWTH = 4
"""Each round has this many times the steps of the one before, up to `full_round`."""


@dataclass(frozen=True, kw_only=True)
class Options:
    chain: str = "anvil"
    steps: int | None = None
    seconds: float | None = None
    seed: int | None = None
    jobs: int = 1
    mined: bool = False
    shrink_seconds: float = SHRINK_SECONDS
    marks_source: bool = False
    """Whether to measure the code coverage of a finding's trace, for the HTML report."""


def run_campaign(
    chain: Chain,
    targets: Sequence[Target],
    options: Options,
    progress: Callable[[str], None],
    *,
    vary: bool,
) -> Verification:
    """Compare targets with their models until one diverges or the budget is spent.

    With `vary`, the targets are the kit's oracles, and their constructor arguments are drawn too.
    """
    began = time.monotonic()
    seed = secrets.randbelow(10**9) if options.seed is None else options.seed
    firsts, notes = [], []
    for target in targets:
        ready = preflight(chain, target)
        first = first_round(chain, ready.target, seed, vary=vary)
        firsts.append(replace(first, lead_in=ready.lead_in))
        notes += ready.notes
        if chain.simulates and not vary and target.sampling.warmup_steps > MOST_MINED_WARMUP:
            notes.append(
                f"The warm-up of {target.name} is too long to mine, so its values were only "
                "simulated. Use --mined to compare them in mined transactions."
            )
    covered = {target.name: Coverage() for target in targets}
    failing: Trace | None = None
    interrupted = only_mined = False
    played = _play(chain, rounds_of(chain, firsts, options, began), options, targets[0].genesis)
    try:
        with closing(played):
            for result in played:
                covered[result.name].add(result.coverage)
                done = sum(each.counts["steps"] for each in covered.values())
                progress(f"verifying: {done:,} steps agree, {time.monotonic() - began:.0f} s")
                if failing := result.failing:
                    only_mined = result.only_mined
                    break
    except KeyboardInterrupt:
        interrupted = True

    results = []
    for first in firsts:
        target, coverage = first.target, covered[first.target.name]
        more = replace(first, number=1, steps=2 * first.steps)
        if failing and failing.target.name == target.name:
            if only_mined:
                chain.uses_driver = False
                more = replace(more, steps=2 * _MINED.first_round)
                notes.append(
                    f"{target.name} fails only if each call is a transaction of its own, "
                    "as when it keeps its value in transient storage."
                )
            progress(f"{target.name} diverges: shrinking the trace")
            results.append(investigate(chain, failing, more, coverage, options.shrink_seconds))
        elif failing or interrupted:
            results.append(TargetResult(target, Verdict.UNFINISHED, coverage))
        else:
            agreed = agreement(target, coverage, "raise --steps")
            progress(f"{target.name} agrees so far: looking for code that did not run")
            results.append(concluded(chain, agreed, more, options.shrink_seconds))
    return Verification(chain.name, seed, tuple(results), 0, interrupted, tuple(notes))


def _play(
    chain: Chain, rounds: Iterator[Round], options: Options, genesis: int
) -> Generator[RoundResult, None, None]:
    if options.jobs > 1:
        jobs = (Job(chain=chain.name, uses_driver=chain.uses_driver, round=r) for r in rounds)
        yield from map_in_order(play_job, jobs, options.jobs)
    elif chain.simulates and not chain.is_fork:
        with open_chain(chain.name, genesis=genesis) as miner:
            yield from play_rounds(chain, rounds, miner)
    else:
        yield from (play_round(chain, each) for each in rounds)


def _budget(chain: Chain, target: Target) -> _Budget:
    if not chain.simulates:
        return _GANACHE if chain.name == "ganache" else _MINED
    return _SIMULATED if most_instances(chain, target) >= _MANY_INSTANCES else _FEW_INSTANCES


def first_round(chain: Chain, target: Target, seed: int, *, vary: bool) -> Round:
    """It holds a few traces that get past their warm-up."""
    size = _budget(chain, target).first_round + (0 if vary else 4 * target.sampling.warmup_steps)
    return Round(target=target, seed=seed, number=0, steps=size, vary=vary)


def rounds_of(chain: Chain, firsts: list[Round], options: Options, began: float) -> Iterator[Round]:
    """Each target's rounds in turn. They start small, so that a plain fault shows at once."""
    left: list[float] = []
    for index, first in enumerate(firsts):
        if options.steps is not None:
            left.append((options.steps + index) // len(firsts))
        elif options.seconds is not None:
            left.append(math.inf)
        else:
            left.append(max(_budget(chain, first.target).default, first.steps))
    sizes = [first.steps for first in firsts]
    for number in count():
        late = options.seconds is not None and time.monotonic() - began > options.seconds
        if not any(left) or (late and number):
            return
        for index, first in enumerate(firsts):
            steps = int(min(sizes[index], left[index]))
            left[index] -= steps
            full = max(_budget(chain, first.target).full_round, first.steps)
            sizes[index] = min(sizes[index] * _GROWTH, full)
            if steps:
                yield replace(first, number=number, steps=steps)
