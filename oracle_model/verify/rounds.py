"""A round: a fixed share of a run's steps, which follows from the seed and its number alone."""

import gc
import hashlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import cycle
from random import Random

from oracle_model.chain.chains import Chain, open_chain
from oracle_model.chain.nodes import GENESIS_TIME
from oracle_model.errors import ChainError
from oracle_model.filters.oracle import construct
from oracle_model.targets.deployment import prepare
from oracle_model.targets.target import Target
from oracle_model.verify.batch import Batch, Solo, new_referee
from oracle_model.verify.plans import Plan, boundary_settings, draw_plans
from oracle_model.verify.prices import MOVES, play
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Coverage, Mismatch, Observation, Step, Trace
from oracle_model.verify.timelines import Clock, timeline

_LONG_RUNS = (1_100, 300, 4_200)
_LANES = 48
_BATCH_STEPS = 16_000
_MINED_STEPS = 40
_workers_chains = ExitStack()


@dataclass(frozen=True)
class Round:
    target: Target
    vary: bool
    seed: int
    number: int
    steps: int
    lead_in: tuple[Step, ...] = ()
    """Steps that bring a deployed contract to a known state."""


@dataclass(frozen=True)
class RoundResult:
    target: Target
    coverage: Coverage
    failing: Trace | None = None


@contextmanager
def _no_collections() -> Iterator[None]:
    """A round makes millions of tuples and no cycles, and looking for cycles would slow it."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_no_collections()
def play_round(chain: Chain, round_: Round) -> RoundResult:
    chance = _chance(round_)
    coverage = Coverage()
    sample: tuple[Referee, Observation] | None = None
    programs = ((batch, batch.program) for batch in batches(chain, round_))
    with closing(chain.stream(programs)) as results:
        for number, (batch, result) in enumerate(results, 1):
            lanes = list(zip(batch.referees, batch.observations(result), strict=True))
            for referee, seen in lanes:
                judged = referee.judge(seen)
                if isinstance(judged, Mismatch):
                    return RoundResult(round_.target, coverage, cut(referee.trace, judged.step + 1))
                coverage.add(judged)
            if batch.referees[0].steps and (sample is None or chance.random() < 1 / number):
                sample = chance.choice(lanes)
    if not chain.simulates:
        coverage.counts["mined"] = coverage.counts["steps"]
    elif sample and round_.number % (1 + len(round_.lead_in) // _MINED_STEPS) == 0:
        coverage.counts["mined"] = confirm(chain, sample[0].trace, sample[1], _MINED_STEPS)
    return RoundResult(round_.target, coverage)


def play_round_in_worker(job: tuple[str, bool, Round]) -> RoundResult:
    name, simulates, round_ = job
    chain = _own_chain(name, bool(round_.target.whole))
    chain.simulates = simulates
    prepare(chain, round_.target)
    return play_round(chain, round_)


@cache
def _own_chain(name: str, early: bool) -> Chain:
    """A worker's chain, which lives until the worker's process ends."""
    return _workers_chains.enter_context(open_chain(name, early=early))


def confirm(chain: Chain, trace: Trace, seen: Observation, steps: int) -> int:
    """Mine the start of a simulated trace, which must go the same way. Returns the steps mined."""
    start = cut(trace, trace.settle + steps)
    mined, length = Solo(chain, start, mined=True).seen, len(start.steps)
    if not same_calls(trace.target, mined, seen, length):
        raise ChainError(
            f"{trace.target.name} behaves differently in mined transactions than in simulation, "
            "so the simulated results cannot be trusted; run again with --mined"
        )
    return length - trace.settle


def same_calls(target: Target, one: Observation, other: Observation, length: int) -> bool:
    """Whether two runs agree so far. Revert data is cut, as it may hold the instance's address."""

    def gist(seen: Observation) -> list[object]:
        if target.whole:
            return [seen.updates[:length], seen.reads[:length]]
        reads = [target.value_of(read) if read[0] else read[1][:4] for read in seen.reads[:length]]
        return [seen.setup_failure is None, [ok for ok, _ in seen.updates[:length]], reads]

    return gist(one) == gist(other)


def cut(trace: Trace, length: int) -> Trace:
    """The start of a trace. One that fails in its set-up keeps the step that gives it a price."""
    steps = trace.steps[: max(length, 0 if trace.target.whole else 1)]
    return replace(trace, steps=steps, settle=min(trace.settle, len(steps)))


def batches(chain: Chain, round_: Round, plans: list[Plan] | None = None) -> Iterator[Batch]:
    """Batches that hold exactly the round's steps, by these plans or else by drawn ones."""
    target, chance, left = round_.target, _chance(round_), round_.steps
    if round_.vary and round_.number == 0:
        yield Batch(chain, [new_referee(each, chain.start) for each in boundary_settings(target)])
    # A small round is shared among several plans rather than spent on one.
    share = max(round_.steps // 5, 40)
    warmup = 0 if round_.vary else warmup_steps(target)
    for plan in cycle(plans or _drawn_plans(round_, share, chance)):
        if not left:
            return
        length = min(plan.length + warmup, left)
        lanes = max(min(_LANES, min(left, share, _BATCH_STEPS) // length), 1)
        if target.address or (chain.name == "anvil" and not chain.simulates):
            lanes = 1  # there is only one instance, or nothing to gain from more
        batch = _batch(chain, plan, length, lanes, round_.lead_in, chance)
        yield batch
        left -= lanes * (len(batch.referees[0].steps) - len(round_.lead_in))


def _drawn_plans(round_: Round, longest: int, chance: Random) -> list[Plan]:
    count = 6 + round_.steps // 3_000
    plans = draw_plans(round_.target, round_.vary, longest, count, chance.getrandbits(64))
    if round_.number:
        # Hypothesis starts each run with its simplest example, and a long run takes its place.
        length = min(_LONG_RUNS[(round_.number - 1) % len(_LONG_RUNS)], round_.steps // 4)
        plans[0] = Plan(plans[-1].targets, max(length, 1), "steady", MOVES, 0.0)
    return plans


def warmup_steps(target: Target) -> int:
    """How many steady samples come before the model's first value, where that is known."""
    if target.whole:
        return construct(target.whole, target.settings, 18).filter.warmup_period - 1
    assert target.model is not None
    model, gap = target.model.build(), _steady_gap(target)
    price = 10**20
    return next((n for n in range(40_000) if model.sample(price + n, n * gap) is not None), 0)


def _steady_gap(target: Target) -> int:
    """A gap with which a window of time fills in a few dozen samples."""
    model = target.model
    spread = model.period // 30 if model and model.period_in_seconds else 0
    return Clock.of(target).valid(max(target.usual_gap, spread))


def _batch(
    chain: Chain, plan: Plan, length: int, lanes: int, lead_in: tuple[Step, ...], chance: Random
) -> Batch:
    first = plan.targets[0]
    start = chain.start + sum(step.gap for step in lead_in)
    beat = _steady_gap(first) if first.interval or chance.random() < 0.5 else 0
    times = timeline(Clock.of(first), start, beat, length, plan.rhythm, chance)
    if first.whole:  # its chain starts in 1970, where an interval can exceed the time itself
        times[0] = chance.choice((1, GENESIS_TIME, GENESIS_TIME)), True
    referees = []
    for _, target in zip(range(lanes), cycle(plan.targets), strict=False):
        referee = new_referee(target, chain.start, len(lead_in))
        for step in lead_in:
            referee.take(step)
        play(referee, times, plan.moves, plan.faults, chance)
        referees.append(referee)
    return Batch(chain, referees)


def _chance(round_: Round) -> Random:
    key = f"{round_.seed} {round_.target.whole} {round_.number}"
    return Random(int.from_bytes(hashlib.sha256(key.encode()).digest()))
