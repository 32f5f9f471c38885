"""Measuring coverage on a sample of traces, and searching for steps that take missed branches."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import cycle, islice

from oracle_model.calls.functions import ORACLE
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.base import Chain
from oracle_model.chain.chains import open_chain
from oracle_model.findings.mismatch import Mismatch
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import selector
from oracle_model.traces.bad_rounds import faults_of
from oracle_model.traces.plans import BatchPlan
from oracle_model.traces.runner import most_instances
from oracle_model.traces.steps import Step, Trace
from oracle_model.verify.batches import Round, drawn_referees
from oracle_model.verify.cross_check import MOST_MINED_WARMUP
from oracle_model.verify.judging import run_and_judge, up_to
from oracle_model.verify.reach.code import WatchedCode
from oracle_model.verify.reach.results import Reach
from oracle_model.verify.reach.steering import Steering, moved_step
from oracle_model.verify.reach.traps import traps_hit
from oracle_model.verify.reach.walk import Walk, closing_calls, walking
from oracle_model.verify.results import Coverage

_TRACED_STEPS = 12
_TRACED_ROWS = 40
_PASSES = 2
"""How often steering is run. The steps of one pass may change the state, and so unlock more."""
_TRAP_PASSES = 6
_MOST_MINED_AGAIN = 100
"""The longest trace that is mined again, to trace the step that hit a trap.

For a longer one, only the code that is certain to follow the trapped branch counts as covered.
"""
_STEPS_PER_TRY, _LEAST_TRIES, _MOST_TRIES = 500, 10, 400
_STEPS_PER_TRAPPED_STEP, _MOST_TRAPPED_STEPS = 40, 5_000
_MOST_REPEATS = 70_000
"""The most repeats of a step to reach a counter's limit. It is enough to overflow a uint16."""
_AFTERWARDS = (1_004, 998, 1_000)
"""The prices that follow a steered step, in thousandths of the usual price."""


def reach_of_traces(chain: Chain, traces: Sequence[Trace]) -> Reach:
    """The code coverage of the given traces.

    The start of the first is traced in full. After that, traps find the steps that take new
    branches.
    """
    first = traces[0]
    with _anvil(chain, first.target) as anvil:
        skipped = min(first.lead_in + first.target.sampling.warmup_steps, MOST_MINED_WARMUP)
        with walking(anvil, first.cut(skipped + _TRACED_ROWS)) as walk:
            code = _started(walk, _TRACED_ROWS)
        for trace in traces if anvil.simulates else ():
            _follow(anvil, code, [trace])
        return code.reach(_uncalled(anvil, traces))


def reach_or_failure(
    chain: Chain, more: Round, covered: Coverage, look_at: Callable[[Trace], None] | None = None
) -> Reach | Trace:
    """The coverage of traces like the round's and of steered ones, or a steered trace that fails.

    The effort is in proportion to what the run has `covered` so far. With `look_at`, the steered
    traces are handed to that, and not judged by a model.
    """
    target, most_steps = more.target, covered.counts["steps"]
    with _anvil(chain, target) as anvil:
        with walking(anvil, _sample(more)) as walk:
            code = _started(walk, _TRACED_STEPS)
            tries = min(max(most_steps // _STEPS_PER_TRY, _LEAST_TRIES), _MOST_TRIES)
            traces, long_traces = _steered(walk, code, tries, min(most_steps, _MOST_REPEATS))
        for trace in (*traces, *long_traces):
            if look_at:
                look_at(trace)
            elif isinstance(outcome := run_and_judge(anvil, trace).outcome, Mismatch):
                return up_to(trace, outcome)
        if anvil.simulates:
            for group in (*_drawn(anvil, more, most_steps), *([each] for each in long_traces)):
                _follow(anvil, code, group)
        _follow_reverts(anvil, code, covered.first_reverts)
        return code.reach(_uncalled(anvil, [walk.trace]))


def _follow_reverts(chain: Anvil, code: WatchedCode, reverts: Mapping[str, Trace]) -> None:
    """Trace each error that the run met, if the sample has missed a line that names it."""
    for name, trace in reverts.items():
        missed = (file.lines[n - 1] for file in code.reach(()).files for n in file.missed)
        if any(name in line for line in missed):
            with walking(chain, trace) as walk:
                code.record(walk.last_block())


def _follow(chain: Anvil, code: WatchedCode, traces: Sequence[Trace]) -> None:
    """Record in `code` the new branches that the traces take, as found by traps.

    The steps of all the traces must come at the same times.
    """
    for _ in range(_TRAP_PASSES):
        hit = traps_hit(chain, code, traces)
        for branch, trace in sorted(hit.items(), key=lambda item: len(item[1].steps)):
            if branch not in code.branches_taken and len(trace.steps) <= _MOST_MINED_AGAIN:
                with walking(chain, trace) as walk:
                    code.record(walk.last_block())
            code.record_branch(branch)
        if not hit:
            return


@contextmanager
def _anvil(chain: Chain, target: Target) -> Iterator[Anvil]:
    """`chain` if it is Anvil, or else a new Anvil, as only Anvil traces a call without mining."""
    if isinstance(chain, Anvil):
        yield chain
        return
    with open_chain("anvil", genesis=target.genesis) as anvil:
        assert isinstance(anvil, Anvil)
        anvil.uses_driver = chain.uses_driver
        yield anvil


def _started(walk: Walk, traced: int) -> WatchedCode:
    contract = walk.trace.target.tested_contract
    code = WatchedCode(walk.code(), contract.code.artifact.source_map if contract else None)
    code.record(walk.start(traced))
    return code


def _sample(more: Round) -> Trace:
    """A short trace: a warm-up, a rise and a fall, two updates in one block, and a bare read."""
    target, clock = more.target, more.target.sampling.clock
    steady, low = moved_step(target, 1_000), moved_step(target, 995)
    steps = [steady] * (min(target.sampling.warmup_steps, MOST_MINED_WARMUP) + 1)
    steps += [moved_step(target, 1_005), low, low.changed(gap=clock.nearest_valid(0)), steady]
    idle = low.changed(gap=clock.nearest_valid(1), call=None, drawn=())
    if 2 * idle.gap + steady.gap <= clock.max_gap:
        steps.append(idle)
    return Trace(target, (*more.lead_in, *steps, steady, steady), len(more.lead_in))


def _steered(
    walk: Walk, code: WatchedCode, tries: int, most_repeats: int
) -> tuple[list[Trace], list[Trace]]:
    """Short traces that took new branches, and long ones that should overrun a counter."""
    target = walk.trace.target
    steering, afterwards = Steering(walk, code, tries), _afterwards(target)
    # Look for counters first, before steered steps put the contract in an unusual state.
    steady = moved_step(target, 1_000)
    counts = {count for count in steering.repeats_needed(steady) if count <= most_repeats}
    long_traces = []
    if counts:
        repeats = list(islice(_small_moves(target), max(counts)))
        long_traces = [walk.with_steps([*repeats, *afterwards])]
    traces = []
    for _ in range(_PASSES):
        found = [[step, *afterwards] for step in steering.next_steps()]
        traces += [walk.with_steps(steps) for steps in found if walk.allows(steps)]
        for steps in found:
            if walk.allows(steps[:2]):
                code.record(walk.take(steps[:2]))
        if not found:
            break
    return [*traces, walk.trace], long_traces


def _afterwards(target: Target) -> list[Step]:
    """Samples to append to a steered step, so that a wrong value shows even through a window."""
    length = len(_AFTERWARDS) + min(target.sampling.warmup_steps, MOST_MINED_WARMUP)
    return list(islice(_small_moves(target), length))


def _small_moves(target: Target) -> Iterator[Step]:
    return cycle([moved_step(target, each) for each in _AFTERWARDS])


def _drawn(chain: Chain, more: Round, most_steps: int) -> Iterator[Sequence[Trace]]:
    """Groups of traces like the campaign's: short ones with irregular timing, and long ones."""
    target, steps = more.target, min(most_steps // _STEPS_PER_TRAPPED_STEP, _MOST_TRAPPED_STEPS)
    wild = BatchPlan(targets=(target,), length=min(40, steps), rhythm="wild")
    if target.takes_bad_rounds:
        wild = replace(wild, bad_rounds=0.1, faults=faults_of(target))
    for plan in (
        wild,
        BatchPlan(targets=(target,), length=steps // 4, rhythm="uneven", quiet=0.2),
    ):
        length = plan.length + target.sampling.warmup_steps
        if plan.length > 1:
            size = max(min(steps, length * most_instances(chain, target)), length)
            # A round gives a fifth of its steps to each batch.
            referees = next(drawn_referees(chain, replace(more, steps=5 * size), [plan]))
            yield [referee.trace for referee in referees]


def _uncalled(chain: Chain, traces: Sequence[Trace]) -> tuple[str, ...]:
    target = traces[0].target
    calls = {*target.setup, *target.updates, *target.actions, target.read}
    calls |= {step.call for each in traces for step in each.steps if step.call}
    called = {selector(each.function.signature) for each in calls if each.to == ORACLE}
    called |= {data[:4] for data in closing_calls(chain, traces[0])}
    signatures = (each.signature for each in target.abi.functions)
    return tuple(each for each in signatures if selector(each) not in called)
