"""Guessing a function's arguments, and with them the inputs that its addresses lead to."""

import copy
import re
from dataclasses import dataclass
from typing import Any

from oracle_model.chain.abi import Abi, Entry, Parameter, integer_range
from oracle_model.chain.bytecode import count_mentions
from oracle_model.inputs.base import Input
from oracle_model.inputs.registry import INPUTS
from oracle_model.targets.code import Code
from oracle_model.targets.contracts import RESERVED_IDS
from oracle_model.targets.drafting.functions import words_of
from oracle_model.targets.drafting.hints import HINTS, Hint

UNKNOWN = "TODO"
_PEOPLE = "owner|admin|operator|keeper|governor|guardian|receiver|recipient|sender|authority|^to$"
_TOKENS = "token|asset|coin|collateral|^base$|^quote$"
_SECOND_TOKEN = "quote|out$|b$|1$"
# The first pattern that an integer's name matches gives its guess.
_INTEGERS: tuple[tuple[str, str | int], ...] = (
    ("decimals", 18),
    ("(last|snapshot|start).*time|timestamp", "$time - 86400"),
    ("interval|delay|cooldown|frequency", 3_600),
    ("stale|heartbeat|timeout|age$", 86_400),
    ("duration", 86_400),
    ("grace", 3_600),
    ("tau|time|window|secondsago", 1_800),
    ("period|length|samples|observations|^n$", 20),
    ("granularity", 6),
    ("smoothing", "2e18"),
    ("amount|sample$|ratio$|shares", "1e18"),
    ("bps|percent", 5_000),
    ("price|initial|seed|answer|value", "$price"),
    ("^i$|index", 0),
)


@dataclass(frozen=True)
class Argument:
    """A parameter, and the guess at its value, which is "TODO" where there is none."""

    parameter: Parameter
    guess: Any
    """For a struct, a tuple of arguments."""


class Guesser:
    """One contract's guesses. A name that comes again gets the same address."""

    def __init__(self, code: Code) -> None:
        self.inputs: dict[str, dict[str, Any]] = {}
        """The keys of each [[input]] so far, by id."""
        self._code = code
        self._interfaces = {abi.owner: abi for abi in code.neighbours}
        self._hints = [(INPUTS[each.kind], each) for each in HINTS if self._calls_any(each)]
        self._addresses: dict[str, str] = {}
        self.moving: str | None = None
        """The id of the first input with a price. The others are drafted as steady."""

    @property
    def has_price(self) -> bool:
        return self.moving is not None

    def arguments(self, entry: Entry, *, may_hold_input: bool = False) -> tuple[Argument, ...]:
        """With `may_hold_input`, a lone address that nothing explains is taken for an input."""
        addresses = [each for each in entry.parameters if each.type == "address"]
        unexplained = [each for each in addresses if not _matches(f"{_PEOPLE}|{_TOKENS}", each)]
        if may_hold_input and len(unexplained) == 1 and not self.leads_to_price(entry):
            self._add_input(unexplained[0], is_only_candidate=True)
        return self._arguments(entry.parameters)

    def leads_to_price(self, entry: Entry) -> bool:
        """Whether one of its parameters takes an input."""
        return any(each.type == "address" and self._hint_for(each) for each in entry.parameters)

    def _arguments(self, parameters: tuple[Parameter, ...]) -> tuple[Argument, ...]:
        # Inputs come first, since a token may be one of a pool's.
        for each in parameters:
            if each.type == "address":
                self._add_input(each)
        return tuple(Argument(each, self._guess(each)) for each in parameters)

    def _guess(self, parameter: Parameter) -> Any:
        kind = parameter.type
        if kind.endswith("]"):
            return UNKNOWN
        if parameter.fields:
            return self._arguments(parameter.fields)
        if kind == "address":
            return self._address(parameter)
        if integer_range(kind):
            return next((guess for name, guess in _INTEGERS if _matches(name, parameter)), UNKNOWN)
        if kind == "bytes32" and _matches("id$", parameter):
            return "0x" + "11" * 32
        return {"string": "", "bool": False}.get(kind, UNKNOWN)

    def _address(self, parameter: Parameter) -> str:
        name = _bare_name(parameter)
        if name in self._addresses:
            return self._addresses[name]
        if _matches(_PEOPLE, parameter):
            return "$sender"
        if _matches(_TOKENS, parameter):
            pools = [id_ for id_, keys in self.inputs.items() if INPUTS[keys["kind"]].parts]
            if pools:
                return f"${pools[0]}.{'quote' if _matches(_SECOND_TOKEN, parameter) else 'base'}"
            return self._declare(parameter, {"kind": "stub", "returns": {"decimals()": 18}})
        interface = self._interface(parameter)
        called = [f for f in interface.functions if self._calls(f.signature)] if interface else []
        if not called:
            return UNKNOWN
        returns = {each.signature: _plain_result(each) for each in called}
        return self._declare(parameter, {"kind": "stub", "returns": returns})

    def _add_input(self, parameter: Parameter, *, is_only_candidate: bool = False) -> None:
        if _bare_name(parameter) in self._addresses:
            return
        found = self._hint_for(parameter)
        if found is None and is_only_candidate and not self.has_price:
            found = self._fallback(parameter)
        if found is None:
            return
        kind, hint = found
        keys: dict[str, Any] = {"kind": kind.kind, **copy.deepcopy(dict(hint.keys))}
        # A stub answers for each of the known price functions that fit the parameter.
        for other_kind, other in self._hints if "returns" in keys else ():
            if other_kind is kind and other.names == hint.names:
                keys["returns"] |= other.keys["returns"]
        if hint.has_price and self.has_price:
            keys["steady"] = "1"
        is_factory = "factory" in kind.parts and _matches("factory", parameter)
        address = self._declare(parameter, keys, "pool" if is_factory else None)
        if is_factory:
            self._addresses[_bare_name(parameter)] = f"{address}.factory"
        if hint.has_price and not self.has_price:
            self.moving = address[1:]

    def _hint_for(self, parameter: Parameter) -> tuple[type[Input], Hint] | None:
        """By the interface that the parameter is declared as, and then by its name."""
        interface = self._interface(parameter)
        declared = {each.signature for each in interface.functions} if interface else None
        fitting = [
            (kind, hint)
            for kind, hint in self._hints
            if declared is None or declared & {*hint.functions}
        ]
        named = [(kind, hint) for kind, hint in fitting if _matches(hint.names, parameter)]
        if named or declared is None:
            return next(iter(named), None)
        return next(((kind, hint) for kind, hint in fitting if hint.has_price), None)

    def _fallback(self, parameter: Parameter) -> tuple[type[Input], Hint] | None:
        """The one address that nothing else explains leads to whatever gives a price."""
        if self._interface(parameter) and not _matches("factory", parameter):
            return None
        return next(((kind, hint) for kind, hint in self._hints if hint.has_price), None)

    def _declare(self, parameter: Parameter, keys: dict[str, Any], id_: str | None = None) -> str:
        words = [each for each in words_of(parameter.name) if each != "address"]
        id_ = id_ or "_".join(words)
        if not id_[:1].isalpha() or len(id_) < 2:
            id_ = "feed" if keys["kind"] == "chainlink" else "source"
        while id_ in (*self.inputs, *RESERVED_IDS):
            id_ += "_2"
        self.inputs[id_] = keys
        self._addresses[_bare_name(parameter)] = f"${id_}"
        return f"${id_}"

    def _interface(self, parameter: Parameter) -> Abi | None:
        return self._interfaces.get(parameter.declared_type.removeprefix("contract "))

    def _calls_any(self, hint: Hint) -> bool:
        return any(map(self._calls, hint.functions))

    def _calls(self, signature: str) -> bool:
        artifact = self._code.artifact
        own = signature in (each.signature for each in artifact.abi.functions)
        return count_mentions(artifact.code, signature) > (1 if own else 0)


def _bare_name(parameter: Parameter) -> str:
    return "".join(words_of(parameter.name)) or f"unnamed {id(parameter)}"


def _matches(pattern: str, parameter: Parameter) -> bool:
    return re.search(pattern, "".join(words_of(parameter.name))) is not None


def _plain_result(function: Entry) -> Any:
    """What a stub can return for a function that gives no price."""
    plain = {"bool": False, "address": "$sender", "uint8": 18}
    results = [plain.get(kind, UNKNOWN) for kind in function.outputs]
    return results[0] if len(results) == 1 else results
