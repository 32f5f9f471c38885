"""What has been compared so far, and the shortest trace for each kind of difference."""

import gc
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from multiprocessing.pool import ThreadPool
from operator import itemgetter

from oracle_model.targets.target import Target
from oracle_model.traces.steps import Trace, usual_step
from oracle_model.traces.validity import can_be_played
from oracle_model.verify.against.differences import Difference, differences_in
from oracle_model.verify.against.sides import Group, Played, Sides
from oracle_model.verify.batches import Round
from oracle_model.verify.investigation import MOST_MINED_STEPS
from oracle_model.verify.reach.results import Reach
from oracle_model.verify.reach.survey import reach_or_failure
from oracle_model.verify.results import Coverage
from oracle_model.verify.rounds import no_collections

_MINED_STEPS, _LEAST_EFFORT = 40, 30_000
_succeeded = itemgetter(0)


class Tally:
    def __init__(self, sides: Sides) -> None:
        self.counts = Counter[str]()
        self.shortest: list[tuple[Difference, Trace]] = []
        self._sides = sides
        self._sample: Trace | None = None

    def play_all(self, groups: Iterable[Group], progress: Callable[[str], None]) -> None:
        shared = self._can_share_inputs()
        with no_collections(), closing(self._sides.play_all(groups, shared=shared)) as many:
            for played in many:
                self.add(played)
                if self.counts["traces"] % 50 == 0:
                    progress(f"comparing: {self.counts['steps']:,} steps")
                    gc.collect(0)

    def _can_share_inputs(self) -> bool:
        """Not if a result rests on the contract's own address, which is then another for each."""
        sides, leader = self._sides, self._sides.pair.leader
        if not (sides.pair.can_share_inputs and sides.new_chain.simulates):
            return False
        trace = Trace(leader, (usual_step(leader),) * 2)
        (shared,) = sides.play_all([Group([trace])], shared=True)
        kinds = (
            [one.kind for one in differences_in(played)] for played in (shared, sides.play(trace))
        )
        return next(kinds) == next(kinds)

    def add(self, played: Played) -> None:
        steps, values = played.drawn.steps, sum(map(_succeeded, played.new.seen.reads))
        self.counts.update(traces=bool(steps), steps=len(steps), values=values)
        if values and (self._sample is None or len(self._sample.steps) < _MINED_STEPS):
            self._sample = played.drawn
        self._note_differences(played)

    def _note_differences(self, played: Played) -> None:
        for difference in differences_in(played):
            self._keep(
                difference,
                played.drawn.cut(difference.step + 1) if played.drawn.steps else played.drawn,
            )

    def _keep(self, difference: Difference, trace: Trace) -> None:
        for known, own in self.shortest:
            if known.covers(difference) and (
                len(own.steps) <= len(trace.steps) or not difference.covers(known)
            ):
                return
        self.shortest = [pair for pair in self.shortest if not difference.covers(pair[0])]
        self.shortest.append((difference, trace))

    def mine_a_sample(self) -> None:
        """A contract may differ only when each call is a transaction of its own."""
        sides = self._sides
        if not sides.new_chain.simulates:
            self.counts["mined"] = self.counts["steps"]
        elif self._sample and not self.shortest:
            trace = self._sample.cut(
                min(self._sample.target.sampling.warmup_steps, MOST_MINED_STEPS) + _MINED_STEPS
            )
            self.counts["mined"] = len(trace.steps)
            for difference in differences_in(sides.play(trace, mined=True)):
                self._keep(difference, trace.cut(difference.step + 1))
                sides.new_chain.uses_driver = sides.old_chain.uses_driver = False

    def reaches(self, first: Round) -> tuple[Reach, ...]:
        """What ran of each contract. Steps that are steered to rare branches are compared too."""
        pair, steered = self._sides.pair, list[Trace]()
        with ThreadPool(2) as pool:  # each mostly waits for its own chain
            found = pool.map(partial(self._reach, first), (pair.new, pair.old))
        for target, (_, traces) in zip((pair.new, pair.old), found, strict=True):
            steered += (
                pair.traces_like(trace, target)[pair.leader is pair.old] for trace in traces
            )
        for trace in steered:
            if can_be_played(trace, self._sides.start):
                self._note_differences(self._sides.play(trace))
        return tuple(reach for reach, _ in found)

    def _reach(self, first: Round, target: Target) -> tuple[Reach, list[Trace]]:
        more, steered = replace(first, target=target, number=1, vary=False), list[Trace]()
        chain = self._sides.chain_of(target)
        # A change often lies in one rare branch, so even a short run looks for those.
        effort = max(self.counts["steps"], _LEAST_EFFORT if chain.simulates else 0)
        covered = Coverage(counts=Counter(steps=effort))
        reach = reach_or_failure(chain, more, covered, steered.append)
        assert isinstance(reach, Reach)
        asked = {function.signature for function in self._sides.pair.getters}
        uncalled = tuple(signature for signature in reach.uncalled if signature not in asked)
        return replace(reach, uncalled=uncalled), steered
