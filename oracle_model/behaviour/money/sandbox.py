"""A state on which a stranger's transactions are tried and undone."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from eth_abi.abi import decode, encode

from oracle_model.behaviour.access import CallerCheck, caller_check
from oracle_model.behaviour.tolerance import Tolerance
from oracle_model.calls.functions import Call
from oracle_model.chain.calls import RICH, Outcome, Transaction
from oracle_model.chain.head import Head
from oracle_model.inputs.stranger import STRANGER, STRANGERS_CONTRACT, Balance
from oracle_model.toolchain.abi import Entry, word
from oracle_model.toolchain.bundled import mock

ETHER = bytes(20)
"""Stands for ether where a token's address is expected."""
APPROVE = Entry("function", "approve", ("address", "uint256"))
TO_THE_WEI = 2**255
"""The `precision` at which an amount is exactly the most that works."""
_ETHER_AT_HAND = 10**33
_GAS_OF_AN_ATTEMPT = 400_000_000
"""Far more than a block has, since amounts are lowered within it by trial."""
_BALANCE_OF = Entry("function", "balanceOf", ("address",))
_ACTIONS = "(address,uint256,bytes,address,uint256,uint256[],bytes)[]"


class Action(NamedTuple):
    """One call of the stranger's contract, as in Stranger.sol."""

    to: bytes
    value: int
    data: bytes
    repay_token: bytes = ETHER
    repay_amount: int = 0
    amount_at: tuple[int, ...] = ()
    """The offsets in the data of an amount, which is lowered until the call works."""
    within: bytes = b""

    @property
    def inner(self) -> tuple["Action", ...]:
        """The actions that the stranger takes when this one first calls them back."""
        if not self.within:
            return ()
        return tuple(
            Action(bytes.fromhex(to[2:]), value, data, bytes.fromhex(token[2:]), *rest)
            for to, value, data, token, *rest in decode([_ACTIONS], self.within)[0]
        )

    def around(self, inner: Sequence["Action"]) -> "Action":
        return self._replace(within=encode([_ACTIONS], [inner]) if inner else b"")

    def with_amounts(self, amounts: Iterator[int]) -> "Action":
        """The action as it was taken, given what each amount was lowered to."""
        data = bytearray(self.data)
        amount = next(amounts, None) if self.amount_at else None
        if amount is not None:
            for offset in self.amount_at:
                data[offset : offset + 32] = word(amount)
        inner = [action.with_amounts(amounts) for action in self.inner]
        return self._replace(data=bytes(data), amount_at=()).around(inner)


Actions = tuple[Action, ...]


class SandboxRead(NamedTuple):
    action: int
    """The action's number, counted from 1, or 0 for the reading before the first action."""
    callback: int
    """The callback's number, counted from 1, or 0 for the reading after the action."""
    value: int | None


_FIRST_READ = SandboxRead(0, 0, None)


@dataclass(frozen=True)
class Attempt:
    """How one transaction went."""

    actions: Actions
    """With the amounts that they were lowered to."""
    outcomes: Sequence[Outcome]
    readings: Sequence[SandboxRead]
    gains: dict[bytes, int]
    """By token, how much more the stranger has afterwards. What it has paid is negative."""

    @property
    def works(self) -> bool:
        return bool(self.outcomes) and all(ok for ok, _ in self.outcomes)

    @property
    def ends_with_a_callback(self) -> bool:
        """Whether its last action calls the stranger back."""
        return any(read.callback and read.action == len(self.actions) for read in self.readings)

    def moves_the_value(self, tolerance: Tolerance) -> bool:
        """Whether its last action does."""
        last = len(self.actions)
        return tolerance.differ(self.after(last), self.after(last - 1))

    def after(self, action: int) -> int | None:
        """The oracle's value after this many actions."""
        return next((e.value for e in self.readings if (e.action, e.callback) == (action, 0)), None)


class Sandbox:
    def __init__(self, head: Head, stranger: bytes) -> None:
        self.head = head
        self.stranger = stranger
        """The address of the stranger's contract."""
        self.tokens = [ETHER]
        """The tokens that the stranger holds."""
        self.precision = TO_THE_WEI
        self.attempts = 0
        """How many have been made."""
        self.balances: list[Balance] = []
        self._sender = STRANGER
        head.set_balance(STRANGER, RICH)

    @contextmanager
    def at(self, head: Head) -> Iterator[None]:
        """Within the block, everything is tried on that state."""
        before, self.head = self.head, head
        try:
            yield
        finally:
            self.head = before

    def view(self, address: bytes, data: bytes) -> bytes:
        """What a call returns, or nothing if it reverts."""
        ok, output = self.head.call(Transaction(STRANGER, address, data))
        return output if ok else b""

    def number(self, address: bytes, data: bytes) -> int | None:
        answer = self.view(address, data)
        return int.from_bytes(answer[:32]) if len(answer) >= 32 else None

    def balance(self, token: bytes, owner: bytes) -> int | None:
        """The owner's balance, or None if `token` does not answer balanceOf."""
        if token == ETHER:
            return self.head.balance(owner)
        return self.number(token, _BALANCE_OF.encode([owner]))

    def give(self, token: bytes, amounts: Sequence[int]) -> int:
        """Write the first amount that the token can hold into the slot that `balanceOf` reads.

        Returns that amount, or 0.
        """
        question = Transaction(STRANGER, token, _BALANCE_OF.encode([self.stranger]))
        empty = [place for place, value in self.head.slots_read(question).items() if not value]
        for amount in amounts:
            for address, slot in empty:
                self.head.store(address, slot, amount)
                # A rebasing token shows a multiple of what it stores.
                if amount // 100 < (self.balance(token, self.stranger) or 0) < amount * 10**6:
                    self.balances.append(Balance(address, slot, amount))
                    self.tokens.append(token)
                    return amount
                self.head.store(address, slot, 0)
        return 0

    def attempt(self, actions: Sequence[Action]) -> Attempt:
        self.attempts += 1
        attack = self._attack(actions, _FIRST_READ, self.tokens)
        ok, output = self.head.call(self._sent(attack), _GAS_OF_AN_ATTEMPT)
        if not ok:  # it ran out of gas
            return Attempt(tuple(actions), (), (), {})
        outcomes, readings, gains, amounts = decode(attack_function().outputs, output)
        lowered = iter(amounts)
        return Attempt(
            tuple(action.with_amounts(lowered) for action in actions),
            outcomes,
            [SandboxRead(action, back, self._value_of(read)) for action, back, read in readings],
            {token: gain for token, gain in zip(self.tokens, gains, strict=True) if gain},
        )

    def transaction(self, actions: Sequence[Action]) -> Transaction:
        """One call of the stranger's contract that takes them all, and asks for no balance."""
        return self._sent(self._attack(actions, _FIRST_READ, ()))

    def _sent(self, call: Call) -> Transaction:
        return Transaction(self._sender, self.stranger, call.function.encode(call.args), call.value)

    def alone(self, action: Action) -> Transaction:
        """The action by itself, to be traced. No callback of it is answered as in an attempt."""
        return Transaction(self.stranger, action.to, action.data, action.value)

    def reverts_after_a_callback(self, action: Action) -> bool:
        """Whether the action calls the stranger back and then reverts.

        That takes a call trace, since the revert also discards the stranger's readings.
        """
        tree = self.head.call_tree(self.alone(action._replace(value=0)))
        callbacks = (call for call in tree.below() if call.kind == "CALL")
        return not tree.ok and any(call.to == self.stranger for call in callbacks)

    def caller_check(self, action: Action) -> CallerCheck | None:
        transaction = self.alone(action._replace(value=0))
        return caller_check(self.head.instructions(transaction), transaction)

    def _value_of(self, read: Outcome) -> int | None:
        """With no oracle to watch, a reading only tells that there was a callback."""
        return None

    def _read(self) -> bytes:
        return b""

    def _approvals(self, actions: Sequence[Action]) -> Actions:
        return tuple(
            Action(token, 0, APPROVE.encode([spender, 2**256 - 1]))
            for spender in dict.fromkeys(action.to for action in actions)
            for token in self.tokens[1:]
        )

    def _attack(
        self, actions: Sequence[Action], kept: SandboxRead, tokens: Sequence[bytes]
    ) -> Call:
        plan = (
            *(self._approvals(actions), tuple(actions), self._read(), tuple(tokens)),
            *(kept.action, kept.callback, self.precision),
        )
        return Call(
            function=attack_function(),
            args=(plan,),
            to=STRANGERS_CONTRACT,
            sender=STRANGER,
            value=_ETHER_AT_HAND if self._sender == STRANGER else 0,
        )


def attack_function() -> Entry:
    return mock("Stranger").abi.function("strangerAttack")
