"""Playing one round, here or in a worker process."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cache

from oracle_model.chain.base import Chain
from oracle_model.chain.chains import open_chain
from oracle_model.traces.steps import Observation, Trace
from oracle_model.verify.batches import Round, batches
from oracle_model.verify.cross_check import mine_again
from oracle_model.verify.judging import up_to
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Coverage, Mismatch

_MINED_STEPS = 40
_workers_chains = ExitStack()


@dataclass(frozen=True)
class RoundResult:
    name: str
    """The target's."""
    coverage: Coverage
    failing: Trace | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    """A round for a worker, and the kind of chain to play it on."""

    chain: str
    uses_driver: bool
    round: Round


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
    """Judge the round's traces, and mine the start of one of them again."""
    chance, name = round_.chance(), round_.target.name
    coverage = Coverage()
    chosen: tuple[Referee, Observation] | None = None
    programs = ((batch, batch.program) for batch in batches(chain, round_))
    with closing(chain.stream(programs)) as results:
        for number, (batch, result) in enumerate(results, 1):
            observations = batch.observations(result)
            for referee, judged in zip(batch.referees, batch.judge(observations), strict=True):
                if isinstance(judged, Mismatch):
                    return RoundResult(name, coverage, up_to(referee.trace, judged))
                coverage.add(judged)
            # Each batch ends up with the same chance of being the one.
            if batch.referees[0].steps and (chosen is None or chance.random() < 1 / number):
                chosen = chance.choice(list(zip(batch.referees, observations, strict=True)))
    # A long lead-in must be mined too, so that is done in fewer rounds.
    rounds_between = 1 + len(round_.lead_in) // _MINED_STEPS
    if not chain.simulates:
        coverage.counts["mined"] = coverage.counts["steps"]
    elif chosen and round_.number % rounds_between == 0:
        referee, seen = chosen
        coverage.counts["mined"] = mine_again(chain, referee.trace, seen, _MINED_STEPS)
    return RoundResult(name, coverage)


def play_job(job: Job) -> RoundResult:
    chain = _own_chain(job.chain, job.round.target.genesis)
    chain.uses_driver = job.uses_driver
    return play_round(chain, job.round)


@cache
def _own_chain(name: str, genesis: int) -> Chain:
    """A worker's chain, which lives until the worker's process ends."""
    return _workers_chains.enter_context(open_chain(name, genesis=genesis))
