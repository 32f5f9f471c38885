"""Whether a call is refused for who makes it, as the instructions that it runs show."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from oracle_model.behaviour.baseline import Baseline, learned_once
from oracle_model.calls.functions import Call
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import Transaction
from oracle_model.chain.head import Head
from oracle_model.chain.tracing import Executed
from oracle_model.traces.mined import mined
from oracle_model.traces.steps import Trace

_EQUALITIES = ("EQ", "SUB", "XOR")
"""The optimizer turns a test for equality into either of the others."""
_ARITHMETIC = ("ADD", "SUB", "MUL", "DIV", "SDIV", "LT", "GT", "SLT", "SGT")
_EFFECTS = ("SSTORE", "CALL")
_OF_THE_MOMENT = (
    "TIMESTAMP",
    "NUMBER",
    "KECCAK256",
    "SHA3",
    "STATICCALL",
    "BALANCE",
    "SELFBALANCE",
)
"""With these, a call may depend on more than a flag in storage."""
_LEAST_TELLING = 1_000
"""A smaller argument cannot be told from the code's own numbers."""
_MOST_STEPS = 50


class CallerCheck(NamedTuple):
    allowed: tuple[bytes, ...]
    """The addresses that the caller was compared with, if any."""
    is_fixed: bool = False
    """Whether there are some, and no argument or mapping has a say in which."""


def caller_check(ran: Sequence[Executed], transaction: Transaction) -> CallerCheck | None:
    """The check that refused this call, if it was refused whatever its arguments are.

    Such a check compares the caller with an address, or looks the caller up and finds nothing. Or
    it admits nobody, as an initializer does once it has run.
    """
    if not ran or ran[-1].op != "REVERT":
        return None
    data, caller = transaction.data, int.from_bytes(transaction.sender)
    words = (int.from_bytes(data[start : start + 32]) for start in range(4, len(data), 32))
    arguments = {word for word in words if word > _LEAST_TELLING and word != caller}
    allowed: list[bytes] = []
    has_asked = has_a_key = is_looked_up = has_a_flag = False
    depends_on_more = any(step.op in (*_OF_THE_MOMENT, *_EFFECTS) for step in ran)
    for step, following in pairwise(ran):
        has_asked |= step.op == "CALLER"
        if step.op in _EFFECTS or (step.op in _ARITHMETIC and arguments & {*step.top(2)}):
            allowed, has_a_key, is_looked_up, has_a_flag = [], False, False, False
        elif step.op in _EQUALITIES and has_asked and (pair := step.top(2)).count(caller) == 1:
            other = sum(pair) - caller
            allowed += [other.to_bytes(20)] if other < 2**160 else []
        elif step.op == "MSTORE":
            has_a_key |= has_asked and step.top(2)[1] == caller
        elif step.op == "SLOAD":
            is_empty = not following.top(1)[0]
            is_looked_up, has_a_key = is_empty if has_a_key else is_looked_up, False
            has_a_flag = not is_empty and not depends_on_more
        elif step.op == "DELEGATECALL":
            has_a_flag = False  # that was a proxy's own slot
        elif step.op == "STATICCALL" and has_a_key:
            is_looked_up = True  # another contract, such as a list of roles, was asked
    is_refused = allowed or is_looked_up or has_a_flag
    is_chosen = any(address in data for address in allowed if any(address))
    is_chosen |= any(step.op in ("KECCAK256", "SHA3") for step in ran)
    check = CallerCheck(tuple(dict.fromkeys(allowed)), bool(allowed) and not is_chosen)
    return check if is_refused else None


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
        transaction = Transaction(deployment.sender_of(call), *message)
        return caller_check(Head(chain).instructions(transaction), transaction)
