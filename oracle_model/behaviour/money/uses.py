"""Learning what a stranger can do in a system: each call that works, after those that it needs.

A call that fails is tried again after those that write what it has read. It is followed further
only if it then fails in a new way, or reads something new.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from random import Random
from typing import NamedTuple

from oracle_model.behaviour.money.moves import Move, Sized, actions_of
from oracle_model.behaviour.money.sandbox import Attempt
from oracle_model.behaviour.money.system import System
from oracle_model.behaviour.money.trials import (
    Trial,
    clients_trials,
    gift_to,
    trades_with,
    trials_of,
)
from oracle_model.behaviour.money.trying import at_a_fitting_amount, move_of, of_the_system
from oracle_model.chain.head import BALANCE, Head, Place
from oracle_model.toolchain.abi import Entry

_DEEPEST, _MOST_FAILURES, _MOST_WAYS = 4, 5, 6
"""The calls that one may need before it, and how many of a function's tries are followed up."""
_MOST_EARLIER, _MOST_IDLE_WAYS = 16, 3
"""The client's calls that one may need, and the ways to keep of a call that moves no money."""
_MORE = 1.01
_LARGEST_ID = 10**6
_GAPS = (12, 600, 1_800, 3_600, 86_400)


@dataclass(frozen=True, eq=False)
class Use:
    """Moves that work in this order. The last needs those before it."""

    moves: tuple[Sized, ...]
    gains: dict[bytes, int]
    """Of them all, at these amounts."""
    head: Head
    """The state that they leave."""
    result: bytes = b""
    """What the last call has returned."""

    @property
    def last(self) -> Move:
        return self.moves[-1].move

    @property
    def kind(self) -> object:
        return tuple(sized.move.kind for sized in self.moves)


class Update(NamedTuple):
    move: Move
    gap: int
    """The seconds after which it does something."""


@dataclass(eq=False)
class _Lead:
    """A try that more calls before it may get further, or make pay more."""

    trial: Trial
    before: Use
    reads: frozenset[Place]
    works: bool
    followed: set[Use] = field(default_factory=set)


class UseSearch:
    def __init__(self, system: System, random: Random) -> None:
        self.uses: list[Use] = []
        self.updates: list[Update] = []
        """The calls with no arguments that move no money, and change something after a while."""
        self.unworked: dict[tuple[bytes, Entry], frozenset[Place]] = {}
        """The functions that are open to anyone and have not worked, with what they read."""
        self.accounted_for: set[tuple[bytes, Entry]] = set()
        """Those of them that have worked after a while or at another price, or ask who calls."""
        self.refused: dict[tuple[bytes, Entry], tuple[Trial, tuple[bytes, ...]]] = {}
        """For each function that asks who calls: a try, and the callers that it admits."""
        self._system, self._random = system, random
        self._start = Use((), {}, system.head)
        self._leads: list[_Lead] = []
        self._known: set[object] = set()
        self._got: dict[Use, Mapping[bytes, int]] = {}
        """The gains of each use's last move."""
        self._restricted: set[tuple[bytes, Entry]] = set()
        """The functions that serve only certain callers."""

    def try_trades(self) -> None:
        for contract in self._system.contracts.values():
            for trial in trades_with(self._system, contract):
                self._try(trial, self._start)

    def try_first_gifts(self) -> None:
        """To each contract that holds none of a token, though a call asks how much it holds."""
        system = self._system
        asked = {pair for use in self.uses for pair in use.last.balances_asked}
        for token, owner in sorted(asked):
            contract = system.contracts.get(owner)
            if contract and token in system.funds and token not in contract.holdings:
                self._try(gift_to(system, contract, token), self._start)

    def follow_the_client(self) -> Iterator[None]:
        """Make the calls of the client's tests, each after those earlier ones that it needs."""
        earlier: list[Use] = []
        for trials in clients_trials(self._system):
            for trial in filter(self._is_to_be_tried, trials):
                count = len(self.uses)
                self._try_function([trial])
                is_open = trial.called not in self._restricted
                if is_open and len(self.uses) == count:
                    before = self._needed_by(trial, earlier[-_MOST_EARLIER:])
                    if before:
                        self._try(trial, before)
                earlier += self.uses[count:]
            yield

    def _needed_by(self, trial: Trial, earlier: Sequence[Use]) -> Use | None:
        """The fewest of the earlier moves after which the trial does something."""
        system = self._system

        def helps(moves: Sequence[Sized]) -> Use | None:
            before = self._after_those_that_work(moves)
            with system.at(before.head):
                amount, attempt = at_a_fitting_amount(system, trial)
                move = attempt.works and move_of(system, trial, attempt, amount)[0]
            return before if move and (move.writes or attempt.gains) else None

        # What takes money out may undo what the trial needs, so it is first left out.
        paying = [use.moves[-1] for use in earlier if not use.last.gets - system.shares]
        choices = [paying, *(use.moves for use in reversed(earlier[-_MOST_WAYS:]))]
        best = next(filter(None, map(helps, filter(None, choices))), None)
        if best is None:
            return None
        for sized in reversed(best.moves):
            fewer = [other for other in best.moves if other is not sized]
            best = (fewer and helps(fewer)) or best
        return best

    def _after_those_that_work(self, moves: Sequence[Sized]) -> Use:
        system = self._system
        attempt = system.attempt(actions_of(moves))
        ends = accumulate(len(actions_of([sized])) for sized in moves)
        outcomes = attempt.outcomes or [(False, b"")] * len(attempt.actions)
        working = tuple(
            sized for sized, end in zip(moves, ends, strict=True) if outcomes[end - 1][0]
        )
        head, _ = system.head.after(system.transaction(attempt.actions))
        return Use(working, attempt.gains, head)

    def try_each_function(self, most: int) -> Iterator[None]:
        """With up to `most` choices of arguments. Calling it again with more tries only the new.

        It yields after each function, for the caller to stop.
        """
        system = self._system
        for contract in system.contracts.values():
            for function in contract.functions:
                if (contract.address, function) not in self._restricted:
                    self._try_function(trials_of(system, contract, function, most, self._random))
                    yield

    def grow(self) -> Iterator[None]:
        """Follow each lead, the shortest first. It yields after each try."""
        while leads := [lead for lead in self._leads if len(lead.followed) < len(self.uses)]:
            lead = min(
                leads, key=lambda lead: (len(lead.before.moves), not lead.trial.has_an_amount)
            )
            for use in [use for use in self.uses if use not in lead.followed]:
                lead.followed.add(use)
                if self._may_help(use, lead) and (before := self._joined(lead.before, use)):
                    self._try(lead.trial, before, lead)
                    for id_ in _ids_in(use.result):
                        for trial in lead.trial.with_id(id_):
                            self._try(trial, before, lead)
                    yield

    def after(self, push: Sequence[Sized]) -> list[tuple[Sized, ...]]:
        """The moves that have not worked, and do once a price has been pushed so."""
        writes = frozenset().union(*(sized.move.writes for sized in push))
        leads = [
            lead
            for lead in self._leads
            if lead.trial.called in self.unworked and lead.reads & writes
        ]
        return self._working(leads, lambda head: self._state_after(head, push))

    def with_codes(self, codes: Mapping[bytes, bytes]) -> list[tuple[Sized, ...]]:
        """The moves that have not worked, and do once these contracts have other code."""
        leads = [
            lead
            for lead in self._leads
            if lead.trial.called in self.unworked
            and any(address in codes for address, _ in lead.reads)
        ]
        return self._working(leads, lambda head: head.with_codes(codes))

    def _working(
        self, leads: Sequence[_Lead], changed: Callable[[Head], Head | None]
    ) -> list[tuple[Sized, ...]]:
        system, found = self._system, {}
        heads = {before: changed(before.head) for before in {lead.before for lead in leads}}
        for lead in leads:
            if (head := heads[lead.before]) is None or lead.trial.name in found:
                continue
            with system.at(head):
                amount, attempt = at_a_fitting_amount(system, lead.trial)
                if attempt.works:
                    move, _ = move_of(system, lead.trial, attempt, amount)
                    if move.gets or (move.writes and not move.pays):
                        self.accounted_for.add(lead.trial.called)
                        found[lead.trial.name] = (*lead.before.moves, Sized(move, amount))
        return list(found.values())

    def _state_after(self, head: Head, moves: Sequence[Sized]) -> Head | None:
        system = self._system
        with system.at(head):
            attempt = system.attempt(actions_of(moves))
            return head.after(system.transaction(attempt.actions))[0] if attempt.works else None

    def _try_function(self, trials: Sequence[Trial]) -> None:
        found = len(self.uses)
        for trial in filter(self._is_to_be_tried, trials):
            self._try_alone(trial)
            if len(self.uses) - found >= _MOST_WAYS:
                break
            if not trial.function.inputs and not trial.has_an_amount:
                self._try_as_an_update(trial)

    def _is_to_be_tried(self, trial: Trial) -> bool:
        return trial.key not in self._known and trial.called not in self._restricted

    def _try_alone(self, trial: Trial) -> None:
        is_first = trial.called not in self._known
        self._known |= {trial.key, trial.called}
        attempt = self._try(trial, self._start)
        check = is_first and not attempt.works and self._system.caller_check(attempt.actions[-1])
        if check:
            self.refused[trial.called] = trial, check.allowed
        if not check or (not check.is_fixed and (trial.has_an_amount or trial.ids)):
            return
        self.accounted_for.add(trial.called)
        if check.allowed:  # a mere lookup of the caller may be of their position
            self._restricted.add(trial.called)
            self.unworked.pop(trial.called, None)
            self._leads = [lead for lead in self._leads if lead.trial is not trial]

    def _try_as_an_update(self, trial: Trial) -> None:
        system, address = self._system, trial.contract.address
        if not system.is_own(address) or trial.called in self._restricted:
            return
        for gap in _GAPS:
            with system.at(system.head.later(gap)):
                attempt = system.attempt(trial.build(0, ()))
                move = attempt.works and not attempt.gains and move_of(system, trial, attempt, 0)[0]
            if move and move.writes:
                # At a steady price it writes back what its contract already holds.
                own = {place for place in move.reads if place[0] == address} - {(address, BALANCE)}
                self.updates.append(Update(replace(move, writes=move.writes | own), gap))
                self.accounted_for.add(trial.called)
                return

    def _try(self, trial: Trial, before: Use, lead: _Lead | None = None) -> Attempt:
        system = self._system
        with system.at(before.head):
            amount, attempt = at_a_fitting_amount(system, trial)
            if not attempt.works:
                self._note_failure(trial, before, attempt, lead)
                return attempt
            is_paid_for = any(gain < 0 for gain in attempt.gains.values())
            is_paid_for |= lead is not None and not lead.works and bool(attempt.gains)
            if trial.contract.address in system.world.mocks and not is_paid_for:
                return attempt  # anyone can set a mock, or mint its tokens
            move, head = move_of(system, trial, attempt, amount)
        if move.writes or attempt.gains:
            self.unworked.pop(trial.called, None)
        if move.writes or move.pays or move.gets or move.calls_back:
            self._keep(Sized(move, amount), before, attempt, head)
        is_idle = not (move.writes or move.pays) and (trial.has_an_amount or not trial.pattern)
        if system.is_own(move.contract.address) and (move.gets - system.shares or is_idle):
            # What pays out may pay more, and what does nothing may do something.
            self._follow_up(trial, before, move.reads, lead, outcome=move.gets, works=True)
        return attempt

    def _keep(self, last: Sized, before: Use, attempt: Attempt, head: Head) -> None:
        tokens = {*before.gains, *attempt.gains}
        use = Use(
            (*before.moves, last),
            {token: before.gains.get(token, 0) + attempt.gains.get(token, 0) for token in tokens},
            head,
            attempt.outcomes[-1][1],
        )
        if use.kind not in self._known and self._is_news(use, attempt):
            self._known.add(use.kind)
            self.uses.append(use)
            self._got[use] = attempt.gains

    def _is_news(self, use: Use, attempt: Attempt) -> bool:
        """Not if the same call has done as much after fewer of the same moves."""
        alike = [other for other in self.uses if other.last.name == use.last.name]
        if not attempt.gains and not use.last.calls_back:
            return sum(not self._got[other] for other in alike) < _MOST_IDLE_WAYS
        kinds = {sized.move.kind for sized in use.moves[:-1]}
        taken = use.last.gets - self._system.shares
        return not any(
            other.last.kind == use.last.kind
            and {sized.move.kind for sized in other.moves[:-1]} <= kinds
            and all(attempt.gains[token] <= _MORE * self._got[other][token] for token in taken)
            for other in alike
        )

    def _note_failure(
        self, trial: Trial, before: Use, attempt: Attempt, lead: _Lead | None
    ) -> None:
        system, function = self._system, trial.called
        reason = attempt.outcomes[-1][1][:100] if attempt.outcomes else b""
        reason = reason if reason.startswith(b"\x08\xc3\x79\xa0") else reason[:4]
        tried = sum(
            other.before is before and other.trial.function == trial.function
            for other in self._leads[-_MOST_FAILURES:]
        )
        if tried >= _MOST_FAILURES:
            return
        reads = of_the_system(system, system.head.places_read(system.alone(attempt.actions[-1])))
        has_worked = any(use.last.name == trial.name for use in self.uses)
        if system.is_own(function[0]) and not has_worked and not trial.builder:
            self.unworked[function] = reads | self.unworked.get(function, frozenset())
        self._follow_up(trial, before, reads, lead, outcome=reason, works=False)

    def _follow_up(
        self,
        trial: Trial,
        before: Use,
        reads: frozenset[Place],
        lead: _Lead | None,
        *,
        outcome: object,
        works: bool,
    ) -> None:
        """Keep the try as a lead, if no other has ended so."""
        ending = trial.contract.address, trial.function, reads, outcome
        if ending not in self._known and len(before.moves) < _DEEPEST:
            self._known.add(ending)
            self._leads.append(_Lead(trial, before, reads, works))

    def _may_help(self, use: Use, lead: _Lead) -> bool:
        length = len(lead.before.moves) + len(_not_yet_in(lead.before, use))
        if length > _DEEPEST or use.last.name == lead.trial.name:
            return False
        if any(use.last.kind == sized.move.kind for sized in lead.before.moves):
            return False
        is_a_deposit = use.last.pays and not use.last.is_a_trade
        if lead.works and not (is_a_deposit and self._system.is_own(use.last.contract.address)):
            return False
        shared = {address for address, _ in lead.reads & use.last.writes}
        if lead.works:  # a token's own books entitle nobody to more
            shared -= self._system.funds.keys()
        return bool(shared) or (
            self._system.is_own(use.last.contract.address) and _has_ids(use, lead)
        )

    def _joined(self, first: Use, second: Use) -> Use | None:
        if not first.moves:
            return second
        system, more = self._system, _not_yet_in(first, second)
        with system.at(first.head):
            attempt = system.attempt(actions_of(more))
            if not attempt.works:
                return None
            head, _ = system.head.after(system.transaction(attempt.actions))
        tokens = {*first.gains, *attempt.gains}
        return replace(
            second,
            moves=(*first.moves, *more),
            gains={one: first.gains.get(one, 0) + attempt.gains.get(one, 0) for one in tokens},
            head=head,
        )


def _not_yet_in(first: Use, second: Use) -> list[Sized]:
    """The second's moves, less those that it needs and the first has made."""
    made = {sized.move.name for sized in first.moves}
    *needed, last = second.moves
    return [*(sized for sized in needed if sized.move.name not in made), last]


def _ids_in(result: bytes) -> list[int]:
    """A small number that a call returns may name what it has made, such as a position."""
    number = int.from_bytes(result[:32])
    return [number] if len(result) >= 32 and number < _LARGEST_ID else []


def _has_ids(use: Use, lead: _Lead) -> bool:
    return any(lead.trial.with_id(id_) for id_ in _ids_in(use.result))
