"""The lines through which a wrong price reaches the function that pays."""

from collections.abc import Sequence
from functools import cache

from oracle_model.audit.money.results import Harm
from oracle_model.behaviour.money.plays import Taken
from oracle_model.behaviour.money.sandbox import Action
from oracle_model.behaviour.money.system import System
from oracle_model.chain.call_trees import CallTree
from oracle_model.chain.tracing import TracedCall
from oracle_model.findings.call_sites import Caller, ClientCode, calls_with_callers, code_in
from oracle_model.findings.locations import Location


def consumers_action(harm: Harm, last: Taken) -> tuple[int, Action]:
    """The consumer's call in its turn, with the number of actions that end before it."""
    wanted = harm.consumer.build(1, ())[-1]
    return [
        (place, action)
        for place, outer in enumerate(last.actions)
        for action in (outer, *outer.inner)
        if (action.to, action.data[:4]) == (wanted.to, wanted.data[:4])
    ][-1]


def lines_of(system: System, harm: Harm, last: Taken) -> tuple[Location, ...]:
    """From the line that reads the price to the consumer's.

    A feed is not at fault for being off or down, so the consumer's line then leads.
    """
    place, action = consumers_action(harm, last)
    head, _ = last.head.after(system.transaction(last.actions[:place]))
    alone = last.transaction(system) if last.turn.other else system.alone(action)
    traced = TracedCall(alone, head.instructions(alone), head.call_tree(alone))
    whole = last.head.call_tree(last.transaction(system))
    in_the_attack = [call for call in whole.below() if call.kind == "STATICCALL"]

    def likelihood(fetch: tuple[CallTree, list[Caller]]) -> tuple[bool, ...]:
        call, _ = fetch
        below = (call, *call.below())
        reaches_the_source = any(harm.source in (one.to + one.data) for one in below)
        is_moved = _has_moved(system, call, in_the_attack) or (
            bool(harm.edits) and call.to == harm.source and not call.ok
        )
        return is_moved, reaches_the_source, not system.is_own(call.to), call.to == harm.source

    fetches = [
        (call, callers)
        for call, callers in calls_with_callers(traced)
        if system.is_own(call.sender) and not call.is_delegated
    ]
    if not fetches:
        return ()
    lines = _statements(system, max(fetches, key=likelihood)[1])
    return tuple(lines if harm.edits else reversed(lines))


def _has_moved(system: System, call: CallTree, in_the_attack: Sequence[CallTree]) -> bool:
    """Whether the attack gets another answer to it than anyone did before."""
    answers = {one.output for one in in_the_attack if (one.to, one.data) == (call.to, call.data)}
    if not answers or system.stranger in call.data:
        return False
    return answers != {system.view(call.to, call.data)}


def _statements(system: System, callers: Sequence[Caller]) -> list[Location]:
    @cache
    def code_at(address: bytes) -> ClientCode | None:
        return code_in(system.world, address, system.chain.code(address))

    lines = []
    for caller in callers:
        if code := code_at(caller.code_address):
            # The call itself may be made in a library, or in a base contract.
            lines += [code.statement(caller.ran, within=code.code.file), code.statement(caller.ran)]
    return list(dict.fromkeys(filter(None, lines)))
