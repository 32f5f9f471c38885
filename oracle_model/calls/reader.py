"""Checking a target's calls against their ABIs: its set-up, updates, actions and read."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from oracle_model.calls.arguments import AddressOf, SignaturePart, account, checked, leaves
from oracle_model.calls.description import CallDescription
from oracle_model.calls.functions import ORACLE, Call
from oracle_model.errors import InputError
from oracle_model.tables import Table, shown, suggest
from oracle_model.toolchain.abi import Abi, integer_range


def require_unsigned(args: tuple[object, ...], where: str) -> None:
    if any(isinstance(each, SignaturePart) for each in leaves(args)):
        raise InputError(f"{where} cannot hold a signature; only an update or an action can")


@dataclass(frozen=True)
class CallReader:
    abis: Mapping[str, Abi]
    """Of the contracts that can be called, by id."""
    ids: Collection[str]
    """Of every address that an argument may name."""

    def setup(self, stated: Sequence[CallDescription], to: str = ORACLE) -> tuple[Call, ...]:
        calls = tuple(self._call(call, "a setup call", "its setup call", to) for call in stated)
        for call in calls:
            where = f"the setup call {call.function.signature}"
            if call.ranges:
                raise InputError(f"{where} cannot draw from a range")
            require_unsigned(call.args, where)
        return calls

    def updates(self, stated: Sequence[CallDescription]) -> tuple[Call, ...]:
        where = "update_args" if len(stated) == 1 and stated[0].is_plain else "its update"
        return tuple(self._update(update, where) for update in stated)

    def action(self, stated: CallDescription) -> Call:
        return replace(
            self._call(stated, "[[action]]", "its [[action]]"), model_method=stated.model
        )

    def read(self, stated: CallDescription) -> Call:
        function = self.abis[ORACLE].function(stated.call)
        args = checked(function, stated.args or (), self.ids, "read_args")
        call = Call(function=function, args=args)
        if call.ranges:
            raise InputError("read_args cannot draw from a range")
        require_unsigned(args, "read_args")
        return call

    def _update(self, stated: CallDescription, where: str) -> Call:
        """With one integer parameter and no arguments, it is handed the price."""
        inputs = self.abis[self._receiver(stated, "an update", ORACLE)].function(stated.call).inputs
        if stated.args is None and len(inputs) == 1 and integer_range(inputs[0]):
            stated = replace(stated, args=["$price"])
        return replace(self._call(stated, "an update", where), samples=True)

    def _call(self, stated: CallDescription, name: str, where: str, to: str = ORACLE) -> Call:
        """In a message, `name` stands for the call, and `where` for its arguments."""
        to = self._receiver(stated, name, to)
        function = self.abis[to].function(stated.call)
        args = checked(function, stated.args or (), self.ids, where)
        parts = {leaf.name for leaf in leaves(args) if isinstance(leaf, SignaturePart)}
        if parts and "$signature" not in parts and len(parts) < 3:
            raise InputError(f'{where} needs all of "$v", "$r" and "$s", or else "$signature"')
        sender = self._sender(stated.sender, name)
        if stated.value and (not function.payable or isinstance(sender, AddressOf)):
            raise InputError(f"value in {name} needs a payable function, and no stub as sender")
        return Call(function=function, args=args, to=to, sender=sender, value=stated.value or 0)

    def _receiver(self, stated: CallDescription, name: str, usual: str) -> str:
        to = f"${usual}" if stated.to is None else stated.to
        known = [f"${id_}" for id_ in self.abis]
        if to not in known:
            raise InputError(f"{name} goes to the unknown {shown(to)}; {suggest(to, known)}")
        return to[1:]

    def _sender(self, text: str | None, name: str) -> bytes | AddressOf | None:
        if text is None or text == "$sender":
            return None
        if text.startswith("$") and text[1:] in self.ids:
            return AddressOf(text[1:])
        return account(Table({"sender": text}, name, None), "sender")
