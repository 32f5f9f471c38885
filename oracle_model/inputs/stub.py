"""Any other contract: the target says what each of its functions returns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from eth_abi.exceptions import ParseError
from eth_abi.grammar import TupleType, parse

from oracle_model.chain.abi import Entry, canonical, selector, word
from oracle_model.chain.arguments import Drawn, Price, Time, account, checked, numbers_in
from oracle_model.chain.artifacts import Artifact
from oracle_model.chain.bundled import mock
from oracle_model.chain.calls import Message
from oracle_model.chain.functions import Template, number_values
from oracle_model.errors import InputError
from oracle_model.inputs.base import (
    INT256,
    REVERTING,
    Clue,
    Input,
    Quote,
    Show,
    Site,
    Surroundings,
    decimals_of,
    heartbeat_of,
)
from oracle_model.tables import Table, shown

_SHOW, _HALT = selector("stubShow(int256,int256)"), selector("stubHalt()")
_KNOWN_PRICES: dict[str, tuple[str, Any]] = {
    "convertToAssets(uint256)": ("vault|4626", "$price"),
    "previewRedeem(uint256)": ("vault|4626", "$price"),
    "getPooledEthByShares(uint256)": ("ratio|steth", "$price"),
    "stEthPerToken()": ("ratio|steth", "$price"),
    "getExchangeRate()": ("rat(e|io)", "$price"),
    "exchangeRate()": ("rat(e|io)", "$price"),
    "getRate()": ("rat(e|io)", "$price"),
    "pricePerShare()": ("vault", "$price"),
    "get_virtual_price()": ("pool", "$price"),
    "price_oracle()": ("pool|oracle", "$price"),
    "peek()": ("src|source|median", ["$price", True]),
    "price_w()": ("oracle|source", "$price"),
    "price()": ("oracle|source", "$price"),
}
"""Functions that give a price, with a pattern for what their contract is called, and the result."""


@dataclass(frozen=True)
class _Answer:
    signature: str
    encoding: Entry
    """A constructor of the result's types, as that encodes them with no selector."""
    values: tuple[Any, ...]


@dataclass(frozen=True, kw_only=True)
class Stub(Input):
    kind = "stub"
    keys = ("returns", "decimals", "heartbeat", "address")
    conditions = {REVERTING: "reverts"}  # noqa: RUF012
    can_send = True
    usual_price = 1  # it mostly stands for a vault or an exchange rate
    clues = tuple(
        Clue(functions=(signature,), names=names, keys={"returns": {signature: result}})
        for signature, (names, result) in _KNOWN_PRICES.items()
    )

    answers: tuple[_Answer, ...] = ()

    @classmethod
    def parse(cls, id_: str, table: Table, around: Surroundings) -> Self:
        table.require("returns")
        returns = Table(table.values["returns"], f"returns in {table.name}", None)
        answers = [
            _answer(key, value, returns.name, around) for key, value in returns.values.items()
        ]
        signatures = [each.signature for each in answers]
        for signature in signatures:
            if signatures.count(signature) > 1:
                raise InputError(f"{returns.name} has {signature} twice")
        return cls(
            id=id_,
            decimals=decimals_of(table, 18),
            heartbeat=heartbeat_of(table),
            address=account(table, "address"),
            answers=tuple(answers),
        )

    @cached_property
    def _numbers(self) -> list[Any]:
        return numbers_in(self.refers_to)

    @property
    def has_price(self) -> bool:
        return any(isinstance(each, Price) for each in self._numbers)

    @property
    def dated(self) -> bool:
        return any(isinstance(each, Time) for each in self._numbers)

    @property
    def showable(self) -> range:
        ranges = [INT256, *(each.allowed for each in self._numbers if isinstance(each, Price))]
        return range(max(each.start for each in ranges), min(each.stop for each in ranges))

    @property
    def artifacts(self) -> tuple[Artifact, ...]:
        return (mock("Stub"),)

    @property
    def refers_to(self) -> tuple[Any, ...]:
        return tuple(answer.values for answer in self.answers)

    def deploy(self, site: Site) -> dict[str, bytes]:
        return {self.id: site.place("Stub", self.address)}

    def open(self, site: Site, addresses: Mapping[str, bytes], answer: int, steps: int) -> None:
        code, stub = mock("Stub"), addresses[self.id]
        for each in self.answers:
            template, numbers = (
                Template(each.encoding, each.values, addresses),
                numbers_in(each.values),
            )
            places = [(hole // 32, n) for hole, n in zip(template.holes, numbers, strict=True)]
            site.call(
                code,
                stub,
                "stubDefine",
                selector(each.signature),
                template.fill(number_values(numbers, answer=0, time=0)),
                tuple(place for place, number in places if isinstance(number, Price)),
                tuple(place for place, number in places if isinstance(number, Time)),
            )
        site.call(code, stub, "stubShow", answer, 0)

    def show(self, addresses: Mapping[str, bytes]) -> Show | None:
        stub = addresses[self.id]

        def set_price(quote: Quote) -> Message:
            if quote.condition:
                return stub, _HALT
            return stub, _SHOW + word(quote.answer) + word(quote.age)

        return set_price if self._numbers else None

    def relay(self, addresses: Mapping[str, bytes], message: Message) -> Message:
        return addresses[self.id], mock("Stub").abi.function("stubRelay").encode(message)


def _answer(key: str, value: object, where: str, around: Surroundings) -> _Answer:
    """`key` is a signature. The result's types may follow, as in "reserves()(uint256[])"."""
    match = re.fullmatch(r"([A-Za-z_$][\w$]*)(\(.*?\))(?:(?:returns)?(\(.*\)))?", canonical(key))
    parameters = _types(match[2]) if match else None
    if match is None or parameters is None:
        raise InputError(f'{where} has {shown(key)}, which is no signature such as "get(uint256)"')
    values = value if isinstance(value, list) else [value]
    kinds = _types(match[3]) if match[3] else tuple(map(_type_of, values))
    if kinds is None:
        raise InputError(f"the result's types in {shown(key)} are not the ABI's")
    if match[3] and len(kinds) == 1 and kinds[0].endswith(("]", ")")):
        values = [value]
    encoding = Entry("constructor", f"the result of {match[1]}", kinds)
    results = checked(encoding, values, around.ids, where)
    if any(isinstance(each, Drawn) for each in numbers_in(results)):
        raise InputError(f"{where} cannot hold a range")
    return _Answer(match[1] + match[2], encoding, results)


def _types(text: str) -> tuple[str, ...] | None:
    """The types between a pair of brackets, or None if they are not valid."""
    if text == "()":
        return ()
    try:
        kinds = parse(text)
        kinds.validate()
    except (ParseError, ValueError):
        return None
    if not isinstance(kinds, TupleType) or kinds.is_array:
        return None
    return tuple(each.to_type_str() for each in kinds.components)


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
