"""One trace that is mined and traced as it grows, and on which a next step can be tried first."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from oracle_model.calls.functions import ORACLE
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.base import Chain
from oracle_model.chain.tracing import Frame, Tracer, tracing
from oracle_model.chain.worlds import IMPLEMENTATION_SLOT
from oracle_model.targets.target import Contract, Target
from oracle_model.traces.runner import Batch, start_of
from oracle_model.traces.steps import Step, Trace
from oracle_model.traces.validity import is_valid, keeps_pace
from oracle_model.verify.judging import referee_of

_ALWAYS_TRACED = 3
"""The first steps of a warm-up. The rest of it is mined without tracing."""


def tested_contract(target: Target) -> Contract | None:
    """The one whose code counts: behind a proxy, the implementation. None if it has an address."""
    contracts = {each.id: each for each in target.contracts}
    return contracts.get(f"{ORACLE}.implementation") or contracts.get(ORACLE)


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
        contract = tested_contract(self.trace.target)
        if contract:
            return self._tracer.code(self._deployment.addresses[contract.id])
        address = self._deployment.address
        stored = self._chain.rpc(
            "eth_getStorageAt", f"0x{address.hex()}", IMPLEMENTATION_SLOT, "latest"
        )
        return self._tracer.code(bytes.fromhex(stored[-40:])) or self._tracer.code(address)

    def start(self, traced: int) -> Iterator[Frame]:
        """Mine the trace, and give what its first steps and so many last ones ran."""
        blocks = self._batch.program.blocks
        for number, block in enumerate(blocks):
            is_traced = number < _ALWAYS_TRACED or number >= len(blocks) - traced
            yield from self._tracer.mine(block, self._inputs if is_traced else None)

    def last_block(self) -> list[Frame]:
        """Mine the trace, and give what its last block ran."""
        *earlier, last = self._batch.program.blocks
        for block in earlier:
            self._tracer.mine(block)
        return self._tracer.mine(last, self._inputs)

    def with_steps(self, steps: Sequence[Step]) -> Trace:
        return replace(self.trace, steps=(*self.trace.steps, *steps))

    def allows(self, steps: Sequence[Step]) -> bool:
        trace = self.with_steps(steps)
        in_time = self._now + sum(step.gap for step in steps) <= trace.target.clock.horizon
        start = start_of(self._chain, trace.target)
        return in_time and keeps_pace(trace) and is_valid(trace, start)

    def peek(self, step: Step) -> list[Frame]:
        """What a step would run if it came next. Its call's sender makes all of its calls."""
        time = self._now + step.gap
        return self._tracer.peek(
            time, self._deployment.whole_step(step.quotes, step.call, step.drawn, time)
        )

    def take(self, steps: Sequence[Step]) -> list[Frame]:
        """Add steps, each in a block of its own, and give what they ran."""
        self.trace = self.with_steps(steps)
        self._now += sum(step.gap for step in steps)
        blocks = Batch(self._chain, [self.trace]).program.blocks[-len(steps) :]
        return [frame for block in blocks for frame in self._tracer.mine(block, self._inputs)]


def closing_calls(chain: Chain, trace: Trace) -> list[bytes]:
    """The calls with which a whole oracle's model checks the rest of its interface."""
    if not trace.target.takes_bad_rounds:
        return []
    return referee_of(trace, start_of(chain, trace.target)).closing_calls()


@contextmanager
def walking(chain: Anvil, trace: Trace) -> Iterator[Walk]:
    batch = Batch(chain, [trace], [closing_calls(chain, trace)])
    with tracing(chain, batch.program) as tracer:
        yield Walk(chain, tracer, batch, trace)
