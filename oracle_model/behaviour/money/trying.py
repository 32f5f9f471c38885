"""Trying one call at an amount that suits the system, and seeing what it does."""

from oracle_model.behaviour.money.contracts import BALANCE_OF
from oracle_model.behaviour.money.moves import Move
from oracle_model.behaviour.money.sandbox import ETHER, Attempt
from oracle_model.behaviour.money.system import System
from oracle_model.behaviour.money.trials import Trial
from oracle_model.chain.call_trees import CallTree
from oracle_model.chain.head import Head, Place

_FIRST_AMOUNT = 10**18
_SMALL = 1_000
"""A first try is for this part of what the contracts hold."""


def at_a_fitting_amount(system: System, trial: Trial) -> tuple[int, Attempt]:
    """It pays a small part of what the contracts hold, or takes all that there is."""
    if trial.repaid:
        return trial.most, system.attempt(trial.build(trial.most, ()))
    amount = trial.usual_amount or _FIRST_AMOUNT
    attempt = system.attempt(trial.build(amount, ()))
    if not attempt.works and trial.has_an_amount:  # there may be a least amount
        larger = system.attempt(trial.build(amount * 10**6, ()))
        amount, attempt = (amount * 10**6, larger) if larger.works else (amount, attempt)
    if not attempt.works or not trial.has_an_amount:
        return amount, attempt
    paid = {token: -gain for token, gain in attempt.gains.items() if gain < 0}
    fitting = trial.most
    if bought := {token: paid[token] for token in paid.keys() - system.shares}:
        lots = (
            (trial.contract.real_amount_of(token) or system.a_lot_of(token)) * amount // one
            for token, one in bought.items()
        )
        fitting = max(min(lots) // _SMALL, 1)
    again = system.attempt(trial.build(fitting, ()))
    is_alike = again.works and (again.gains.keys() >= attempt.gains.keys())
    return (fitting, again) if is_alike else (amount, attempt)


def move_of(system: System, trial: Trial, attempt: Attempt, amount: int) -> tuple[Move, Head]:
    transaction = system.transaction(attempt.actions)
    head, writes = system.head.after(transaction)
    pays = frozenset(token for token, gain in attempt.gains.items() if gain < 0)
    gets = frozenset(attempt.gains) - pays
    is_sized = trial.has_an_amount and pays - system.shares and not trial.repaid
    move = Move(
        contract=trial.contract,
        name=trial.name,
        build=trial.build,
        scale=amount * _SMALL if is_sized else None,
        pays=pays,
        gets=gets,
        reads=of_the_system(system, system.head.places_read(transaction)),
        writes=of_the_system(system, writes),
        calls_back=attempt.ends_with_a_callback,
        is_a_trade=bool(trial.builder or (pays - system.shares and gets - system.shares)),
        balances_asked=balances_asked_in(system.head.call_tree(transaction), system.stranger),
    )
    return move, head


def balances_asked_in(tree: CallTree, caller: bytes) -> frozenset[tuple[bytes, bytes]]:
    """Each token with the owner whose balance a contract, and not the caller, asks for."""
    return frozenset(
        (call.to, call.data[16:36])
        for call in tree.below()
        if call.data.startswith(BALANCE_OF) and call.sender != caller
    )


def of_the_system(system: System, places: frozenset[Place]) -> frozenset[Place]:
    """Less the stranger's own, and its balances of what it has plenty of, which link no calls."""
    own = {(balance.token, balance.slot) for balance in system.balances}
    return frozenset(place for place in places - own if place[0] not in (system.stranger, ETHER))
