"""Reading the calls of a target file: its set-up, its updates, its actions and its read."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from oracle_model.calls.arguments import AddressOf, SignaturePart, account, checked, leaves
from oracle_model.calls.functions import ORACLE, Call
from oracle_model.errors import InputError
from oracle_model.tables import Table, shown, suggest
from oracle_model.toolchain.abi import Abi, integer_range

_CALL_KEYS = ("call", "args", "to", "sender", "value")
_MOST_WEI = 10**30


def require_unsigned(args: tuple[object, ...], where: str) -> None:
    if any(isinstance(each, SignaturePart) for each in leaves(args)):
        raise InputError(f"{where} cannot hold a signature; only an update or an action can")


@dataclass(frozen=True)
class CallReader:
    abis: Mapping[str, Abi]
    """Of the contracts that can be called, by id."""
    ids: Collection[str]
    """Of every address that an argument may name."""

    def setup(self, owner: Table, to: str = ORACLE) -> tuple[Call, ...]:
        calls = []
        for values in owner.items("setup"):
            call = self._call(Table(values, "a setup call", _CALL_KEYS), "its setup call", to)
            if call.ranges:
                raise InputError(
                    f"the setup call {call.function.signature} cannot draw from a range"
                )
            require_unsigned(call.args, f"the setup call {call.function.signature}")
            calls.append(call)
        return tuple(calls)

    def updates(self, contract: Table) -> tuple[Call, ...]:
        if "update" not in contract:
            if "update_args" in contract:
                raise InputError("update_args in [contract] needs update")
            return ()
        if not isinstance(contract.values["update"], list):
            values = {"call": contract.text("update", "")}
            if "update_args" in contract:
                return (
                    self._update(values | {"args": contract.items("update_args")}, "update_args"),
                )
            return (self._update(values, "update_args"),)
        if "update_args" in contract:
            raise InputError("with a list of updates, each has its own args; remove update_args")
        listed = [
            {"call": each} if isinstance(each, str) else each for each in contract.items("update")
        ]
        return tuple(self._update(each, "its update") for each in listed)

    def action(self, values: object) -> Call:
        table = Table(values, "[[action]]", (*_CALL_KEYS, "model"))
        return replace(self._call(table, "its [[action]]"), model_method=table.text("model", None))

    def read(self, contract: Table) -> Call:
        function = self.abis[ORACLE].function(contract.text("read", ""))
        args = checked(function, contract.items("read_args"), self.ids, "read_args")
        call = Call(function=function, args=args)
        if call.ranges:
            raise InputError("read_args cannot draw from a range")
        require_unsigned(args, "read_args")
        return call

    def _update(self, values: object, where: str) -> Call:
        """With one integer parameter and no arguments, it is handed the price."""
        table = Table(values, "an update", _CALL_KEYS)
        table.require("call")
        inputs = self.abis[self._receiver(table, ORACLE)].function(table.text("call", "")).inputs
        if "args" not in table and len(inputs) == 1 and integer_range(inputs[0]):
            table = Table({**table.values, "args": ["$price"]}, table.name, None)
        return replace(self._call(table, where), samples=True)

    def _call(self, table: Table, where: str, usual_receiver: str = ORACLE) -> Call:
        table.require("call")
        to = self._receiver(table, usual_receiver)
        function = self.abis[to].function(table.text("call", ""))
        args = checked(function, table.items("args"), self.ids, where)
        parts = {each.name for each in leaves(args) if isinstance(each, SignaturePart)}
        if parts and "$signature" not in parts and len(parts) < 3:
            raise InputError(f'{where} needs all of "$v", "$r" and "$s", or else "$signature"')
        value, sender = table.integer("value", 0, 0, _MOST_WEI), self._sender(table)
        if value and (not function.payable or isinstance(sender, AddressOf)):
            raise InputError(
                f"value in {table.name} needs a payable function, and no stub as sender"
            )
        return Call(function=function, args=args, to=to, sender=sender, value=value)

    def _receiver(self, table: Table, usual: str) -> str:
        to, known = table.text("to", f"${usual}"), [f"${each}" for each in self.abis]
        if to not in known:
            raise InputError(f"{table.name} goes to the unknown {shown(to)}; {suggest(to, known)}")
        return to[1:]

    def _sender(self, table: Table) -> bytes | AddressOf | None:
        text = table.text("sender", "")
        if text == "$sender":
            return None
        if text.startswith("$") and text[1:] in self.ids:
            return AddressOf(text[1:])
        return account(table, "sender")
