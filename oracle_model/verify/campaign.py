"""A whole run of generated traces, from the budget to the verdicts."""

import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import count

from oracle_model.chain.chains import Chain, open_chain
from oracle_model.errors import InputError
from oracle_model.targets.target import Target
from oracle_model.verify.findings import SHRINK_SECONDS, explain, investigate
from oracle_model.verify.preflight import preflight
from oracle_model.verify.results import Coverage, TargetResult, Trace, Verdict, Verification
from oracle_model.verify.rounds import Round, play_round, play_round_in_worker, warmup_steps
from oracle_model.workers import map_in_order

# Steps for each target: (default, in the first round, in a full round).
_SIMULATED = (200_000, 3_000, 96_000)
_ONE_INSTANCE = (30_000, 1_500, 6_000)
_MINED = (3_000, 300, 1_200)
_GANACHE = (300, 150, 150)


@dataclass(frozen=True)
class Options:
    chain: str = "anvil"
    fork_url: str | None = None
    steps: int | None = None
    seconds: float | None = None
    seed: int | None = None
    jobs: int = 1
    mined: bool = False
    shrink_seconds: float = SHRINK_SECONDS


def verify(
    targets: Sequence[Target],
    options: Options,
    *,
    vary: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Verification:
    """Compare targets with their models until one diverges or the budget is spent.

    With `vary`, the targets are whole oracles whose constructor arguments are drawn too.
    """
    began = time.monotonic()
    if options.jobs > 1 and options.fork_url:
        raise InputError("forks started apart can differ, so --fork-url goes without --jobs")
    seed = secrets.randbelow(10**9) if options.seed is None else options.seed
    covered = {target.name: Coverage() for target in targets}
    failing: Trace | None = None
    interrupted = False
    with open_chain(options.chain, options.fork_url, early=bool(targets[0].whole)) as chain:
        chain.simulates &= not options.mined
        firsts, notes = {}, []
        for target in targets:
            lead_in, said = preflight(chain, target)
            size = _sizes(chain, target)[1] + 4 * warmup_steps(target) * (not vary)
            firsts[target.name] = Round(target, vary, seed, 0, size, lead_in)
            notes += said
        rounds = _rounds(chain, list(firsts.values()), options, began)
        if options.jobs > 1:
            jobs = ((chain.name, chain.simulates, each) for each in rounds)
            played = map_in_order(play_round_in_worker, jobs, options.jobs)
        else:
            played = (play_round(chain, each) for each in rounds)
        try:
            with closing(played):
                for result in played:
                    covered[result.target.name].add(result.coverage)
                    done = sum(each.counts["steps"] for each in covered.values())
                    progress(f"verifying: {done:,} steps agree, {time.monotonic() - began:.0f} s")
                    if failing := result.failing:
                        break
        except KeyboardInterrupt:
            interrupted = True

        results = []
        for name, first in firsts.items():
            more = replace(first, number=1, steps=2 * first.steps)
            if failing and failing.target.name == name:
                progress(f"{name} diverges: shrinking the trace")
                results.append(
                    investigate(chain, failing, more, covered[name], options.shrink_seconds)
                )
            elif failing or interrupted:
                results.append(TargetResult(first.target, Verdict.UNFINISHED, covered[name]))
            else:
                agreed = agreement(first.target, covered[name], "raise --steps")
                close = agreed.verdict is Verdict.CLOSE
                results.append(explain(chain, agreed, more, []) if close else agreed)
    seconds = time.monotonic() - began
    return Verification(chain.name, seed, tuple(results), seconds, interrupted, tuple(notes))


def agreement(target: Target, coverage: Coverage, advice: str) -> TargetResult:
    """The verdict on a run without a mismatch, which must have compared something."""
    if not coverage.counts["values"]:
        if coverage.counts["too_coarse"] or coverage.reverts["value not positive"]:
            advice = "the allowed error is larger than every value, so raise max_price"
        raise InputError(f"no value of {target.name} was compared with its model; {advice}")
    return TargetResult(target, Verdict.EXACT if coverage.exact else Verdict.CLOSE, coverage)


def _sizes(chain: Chain, target: Target) -> tuple[int, int, int]:
    if not chain.simulates:
        return _GANACHE if chain.name == "ganache" else _MINED
    return _ONE_INSTANCE if target.address else _SIMULATED


def _rounds(chain: Chain, firsts: list[Round], options: Options, began: float) -> Iterator[Round]:
    """Each target's rounds in turn. They start small, so that a plain fault shows at once."""
    left: list[float] = []
    for index, first in enumerate(firsts):
        if options.steps is not None:
            left.append((options.steps + index) // len(firsts))
        elif options.seconds is not None:
            left.append(float("inf"))
        else:
            left.append(max(_sizes(chain, first.target)[0], first.steps))
    for number in count():
        late = options.seconds is not None and time.monotonic() - began > options.seconds
        if not any(left) or (late and number):
            return
        for index, first in enumerate(firsts):
            full = max(_sizes(chain, first.target)[2], first.steps)
            steps = int(min(first.steps * 4 ** min(number, 4), full, left[index]))
            left[index] -= steps
            if steps:
                yield replace(first, number=number, steps=steps)
