"""Filling in a stub's answers: copied from the origin chain, or else made up."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError
from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.behaviour.baseline import DAY
from oracle_model.chain.calls import InnerCall
from oracle_model.drafting.draft import PRICE, Draft, Guess, guesses_in, plain
from oracle_model.drafting.guesses import (
    results,
    written,
)
from oracle_model.drafting.origin import Origin
from oracle_model.drafting.trials import Trial
from oracle_model.inputs.stranger import STRANGER
from oracle_model.toolchain.abi import UNNAMED, Entry, checksummed, integer_range

_LEAST_PRICE = 10**4


def add_answer(
    draft: Draft, id_: str, function: Entry, call: InnerCall, trial: Trial, origin: Origin | None
) -> bool:
    """Add the answer to this call to a stub, and return whether one was added.

    A function's first answer applies to any arguments, and later ones to particular arguments.
    """
    returns, values = draft.table_of(id_)["returns"], None
    if origin:
        output = origin.answer(call.to, call.data)
        if function.name.startswith(UNNAMED):
            function = Entry(
                "function", function.name, (), ("uint256",) * (len(output or b"") // 32)
            )
        function = _with_numbers(function, output or b"")
        values = _recorded(function, output, origin.time)
    else:
        function = _with_numbers(function, b"")
    outputs, words = f"({','.join(function.outputs)})", _argument_words(function, call.data, trial)
    key, callers = function.signature + outputs, {"$sender", checksummed(STRANGER)}
    if not origin and function.outputs == ("bool",) and {*words} & callers:
        # This looks like an access check on the caller, so only the target's sender passes it.
        returns[key], values = False, [True]
        words = ["$sender" if each in callers else "*" for each in words]
    if key in returns:
        key = f"{function.name}({','.join(words)}){outputs}"
        if key in returns or set(words) <= {"*"} or values is None:
            return False
    values = results(draft, function) if values is None else values
    returns[key] = values[0] if len(values) == 1 else values
    return True


def _with_numbers(function: Entry, output: bytes) -> Entry:
    """The function with a first bytes32 result as uint256, unless it is a hash.

    Maker's prices are bytes32.
    """
    if function.outputs[:1] != ("bytes32",) or any(output[:16]):
        return function
    return replace(function, outputs=("uint256", *function.outputs[1:]))


def price_places(draft: Draft, id_: str) -> list[int]:
    """The indices of the stub's guesses that may be its price. Empty if it has a price already."""
    guesses = list(guesses_in(draft.table_of(id_).get("returns", {})))
    if any(each.value == PRICE for each in guesses):
        return []
    return [n for n, e in enumerate(guesses) if PRICE in e.others and str(e.value)[0] not in "$0"]


def with_price_at(draft: Draft, id_: str, place: int) -> Draft:
    """The draft with one of a stub's numbers as its price, starting from that number's value."""
    other = draft.copy()
    table = other.table_of(id_)
    guess = list(guesses_in(table["returns"]))[place]
    answer = [int(Decimal(guess.value))]
    stated = (each for key, each in plain(table["returns"]).items() if key.startswith("decimals()"))
    decimals, is_made_up = next(stated, None), guess.value == "1e18"
    table["decimals"] = decimals if is_made_up and type(decimals) is int else decimals_of(answer)
    table |= {} if is_made_up else usual_price(answer, table["decimals"])
    guess.value = PRICE
    return other


def decimals_of(answers: Sequence[int]) -> int:
    return 18 if answers and answers[0] >= 10**14 else 8


def usual_price(answers: Sequence[int], decimals: int) -> dict[str, str]:
    if not answers or not 0 < answers[0] < 10 ** (decimals + 12):
        return {}
    return {"usual_price": f"{Decimal(answers[0]).scaleb(-decimals).normalize():f}"}


def _recorded(function: Entry, output: bytes | None, now: int) -> list[Any]:
    """The origin's answer as a stub's values. A timestamp from the last day becomes "$time"."""
    if output is None:
        return ["$revert"]

    def marked(kind: ABIType, value: Any) -> Any:
        if kind.arrlist:
            return [marked(kind.item_type, each) for each in value]
        if isinstance(kind, TupleType):
            return [marked(*each) for each in zip(kind.components, value, strict=True)]
        most = (integer_range(kind.to_type_str()) or range(0)).stop
        if most >= 2**32 and max(now - DAY, min(now, DAY) - 1) < value <= now:
            return "$time"
        if most >= 2**63 and value > _LEAST_PRICE:
            return Guess(written(kind, value), [PRICE])
        return written(kind, value)

    try:
        pairs = zip(function.outputs, decode(function.outputs, output), strict=True)
    except (DecodingError, OverflowError, UnicodeDecodeError):
        return ["$revert"]
    return [marked(parse(kind), each) for kind, each in pairs]


def _argument_words(function: Entry, data: bytes, trial: Trial) -> list[str]:
    """A call's arguments as in a stub's key: addresses and bytes32 ids, and "*" for the rest."""
    ids = {at: f"${id_}" for id_, at in trial.deployment.addresses.items()}

    def words() -> Iterator[str]:
        for place, kind in enumerate(function.inputs):
            own = data[4 + 32 * place :][:32]
            if kind == "address":
                yield ids.get(own[12:]) or checksummed(own[12:].rjust(20, b"\0"))
            else:
                yield f"0x{own.hex()}" if kind == "bytes32" else "*"

    is_flat = not any("(" in each or "[" in each for each in function.inputs)
    return list(words()) if is_flat else ["*"] * len(function.inputs)
