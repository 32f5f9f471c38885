"""Guessing a target file's content from a contract's ABI."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from oracle_model.chain.abi import Entry
from oracle_model.errors import InputError
from oracle_model.tables import Table
from oracle_model.targets.arguments import integer_range
from oracle_model.targets.code import load_code
from oracle_model.targets.loader import value_word
from oracle_model.targets.target import ORACLE

_UPDATES = ("update", "poke", "push", "sample", "record", "observe", "sync", "submit", "setprice")
_READS = ("latestrounddata", "price", "latestanswer", "value", "read", "peek", "consult", "ema")
# The first pattern that a parameter's name matches gives its guess.
_ADDRESSES = (("feed|aggregator|source|oracle|chainlink", "$feed"), ("", "$sender"))
_INTEGERS = (
    ("interval|delay|cooldown", 3_600),
    ("age|stale|heartbeat|timeout", 86_400),
    ("tau|time|window", 600),
    ("period|length|samples|^n$", 20),
    ("smoothing", "2e18"),
    ("decimals", 18),
    ("price|initial|seed", "$price"),
)


@dataclass(frozen=True)
class Argument:
    """A parameter and the guess at its value, which is "TODO" where there is none."""

    type: str
    name: str
    guess: str | int


@dataclass(frozen=True)
class Draft:
    code: dict[str, str]
    """The keys that say where the contract is."""
    args: tuple[Argument, ...]
    updates: tuple[Entry, ...]
    reads: tuple[Entry, ...]
    """Candidates, the likeliest first."""
    update_args: tuple[Argument, ...]
    read_args: tuple[Argument, ...]
    needs_index: bool
    interval: int | None
    filter: str
    period: int


def draft_target(path: Path, name: str | None, folder: Path) -> Draft:
    """A draft for a target file that will lie in `folder`."""
    key = "source" if path.suffix in (".sol", ".vy") else "artifact"
    code = {key: Path(os.path.relpath(path, folder)).as_posix()}
    if path.suffix == ".abi" and path.with_suffix(".bin").is_file():
        code = {"abi": code[key], "bytecode": code[key].removesuffix(".abi") + ".bin"}
    table = Table(code | ({"name": name} if name else {}), "[contract]", None)
    artifact = load_code(ORACLE, table, folder.absolute())[-1].artifact

    functions = artifact.abi.functions
    updates = _ranked([each for each in functions if each.writes], _UPDATES)
    numeric = [f for f in functions if any(integer_range(kind) for kind in f.outputs)]
    reads = _ranked([each for each in numeric if not each.writes] or numeric, _READS)
    if not updates or not reads:
        lacks = "returns a number" if updates else "changes its state"
        raise InputError(f"{artifact.name} has no function that {lacks}, so it is no oracle")
    try:
        value_word(reads[0])
        needs_index = False
    except InputError:
        needs_index = True

    pushed = len(updates[0].inputs) == 1 and integer_range(updates[0].inputs[0]) is not None
    args = _guesses(artifact.abi.constructor, lone_feed=not pushed)
    words = " ".join([artifact.name, *(each.name for each in args)]).lower()
    filter_ = next((each for each in ("gema", "tema", "hema", "twap") if each in words), "ema")
    if filter_ == "ema" and re.search("tau|time", words):
        filter_ = "time-ema"
    periods = [each.guess for each in args if each.guess in (20, 600)]
    return Draft(
        code | {"name": artifact.name},
        args,
        tuple(updates),
        tuple(reads),
        () if pushed else _guesses(updates[0]),
        _guesses(reads[0]),
        needs_index,
        3_600 if any(each.guess == 3_600 for each in args) else None,
        filter_,
        int(periods[0]) if periods else 20,
    )


def _ranked(functions: list[Entry], words: tuple[str, ...]) -> list[Entry]:
    def rank(function: Entry) -> tuple[bool, bool, int, int]:
        name = function.name.lower()
        place = next((i for i, word in enumerate(words) if word in name), len(words))
        setting = re.match("(min|max|last_?price|last_?update)", name) is not None
        return place == len(words) or setting, name not in words, place, len(function.inputs)

    return sorted(functions, key=rank)


def _guesses(entry: Entry, *, lone_feed: bool = False) -> tuple[Argument, ...]:
    arguments = []
    for kind, name in zip(entry.inputs, entry.input_names, strict=True):
        patterns = _ADDRESSES if kind == "address" else _INTEGERS if integer_range(kind) else ()
        bare = name.strip("_").lower()
        found = [guess for pattern, guess in patterns if re.search(pattern, bare)]
        if kind == "address" and lone_feed and entry.inputs.count("address") == 1:
            found = ["$feed"]
        arguments.append(Argument(kind, name, found[0] if found else "TODO"))
    return tuple(arguments)
