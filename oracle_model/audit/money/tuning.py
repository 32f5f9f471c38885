"""Choosing an attack's amounts for the most gain."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from oracle_model.audit.money.attack import Attack, Moves
from oracle_model.audit.money.results import Learned
from oracle_model.behaviour.money.moves import Move, Sized, rounded
from oracle_model.behaviour.money.plays import Played, Turn, play

_PUSHES = (1, 30, 1_000, 0.1, 0.01)
"""Multiples of what the pool holds. The small ones get past a check of the price's deviation."""
_LEAST_PUSH = 1e-4
_USES = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1, 10, 100)
_STRIDES = (3, 1.5, 1.15, 1.04, 1.01)
_MOST_STRIDES = 12
_FOLLOWS = 1e-4
"""A consumer follows a push if that changes what it pays by this part."""
_HARDLY_MORE = 1e-4
_NEARLY_ALL = 0.99
"""Of the gain, this much is kept for fewer steps or for less capital."""


class Scored(NamedTuple):
    attack: Attack
    gain: float
    """At the prices before it, less what its two halves gain apart."""
    use_gain: float
    """The same before the cost of the push."""


class Tuner:
    def __init__(self, learned: Learned, unit: bytes, undo: Move | None) -> None:
        self._learned, self.unit, self._undo = learned, unit, undo
        self._played = cache(self._play)

    def best(self, attack: Attack) -> Scored | None:
        """None if the consumer does not follow the push."""
        sizes = _PUSHES if attack.push[0].move.scale else (1,)
        pushes = [self._undone(self._at(attack, size)) for size in sizes]
        pushes = list(filter(self._is_followed, pushes))
        if not pushes:
            return None
        is_sized = any(sized.move.scale for sized in attack.use)
        tried = [one for push in pushes for one in self._over_uses(push, is_sized)]
        hopeful = [one for one in tried if one.use_gain > 0]
        if not hopeful:
            return Scored(attack, -math.inf, -math.inf)
        best = self._climbed(max(hopeful, key=lambda one: one.gain))
        if best.gain <= 0:
            return best
        return self._cheapest(self._shortest(best), best.gain * _NEARLY_ALL)

    def unearned(self, attack: Attack) -> float:
        """What the same calls gain with no push, and what the push gains alone."""
        halves = attack.turns(pushes=False), attack.turns(uses=False)
        return sum(max(self._worth(turns), 0) for turns in halves)

    def _at(self, attack: Attack, size: float) -> Attack:
        first = attack.push[0]
        return attack.with_push(size * (first.move.scale or first.amount) / max(first.amount, 1))

    def _undone(self, attack: Attack, share: float = 1) -> Attack:
        """With the move that gives back what the push has bought."""
        undo = self._undo
        if undo is None:
            return attack
        amount = 2**126
        if undo.scale:
            # Its amount may be of either token, so it is found from what a small one pays.
            (token,) = undo.pays
            bought = self._played((Turn(attack.push),)).gains.get(token, 0)
            small = Sized(undo, max(undo.scale // 10**4, 1))
            paid = -self._played((Turn((small,)),)).gains.get(token, 0)
            amount = max(bought * small.amount // max(paid, 1), 1)
            amount = amount if share == 1 else rounded(amount * share)
        return replace(attack, undo=(Sized(undo, amount),))

    def _is_followed(self, attack: Attack) -> bool:
        whole, use, push = (
            self._played(tuple(turns))
            for turns in (attack.turns(), attack.turns(pushes=False), attack.turns(uses=False))
        )
        if not whole.works or not use.works:
            return whole.works
        prices, unit = self._learned.prices, self.unit
        extra = prices.priced(whole.gains, unit) - sum(
            prices.priced(half.gains, unit) for half in (use, push)
        )
        moved = prices.priced({token: abs(gain) for token, gain in use.gains.items()}, unit)
        return extra > _FOLLOWS * moved + 1e-9 * abs(prices.priced(push.gains, unit)) + 1

    def _over_uses(self, attack: Attack, is_sized: bool) -> Iterator[Scored]:
        """From small to large, until more no longer pays more."""
        last = -math.inf
        sizes = _USES if is_sized else (1e-3,)
        if is_sized and attack.consumer.other:  # the fewer the shares, the more is lost to rounding
            yield self._scored(attack.with_one_wei())
        for size in sizes:
            scored = self._scored(attack.with_use(size * 1_000))
            yield scored
            if scored.use_gain <= last * (1 + _HARDLY_MORE) > -math.inf or self._learned.is_spent:
                return
            last = scored.use_gain

    def _climbed(self, best: Scored) -> Scored:
        undone = 1.0
        for stride in _STRIDES:
            for _ in range(_MOST_STRIDES):
                steps = self._neighbours(best.attack, stride, undone)
                scored = ((self._scored(attack), share) for attack, share in steps)
                least = best.gain + abs(best.gain) * _HARDLY_MORE
                better = (pair for pair in scored if pair[0].gain > least and pair[0].use_gain > 0)
                if (found := next(better, None)) is None:
                    break
                best, undone = found
                if best.gain <= 0 and _hardly_pushes(best.attack):
                    return best  # it only loses less by doing less
            if best.gain <= 0 and (stride < _STRIDES[1] or self._learned.is_spent):
                break
        return best

    def _neighbours(
        self, attack: Attack, stride: float, undone: float
    ) -> Iterator[tuple[Attack, float]]:
        """A larger push needs less collateral, so the two also move together."""
        for factor in (stride, 1 / stride):
            pushed = self._undone(attack.with_push(factor), undone)
            yield pushed, undone
            yield attack.with_use(factor), undone
            for power in (-2, -1, 1):
                yield pushed.with_use(factor**power), undone
            if self._undo and self._undo.scale and not attack.timing.blocks:
                yield self._undone(attack, undone * factor), undone * factor
            sized = [place for place, one in enumerate(attack.use) if one.move.scale]
            if len(sized) > 1:
                for place in sized:
                    yield replace(attack, use=_with_one_scaled(attack.use, place, factor)), undone

    def _shortest(self, best: Scored) -> Scored:
        for attack in best.attack.shorter():
            if (scored := self._scored(attack)).gain >= best.gain * _NEARLY_ALL:
                return self._shortest(scored)
        return best

    def _cheapest(self, best: Scored, least: float) -> Scored:
        """With the smallest push that gains at least so much."""
        for stride in _STRIDES[:2]:
            for _ in range(_MOST_STRIDES):
                smaller = self._undone(best.attack.with_push(1 / stride))
                others = (self._scored(smaller.with_use(stride**power)) for power in (0, 1, 2))
                enough = next((other for other in others if other.gain >= least), None)
                if enough is None or enough.attack.push == best.attack.push:
                    break
                best = enough
        return best

    def _scored(self, attack: Attack) -> Scored:
        if not self._played(tuple(attack.turns())).works:
            return Scored(attack, -math.inf, -math.inf)
        worth, push = self._worth(attack.turns()), self._worth(attack.turns(uses=False))
        if worth - push <= 0:
            return Scored(attack, worth, worth - push)
        use = max(self._worth(attack.turns(pushes=False)), 0)
        return Scored(attack, worth - use - max(push, 0), worth - use - push)

    def _worth(self, turns: list[Turn]) -> float:
        """Nobody trades at a loss, so one of the arbitrageur's is the stranger's own."""
        played, prices = self._played(tuple(turns)), self._learned.prices
        loss = min(prices.priced(played.arbitrage, self.unit), 0)
        return prices.worth(played.gains, self.unit) + loss

    def _play(self, turns: tuple[Turn, ...]) -> Played:
        return play(self._learned.system, turns)


def _hardly_pushes(attack: Attack) -> bool:
    move, amount, _ = attack.push[0]
    return move.scale is not None and amount < move.scale * _LEAST_PUSH


def _with_one_scaled(moves: Moves, place: int, factor: float) -> Moves:
    return (*moves[:place], moves[place].times(factor), *moves[place + 1 :])
