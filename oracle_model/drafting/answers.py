"""Inputs that edit one answer: of a vendor's function, or of any that a test's mock has."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from oracle_model.behaviour.baseline import DAY
from oracle_model.calls.arguments import address_in
from oracle_model.drafting.draft import Draft
from oracle_model.inputs.edited import ANY, EditedAnswer
from oracle_model.inputs.vendors.base import Form
from oracle_model.inputs.vendors.registry import VendorsRead
from oracle_model.targets.deployment import Deployment
from oracle_model.toolchain.abi import UNNAMED, Entry, checksummed, integer_range

_LEAST_PRICE, _LARGEST_PRICE = 10**4, 2**200
_LARGEST_INDEX = 255
_MOST_WORDS = 12
_OLDEST_DATE = 30 * DAY


def editor_of(deployment: Deployment, to: bytes, data: bytes) -> str | None:
    """The id of the input that edits the answer to this call, if one does."""
    answers = (source for source in deployment.target.inputs if isinstance(source, EditedAnswer))
    return next(
        (source.id for source in answers if source.is_asked_by(to, data, deployment.addresses)),
        None,
    )


def vendors_table(
    known: VendorsRead, address: str, data: bytes, answer: bytes, ids: Mapping[bytes, str]
) -> dict[str, Any]:
    """`answer` is what the contract gives as it stands, if anything."""
    read = known.read
    table: dict[str, Any] = {"kind": "answer", "address": address, "vendor": known.vendor.name}
    has_a_namesake = sum(other.selector == read.selector for other in known.price.reads) > 1
    table["call"] = read.signature + (read.results if has_a_namesake else "")
    table |= _arguments(data, read.key, ids)
    if Form.PRICE in read.forms and read.amount is None:
        price = numbers_in(answer)[read.forms.index(Form.PRICE) :][:1]
        table |= priced_at(price, decimals_of(price) if any(price) else known.price.decimals)
    return table | ({"guessed": True} if read.is_common and not known.price.is_dated else {})


def mocks_tables(
    function: Entry, to: bytes, data: bytes, answer: bytes, now: int
) -> list[dict[str, Any]]:
    """A table for each word of the answer that may be a price."""
    numbers = numbers_in(answer)[:_MOST_WORDS] or [0]
    dates = dates_among(numbers, now)
    places = [
        place
        for place, number in enumerate(numbers)
        if place not in dates and _LEAST_PRICE < number < _LARGEST_PRICE and not address_in(number)
    ]
    if not any(numbers) and function.outputs[:1] in (("uint256",), ("int256",)):
        places = [0]  # it is given its price only within a test
    key = [
        place
        for place, word in enumerate(words_in(data[4:])[:_MOST_WORDS])
        if _tells_which(int.from_bytes(word), function.inputs[place : place + 1])
    ]
    results = "" if function.name.startswith(UNNAMED) else f"({','.join(function.outputs)})"
    table: dict[str, Any] = {"kind": "answer", "address": checksummed(to)}
    table |= {"call": function.signature + results, **_arguments(data, key, {})}
    table |= {"time_words": dates} if dates else {"guessed": True}
    return [
        table
        | {"price_word": place}
        | priced_at([numbers[place]], decimals_of([numbers[place] or 10**18]))
        for place in places
    ]


def add_date(draft: Draft, function: Entry, to: bytes) -> bool:
    """Make a mock's function the date of its prices, and return whether that is new."""
    has_changed = False
    for source in (draft.inputs[id_] for id_ in draft.of_kind("answer")):
        for table in (source.value, *source.others):
            if table["address"] == checksummed(to) and table.get("guessed"):
                table.pop("vendor", None)  # it only has a function of the same name
            is_its_own = table["address"] == checksummed(to) and "vendor" not in table
            if is_its_own and function.signature not in table.get("dated_by", ()):
                table["dated_by"] = [*table.get("dated_by", ()), function.signature]
                has_changed = True
                if not table.get("positive"):
                    table.pop("guessed", None)
    return has_changed


def dates_among(numbers: Sequence[int], now: int) -> list[int]:
    """The places of those that are a time shortly before `now`."""
    earliest = max(now - _OLDEST_DATE, min(now, _OLDEST_DATE) - 1)
    return [place for place, number in enumerate(numbers) if earliest < number <= now]


def decimals_of(answers: Sequence[int]) -> int:
    return 18 if answers and answers[0] >= 10**14 else 8


def priced_at(answers: Sequence[int], decimals: int) -> dict[str, Any]:
    """The keys of an input that starts from this answer, if there is one and it is a price."""
    if not answers or not 0 < answers[0] < 10 ** (decimals + 12):
        return {"decimals": decimals}
    price = f"{Decimal(f'{answers[0]}e-{decimals}'):f}"
    return {
        "decimals": decimals,
        "usual_price": price.rstrip("0").rstrip(".") if decimals else price,
    }


def words_in(data: bytes) -> list[bytes]:
    return [data[start : start + 32] for start in range(0, len(data) - 31, 32)]


def numbers_in(data: bytes) -> list[int]:
    return [int.from_bytes(word, signed=True) for word in words_in(data)]


def _tells_which(number: int, kinds: Sequence[str]) -> bool:
    """Whether an argument may choose among prices, as an asset or an index does, and no amount."""
    if kinds and not integer_range(kinds[0]):
        return True
    return number <= _LARGEST_INDEX or number > 2**130


def _arguments(data: bytes, key: Sequence[int], ids: Mapping[bytes, str]) -> dict[str, Any]:
    def written(word: bytes) -> str | int:
        number = int.from_bytes(word)
        if number < 2**160 and word[12:] in ids:
            return f"${ids[word[12:]]}"
        if 2**130 < number < 2**160:
            return checksummed(word[12:])
        return number if number < 2**32 else hex(number)

    words = words_in(data[4:])[: max(key, default=-1) + 1]
    arguments = [written(word) if place in key else ANY for place, word in enumerate(words)]
    return {"arguments": arguments} if arguments else {}
