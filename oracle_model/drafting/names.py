"""Ranking a contract's functions by name. That sets only the order in which they are tried."""

import re
from collections.abc import Collection

from oracle_model.calls.functions import value_place
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import Abi, Entry, integer_range

_CERTAIN_READS = ("latestrounddata", "consult", "price_oracle")
_USUAL_READS = ("price", "latestanswer", "getprice", "getquote", "read", "value", "peek")
_SMOOTHED = {"average", "avg", "ema", "gema", "twap", "sma", "median", "smoothed", "instantaneous"}
_VALUES = {"price", "answer", "value", "quote", "rate", "oracle"}
_SETTINGS = {
    *("min", "max", "time", "timestamp", "duration", "period", "window", "interval", "frequency"),
    *("decimals", "scale", "factor", "count", "index", "age", "staleness", "heartbeat", "delay"),
    *("threshold", "config", "params", "parameters", "owner", "admin", "fee", "fees", "weight"),
    *("id", "nonce"),
}
_RAW_VALUES = {"last", "spot", "current", "stored", "cumulative", "ext", "virtual", "fixed", "raw"}
_SAMPLING = ("update", "poke", "push", "sample", "record", "observe", "accrue", "refresh", "submit")
_WEAK_SAMPLING = ("checkpoint", "report", "tick", "sync")
_TRADES = ("exchange", "swap", "trade")
_SETS_PRICE = ("set", "setprice", "setvalue", "setanswer")
_MANAGING = {
    *("set", "change", "init", "initialize", "withdraw", "transfer", "approve", "upgrade", "claim"),
    *(
        "pause",
        "unpause",
        "stop",
        "start",
        "renounce",
        "accept",
        "grant",
        "revoke",
        "add",
        "remove",
    ),
    *("reset", "void", "step", "configure", "feed", "source", "ownership"),
}
_UNDOING = {
    "transfer",
    "renounce",
    "revoke",
    "remove",
    "upgrade",
    "approve",
    "withdraw",
    "ownership",
}


def words_of(name: str) -> list[str]:
    """The words in a name such as getMovingAverage or price_oracle, in lower case."""
    return [each.lower() for each in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)]


def reads_in_order(abi: Abi, likely: Collection[str] = ()) -> list[Entry]:
    """The functions that give a number. Those that write come last.

    Of those whose names say nothing, the `likely` ones come first.
    """
    numeric = [function for function in abi.functions if _gives_number(function)]
    return sorted(
        numeric, key=lambda read: (read.writes, -read_score(read) - (read.name in likely))
    )


def updates_in_order(abi: Abi) -> list[Entry]:
    """The functions that write. Any of them may take a sample."""
    writing = (each for each in abi.functions if each.writes)
    return sorted(writing, key=lambda each: -update_score(each))


def setups_in_order(abi: Abi) -> list[Entry]:
    """The functions that may configure the contract, those that take an address first."""

    def order(function: Entry) -> tuple[bool, bool, int]:
        kinds, name = "".join(function.inputs), function.name.lower()
        is_likely = re.search("init|config|feed|source|oracle|add|allow|whitelist", name)
        return "address" not in kinds, not is_likely, -kinds.count("address")

    found = (
        each
        for each in abi.functions
        if each.writes
        and not {*words_of(each.name)} & _UNDOING
        and (each.inputs or is_initializer(each))
    )
    return sorted(found, key=order)


def is_initializer(function: Entry) -> bool:
    return function.writes and function.name in ("initialize", "init", "initialise")


def spots_in_order(abi: Abi) -> list[Entry]:
    """The views that may give a pool's spot price."""
    views = (view for view in reads_in_order(abi) if not view.writes and not view.inputs)
    return sorted(views, key=lambda view: not {"last", "spot", "current"} & {*words_of(view.name)})


def trades_in_order(abi: Abi) -> list[Entry]:
    """The functions that write and take a number, as a pool's trade does."""
    writes = (write for write in updates_in_order(abi) if any(map(integer_range, write.inputs)))
    return sorted(writes, key=lambda write: not {*words_of(write.name)} & {*_TRADES})


def _gives_number(function: Entry) -> bool:
    for index in (None, 0, 1):
        try:
            value_place(function, index)
        except InputError:
            continue
        return True
    return False


def read_score(function: Entry) -> float:
    name, words = function.name.lower(), {*words_of(function.name)}
    score = 0.0
    if name in _CERTAIN_READS:
        score = 8
    elif words & _SMOOTHED:
        score = 6
    elif name in _USUAL_READS:
        score = 5 - _USUAL_READS.index(name) / 10
    elif words & _VALUES:
        score = 3
    if words & (_SETTINGS | _RAW_VALUES) or function.name.isupper():
        score -= 6
    return score - len(function.inputs) / 100


def update_score(function: Entry) -> float:
    name, words = function.name.lower(), words_of(function.name)
    takes_one_number = len(function.inputs) == 1 and integer_range(function.inputs[0])
    few_parameters = -len(function.inputs) / 100
    if name in _SETS_PRICE and takes_one_number:
        return 3
    if {*words} & (_MANAGING | _SETTINGS):
        return 0
    if words and words[0] in _SAMPLING:
        return (6 if len(words) == 1 else 5) + few_parameters
    if {*words} & _VALUES and function.outputs:  # a read that also writes, such as price_w()
        return 4 + few_parameters
    if {*words} & {*_WEAK_SAMPLING, *_SAMPLING}:
        return 3 + few_parameters
    if {*words} & {*_TRADES}:
        return (2 if len(words) == 1 else 1.5) + few_parameters
    return 1 if not function.inputs or takes_one_number else 0
