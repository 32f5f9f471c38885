"""A mock of any other contract. The target says what each of its functions returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from oracle_model.calls.arguments import Number, Price, Time, account, leaves, numbers_in
from oracle_model.calls.functions import Template, number_values
from oracle_model.chain.calls import Message
from oracle_model.inputs.base import (
    INT256,
    OF_A_FEED,
    REVERTING,
    Input,
    InputSetup,
    Quote,
    Scope,
    Show,
    Traits,
    decimals_of,
    heartbeat_of,
)
from oracle_model.inputs.signatures import TOKEN_VIEWS
from oracle_model.inputs.stub_answers import Answer, parse_answers
from oracle_model.tables import Table
from oracle_model.toolchain.abi import selector, word
from oracle_model.toolchain.bundled import mock

_SHOW, _HALT = selector("stubShow(int256,int256)"), selector("stubHalt()")


@dataclass(frozen=True, kw_only=True)
class Stub(Input):
    kind = "stub"
    keys = ("returns", "decimals", "heartbeat", "address")
    conditions = OF_A_FEED

    answers: tuple[Answer, ...] = ()
    """What each function returns. Answers for particular arguments come before general ones."""
    answers_all: bool = False
    """Whether unlisted functions return true, so that a probe can get past a call of one."""

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        table.require("returns")
        returns = Table(table.values["returns"], f"returns in {table.name}", None)
        return cls(
            id=id_,
            decimals=decimals_of(table, 18),
            heartbeat=heartbeat_of(table),
            address=account(table, "address"),
            answers=parse_answers(returns, scope.ids),
        )

    @cached_property
    def _numbers(self) -> list[Number]:
        return numbers_in(tuple(each.values for each in self.answers))

    @cached_property
    def traits(self) -> Traits:
        prices = [each.allowed for each in self._numbers if isinstance(each, Price)]
        ranges = [INT256, *prices]
        return Traits(
            artifacts=(mock("Stub"),),
            has_price=bool(prices),
            dated=any(isinstance(each, Time) for each in self._numbers),
            showable=range(max(each.start for each in ranges), min(each.stop for each in ranges)),
            usual_price=1,  # a stub mostly stands for a vault or an exchange rate
        )

    @property
    def gives_numbers(self) -> bool:
        """Whether any of its answers could be a price or a part of one, as decimals could not."""
        values = leaves(tuple(answer.values for answer in self.answers))
        return any(
            isinstance(value, Price) or (type(value) is int and value > 255) for value in values
        )

    def gives_its_price(self, data: bytes) -> bool:
        answers = (answer for answer in self.answers if answer.signature not in TOKEN_VIEWS)
        called = (answer for answer in answers if data.startswith(selector(answer.signature)))
        return any(isinstance(value, Price) for answer in called for value in leaves(answer.values))

    def deploy(self, site: InputSetup) -> dict[str, bytes]:
        return {self.id: site.place("Stub", self.address)}

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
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
            if each.asks:
                id_, function = each.asks
                asking = addresses[id_], selector(function)
                site.call(code, stub, "stubAsk", selector(each.signature), *asking)
            if each.arguments or each.reverts:
                narrowing = tuple(each.arguments), each.argument_words(addresses), each.reverts
                site.call(code, stub, "stubNarrow", selector(each.signature), *narrowing)
        if self.answers_all:
            site.call(code, stub, "stubAnswerAll")
        site.call(code, stub, "stubShow", answer, 0)

    def show(self, addresses: Mapping[str, bytes]) -> Show | None:
        stub = addresses[self.id]

        def set_price(quote: Quote) -> Message:
            if quote.condition == REVERTING:
                return stub, _HALT
            return stub, _SHOW + word(quote.answer) + word(quote.age)

        return set_price if self._numbers else None

    def relay(self, addresses: Mapping[str, bytes], message: Message) -> Message:
        """The call that makes the stub send `message`, so that the stub is its msg.sender."""
        return addresses[self.id], mock("Stub").abi.function("stubRelay").encode(message)
