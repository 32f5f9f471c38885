"""Checking the simulation against mined transactions."""

from oracle_model.chain.base import Chain
from oracle_model.errors import ChainError
from oracle_model.findings.mismatch import Mismatch
from oracle_model.traces.runner import same_behaviour
from oracle_model.traces.steps import Observation, Trace
from oracle_model.verify.judging import run_and_judge, up_to

MOST_MINED_WARMUP = 2_000
"""A longer warm-up would take minutes to mine."""


def mine_again(chain: Chain, trace: Trace, seen: Observation, steps: int) -> int | Trace:
    """Mine the start of a simulated trace, and return the number of steps if the two agree.

    If the mined run differs and has a mismatch that can be repeated, the failing trace is returned.
    Any other difference raises ChainError.
    """
    start = trace.cut(trace.lead_in + steps)
    mined = run_and_judge(chain, start, mined=True)
    if same_behaviour(trace.target, mined.run.seen, seen, len(start.steps)):
        return len(start.compared)
    if isinstance(mined.outcome, Mismatch):
        failing = up_to(start, mined.outcome)
        if isinstance(run_and_judge(chain, failing, mined=True).outcome, Mismatch):
            return failing
    raise ChainError(
        f"{trace.target.name} behaves differently in mined transactions than in simulation, "
        "so the simulated results cannot be trusted; run again with --mined"
    )


def steps_before_a_value(trace: Trace, seen: Observation) -> int | None:
    """How many compared steps pass until the contract serves a value, if it ever does."""
    values = map(trace.target.value_of, seen.reads[trace.lead_in :])
    return next((count for count, value in enumerate(values) if value), None)
