"""One price among the answers of a contract that otherwise runs as it is."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

from eth_abi.grammar import parse

from oracle_model.calls.arguments import AddressOf, checked, contract_named
from oracle_model.calls.functions import head_words
from oracle_model.chain.calls import Message
from oracle_model.chain.setup import Setup
from oracle_model.chain.taps import Route, Way
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.inputs.base import (
    IN_A_CALLBACK,
    INT256,
    OF_A_FEED,
    REVERTING,
    SILENT,
    SWAPPED,
    InputSetup,
    Quote,
    Scope,
    Show,
    Traits,
    decimals_of,
    heartbeat_of,
)
from oracle_model.inputs.bounded import BOUND_KEYS, Bounded, bounds_of
from oracle_model.inputs.vendors.base import Form, Price, Read
from oracle_model.inputs.vendors.registry import READS, VENDORS
from oracle_model.tables import Table, shown, suggest
from oracle_model.toolchain.abi import Entry, canonical, integer_range, selector, types_in, word
from oracle_model.toolchain.bundled import mock

ANY = "*"
_SHOW = selector("show(int256,int256,int256,int256,uint8)")
_CONDITIONS = ("", REVERTING, SWAPPED, IN_A_CALLBACK)
"""In the order of EditedAnswer.sol."""
_SIGNATURE = re.compile(r"([A-Za-z_$][\w$]*\(.*?\))(\(.*\))?", re.ASCII)
_WORDS_OF_AN_ANSWER = ("price_word", "time_words", "dated_by", "positive")
_MOST_WORDS = 64
_LOG_OF_TICK = math.log(1.0001)


@dataclass(frozen=True, kw_only=True)
class EditedAnswer(Bounded):
    kind = "answer"
    keys = (
        *("address", "vendor", "call", "arguments", *_WORDS_OF_AN_ANSWER),
        *("decimals", "heartbeat", *BOUND_KEYS),
    )
    conditions = {  # noqa: RUF012
        **OF_A_FEED,
        SWAPPED: "is moved by a swap",
        IN_A_CALLBACK: "is read within a callback",
    }

    contract: bytes | AddressOf | None
    """With none, the input is a contract of its own, which has only the vendor's functions."""
    vendor: str | None
    price: Price
    """Its first read is the one that the target names."""
    key: tuple[int | AddressOf, ...]
    """The words of the arguments that say which of the contract's prices it is."""

    @classmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        table.require("call")
        call = _SIGNATURE.fullmatch(canonical(table.text("call", "")))
        if call is None or (call[2] and types_in(call[2]) is None):
            raise InputError(f'call in {table.name} must be a signature, such as "get(address)"')
        stated = table.items("arguments")
        if "vendor" in table:
            price = _vendors_price(table, call[1], call[2])
        else:
            table.require("address")
            price = _described_price(table, call[1], call[2])
        places = price.reads[0].key
        if any(place >= len(stated) or stated[place] == ANY for place in places):
            raise InputError(
                f"arguments in {table.name} must say which price {call[1]} is asked for"
            )
        contract = contract_named(table, "address", scope.ids)
        if isinstance(contract, AddressOf) and contract.id in (*scope.abis, id_, "sender"):
            raise InputError(
                f"address in {table.name} must be an address or another input: "
                "the answers of a dependency or the contract cannot be edited"
            )
        floor, ceiling = bounds_of(table)
        if (floor or ceiling) and not price.has_an_aggregator:
            raise InputError(
                f"{table.name} is no Chainlink feed, so it has no bounds to its answer"
            )
        return cls(
            id=id_,
            min_answer=floor,
            max_answer=ceiling,
            decimals=decimals_of(table, price.decimals),
            heartbeat=heartbeat_of(table),
            contract=contract,
            vendor=table.text("vendor", None),
            price=price,
            key=tuple(_word_in(stated[place], table, scope) for place in places),
        )

    @property
    def taps(self) -> bytes | AddressOf | None:
        return self.contract

    @property
    def label(self) -> str:
        return self.vendor or self.kind

    @property
    def has_an_aggregator(self) -> bool:
        return self.price.has_an_aggregator

    @cached_property
    def traits(self) -> Traits:
        read = self.price.reads[0]
        kinds = [kind for output in read.function.outputs for kind in head_words(parse(output))]
        own = [kind for kind, form in zip(kinds, read.forms, strict=False) if form is Form.PRICE]
        fits = (own and integer_range(own[0])) or INT256
        least = max(fits.start, INT256.start if self.price.least < 0 else self.price.least)
        has_ticks = {Form.TICK, Form.TICK_SUMS, Form.PACKED_SLOT} & {*read.forms}
        return Traits(
            artifacts=(mock("EditedAnswer"),),
            dated=self.price.is_dated,
            bounds=self.within_bounds,
            showable=range(least, min(fits.stop, INT256.stop)),
            resolution=Fraction(1, 10**4) if has_ticks else Fraction(0),
            usual_price=self.price.usual,
        )

    def moved_reads(self, condition: str) -> list[Read]:
        """The functions whose answer a stranger can move in this way."""
        return [read for read in self.price.reads if read.moved_in == condition]

    @property
    def lock_selectors(self) -> list[bytes]:
        return [selector(lock) for lock in self.price.locks]

    def question(self, read: Read, addresses: Mapping[str, bytes]) -> dict[int, bytes]:
        """The words that a call's arguments have if it asks for this price, by their places."""
        words = (
            addresses[part.id].rjust(32, b"\0") if isinstance(part, AddressOf) else word(part)
            for part in self.key
        )
        return dict(zip(read.key, words, strict=False))

    def address_in(self, addresses: Mapping[str, bytes]) -> bytes:
        """Where the calls go whose answers it edits."""
        contract = self.contract or AddressOf(self.id)
        return addresses[contract.id] if isinstance(contract, AddressOf) else contract

    def is_asked_by(self, to: bytes, data: bytes, addresses: Mapping[str, bytes]) -> bool:
        """Whether it edits the answer to this call."""
        if to != self.address_in(addresses):
            return False
        questions = (
            self.question(read, addresses) for read in self.price.reads if read.selector == data[:4]
        )
        return data[:4] in self.lock_selectors or any(
            all(data[4 + 32 * place :][:32] == word for place, word in question.items())
            for question in questions
        )

    def stands_in(self, setup: Setup, addresses: Mapping[str, bytes]) -> bool:
        """Whether there is only a mock behind it, or nothing."""
        address = self.address_in(addresses)
        is_fixed = isinstance(self.contract, bytes)
        return address in setup.placed or (is_fixed and not setup.chain.has_real_code(address))

    def deploy(self, site: InputSetup) -> dict[str, bytes]:
        editor = site.place("EditedAnswer", part=1)
        return {self.id: editor if self.contract else site.place("Stub"), self._editor: editor}

    def open(
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        code, editor = mock("EditedAnswer"), addresses[self._editor]
        address, stands_in = self.address_in(addresses), self.stands_in(site.setup, addresses)
        for rule in self._rules(addresses):
            site.setup.tap(address, Route(rule[0], Way.EDIT, editor))
            site.call(code, editor, "addRule", self._unedited, stands_in, rule)
        site.call(code, editor, "show", *self._fields(Quote(answer)))

    def show(self, addresses: Mapping[str, bytes]) -> Show:
        editor = addresses[self._editor]

        def set_price(quote: Quote) -> Message:
            return editor, _SHOW + b"".join(map(word, self._fields(quote)))

        return set_price

    @property
    def _editor(self) -> str:
        return f"{self.id}.editor"

    @cached_property
    def _unedited(self) -> int:
        """The answer at which nothing is edited."""
        unit: int = 10**self.decimals
        return self.usual or self.price.usual * unit

    def _fields(self, quote: Quote) -> tuple[int, ...]:
        answer = max(quote.answer, 0)
        root = math.isqrt(answer * WAD**2 // self._unedited)
        ticks = math.floor(math.log(answer / self._unedited) / _LOG_OF_TICK) if answer else 0
        condition = "" if quote.condition == SILENT else quote.condition  # it keeps its date
        return quote.answer, root, ticks, quote.age, _CONDITIONS.index(condition)

    def _rules(self, addresses: Mapping[str, bytes]) -> Iterator[tuple[Any, ...]]:
        """Each as the struct of EditedAnswer.sol."""
        stand_in = {
            Form.PRICE: self._unedited,
            Form.INVERSE: 10 ** (2 * self.decimals) // self._unedited,
            Form.SQUARE_ROOT: 2**96,
            Form.PACKED_SLOT: 2**96,
        }
        for read in self.price.reads:
            question = self.question(read, addresses)
            words = [
                stand_in.get(part, 0) if isinstance(part, Form) else part for part in read.words
            ]
            places = (0 if place is None else place + 1 for place in (read.amount, read.window))
            moved_in = _CONDITIONS.index(read.moved_in or "")
            yield (
                read.selector,
                [*question],
                [*question.values()],
                words,
                read.forms,
                *places,
                moved_in,
                False,
            )
        for lock in self.lock_selectors:
            yield lock, [], [], [], [], 0, 0, 0, True


def _vendors_price(table: Table, signature: str, results: str | None) -> Price:
    name = table.choice("vendor", "", VENDORS)
    for key in (key for key in _WORDS_OF_AN_ANSWER if key in table):
        raise InputError(f"{key} does not apply to {table.name}: {name}'s answers are known")
    own = [known for known in READS if known.vendor.name == name]
    for _, price, read in own:
        if read.signature == signature and results in (None, read.results):
            others = (other for other in price.reads if other.selector != read.selector)
            return replace(price, reads=(read, *others))
    hint = suggest(signature, [known.read.signature for known in own])
    raise InputError(f"{name} has no function {shown(signature + (results or ''))}; {hint}")


def _described_price(table: Table, signature: str, results: str | None) -> Price:
    """Of a contract that is no known vendor's."""

    def place(key: str, value: object) -> int:
        return Table({key: value}, table.name, None).integer(key, 0, 0, _MOST_WORDS - 1)

    forms = {place("time_words", value): Form.TIME for value in table.items("time_words")}
    forms[place("price_word", table.values.get("price_word", 0))] = Form.PRICE
    words = tuple(forms.get(number, 0) for number in range(max(forms) + 1))
    key = tuple(number for number, value in enumerate(table.items("arguments")) if value != ANY)
    dates = [
        Read(_signature_in(text, table), words=(Form.TIME,)) for text in table.items("dated_by")
    ]
    return Price(
        reads=(Read(signature, results or "(uint256)", words, key), *dates),
        is_dated=bool(dates) or Form.TIME in words,
        least=1 if table.flag("positive", False) else -1,
    )


def _signature_in(text: object, table: Table) -> str:
    match = _SIGNATURE.fullmatch(canonical(text)) if isinstance(text, str) else None
    if match is None:
        raise InputError(f'dated_by in {table.name} must list signatures, such as "updatedAt()"')
    return match[1]


def _word_in(value: object, table: Table, scope: Scope) -> int | AddressOf:
    kind = "address" if isinstance(value, str) and value.startswith("$") else "uint256"
    entry = Entry("function", "arguments", (kind,))
    (argument,) = checked(entry, [value], scope.ids, f"arguments in {table.name}")
    if not isinstance(argument, int | AddressOf):
        raise InputError(f"arguments in {table.name} can hold only fixed values")
    return argument
