"""A mined copy of the settled target, on which a stranger's transactions are tried and undone."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from eth_abi.abi import decode

from oracle_model.behaviour.access import CallerCheck, caller_check
from oracle_model.behaviour.added_inputs import with_added_input
from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.behaviour.tolerance import Tolerance
from oracle_model.calls.functions import Call
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import RICH, Outcome, Transaction
from oracle_model.chain.head import Head
from oracle_model.inputs.base import Quote
from oracle_model.inputs.stranger import STRANGER, Balance, Stranger
from oracle_model.targets.deployment import Deployment
from oracle_model.toolchain.abi import Entry
from oracle_model.toolchain.bundled import mock
from oracle_model.traces.mined import mined
from oracle_model.traces.steps import Step, Trace

ETHER = bytes(20)
"""Stands for ether where a token's address is expected."""
_ETHER_AT_HAND = 10**33
_APPROVE = Entry("function", "approve", ("address", "uint256"))
_BALANCE_OF = Entry("function", "balanceOf", ("address",))


class Action(NamedTuple):
    """One call of the stranger's contract, as in Stranger.sol."""

    to: bytes
    value: int
    data: bytes
    repay_token: bytes = ETHER
    repay_amount: int = 0


class SandboxRead(NamedTuple):
    action: int
    """The action's number, counted from 1, or 0 for the reading before the first action."""
    callback: int
    """The callback's number, counted from 1, or 0 for the reading after the action."""
    value: int | None


@dataclass(frozen=True)
class Attempt:
    """How one transaction went."""

    actions: tuple[Action, ...]
    outcomes: Sequence[Outcome]
    readings: Sequence[SandboxRead]
    gains: dict[bytes, int]
    """By token, how much more the stranger has afterwards. What it has paid is negative."""

    @property
    def works(self) -> bool:
        return bool(self.outcomes) and all(ok for ok, _ in self.outcomes)

    def moves_the_value(self, tolerance: Tolerance) -> bool:
        """Whether its last action does."""
        last = len(self.actions)
        return tolerance.differ(self.after(last), self.after(last - 1))

    def after(self, action: int) -> int | None:
        """The oracle's value after this many actions."""
        return next((e.value for e in self.readings if (e.action, e.callback) == (action, 0)), None)


class Sandbox:
    def __init__(self, baseline: Baseline, deployment: Deployment, head: Head, time: int) -> None:
        self.baseline, self.deployment, self.time = baseline, deployment, time
        self.stranger = deployment.addresses[baseline.target.inputs[-1].id]
        """The address of the stranger's contract."""
        self.tokens = [ETHER]
        """The tokens that the stranger holds."""
        self._balances: list[Balance] = []
        self._head = head
        head.set_balance(STRANGER, RICH)

    def view(self, address: bytes, data: bytes) -> bytes:
        """What a call returns, or nothing if it reverts."""
        ok, output = self._head.call(Transaction(STRANGER, address, data))
        return output if ok else b""

    def number(self, address: bytes, data: bytes) -> int | None:
        answer = self.view(address, data)
        return int.from_bytes(answer[:32]) if len(answer) >= 32 else None

    def balance(self, token: bytes, owner: bytes) -> int | None:
        """The owner's balance, or None if `token` does not answer balanceOf."""
        if token == ETHER:
            return self._head.balance(owner)
        return self.number(token, _BALANCE_OF.encode([owner]))

    def give(self, token: bytes, amounts: Sequence[int]) -> None:
        """Write the first amount that the token can hold into the slot that `balanceOf` reads."""
        question = Transaction(STRANGER, token, _BALANCE_OF.encode([self.stranger]))
        empty = [place for place, value in self._head.slots_read(question).items() if not value]
        for amount in amounts:
            for address, slot in empty:
                self._head.store(address, slot, amount)
                # A rebasing token shows a multiple of what it stores.
                if amount // 100 < (self.balance(token, self.stranger) or 0) < amount * 10**6:
                    self._balances.append(Balance(address, slot, amount))
                    self.tokens.append(token)
                    return
                self._head.store(address, slot, 0)

    def attempt(self, actions: Sequence[Action]) -> Attempt:
        call = self._attack(actions, SandboxRead(0, 0, None))
        data = call.function.encode(call.args)
        ok, output = self._head.call(Transaction(STRANGER, self.stranger, data, call.value))
        if not ok:  # it ran out of gas
            return Attempt(tuple(actions), (), (), {})
        outcomes, readings, gains = decode(call.function.outputs, output)
        value_of = self.baseline.target.value_of
        return Attempt(
            tuple(actions),
            outcomes,
            [SandboxRead(action, callback, value_of(read)) for action, callback, read in readings],
            {token: gain for token, gain in zip(self.tokens, gains, strict=True) if gain},
        )

    def reverts_after_a_callback(self, action: Action) -> bool:
        """Whether the action calls the stranger back and then reverts.

        That takes a call trace, since the revert also discards the stranger's readings.
        """
        tree = self._head.call_tree(Transaction(self.stranger, action.to, action.data))
        callbacks = (call for call in tree.below() if call.kind == "CALL")
        return not tree.ok and any(call.to == self.stranger for call in callbacks)

    def caller_check(self, action: Action) -> CallerCheck | None:
        transaction = Transaction(self.stranger, action.to, action.data)
        return caller_check(self._head.instructions(transaction), transaction)

    def step(self, actions: Sequence[Action], kept: SandboxRead, words: str) -> Step:
        """The transaction as a step for `play`, whose read then gives the kept reading."""
        call = replace(self._attack(actions, kept), words=words)
        return self.baseline.step(self.baseline.gap).changed(call=call, drawn=())

    def play(self, *steps: Step) -> Experiment:
        """Run steps after settling, with the stranger's money. The sandbox must be closed."""
        target = self.baseline.target
        funded = target.with_input(len(target.inputs) - 1, balances=tuple(self._balances))
        return self.baseline.run([*self.baseline.settling, *steps], funded)

    def _attack(self, actions: Sequence[Action], kept: SandboxRead) -> Call:
        deployment, target = self.deployment, self.baseline.target
        spenders = dict.fromkeys(each.to for each in actions)
        approvals = tuple(
            Action(token, 0, _APPROVE.encode([spender, 2**256 - 1]))
            for spender in spenders
            for token in self.tokens[1:]
        )
        read = deployment.message(target.read, deployment.first_answer, self.time)[1]
        plan = (approvals, tuple(actions), read, tuple(self.tokens), kept.action, kept.callback)
        return Call(
            function=mock("Stranger").abi.function("strangerAttack"),
            args=(plan,),
            to=target.inputs[-1].id,
            sender=STRANGER,
            value=_ETHER_AT_HAND,
        )


@contextmanager
def sandbox(settled: Baseline) -> Iterator[Sandbox]:
    """Open a sandbox in the block of the next sample, with the inputs set and nothing read yet.

    Nothing else may run on the chain while it is open.
    """
    baseline = with_added_input(
        replace(settled, settling=settled.shortest_settling), Stranger(), Quote(0)
    )
    target, chain = baseline.target, baseline.chain
    assert isinstance(chain, Anvil)
    # Reads go through the stranger's contract, so that it can return a value seen mid-attack.
    baseline = replace(
        baseline, target=replace(target, read=replace(target.read, to=target.inputs[-1].id))
    )
    steps = (*baseline.settling, baseline.step(baseline.gap, update=False))
    with mined(chain, Trace(baseline.target, steps), but_last=1) as (deployment, tracer, (last,)):
        (bundle,) = last.bundles
        shows = bundle.messages[: -1 - len(deployment.watches)]
        tracer.mine(last._replace(bundles=[bundle._replace(messages=shows)]))
        yield Sandbox(baseline, deployment, Head(chain, last.time), last.time)
