"""Checking the simulation against mined transactions."""

from oracle_model.chain.base import Chain
from oracle_model.errors import ChainError
from oracle_model.traces.runner import run_trace, same_behaviour
from oracle_model.traces.steps import Observation, Trace


def mine_again(chain: Chain, trace: Trace, seen: Observation, steps: int) -> int:
    """Mine the start of a simulated trace, which must go the same way. Returns the steps mined."""
    start = trace.cut(trace.lead_in + steps)
    mined = run_trace(chain, start, mined=True).seen
    if not same_behaviour(trace.target, mined, seen, len(start.steps)):
        raise ChainError(
            f"{trace.target.name} behaves differently in mined transactions than in simulation, "
            "so the simulated results cannot be trusted; run again with --mined"
        )
    return len(start.compared)
