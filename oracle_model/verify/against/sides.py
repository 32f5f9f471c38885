"""Running the same steps on two contracts, each on a chain of its own."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import tee
from typing import NamedTuple

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import Result
from oracle_model.chain.chains import open_chain
from oracle_model.chain.gas import OutOfGas
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.target import Target
from oracle_model.traces.runner import Batch, run_trace, start_of, with_its_name
from oracle_model.traces.steps import Observation, Trace
from oracle_model.verify.against.pair import Pair


class Side(NamedTuple):
    """What one of the contracts did on a trace."""

    trace: Trace
    seen: Observation
    deployment: Deployment


class Played(NamedTuple):
    drawn: Trace
    """The trace as it was drawn, for the pair's leader."""
    new: Side
    old: Side
    closing: Sequence[bytes]
    """The calls that were made after its last step."""


class Group(NamedTuple):
    """Traces whose steps come at the same times."""

    traces: Sequence[Trace]
    asks_getters: bool = True


@dataclass(frozen=True)
class Sides:
    pair: Pair
    new_chain: Chain
    old_chain: Chain

    def chain_of(self, target: Target) -> Chain:
        return self.new_chain if target is self.pair.new else self.old_chain

    @property
    def start(self) -> int:
        """The time at which both are deployed, but for a trace's own delay."""
        return max(self._starts)

    @property
    def _starts(self) -> tuple[int, int]:
        return start_of(self.new_chain, self.pair.new), start_of(self.old_chain, self.pair.old)

    def play(self, trace: Trace, *, mined: bool = False) -> Played:
        calls, sides = self._closing(trace), []
        for chain, own in zip((self.new_chain, self.old_chain), self._traces(trace), strict=True):
            run = run_trace(chain, own, mined=mined, closing=calls)
            sides.append(Side(own, run.seen, run.deployment))
        new, old = sides
        return Played(trace, new, old, calls)

    def play_all(self, groups: Iterable[Group]) -> Generator[Played, None, None]:
        """Nothing may be mined until it ends or is closed."""
        for_new, for_old = tee(map(self._batches, groups))
        try:
            with (
                closing(self.new_chain.stream((one, one.new.program) for one in for_new)) as news,
                closing(self.old_chain.stream((one, one.old.program) for one in for_old)) as olds,
            ):
                for (both, new), (_, old) in zip(news, olds, strict=True):
                    sides = zip(_sides(both.new, new), _sides(both.old, old), strict=True)
                    for drawn, (new_side, old_side) in zip(both.drawn, sides, strict=True):
                        yield Played(drawn, new_side, old_side, both.closing)
        except OutOfGas as error:
            raise with_its_name(error, self.pair.leader) from None

    def _batches(self, group: Group) -> "_Batches":
        calls = self._closing(group.traces[0]) if group.asks_getters else []
        news, olds = zip(*map(self._traces, group.traces), strict=True)
        closings = [calls] * len(news)
        new, old = Batch(self.new_chain, news, closings), Batch(self.old_chain, olds, closings)
        return _Batches(group.traces, new, old, calls)

    def _traces(self, trace: Trace) -> Iterator[Trace]:
        traces = self.pair.traces_like(trace, self.pair.leader)
        for own, start in zip(traces, self._starts, strict=True):
            yield replace(own, delay=own.delay + self.start - start)

    def _closing(self, trace: Trace) -> list[bytes]:
        times = trace.times(self.start + trace.delay)
        return self.pair.closing_calls(times[-1]) if times else []


class _Batches(NamedTuple):
    drawn: Sequence[Trace]
    new: Batch
    old: Batch
    closing: Sequence[bytes]


def _sides(batch: Batch, result: Result) -> Iterator[Side]:
    return map(Side, batch.traces, batch.observations(result), batch.deployments)


@contextmanager
def open_sides(pair: Pair, chain: str) -> Iterator[Sides]:
    fork, genesis = pair.new.fork, pair.leader.genesis
    with open_chain(chain, fork, genesis) as new, open_chain(chain, fork, genesis) as old:
        yield Sides(pair, new, old)
