"""Running the rounds of a campaign, in this process or in a worker."""

import gc
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import Program, Result
from oracle_model.chain.chains import open_chain
from oracle_model.chain.gas import OutOfGas
from oracle_model.findings.mismatch import Mismatch
from oracle_model.toolchain.abi import selector
from oracle_model.traces.runner import with_its_name
from oracle_model.traces.steps import Observation, Trace
from oracle_model.verify.batches import RefereedBatch, Round, batches
from oracle_model.verify.cross_check import MOST_MINED_WARMUP, mine_again, steps_before_a_value
from oracle_model.verify.judging import run_and_judge, up_to
from oracle_model.verify.results import Coverage

_MINED_STEPS = 40
_MOST_BATCHES_RUNNING = 10
_MESSAGE = selector("Error(string)")
_workers_chains = ExitStack()


@dataclass(frozen=True)
class RoundResult:
    name: str
    """The target's name."""
    coverage: Coverage
    failing: Trace | None = None
    only_mined: bool = False
    """Whether it fails only in mined transactions."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """A round for a worker, and the kind of chain to play it on."""

    chain: str
    uses_driver: bool
    round: Round


@contextmanager
def no_collections() -> Iterator[None]:
    """Pause the garbage collector. A round makes millions of tuples, and few reference cycles."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def play_round(chain: Chain, round_: Round) -> RoundResult:
    (result,) = play_rounds(chain, [round_], miner=chain)
    return result


def play_rounds(
    chain: Chain, rounds: Iterable[Round], miner: Chain
) -> Generator[RoundResult, None, None]:
    """Run and judge each round. As a cross-check, `miner` mines the start of one of its traces.

    `chain` is simulating the next round by then, so with several rounds `miner` must be another
    chain.
    """
    latest: deque[RefereedBatch] = deque(maxlen=_MOST_BATCHES_RUNNING)

    def programs() -> Iterator[tuple[tuple[Round, RefereedBatch], Program]]:
        for round_ in rounds:
            for batch in batches(chain, round_):
                latest.append(batch)
                yield (round_, batch), batch.program

    try:
        yield from _judged_rounds(chain, chain.stream(programs()), miner)
    except OutOfGas as error:
        stopped = next((each for each in latest if each.program is error.program), None)
        trace = stopped.trace_until(error.place) if stopped else None
        if trace is None:
            raise
        outcome = run_and_judge(chain, trace).outcome
        if not isinstance(outcome, Mismatch):  # it may refuse there, but not so dearly
            raise with_its_name(error, trace.target, trace) from None
        yield RoundResult(trace.target.name, Coverage(), up_to(trace, outcome))


def _judged_rounds(
    chain: Chain,
    stream: Generator[tuple[tuple[Round, RefereedBatch], Result], None, None],
    miner: Chain,
) -> Iterator[RoundResult]:
    with no_collections(), closing(stream) as results:
        for round_, own in groupby(results, lambda item: item[0][0]):
            result, chosen = _judge(round_, ((batch, result) for (_, batch), result in own))
            counts = result.coverage.counts
            # A long lead-in must be mined too, so that is done in fewer rounds.
            rounds_between = 1 + len(round_.lead_in) // _MINED_STEPS
            if not chain.simulates:
                counts["mined"] = counts["steps"]
            elif chosen and round_.number % rounds_between == 0:
                mined = mine_again(miner, chosen.trace, chosen.seen, chosen.warmup + _MINED_STEPS)
                if isinstance(mined, Trace):
                    result = replace(result, failing=mined, only_mined=True)
                else:
                    counts["mined"] = mined
            yield result
            if result.failing:
                return
            gc.collect(0)


class _Chosen(NamedTuple):
    trace: Trace
    seen: Observation
    warmup: int = 0
    """The length of the warm-up, which is mined in addition so that values get compared."""


def _judge(
    round_: Round, results: Iterable[tuple[RefereedBatch, Result]]
) -> tuple[RoundResult, _Chosen | None]:
    """The round's result and, if it passed, one of its traces to mine as a cross-check."""
    chance, name = round_.chance(), round_.target.name
    coverage, chosen, first_to_serve = Coverage(), None, None
    for number, (batch, result) in enumerate(results, 1):
        observations = batch.observations(result)
        for referee, seen, judged in zip(
            batch.referees, observations, batch.judge(observations), strict=True
        ):
            if isinstance(judged, Mismatch):
                return RoundResult(name, coverage, up_to(referee.trace, judged)), None
            if judged.reverts.keys() - coverage.reverts.keys():
                judged.first_reverts = _first_reverts(referee.trace, seen)
            coverage.add(judged)
        # Reservoir sampling: each batch has the same chance to supply the trace that is mined.
        if batch.referees[0].steps and (chosen is None or chance.random() < 1 / number):
            index = chance.randrange(len(observations))
            chosen = _Chosen(batch.referees[index].trace, observations[index])
        if round_.number == 0 and first_to_serve is None:
            first_to_serve = _serving(batch.referees[0].trace, observations[0])
    return RoundResult(name, coverage), first_to_serve or chosen


def _first_reverts(trace: Trace, seen: Observation) -> dict[str, Trace]:
    steps: dict[bytes, tuple[int, bytes]] = {}
    for number, outcomes in enumerate(zip(seen.calls, seen.reads, strict=True), 1):
        for data in (data for ok, data in outcomes if data and not ok):
            steps.setdefault(data if data[:4] == _MESSAGE else data[:4], (number, data))
    found = {}
    for number, data in steps.values():
        name, _, rest = trace.target.describe_revert(data).partition("(")
        found[rest[:-1] if data[:4] == _MESSAGE else name] = trace.cut(number)
    return found


def _serving(trace: Trace, seen: Observation) -> _Chosen | None:
    warmup = steps_before_a_value(trace, seen)
    return None if warmup is None or warmup > MOST_MINED_WARMUP else _Chosen(trace, seen, warmup)


def play_job(job: Job) -> RoundResult:
    chain = _own_chain(job.chain, job.round.target.genesis)
    chain.uses_driver = job.uses_driver
    return play_round(chain, job.round)


@cache
def _own_chain(name: str, genesis: int) -> Chain:
    """A worker's chain, which lives until the worker's process ends."""
    return _workers_chains.enter_context(open_chain(name, genesis=genesis))
