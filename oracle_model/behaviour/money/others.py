"""The calls of other people that a stranger can see coming: a user's deposit, or a keeper's.

Only a call that leaves its maker no way to set a limit counts. With one, a loss is their own doing.
"""

from collections.abc import Iterator
from dataclasses import replace

from oracle_model.behaviour.money.moves import Move, Other
from oracle_model.behaviour.money.plays import prepared_for
from oracle_model.behaviour.money.sandbox import ETHER, Action
from oracle_model.behaviour.money.system import PAYMENTS, System
from oracle_model.behaviour.money.trials import Trial
from oracle_model.behaviour.money.trying import balances_asked_in, of_the_system
from oracle_model.behaviour.money.uses import Use, UseSearch
from oracle_model.calls.made_up import single_types
from oracle_model.chain.calls import Transaction, from_hex
from oracle_model.toolchain.abi import Entry, integer_range

USER = bytes.fromhex("05e7" * 10)
_DEPOSIT = 100
"""A user pays in so many times a first try's amount, which makes a tenth of what is there."""
_MOST_KEEPERS = 4


def calls_of_others(system: System, search: UseSearch) -> Iterator[Move]:
    deposits = {use.last.name: use for use in search.uses if _is_a_deposit(system, use)}
    yield from filter(None, (_by_a_user(system, use) for use in deposits.values()))
    for trial, allowed in search.refused.values():
        if system.is_own(trial.contract.address) and (move := _by_a_keeper(system, trial, allowed)):
            yield move


def _is_a_deposit(system: System, use: Use) -> bool:
    move = use.last
    is_paid_in = move.scale is not None and not move.is_a_trade
    return len(use.moves) == 1 and is_paid_in and system.is_own(move.contract.address)


def _by_a_user(system: System, use: Use) -> Move | None:
    ((move, amount, _),) = use.moves
    attempt = system.attempt(move.build(amount * _DEPOSIT, ()))
    action = attempt.actions[-1]
    function = system.world.abis[action.to].called_by(action.data)
    if not attempt.works or len(attempt.actions) > 1 or function is None:
        return None
    pays = {token: -gain for token, gain in attempt.gains.items() if gain < 0}
    if pays.keys() & system.shares or _possible_limits(function) > (ETHER not in pays):
        return None
    with system.at(use.head):  # the very first deposit may ask for no price
        return _made_by(system, Other(address=USER, role="a user", pays=pays), move, action)


def _by_a_keeper(system: System, trial: Trial, allowed: tuple[bytes, ...]) -> Move | None:
    """The call with the largest amount that works. Its one number must be what is paid."""
    if _possible_limits(trial.function) > trial.has_an_amount or trial.ether or trial.repaid:
        return None
    world = system.world
    held = filter(None, map(trial.contract.real_amount_of, trial.contract.holdings))
    amounts = sorted((amount // part for amount in held for part in (1, 10)), reverse=True)
    deployer = [from_hex(world.maker.address)] if world.maker else []
    callers = (call.sender for call in world.calls if call.to == trial.contract.address)
    keepers = [one for one in dict.fromkeys([*allowed, *callers, *deployer]) if any(one)]
    unknown = Move(
        contract=trial.contract,
        name=trial.name,
        build=trial.build,
        scale=None,
        pays=frozenset(),
        gets=frozenset(),
        reads=frozenset(),
        writes=frozenset(),
        calls_back=False,
        is_a_trade=False,
        balances_asked=frozenset(),
    )
    for keeper in [one for one in keepers if not system.is_own(one)][:_MOST_KEEPERS]:
        other = Other(address=keeper, role="its keeper", pays={})
        for amount in amounts if trial.has_an_amount else [0]:
            if move := _made_by(system, other, unknown, trial.build(amount, ())[-1]):
                is_a_limit = trial.has_an_amount and _pays_alike(system, trial, keeper, amount)
                return None if is_a_limit else move
    return None


def _possible_limits(function: Entry) -> int:
    """How many of its arguments could hold a limit, if they are no amount."""
    kinds = single_types(function)
    return sum(bool(integer_range(kind)) + 2 * (kind == "bytes") for kind in kinds)


def _pays_alike(system: System, trial: Trial, sender: bytes, amount: int) -> bool:
    """Whether the same payments are made with half the number."""

    def payments(number: int) -> list[tuple[bytes, bytes]]:
        action = trial.build(number, ())[-1]
        tree = system.head.call_tree(Transaction(sender, action.to, action.data))
        return [(call.to, call.data) for call in tree.below() if call.data.startswith(PAYMENTS)]

    return payments(amount) == payments(amount // 2)


def _made_by(system: System, other: Other, move: Move, action: Action) -> Move | None:
    """The move as someone else makes it, if it then works and changes something."""
    data = action.data.replace(system.stranger, other.address)
    action = Action(action.to, action.value, data)
    head = prepared_for(system, system.head, other, action)
    transaction = Transaction(other.address, action.to, data, action.value)
    system.attempts += 1
    if not head.call(transaction)[0]:
        return None
    writes = of_the_system(system, head.after(transaction)[1])
    if not writes:
        return None
    return replace(
        move,
        build=lambda amount, before: (action,),
        scale=None,
        pays=frozenset(),
        gets=frozenset(),
        reads=of_the_system(system, head.places_read(transaction)),
        writes=writes,
        balances_asked=balances_asked_in(head.call_tree(transaction), other.address),
        other=other,
    )
