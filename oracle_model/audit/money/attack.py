"""An attack on a price: a push, the use of a consumer, and the push undone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from oracle_model.behaviour.money.feeds import Edits, Feed
from oracle_model.behaviour.money.moves import Move, Sized
from oracle_model.behaviour.money.plays import Turn
from oracle_model.behaviour.money.uses import Update
from oracle_model.chain.calls import USUAL_BLOCK_TIME

Moves = tuple[Sized, ...]


class Timing(NamedTuple):
    blocks: int = 0
    """For how many the push is held. In each, an arbitrageur takes it back first."""
    samples: int = 0
    """How often the update is called on a push that is undone in the same transaction."""
    update: Update | None = None


AT_ONCE = Timing()


@dataclass(frozen=True, kw_only=True)
class Attack:
    use: Moves
    place: int
    """Which of the use's moves meets the pushed price."""
    push: Moves
    undo: Moves = ()
    timing: Timing = AT_ONCE
    dead_feed: Feed | None = None
    """One that is down meanwhile."""

    @property
    def edits(self) -> Edits:
        return {self.dead_feed: None} if self.dead_feed else {}

    @property
    def consumer(self) -> Move:
        return self.use[self.place].move

    @property
    def is_plain(self) -> bool:
        """Whether it is one transaction, on a system that is in good order."""
        return self.timing == AT_ONCE and not self.dead_feed and not self.consumer.other

    @property
    def is_in_a_callback(self) -> bool:
        """Whether the price is wrong only while the push is calling the stranger back."""
        return self.push[-1].move.calls_back and not self.undo and self.timing == AT_ONCE

    def turns(self, *, pushes: bool = True, uses: bool = True, in_full: bool = False) -> list[Turn]:
        """Unless `in_full`, one block of a push that is held stands for them all."""
        push, undo = (self.push, self.undo) if pushes else ((), ())
        use, place = self.use if uses else (), self.place
        before, during, after = use[:place], use[place : place + 1], use[place + 1 :]
        if self.timing != AT_ONCE:
            earlier = (
                self._held(push, undo, in_full) if self.timing.blocks else self._sampled(push, undo)
            )
            *earlier, last = earlier
            return [Turn(before), *earlier, last._replace(moves=(*last.moves, *during, *after))]
        if push and self.is_in_a_callback:
            return [Turn((*before, *push[:-1], push[-1]._replace(within=during), *after))]
        return [Turn((*before, *push, *during, *undo, *after))]

    def _sampled(self, push: Moves, undo: Moves) -> list[Turn]:
        assert self.timing.update is not None
        move, gap = self.timing.update
        sample = Turn((*push, Sized(move, 0), *undo), gap)
        return [*[sample] * self.timing.samples, Turn((), USUAL_BLOCK_TIME)]

    def _held(self, push: Moves, undo: Moves, in_full: bool) -> list[Turn]:
        blocks, update = self.timing.blocks, self.timing.update
        sample, gap = ((Sized(update.move, 0),), update.gap) if update else ((), 0)
        if in_full:
            held = [Turn(push), Turn(undo, USUAL_BLOCK_TIME, is_arbitrage=True)] * blocks
        else:
            held = [Turn(push, counts=blocks), Turn(undo, USUAL_BLOCK_TIME * blocks, True, blocks)]
        return [Turn(sample, gap), *held, Turn(sample, max(gap - USUAL_BLOCK_TIME * blocks, 0))]

    def with_push(self, factor: float) -> "Attack":
        return replace(self, push=tuple(sized.times(factor) for sized in self.push))

    def with_use(self, factor: float) -> "Attack":
        return replace(self, use=tuple(sized.times(factor) for sized in self.use))

    def with_one_wei(self) -> "Attack":
        return replace(self, use=tuple(sized._replace(amount=1) for sized in self.use))

    def shorter(self) -> Iterator["Attack"]:
        """With one of the use's moves left out."""
        for place in (place for place in range(len(self.use)) if place != self.place):
            use = (*self.use[:place], *self.use[place + 1 :])
            yield replace(self, use=use, place=self.place - (place < self.place))
