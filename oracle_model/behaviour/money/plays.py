"""Playing a stranger's transactions in turn: tried on a copy of the state, or mined."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, takewhile
from typing import NamedTuple

from oracle_model.behaviour.money.moves import Other, Sized, actions_of
from oracle_model.behaviour.money.operations import gift
from oracle_model.behaviour.money.sandbox import APPROVE, ETHER, Action, Actions
from oracle_model.behaviour.money.system import System
from oracle_model.chain.calls import Program, Transaction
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

    @property
    def other(self) -> Other | None:
        return self.moves[0].move.other if self.moves else None

    def by_sender(self) -> list["Turn"]:
        """Cut into transactions where someone else's call comes between the stranger's."""
        groups = groupby(self.moves, key=lambda sized: sized.move.other)
        turns = [Turn(tuple(moves)) for _, moves in groups]
        return [self._replace(moves=turns[0].moves), *turns[1:]] if turns else [self]


class Taken(NamedTuple):
    """A turn as it went."""

    turn: Turn
    head: Head
    """The state before it."""
    actions: Actions
    works: bool

    def transaction(self, system: System) -> Transaction:
        if other := self.turn.other:
            (action,) = self.actions
            return Transaction(other.address, action.to, action.data, action.value)
        return system.transaction(self.actions)

    def head_after(self, system: System) -> Head:
        return self.head.after(self.transaction(system))[0] if self.actions else self.head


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
    """In the balances of each contract, and in the stranger's but for what others have done."""
    works: bool


class Repeat(NamedTuple):
    """One or two turns, and each time that they were taken in a row."""

    times: list[Sequence[Taken]]


def play(system: System, turns: Sequence[Turn], last_codes: Codes | None = None) -> Played:
    """A call that fails is passed over. In the last turn, some contracts may have other code."""
    head, taken, gains = system.head, list[Taken](), Counter[bytes]()
    arbitrage = Counter[bytes]()
    turns = [part for turn in turns if turn.moves or turn.wait for part in turn.by_sender()]
    for number, turn in enumerate(turns, 1):
        if taken:
            head = taken[-1].head_after(system)
        head = head.later(turn.wait)
        if last_codes and number == len(turns):
            head = head.with_codes(last_codes)
        if not turn.moves:
            taken.append(Taken(turn, head, (), True))
            continue
        if turn.other:
            (action,) = actions_of(turn.moves)
            theirs = Taken(turn, prepared_for(system, head, turn.other, action), (action,), True)
            taken.append(theirs._replace(works=theirs.head.call(theirs.transaction(system))[0]))
            continue
        with system.at(head):
            attempt = system.attempt(actions_of(turn.moves))
        taken.append(Taken(turn, head, attempt.actions, attempt.works))
        counted = {token: gain * turn.counts for token, gain in attempt.gains.items()}
        (arbitrage if turn.is_arbitrage else gains).update(counted)
    return Played(taken, {token: gain for token, gain in gains.items() if gain}, arbitrage)


def prepared_for(system: System, head: Head, other: Other, action: Action) -> Head:
    """The state in which someone else has what their call pays, and has approved it."""
    for transaction in _preparations(system, other, action):
        head, _ = head.after(transaction)
    return head


def _preparations(system: System, other: Other, action: Action) -> Iterator[Transaction]:
    for token, amount in other.pays.items():
        yield system.transaction(gift(system, other.address, token, amount))
        if token != ETHER:
            yield Transaction(other.address, token, APPROVE.encode([action.to, amount]))


def gains_by_move(system: System, taken: Taken) -> Iterator[Gains]:
    if other := taken.turn.other:
        yield {token: -amount for token, amount in other.pays.items()}
        return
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
            time, other = taken.head.time or 0, taken.turn.other
            held = _balances(system, stranger) if taken.turn.is_arbitrage or other else {}
            if other:
                for transaction in _preparations(system, other, *taken.actions):
                    system.mine_alone(transaction, time)
                works &= system.mine_alone(taken.transaction(system), time).ok
                receiver = taken.actions[0].to  # it owes them what they have paid in
                before[receiver] = Counter(before[receiver]) + Counter(other.pays)
            else:
                works &= system.mine(taken.actions, time)
            if held:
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
