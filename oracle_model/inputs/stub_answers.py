"""Parsing a stub's `returns` table: results for a function, or for particular arguments of it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from eth_abi.grammar import parse

from oracle_model.calls.arguments import Drawn, checked, filled, numbers_in
from oracle_model.calls.functions import head_words
from oracle_model.errors import InputError
from oracle_model.tables import Table, shown
from oracle_model.toolchain.abi import Entry, canonical, types_in

_REVERT, _ANY = "$revert", "*"
_KEY = re.compile(r"([A-Za-z_$][\w$]*)(\(.*?\))(?:(?:returns)?(\(.*\)))?")
_CALL = re.compile(r"\$([\w.]+)\.(\w+\(\))")
_VALUE = re.compile(r"\*|true|false|\$[\w.]+|-?\d[\w.+]*")


@dataclass(frozen=True, kw_only=True)
class Answer:
    signature: str
    encoding: Entry
    """The result's types, as a constructor entry because that encodes values with no selector."""
    values: tuple[Any, ...]
    reverts: bool = False
    asks: tuple[str, str] | None = None
    """The id of another contract and one of its functions, whose result the stub forwards."""
    arguments: Mapping[int, tuple[str, Any]] = field(default_factory=dict, hash=False)
    """The type and value that each argument must have, by the index of its calldata word."""

    def argument_words(self, addresses: Mapping[str, bytes]) -> tuple[bytes, ...]:
        return tuple(
            Entry("constructor", "an argument", (kind,)).encode(
                [filled(value, addresses, iter(()))]
            )
            for kind, value in self.arguments.values()
        )


def parse_answers(returns: Table, ids: Collection[str]) -> tuple[Answer, ...]:
    """The answers in a `returns` table, with those that match on the most arguments first."""
    matches = {key: _KEY.fullmatch(canonical(key)) for key in returns.values}
    functions = [
        Entry("function", match[1], kinds)
        for match in matches.values()
        if match and (kinds := types_in(match[2])) is not None
    ]
    answers: list[Answer] = []
    for key, match in matches.items():
        texts = match[2][1:-1].split(",") if match else []
        is_signature = match and types_in(match[2]) is not None
        if match is None or not (is_signature or all(map(_VALUE.fullmatch, texts))):
            raise InputError(
                f'{returns.name} has {shown(key)}, which is no signature such as "get(uint256)"'
            )
        answer = _answer(match, returns.values[key], returns.name, ids)
        if not is_signature:
            where = f"{shown(key)} in {returns.name}"
            function = _function_for(match[1], texts, functions, where)
            arguments = _arguments(function, texts, ids, where)
            answer = replace(answer, signature=function.signature, arguments=arguments)
        if any((e.signature, e.arguments) == (answer.signature, answer.arguments) for e in answers):
            raise InputError(f"{returns.name} has {match[1]}{match[2]} twice")
        answers.append(answer)
    return tuple(sorted(answers, key=lambda each: -len(each.arguments)))


def _answer(key: re.Match[str], value: object, where: str, ids: Collection[str]) -> Answer:
    """Parse one entry. Its key may end in the result's types, as "reserves()(uint256[])" does."""
    signature, name = key[1] + key[2], f"the result of {key[1]}"
    if value == _REVERT:
        return Answer(
            signature=signature, encoding=Entry("constructor", name), values=(), reverts=True
        )
    if isinstance(value, str) and (call := _CALL.fullmatch(value)):
        checked(Entry("constructor", name, ("address",)), [f"${call[1]}"], ids, where)
        encoding = Entry("constructor", name)
        return Answer(signature=signature, encoding=encoding, values=(), asks=(call[1], call[2]))
    values = value if isinstance(value, list) else [value]
    kinds = types_in(key[3]) if key[3] else tuple(map(_type_of, values))
    if kinds is None:
        raise InputError(f"the result's types in {shown(key[0])} are not the ABI's")
    if key[3] and len(kinds) == 1 and kinds[0].endswith(("]", ")")):
        values = [value]
    encoding = Entry("constructor", name, kinds)
    results = checked(encoding, values, ids, where)
    if any(isinstance(each, Drawn) for each in numbers_in(results)):
        raise InputError(f"{where} cannot hold a range")
    return Answer(signature=signature, encoding=encoding, values=results)


def _function_for(name: str, texts: Sequence[str], functions: list[Entry], where: str) -> Entry:
    """The function that a key with argument values, such as "get(1)", refers to.

    That is the stub's signature of the same name. If there is none, the types are inferred from the
    values.
    """
    fitting = [each for each in functions if each.name == name and len(each.inputs) == len(texts)]
    if len(fitting) == 1:
        return fitting[0]
    if fitting or _ANY in texts:
        raise InputError(
            f"{where} needs exactly one signature of {name} beside it, to give the arguments' types"
        )
    is_hash = [re.fullmatch(r"0x[0-9a-fA-F]{64}", each) for each in texts]
    kinds = (
        "bytes32" if hashed else _type_of(_value(e))
        for e, hashed in zip(texts, is_hash, strict=True)
    )
    return Entry("function", name, tuple(kinds))


def _arguments(
    function: Entry, texts: Sequence[str], ids: Collection[str], where: str
) -> dict[int, tuple[str, Any]]:
    arguments, place = {}, 0
    for kind, text in zip(function.inputs, texts, strict=True):
        if text != _ANY:
            if parse(kind).is_dynamic:
                raise InputError(f"{where} cannot choose by an argument of type {kind}; write *")
            (value,) = checked(
                Entry("function", function.name, (kind,)), [_value(text)], ids, where
            )
            if numbers_in(value):
                raise InputError(f"{where} can choose only by fixed values")
            arguments[place] = kind, value
        place += len(head_words(parse(kind)))
    return arguments


def _value(text: str) -> str | bool:
    return {"true": True, "false": False}.get(text, text)


def _type_of(value: object) -> str:
    """The type that a value has when the signature does not say."""
    if isinstance(value, list):
        return f"({','.join(map(_type_of, value))})"
    if isinstance(value, bool):
        return "bool"
    text = str(value).strip()
    if text == "$price" or text.startswith("$time") or re.fullmatch(r"0x[0-9a-fA-F]{64}", text):
        return "uint256"
    if text.startswith("$") or re.fullmatch(r"0x[0-9a-fA-F]{40}", text):
        return "address"
    if isinstance(value, str) and not re.fullmatch(r"[-+]?[\d._]+([eE]\+?\d+)?|0x\w+", text):
        return "string"
    return "int256" if text.startswith("-") else "uint256"
