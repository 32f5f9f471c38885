"""A confirmed attack, with all that a Foundry test of it needs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from oracle_model.behaviour.money.moves import Other, actions_of
from oracle_model.behaviour.money.plays import Played, Taken, repeats_in
from oracle_model.behaviour.money.sandbox import Action, Actions
from oracle_model.behaviour.money.system import System
from oracle_model.chain.calls import Answer
from oracle_model.chain.forks import Fork
from oracle_model.chain.worlds import World
from oracle_model.toolchain.abi import Abi, selector

_TRANSFER_FROM = selector("transferFrom(address,address,uint256)")


class Sent(NamedTuple):
    """One transaction. An action that has `amount_at` takes up to the amount that is there."""

    wait: int
    actions: Actions
    is_arbitrage: bool
    other: Other | None


class Stretch(NamedTuple):
    transactions: Sequence[Sent]
    times: int
    """How often they are sent."""


class Limit(NamedTuple):
    """The most that the stranger may gain once it is fixed."""

    unit: bytes
    amount: int
    prices: dict[bytes, float]
    """Of each token that changes hands, in the unit. Both are in their smallest parts."""


@dataclass(frozen=True, kw_only=True)
class Replay:
    name: str
    document: Callable[[Path], dict[str, Any]]
    message: str
    """The revert message of the failing test."""
    world: World
    fork: Fork | None
    abi: Abi
    """The functions of the world's contracts, also of those whose source is unknown."""
    names: dict[bytes, str]
    stranger: bytes
    start: int
    """The time of the first transaction."""
    funds: dict[bytes, int]
    approvals: Sequence[tuple[bytes, bytes]]
    """Each token with its spender."""
    stretches: Sequence[Stretch]
    first_answers: Sequence[Answer]
    """Those of the feeds that need a new round."""
    answers: Sequence[Answer]
    """The feeds' answers in the last transaction."""
    limit: Limit | None
    """None if the fix is that the last call works."""


def stretches_of(system: System, played: Played) -> Iterator[Stretch]:
    for repeat in repeats_in(played.taken):
        alike = zip(*repeat.times, strict=True)
        yield Stretch([_sent(system, takes) for takes in alike], len(repeat.times))


def _sent(system: System, takes: Sequence[Taken]) -> Sent:
    """One transaction that stands for all of these, with the largest of their amounts."""
    first = takes[0]
    with system.at(first.head):
        planned = actions_of(first.turn.moves)
    actions = (
        max((take.actions[place] for take in takes), key=lambda action: action.data)._replace(
            amount_at=plan.amount_at
        )
        for place, plan in enumerate(planned)
    )
    return Sent(first.turn.wait, tuple(actions), first.turn.is_arbitrage, first.turn.other)


def approvals_in(system: System, played: Played) -> list[tuple[bytes, bytes]]:
    """Each token that a contract takes from the stranger, with that contract."""
    firsts = (taken for repeat in repeats_in(played.taken) for taken in repeat.times[0])
    trees = (taken.head.call_tree(taken.transaction(system)) for taken in firsts)
    pulls = (
        (call.to, call.sender)
        for tree in trees
        for call in tree.below()
        if call.data.startswith(_TRANSFER_FROM + bytes(12) + system.stranger)
        and not call.is_delegated
    )
    return list(dict.fromkeys(pulls))


def every_action(stretches: Sequence[Stretch]) -> Iterator[Action]:
    for sent in (sent for stretch in stretches for sent in stretch.transactions):
        for action in sent.actions:
            yield from (action, *action.inner)
