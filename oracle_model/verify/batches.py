"""The batches of a round: generated traces that run side by side, each with its referee."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from random import Random

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import Result
from oracle_model.chain.nodes import GENESIS_TIME
from oracle_model.findings.mismatch import Mismatch
from oracle_model.targets.target import Target
from oracle_model.traces.bad_rounds import faults_of, with_fault
from oracle_model.traces.generator import draw_ages, draw_steps
from oracle_model.traces.kit_settings import boundary_settings
from oracle_model.traces.plans import BatchPlan, draw_plans
from oracle_model.traces.quiet import draw_quiet, quiet_after
from oracle_model.traces.runner import Batch, most_instances, start_of
from oracle_model.traces.steps import Observation, Step, Trace
from oracle_model.traces.timelines import TimedStep, deployment_delay, gaps_around, sweep, timeline
from oracle_model.verify.judging import new_referee, up_to
from oracle_model.verify.referee import Recorder, Referee
from oracle_model.verify.results import Coverage

_LONG_TRACES = (1_100, 300, 4_200)
"""Each round after the first has a batch of long traces, with these lengths in turn."""
_MOST_BATCH_STEPS = 16_000
_LARGE_ROUND, _LONGER_IN_A_LARGE_ROUND = 40_000, 4
"""A round of this many steps has traces that are up to this many times longer.

Deploying an instance costs as much as ten steps, and earlier rounds have tested hundreds.
"""
_SIDE_BY_SIDE = 48
"""Traces are lengthened only while this many fit in a batch, to share the cost of its blocks."""
_ROUNDS_PER_SWEEP = 2
_OF_A_FEED_THAT_STOPS, _LONGEST_WITH_FAULTS = 0.8, 400
_LEAST_PLANS = 5
_LEAST_PLAN_STEPS = 40
_STEPS_PER_PLAN = 3_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Round:
    """A fixed share of a run's steps, which follows from the seed and its number alone."""

    target: Target
    seed: int
    number: int
    steps: int
    vary: bool = False
    """Whether the constructor's arguments are drawn too, which only the kit's oracles allow."""
    lead_in: tuple[Step, ...] = ()
    """Steps that bring a deployed contract to a known state."""
    has_a_model: bool = True
    """Without one, half of its traces have only sound inputs, and each other one sort of fault."""
    most_instances: int = _SIDE_BY_SIDE

    def chance(self) -> Random:
        return Random(f"{self.seed} {self.target.model_label} {self.number}")


class RefereedBatch:
    def __init__(self, chain: Chain, referees: Sequence[Referee]) -> None:
        self.referees = referees
        closing = [each.closing_calls() for each in referees]
        self._batch = Batch(chain, [each.trace for each in referees], closing)
        self.program = self._batch.program

    def trace_until(self, place: int) -> Trace | None:
        return self._batch.trace_until(place)

    def observations(self, result: Result) -> list[Observation]:
        return self._batch.observations(result)

    def judge(self, observations: Sequence[Observation]) -> Iterator[Mismatch | Coverage]:
        traces = zip(self.referees, observations, self._batch.deployments, strict=True)
        return (referee.judge(seen, deployed.addresses) for referee, seen, deployed in traces)


def batches(
    chain: Chain, round_: Round, plans: list[BatchPlan] | None = None
) -> Iterator[RefereedBatch]:
    """Batches that hold exactly the round's steps, by these plans or else by drawn ones."""
    if round_.vary and round_.number == 0:
        limits = boundary_settings(round_.target)
        yield RefereedBatch(chain, [new_referee(one, start_of(chain, one)) for one in limits])
    yield from (RefereedBatch(chain, group) for group in drawn_referees(chain, round_, plans))


def drawn_referees(
    chain: Chain, round_: Round, plans: list[BatchPlan] | None = None
) -> Iterator[list[Referee]]:
    """In groups whose steps come at the same times. Each has taken its trace."""
    target, chance, left = round_.target, round_.chance(), round_.steps
    referee_for = new_referee if round_.has_a_model else Recorder
    # A small round is shared among several plans rather than spent on one.
    share = max(round_.steps // _LEAST_PLANS, _LEAST_PLAN_STEPS)
    warmup = 0 if round_.vary else target.sampling.warmup_steps
    for plan in cycle(plans or _drawn_plans(round_, share, chance)):
        if not left:
            return
        length = min(plan.length + warmup, left)
        fitting = max(min(left, share, _MOST_BATCH_STEPS) // length, 1)
        count = min(fitting, most_instances(chain, target), round_.most_instances)
        moments, delay = _moments(chain, plan, length, round_.lead_in, chance)
        ages = draw_ages(plan.targets[0], moments, chance)
        quiet = draw_quiet(plan.targets[0], moments, ages, plan.quiet, chance)
        referees = []
        for each in islice(cycle(plan.targets), count):
            referee = referee_for(each, start_of(chain, each), len(round_.lead_in), delay=delay)
            for step in round_.lead_in:
                referee.take(step)
            _draw_trace(referee, plan, moments, ages, quiet, chance)
            referees.append(referee)
        yield referees
        left -= count * len(moments)


def first_failure(chain: Chain, many: Iterable[RefereedBatch]) -> Trace | None:
    """Run batches until a trace fails, and give that as far as its mismatch."""
    for batch in many:
        judged = batch.judge(batch.observations(chain.run(batch.program)))
        for referee, outcome in zip(batch.referees, judged, strict=True):
            if isinstance(outcome, Mismatch):
                return up_to(referee.trace, outcome)
    return None


def _drawn_plans(round_: Round, longest: int, chance: Random) -> list[BatchPlan]:
    plans = draw_plans(
        round_.target,
        vary=round_.vary,
        longest=longest,
        count=_LEAST_PLANS + 1 + round_.steps // _STEPS_PER_PLAN,
        key=chance.getrandbits(64),
    )
    if round_.steps >= _LARGE_ROUND and not round_.vary:
        most = min(longest, _MOST_BATCH_STEPS) // _SIDE_BY_SIDE
        lengths = (max(min(e.length * _LONGER_IN_A_LARGE_ROUND, most), e.length) for e in plans)
        plans = [replace(each, length=n) for each, n in zip(plans, lengths, strict=True)]
    if round_.number:
        # Hypothesis starts each run with its simplest example, and a long trace takes its place.
        length = min(_LONG_TRACES[(round_.number - 1) % len(_LONG_TRACES)], round_.steps // 4)
        plans[0] = BatchPlan(targets=plans[-1].targets, length=max(length, 1), rhythm="steady")
        # Try gaps around the constants in the code. If the round cannot hold them all, keep the
        # longest, which are the likeliest to be time limits.
        gaps = gaps_around(round_.target.sampling.clock, round_.target.constants)[-longest // 16 :]
        if gaps and round_.number % _ROUNDS_PER_SWEEP == 1:
            targets, length = plans[-1].targets, 2 * len(gaps) + 2
            plans.insert(
                1, BatchPlan(targets=targets, length=length, rhythm="steady", gaps=tuple(gaps))
            )
    if not round_.has_a_model:
        return [one for plan in plans for one in _sound_and_faulty(plan, round_.target, chance)]
    return plans


def _sound_and_faulty(plan: BatchPlan, target: Target, chance: Random) -> Iterator[BatchPlan]:
    yield replace(plan, bad_rounds=0)
    faults = faults_of(target)
    if plan.length > _LONGEST_WITH_FAULTS:
        return
    if target.longest_quiet and chance.random() < 1 / (len(faults) + 1):  # its feeds stop
        stopping = tuple(replace(one, longest_quiet=2**64) for one in plan.targets)
        yield replace(plan, targets=stopping, bad_rounds=0, quiet=_OF_A_FEED_THAT_STOPS)
    elif faults:
        yield replace(plan, bad_rounds=plan.bad_rounds or 0.1, faults=(chance.choice(faults),))


def _moments(
    chain: Chain, plan: BatchPlan, length: int, lead_in: tuple[Step, ...], chance: Random
) -> tuple[list[TimedStep], int]:
    """When the steps come, and the delay of the deployment."""
    target = plan.targets[0]
    clock, warmup = target.sampling.clock, target.sampling.warmup_steps
    start = start_of(chain, target) + sum(step.gap for step in lead_in)
    if plan.gaps:
        gap = target.sampling.steady_gap
        return sweep(clock, chance, start=start, beat=gap, warmup=warmup, gaps=plan.gaps)[
            :length
        ], 0
    beat = target.sampling.steady_gap if target.interval or chance.random() < 0.5 else None
    delay = 0
    if not lead_in:  # a deployed contract would be left without updates meanwhile
        span = (warmup + 1 + plan.length // 4) * (beat or target.sampling.steady_gap)
        delay = deployment_delay(clock, chance, start=start, span=span)
    moments = timeline(
        clock, chance, start=start + delay, beat=beat, length=length, rhythm=plan.rhythm
    )
    if target.genesis < GENESIS_TIME:  # a third of the traces stay in 1970
        moments[0] = TimedStep(chance.choice((1, GENESIS_TIME, GENESIS_TIME)), True)
    return moments, delay


def _draw_trace(
    referee: Referee,
    plan: BatchPlan,
    moments: Sequence[TimedStep],
    ages: Sequence[tuple[int, ...]],
    quiet: Container[int],
    chance: Random,
) -> None:
    target, take, random = referee.target, referee.take, chance.random
    steps = draw_steps(
        target, moments, ages, chance, moves=plan.moves, model_value=lambda: referee.value
    )
    now, bad_rounds = referee.start, plan.bad_rounds if plan.faults else 0
    for index, step in enumerate(steps):
        now += step.gap
        if index in quiet:
            take(quiet_after(target, referee.steps[-1], step))
            referee.quiet_steps += 1
        elif bad_rounds and random() < bad_rounds:
            take(with_fault(target, step, plan.faults, now, chance))
        else:
            take(step)
