"""Whether a call is refused for who makes it, as the instructions that it runs show."""

from collections.abc import Sequence
from typing import NamedTuple

from oracle_model.behaviour.baseline import Baseline, learned_once
from oracle_model.calls.functions import Call
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import Transaction
from oracle_model.chain.head import Head
from oracle_model.chain.tracing import Executed
from oracle_model.traces.mined import mined
from oracle_model.traces.steps import Trace

_COMPARISONS = ("EQ", "SUB", "XOR")
"""The optimizer turns a test for equality into either of the others."""
_EFFECTS = ("SSTORE", "CALL")
_MOST_STEPS = 50


class CallerCheck(NamedTuple):
    allowed: tuple[bytes, ...]
    """The addresses that the caller was compared with. None, if a list was asked."""


def caller_check(ran: Sequence[Executed], caller: bytes) -> CallerCheck | None:
    """The check that refused this call, if it reverted just after one, with nothing done between.

    A check compares the caller with an address, or looks the caller up and finds nothing.
    """
    if not ran or ran[-1].op != "REVERT":
        return None
    own, allowed, is_looked_up = int.from_bytes(caller), [], False
    has_a_key = has_asked = False
    for place, step in enumerate(ran[:-1]):
        has_asked |= step.op == "CALLER"
        if step.op in _COMPARISONS and has_asked and (pair := step.top(2)).count(own) == 1:
            other = sum(pair) - own
            allowed += [other.to_bytes(20)] if other < 2**160 else []
        elif step.op == "MSTORE":
            has_a_key |= has_asked and step.top(2)[1] == own
        elif step.op == "SLOAD" and has_a_key:
            is_looked_up, has_a_key = not ran[place + 1].top(1)[0], False
        elif step.op == "STATICCALL" and has_a_key:
            is_looked_up = True  # another contract, such as a list of roles, was asked
        elif step.op in _EFFECTS:
            allowed, is_looked_up, has_a_key = [], False, False
    return CallerCheck(tuple(dict.fromkeys(allowed))) if allowed or is_looked_up else None


@learned_once
def check_of(baseline: Baseline, call: Call) -> CallerCheck | None:
    """The check that refuses this call once the contract has settled, if any does."""
    chain = baseline.chain
    if not isinstance(chain, Anvil):
        return None
    with mined(chain, Trace(baseline.target, baseline.shortest_settling[-_MOST_STEPS:])) as (
        deployment,
        *_,
    ):
        message = deployment.message(call, deployment.first_answer, baseline.now, call.least_drawn)
        caller = deployment.sender_of(call)
        return caller_check(Head(chain).instructions(Transaction(caller, *message)), caller)
