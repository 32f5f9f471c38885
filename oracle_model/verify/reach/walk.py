"""A trace that is mined step by step under an opcode tracer, with dry runs of a next step."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.base import Chain
from oracle_model.chain.tracing import Frame, Tracer, tracing
from oracle_model.targets.whole import WholeContract
from oracle_model.traces.runner import Batch, start_of
from oracle_model.traces.steps import Step, Trace
from oracle_model.traces.validity import is_valid, keeps_pace
from oracle_model.verify.judging import referee_of

_ALWAYS_TRACED = 3
"""How many blocks at the start are always traced. The rest of a warm-up is only mined."""


class Walk:
    def __init__(self, chain: Anvil, tracer: Tracer, batch: Batch, trace: Trace) -> None:
        self._chain, self._tracer, self._batch = chain, tracer, batch
        self._deployment = deployment = batch.deployments[0]
        self.trace = trace
        self._now = trace.times(deployment.start)[-1]
        quotes = trace.opening_quotes
        self._inputs = {show(quotes[position])[0] for position, show in deployment.shows}

    def code(self) -> bytes:
        """The deployed code of the contract under test."""
        return self._deployment.tested_code()

    def start(self, traced: int) -> Iterator[Frame]:
        """Mine the trace, and yield the call frames of its first blocks and its last `traced`."""
        blocks = self._batch.program.blocks
        for number, block in enumerate(blocks):
            is_traced = number < _ALWAYS_TRACED or number >= len(blocks) - traced
            yield from self._tracer.mine(block, self._inputs if is_traced else None)

    def last_block(self) -> list[Frame]:
        """Mine the trace, and return the call frames of its last block."""
        *earlier, last = self._batch.program.blocks
        for block in earlier:
            self._tracer.mine(block)
        return self._tracer.mine(last, self._inputs)

    def with_steps(self, steps: Sequence[Step]) -> Trace:
        return replace(self.trace, steps=(*self.trace.steps, *steps))

    def allows(self, steps: Sequence[Step]) -> bool:
        trace = self.with_steps(steps)
        in_time = self._now + sum(step.gap for step in steps) <= trace.target.sampling.clock.horizon
        start = start_of(self._chain, trace.target)
        return in_time and keeps_pace(trace) and is_valid(trace, start)

    def peek(self, step: Step) -> list[Frame]:
        """The call frames that `step` would run if it came next. Nothing is mined.

        One sender makes all of the step's calls, those that set the inputs included.
        """
        time = self._now + step.gap
        return self._tracer.peek(
            time, self._deployment.whole_step(step.quotes, step.call, step.drawn, time)
        )

    def take(self, steps: Sequence[Step]) -> list[Frame]:
        """Append steps, each mined in a block of its own, and return their call frames."""
        self.trace = self.with_steps(steps)
        self._now += sum(step.gap for step in steps)
        blocks = Batch(self._chain, [self.trace]).program.blocks[-len(steps) :]
        return [frame for block in blocks for frame in self._tracer.mine(block, self._inputs)]


def closing_calls(chain: Chain, trace: Trace) -> list[bytes]:
    """Calldata for the other getters of a kit oracle, which are checked after the last step.

    Empty for any other target.
    """
    if not isinstance(trace.target, WholeContract):
        return []
    return referee_of(trace, start_of(chain, trace.target)).closing_calls()


@contextmanager
def walking(chain: Anvil, trace: Trace) -> Iterator[Walk]:
    batch = Batch(chain, [trace], [closing_calls(chain, trace)])
    with tracing(chain, batch.program) as tracer:
        yield Walk(chain, tracer, batch, trace)
