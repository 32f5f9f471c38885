"""Values to try for a parameter or a result. Its name decides only the order of trying them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import islice, product
from typing import Any

from eth_abi.grammar import ABIType, TupleType
from eth_utils.crypto import keccak

from oracle_model.calls.functions import ROUND_DATA, result_words, value_place
from oracle_model.calls.made_up import made_up
from oracle_model.drafting.draft import PRICE, Draft, DraftCall, Guess, guesses_in
from oracle_model.drafting.names import words_of
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import Entry, Parameter, checksummed, integer_range

ZERO = "0x" + "00" * 20
PYTH_UPDATE = "0x504e4155"
"""A placeholder for update data, which the Pyth mock takes to mean its latest price."""
_TOKENS = "token|asset|coin|collateral|underlying|^base$|^quote$"
_PEOPLE = (
    "owner|admin|operator|keeper|govern|guardian|receiver|recipient|sender|^to$|^usr$|user|account"
)
_TEXT = "name"
_ID = "0x" + keccak(_TEXT.encode()).hex()
"""An id is often the hash of a name, so one that is made up is that of the text that is."""
_POOL_FEE = 3_000
_LARGE_AMOUNT = "1e27"
_OUT_OF_ORDER = "pause|frozen|stale|locked|cache|shut|dead|kill"
_MOST_INPUTS = 20
_MOST_READ_PATTERNS = 16
_NUMBERS = (3_600, 1, 0, 100, "1e18", 18, 600, 86_400, 8, 2)
# The first pattern that an integer's name matches gives the values that are tried first.
_NUMBERS_BY_NAME: tuple[tuple[str, tuple[str | int, ...]], ...] = (
    ("decimals", (18, 8)),
    ("(last|snapshot|start).*time", ("$time - 86400",)),
    ("timestamp|^(signed|updated|published)at$|publishtime|^age$", ("$time",)),
    ("deadline|expir|maturity", ("$time + 15768000",)),
    ("twap|window|secondsago|tau|twat", (1_800,)),
    ("stale|heartbeat|timeout|age$|maxdelay", (86_400, 3_600, 600)),
    ("interval|delay|cooldown|frequency|grace", (3_600,)),
    ("duration", (86_400,)),
    ("time|seconds", (1_800,)),
    ("period|length|samples|observations|^n$", (20, 1_800)),
    ("granularity|points", (6,)),
    ("smoothing", ("2e18",)),
    ("^fee$|poolfee|feetier", (3_000,)),
    ("^min|lower|floor", (1,)),
    ("^max(price|answer|value)|upper|ceiling", ("1e36", "2e18")),
    ("amount|sample$|ratio$|shares|unit$|scale", ("1e18",)),
    ("bps|percent|conf|deviation|difference", (200, 5_000)),
    ("price|initial|seed|answer|^val", (PRICE,)),
    ("^i$|index|type$|mode$", (0, 1, 2, 3, 4)),
    ("^v$", ("$v",)),
)


def blank() -> dict[str, Any]:
    """An input that has not been called yet, so that it may turn out to be anything."""
    return {"kind": "stub", "guessed": True, "returns": {}}


def is_named(pattern: str, name: str) -> bool:
    return re.search(pattern, "".join(words_of(name))) is not None


def is_named_as_a_token(name: str) -> bool:
    return is_named(_TOKENS, name) and not is_named("feed|oracle|source|pool|aggregator", name)


def written(kind: ABIType, value: Any) -> Any:
    """A decoded value as a target file has it."""
    if kind.arrlist:
        return [written(kind.item_type, each) for each in value]
    if isinstance(kind, TupleType):
        return [written(*each) for each in zip(kind.components, value, strict=True)]
    if kind.to_type_str() == "address":
        return checksummed(bytes.fromhex(value[2:]))
    if isinstance(value, bytes):
        return "0x" + value.hex()
    if type(value) is int and abs(value) >= 10**12:
        digits = str(value).rstrip("0")
        zeros = len(str(value)) - len(digits)
        return f"{digits}e{zeros}" if zeros > 3 else str(value)
    return value


def arguments(
    draft: Draft, function: Entry, *, shares_tokens: bool = True, length: int = 1
) -> list[Any]:
    """Guesses for a function's arguments, with `length` items in each array.

    Each likely contract address adds an input to the draft.
    """
    choose = partial(_guess, draft, shares_tokens)
    return _as_lists(made_up(function.inputs, function.parameters, choose, length=length))


def _as_lists(values: tuple[Any, ...]) -> list[Any]:
    """As in a target file."""
    return [_as_lists(value) if isinstance(value, tuple) else value for value in values]


def update_with(draft: Draft, function: Entry) -> DraftCall:
    """A guessed update call. If no number is named like a price, the first wide one takes it."""
    use = DraftCall(function, arguments(draft, function))
    numbers = [each for each in guesses_in(use.args) if PRICE in (each.value, *each.others)]
    if numbers and all(each.value != PRICE for each in numbers):
        numbers[0].value, numbers[0].others = PRICE, (numbers[0].value, *numbers[0].others)
    return use


def reads_with(function: Entry, addresses: Sequence[str]) -> list[DraftCall]:
    """Calls of a read function, one for each likely choice of its addresses and numbers."""
    scratch = Draft()
    args = arguments(scratch, function)
    leaves = list(guesses_in(args))
    places = [each for each in leaves if each.is_address]
    numbers = [each for each in leaves if PRICE in (each.value, *each.others)]
    first = list(map(_number_for_a_read, numbers))
    large = [
        _LARGE_AMOUNT if value == "1e18" and _holds_a_large_amount(guess) else value
        for guess, value in zip(numbers, first, strict=True)
    ]
    distinct = (e for e in product(addresses, repeat=len(places)) if len(set(e)) == len(e))
    choices = sorted(islice(distinct, 200), key=lambda e: sum(map(addresses.index, e)))
    # A wide number may be an amount or an id, and a later one a count.
    counts = (*first[:1], *[2] * len(first[1:]))
    patterns = dict.fromkeys([tuple(first), (1,) * len(first), counts, tuple(large)])
    uses = []
    for values, chosen in product(patterns, choices[: _MOST_READ_PATTERNS // len(patterns)]):
        for guess, value in zip([*numbers, *places], [*values, *chosen], strict=True):
            guess.value = value
        uses.append(DraftCall(function, _frozen(args), index=read_index(function)))
    return uses


def _holds_a_large_amount(guess: Guess) -> bool:
    return _fits(_LARGE_AMOUNT, integer_range(guess.label.split()[0]) or range(0))


def _number_for_a_read(guess: Guess) -> str | int:
    """An amount, unless it is named as something else. An age is a limit here, and no date."""
    name = guess.label.partition(" ")[2]
    if is_named("age$", name):
        return 3_600
    return guess.value if guess.value != PRICE and _likely_numbers(name) else "1e18"


def _likely_numbers(name: str) -> tuple[str | int, ...]:
    return next((values for pattern, values in _NUMBERS_BY_NAME if is_named(pattern, name)), ())


def read_index(function: Entry) -> int | None:
    """The index of the price among several results, or None if no index is needed.

    It is the number that is named like a price, or else the first wide one.
    """
    try:
        value_place(function)
    except InputError:
        kinds = result_words(function)
        names = function.output_names if len(function.output_names) == len(kinds) else ()
        numbers = [place for place, each in enumerate(kinds) if integer_range(each)] or [0]
        named = [each for each in numbers if names and is_named("price|answer", names[each])]
        return (named or [each for each in numbers if _is_wide(kinds[each])] or numbers)[0]
    return None


def results(draft: Draft, function: Entry) -> list[Any]:
    """What a stub might return."""
    if function.outputs == ROUND_DATA:
        return [1, Guess("1e18", [PRICE]), "$time", "$time", 1]
    named = list(function.results or [Parameter("", kind) for kind in function.outputs])
    if len(named) == 1:
        named[0] = replace(named[0], name=function.name + named[0].name.title())
    return _as_lists(made_up(function.outputs, named, partial(_result, draft), length=2))


def _frozen(value: Any) -> Any:
    if isinstance(value, Guess):
        return Guess(value.value, label=value.label)
    return [_frozen(each) for each in value]


def _guess(draft: Draft, shares_tokens: bool, text: str, parameter: Parameter) -> Guess:
    name = parameter.name
    label = f"{text} {name}".strip()
    if text == "address":
        declared = _declared_type(parameter)
        is_other = declared and not is_named("erc|token|eth", declared)
        if (is_other and is_named_as_a_token(name)) or (declared and len(name.strip("_")) < 2):
            own = words_of(re.sub("^I(?=[A-Z])", "", declared))
            name = "_".join(dict.fromkeys([*(e for e in words_of(name) if e[1:]), *own]))
        return Guess(_address(draft, name, declared, shares_tokens), label=label, is_address=True)
    if allowed := integer_range(text):
        first = _likely_numbers(name)
        if text == "uint24" and is_named("fee", name):
            first = (_POOL_FEE,)
        elif text == "uint32" and is_named("period", name):
            first = (1_800, *first)
        if parameter.declared_type.startswith("enum"):
            first = (0, 1, 2, 3, 4)
        values = [each for each in (*first, *_NUMBERS, PRICE) if _fits(each, allowed)]
    elif text == "bytes":
        values = ["$signature", "0x"] if is_named("sig", name) else [PYTH_UPDATE, "0x"]
    elif text == "bytes32" and is_named("^[rs]$", name):
        values = [f"${words_of(name)[0]}"]
    elif text.startswith("bytes"):
        values = [_ID[: 2 + 2 * int(text.removeprefix("bytes"))]]
    elif text == "bool":
        values = [not is_named(_OUT_OF_ORDER, name), is_named(_OUT_OF_ORDER, name)]
    else:
        values = [_TEXT]
    value, *others = dict.fromkeys(values)
    return Guess(value, others, label)


def _declared_type(parameter: Parameter) -> str:
    """The name of the contract or the interface that it is declared as, if any."""
    return parameter.declared_type.partition("contract ")[2].partition("[")[0]


def _address(draft: Draft, name: str, declared: str, shares_tokens: bool) -> str:
    if is_named("signer", name):
        return "$signer"
    if (is_named(_PEOPLE, name) and not declared) or len(draft.inputs) >= _MOST_INPUTS:
        return "$sender"
    if shares_tokens and is_named_as_a_token(name):
        own = "_".join(words_of(name))
        for id_ in (own, "token"):
            if id_ in draft.inputs:
                return f"${id_}"
        name = own if is_named("quote|out$|b$|1$", name) else "token"
    id_ = draft.add_input(name, blank())
    draft.declared_types[id_] = declared
    return f"${id_}"


def _result(draft: Draft, text: str, parameter: Parameter) -> Any:
    name = parameter.name
    if text == "address":
        name = re.sub("^get", "", name)
        return Guess(_address(draft, name, _declared_type(parameter), False), is_address=True)
    if text == "bool":
        is_bad = is_named(_OUT_OF_ORDER, name)
        return Guess(not is_bad, [is_bad])
    if allowed := integer_range(text):
        first: tuple[str | int, ...] = ()
        if is_named("expir|maturity|deadline", name):
            first = ("$time + 15768000",)
        elif is_named("(time|timestamp|updated?|edat|date)$", name):
            first = ("$time",)
        elif is_named("decimals", name):
            first = (18, 8)
        values = [
            e for e in (*first, "1e18", "1e27", 1, 0, 18, "$time", PRICE) if _fits(e, allowed)
        ]
        return Guess(values[0], values[1:])
    return "0x" + "00" * int(text[5:] or 0) if text.startswith("bytes") else _TEXT


def _is_wide(kind: str) -> bool:
    return (integer_range(kind) or range(0)).stop >= 2**63


def _fits(value: str | int, allowed: range) -> bool:
    if value == "$v":
        return True
    if isinstance(value, str) and value.startswith("$"):
        return allowed.stop >= (2**63 if value == PRICE else 2**32)
    return int(Decimal(value)) in allowed
