"""A trace that is mined and left standing, so that calls can be traced or tried on its state."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import Block
from oracle_model.chain.tracing import Tracer, tracing
from oracle_model.targets.deployment import Deployment
from oracle_model.traces.runner import Batch
from oracle_model.traces.steps import Trace


class MinedState(NamedTuple):
    deployment: Deployment
    tracer: Tracer
    blocks_left: list[Block]


@contextmanager
def mined(chain: Anvil, trace: Trace, *, but_last: int = 0) -> Iterator[MinedState]:
    """Mine all but the trace's last blocks. Nothing else may run on the chain meanwhile."""
    batch = Batch(chain, [trace])
    blocks = list(batch.program.blocks)
    count = max(len(blocks) - but_last, 0)
    with tracing(chain, batch.program) as tracer:
        for block in blocks[:count]:
            tracer.mine(block)
        yield MinedState(batch.deployments[0], tracer, blocks[count:])
