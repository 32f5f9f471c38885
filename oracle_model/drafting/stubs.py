"""Making up a stub's answers, and choosing which of its numbers is its price."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from oracle_model.chain.calls import InnerCall
from oracle_model.drafting.answers import decimals_of, priced_at
from oracle_model.drafting.draft import PRICE, Draft, guesses_in, plain
from oracle_model.drafting.guesses import (
    results,
)
from oracle_model.drafting.trials import Trial
from oracle_model.inputs.stranger import STRANGER
from oracle_model.toolchain.abi import Entry, checksummed

_HOLDINGS = ("balanceOf(", "allowance(")


def add_answer(draft: Draft, id_: str, function: Entry, call: InnerCall, trial: Trial) -> bool:
    """Add an answer to this function to a stub, and return whether one was added."""
    returns, function = draft.table_of(id_)["returns"], _with_numbers(function)
    outputs, words = f"({','.join(function.outputs)})", _argument_words(function, call.data, trial)
    key, callers = function.signature + outputs, {"$sender", checksummed(STRANGER)}
    if key in returns:
        return False
    if function.outputs == ("bool",) and {*words} & callers:
        # This looks like an access check on the caller, so only the target's sender passes it.
        words = ["$sender" if word in callers else "*" for word in words]
        returns |= {key: False, f"{function.name}({','.join(words)}){outputs}": True}
        return True
    values = results(draft, function)
    returns[key] = values[0] if len(values) == 1 else values
    return True


def _with_numbers(function: Entry) -> Entry:
    """The function with a first bytes32 result as uint256, since a price may be given so."""
    if function.outputs[:1] != ("bytes32",):
        return function
    return replace(function, outputs=("uint256", *function.outputs[1:]))


def price_places(draft: Draft, id_: str) -> list[int]:
    """The indices of the stub's guesses that may be its price. Empty if it has a price already."""
    returns = draft.table_of(id_).get("returns", {})
    guesses = list(guesses_in(returns))
    if any(guess.value == PRICE for guess in guesses):
        return []
    holdings = list(guesses_in([returns[key] for key in returns if key.startswith(_HOLDINGS)]))
    return [
        place
        for place, guess in enumerate(guesses)
        if PRICE in guess.others and str(guess.value)[0] not in "$0" and guess not in holdings
    ]


def with_price_at(draft: Draft, id_: str, place: int) -> Draft:
    """The draft with one of a stub's numbers as its price, starting from that number's value."""
    other = draft.copy()
    table = other.table_of(id_)
    guess = list(guesses_in(table["returns"]))[place]
    answer = [int(Decimal(guess.value))]
    stated = (each for key, each in plain(table["returns"]).items() if key.startswith("decimals()"))
    decimals, is_made_up = next(stated, None), guess.value == "1e18"
    if is_made_up:
        table["decimals"] = decimals if type(decimals) is int else 18
    else:
        table |= priced_at(answer, decimals_of(answer))
    guess.value = PRICE
    return other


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
