"""Running the same steps on two contracts."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import repeat, tee
from typing import NamedTuple

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import Program, Result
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
        calls, sides = self._closing(Group([trace])), []
        for chain, own in zip((self.new_chain, self.old_chain), self._traces(trace), strict=True):
            run = run_trace(chain, own, mined=mined, closing=calls)
            sides.append(Side(own, run.seen, run.deployment))
        new, old = sides
        return Played(trace, new, old, calls)

    def play_all(self, groups: Iterable[Group], *, shared: bool) -> Generator[Played, None, None]:
        """With `shared` they run on one chain, and read the same inputs, which is quicker.

        Nothing may be mined until it ends or is closed.
        """
        try:
            if shared:
                yield from self._on_one_chain(groups)
            else:
                yield from self._on_two_chains(groups)
        except OutOfGas as error:
            raise with_its_name(error, self.pair.leader) from None

    def _on_one_chain(self, groups: Iterable[Group]) -> Iterator[Played]:
        def programs() -> Iterator[tuple[tuple[Group, Batch], Program]]:
            for group in groups:
                traces = [own for trace in group.traces for own in self._traces(trace)]
                closings = [self._closing(group)] * len(traces)
                batch = Batch(self.new_chain, traces, closings, in_pairs=True)
                yield (group, batch), batch.program

        with closing(self.new_chain.stream(programs())) as results:
            for (group, batch), result in results:
                sides = _sides(batch, result)
                yield from self._played(group, sides[::2], sides[1::2])

    def _on_two_chains(self, groups: Iterable[Group]) -> Iterator[Played]:
        def programs(
            chain: Chain, side: int, own: Iterable[Group]
        ) -> Iterator[tuple[tuple[Group, Batch], Program]]:
            for group in own:
                traces = [self._traces(trace)[side] for trace in group.traces]
                batch = Batch(chain, traces, [self._closing(group)] * len(traces))
                yield (group, batch), batch.program

        for_new, for_old = tee(groups)
        with (
            closing(self.new_chain.stream(programs(self.new_chain, 0, for_new))) as news,
            closing(self.old_chain.stream(programs(self.old_chain, 1, for_old))) as olds,
        ):
            for ((group, batch), new), ((_, other), old) in zip(news, olds, strict=True):
                yield from self._played(group, _sides(batch, new), _sides(other, old))

    def _played(self, group: Group, news: Sequence[Side], olds: Sequence[Side]) -> Iterator[Played]:
        return map(Played, group.traces, news, olds, repeat(self._closing(group)))

    def _traces(self, trace: Trace) -> list[Trace]:
        traces = zip(self.pair.traces_like(trace, self.pair.leader), self._starts, strict=True)
        return [replace(own, delay=own.delay + self.start - start) for own, start in traces]

    def _closing(self, group: Group) -> list[bytes]:
        trace = group.traces[0]
        if not (group.asks_getters and trace.steps):
            return []
        return self.pair.closing_calls(trace.times(self.start + trace.delay)[-1])


def _sides(batch: Batch, result: Result) -> list[Side]:
    return list(map(Side, batch.traces, batch.observations(result), batch.deployments))


@contextmanager
def open_sides(pair: Pair, chain: str) -> Iterator[Sides]:
    fork, genesis = pair.new.fork, pair.leader.genesis
    with open_chain(chain, fork, genesis) as new, open_chain(chain, fork, genesis) as old:
        yield Sides(pair, new, old)
