"""Playing a stranger's transactions in turn: tried on a copy of the state, or mined."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from oracle_model.behaviour.money.moves import Sized, actions_of
from oracle_model.behaviour.money.sandbox import Actions
from oracle_model.behaviour.money.system import System
from oracle_model.chain.calls import Program
from oracle_model.chain.head import Head

Gains = Mapping[bytes, int]
Codes = Mapping[bytes, bytes]


class Turn(NamedTuple):
    """One transaction."""

    moves: tuple[Sized, ...]
    wait: int = 0
    """The seconds since the one before."""
    is_arbitrage: bool = False
    """Whether someone else makes it, and so keeps what it gains."""
    counts: int = 1
    """How often its gains count, if it stands for several that are alike."""


class Taken(NamedTuple):
    """A turn as it went."""

    turn: Turn
    head: Head
    """The state before it."""
    actions: Actions
    works: bool


@dataclass(frozen=True)
class Played:
    taken: Sequence[Taken]
    gains: Gains
    """The stranger's."""
    arbitrage: Gains
    """Those of whoever has taken the pushes back."""

    @property
    def works(self) -> bool:
        return all(taken.works for taken in self.taken)


class Mined(NamedTuple):
    changes: dict[bytes, Gains]
    """In the balances of each contract, and in the stranger's but for the arbitrage."""
    works: bool


class Repeat(NamedTuple):
    """One or two turns, and each time that they were taken in a row."""

    times: list[Sequence[Taken]]


def play(system: System, turns: Sequence[Turn], last_codes: Codes | None = None) -> Played:
    """A call that fails is passed over. In the last turn, some contracts may have other code."""
    head, taken, gains = system.head, list[Taken](), Counter[bytes]()
    arbitrage = Counter[bytes]()
    turns = [turn for turn in turns if turn.moves or turn.wait]
    for number, turn in enumerate(turns, 1):
        if taken and taken[-1].actions:
            head, _ = head.after(system.transaction(taken[-1].actions))
        head = head.later(turn.wait)
        if last_codes and number == len(turns):
            head = head.with_codes(last_codes)
        if not turn.moves:
            taken.append(Taken(turn, head, (), True))
            continue
        with system.at(head):
            attempt = system.attempt(actions_of(turn.moves))
        taken.append(Taken(turn, head, attempt.actions, attempt.works))
        counted = {token: gain * turn.counts for token, gain in attempt.gains.items()}
        (arbitrage if turn.is_arbitrage else gains).update(counted)
    return Played(taken, {token: gain for token, gain in gains.items() if gain}, arbitrage)


def gains_by_move(system: System, taken: Taken) -> Iterator[Gains]:
    before: Gains = {}
    with system.at(taken.head):
        for count in range(1, len(taken.turn.moves) + 1):
            after = system.attempt(actions_of(taken.turn.moves[:count])).gains
            yield difference(after, before)
            before = after


def mine(system: System, played: Played, last_codes: Codes) -> Mined:
    """Mine the transactions as they were played. All of it is undone afterwards."""
    chain, stranger = system.chain, system.stranger
    with chain.set_up(Program((), ())), system.at(Head(chain)):
        holders = (stranger, *system.contracts)
        before = {holder: _balances(system, holder) for holder in holders}
        others, works = Counter[bytes](), True
        for taken in (taken for taken in played.taken if taken.actions):
            if taken is played.taken[-1]:
                for address, code in last_codes.items():
                    system.head.set_code(address, code)
            held = _balances(system, stranger) if taken.turn.is_arbitrage else {}
            works &= system.mine(taken.actions, taken.head.time or 0)
            if taken.turn.is_arbitrage:
                others.update(difference(_balances(system, stranger), held))
        changes = {one: difference(_balances(system, one), before[one]) for one in holders}
    return Mined(changes | {stranger: difference(changes[stranger], others)}, works)


def repeats_in(taken: Sequence[Taken]) -> Iterator[Repeat]:
    start = 0
    while start < len(taken):
        repeat = max(
            (_repeated(taken[start:], period) for period in (1, 2)),
            key=lambda repeat: len(repeat.times),
        )
        yield repeat
        start += sum(map(len, repeat.times))


def _repeated(taken: Sequence[Taken], period: int) -> Repeat:
    parts = (taken[start : start + period] for start in range(0, len(taken), period))
    first = [one.turn for one in taken[:period]]
    return Repeat(list(takewhile(lambda part: [one.turn for one in part] == first, parts)))


def difference(after: Gains, before: Gains) -> Gains:
    tokens = dict.fromkeys([*after, *before])
    changes = {token: after.get(token, 0) - before.get(token, 0) for token in tokens}
    return {token: change for token, change in changes.items() if change}


def _balances(system: System, holder: bytes) -> Gains:
    return {token: system.balance(token, holder) or 0 for token in system.tokens}
