"""Which of a contract's functions is its read, its update and its initializer, by their names."""

import re

from oracle_model.chain.abi import Abi, Entry, integer_range
from oracle_model.chain.functions import value_place
from oracle_model.errors import InputError

_CERTAIN_READS = ("latestrounddata", "consult", "price_oracle")
_USUAL_READS = ("price", "latestanswer", "getprice", "getquote", "read", "value", "peek")
_SMOOTHED = {"average", "avg", "ema", "gema", "twap", "sma", "median", "smoothed", "instantaneous"}
_VALUES = {"price", "answer", "value", "quote", "rate", "oracle"}
_SETTINGS = {
    *("min", "max", "time", "timestamp", "duration", "period", "window", "interval", "frequency"),
    *("decimals", "scale", "factor", "count", "index", "age", "staleness", "heartbeat", "delay"),
    *("threshold", "config", "params", "parameters", "owner", "admin", "fee", "fees", "weight"),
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
_ALLOWING = ("kiss", "whitelist", "allow", "addreader", "addtowhitelist")


def words_of(name: str) -> list[str]:
    """The words in a name such as getMovingAverage or price_oracle, in lower case."""
    return [each.lower() for each in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)]


def likely_reads(abi: Abi) -> list[Entry]:
    """The functions that give a number, the likeliest first."""
    numeric = [each for each in abi.functions if _gives_number(each)]
    return sorted(
        [each for each in numeric if not each.writes] or numeric,
        key=lambda each: -_read_score(each),
    )


def likely_updates(abi: Abi) -> list[Entry]:
    """The functions that may take a sample, the likeliest first. An adapter has none."""
    scored = [(_update_score(each), each) for each in abi.functions if each.writes]
    return [each for score, each in sorted(scored, key=lambda pair: -pair[0]) if score > 0]


def is_trade(function: Entry) -> bool:
    """Whether it moves a pool's price by an amount, and is not simply handed the price."""
    return len(function.inputs) > 1 and bool({*words_of(function.name)} & {*_TRADES})


def spot_read(abi: Abi) -> Entry | None:
    """What gives a pool's present price."""
    found = [
        each
        for each in likely_reads(abi)
        if {"last", "spot", "current"} & {*words_of(each.name)} and "price" in words_of(each.name)
    ]
    return next(iter(found), None)


def initializer(abi: Abi) -> Entry | None:
    found = (
        f for f in abi.functions if f.writes and f.name in ("initialize", "init", "initialise")
    )
    return next(found, None)


def reader_permission(abi: Abi) -> Entry | None:
    """What puts an address on the list of those that may read."""
    found = (f for f in abi.functions if f.name.lower() in _ALLOWING and f.inputs == ("address",))
    return next(found, None)


def _gives_number(function: Entry) -> bool:
    for index in (None, 0, 1):
        try:
            value_place(function, index)
        except InputError:
            continue
        return True
    return False


def _read_score(function: Entry) -> float:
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


def _update_score(function: Entry) -> float:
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
