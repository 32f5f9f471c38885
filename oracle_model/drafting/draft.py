"""A target in the making. Its values are as in the file, and some are guesses with alternatives."""

import copy
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from keyword import iskeyword
from pathlib import Path
from typing import Any

from oracle_model.drafting.names import words_of
from oracle_model.targets.description import Description
from oracle_model.targets.input_kinds import INPUTS
from oracle_model.targets.reading import RESERVED_IDS, read_description
from oracle_model.targets.target import SIGNER_ID
from oracle_model.toolchain.abi import Entry
from oracle_model.toolchain.code import Code

PRICE = "$price"


@dataclass(frozen=True, kw_only=True)
class Subject:
    """The contract that a draft is for."""

    code: Code
    keys: dict[str, str]
    """The keys of [contract] that locate the code."""
    folder: Path
    """The folder of the target file."""


@dataclass(eq=False)
class Guess:
    value: Any
    others: Sequence[Any] = ()
    """The alternatives to try if `value` does not work."""
    label: str = ""
    """The parameter's type and name, for a comment in the target file."""
    is_address: bool = False


@dataclass(eq=False)
class DraftCall:
    """A function with its arguments."""

    function: Entry
    args: list[Any] = field(default_factory=list)
    sender: str | None = None
    index: int | None = None
    """For a read with several results, the index of the one that is the price."""

    @property
    def table(self) -> dict[str, Any]:
        table = {"call": self.function.signature, "args": plain(self.args), "sender": self.sender}
        return {key: value for key, value in table.items() if value}


@dataclass(eq=False, kw_only=True)
class Draft:
    inputs: dict[str, Guess] = field(default_factory=dict)
    """The inputs by id. The value of each guess is the input's table."""
    args: list[Any] = field(default_factory=list)
    setup: list[DraftCall] = field(default_factory=list)
    update: DraftCall | None = None
    read: DraftCall | None = None
    keys: dict[str, Any] = field(default_factory=dict)
    """The other keys of [contract]."""

    def copy(self) -> "Draft":
        return copy.deepcopy(self)

    def table_of(self, id_: str) -> dict[str, Any]:
        table: dict[str, Any] = self.inputs[id_].value
        return table

    def position_of(self, id_: str) -> int:
        """Among the inputs of its target."""
        return list(self.inputs).index(id_)

    def add_input(self, name: str, table: dict[str, Any], others: Sequence[Any] = ()) -> str:
        """Add an input, and return its id, which is made from `name`."""
        id_ = "_".join(each for each in words_of(name) if each != "address")[:40]
        if not re.fullmatch(r"[a-z]\w+", id_) or iskeyword(id_):
            id_ = "source"
        taken = (*self.inputs, *RESERVED_IDS, SIGNER_ID)
        id_ = next(
            each for each in (id_, *(f"{id_}{n}" for n in range(2, 99))) if each not in taken
        )
        self.inputs[id_] = Guess(table, others)
        return id_

    @property
    def uses(self) -> list[DraftCall]:
        return [*self.setup, *filter(None, (self.update, self.read))]

    @property
    def addresses(self) -> list[str]:
        """The references, such as "$pool.base", to the inputs and to their tokens and factories."""
        return [
            f"${id_}{part}"
            for id_ in self.inputs
            for part in ("", *(f".{each}" for each in INPUTS[self.table_of(id_)["kind"]].parts))
        ]

    @property
    def guesses(self) -> list[Guess]:
        parts = [*self.inputs.values(), *(each.args for each in reversed(self.uses)), self.args]
        return list(guesses_in(parts))

    def mentions(self, id_: str) -> bool:
        values = [self.args, *([each.args, each.sender] for each in self.uses)]
        values += [self.table_of(each).get("returns", {}) for each in self.inputs if each != id_]
        return re.search(rf"\${id_}\b", repr(plain(values))) is not None

    def replace_address(self, old: str, new: str) -> None:
        def changed(text: str) -> str:
            return re.sub(rf"(?<![\w$]){re.escape(old)}(?![\w.])", lambda _: new, text)

        self.args = _with_texts(self.args, changed)
        for use in self.uses:
            use.args = _with_texts(use.args, changed)
        for table in map(self.table_of, self.inputs):
            if "returns" in table:
                table["returns"] = _with_texts(table["returns"], changed)

    def description(self, subject: Subject, read: DraftCall) -> Description:
        contract: dict[str, Any] = {**subject.keys, **self.keys}
        if self.args:
            contract["args"] = plain(self.args)
        contract["setup"] = [each.table for each in self.setup]
        if self.update:
            contract["update"] = [self.update.table]
        contract["read"] = read.function.signature
        if read.args:
            contract["read_args"] = plain(read.args)
        if read.index is not None:
            contract["read_index"] = read.index
        inputs = [{"id": id_, **plain(each)} for id_, each in self.inputs.items()]
        return read_description({"input": inputs, "contract": contract})


def plain(value: Any) -> Any:
    """The value with each Guess in it replaced by its current choice."""
    if isinstance(value, Guess):
        return plain(value.value)
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    return [plain(each) for each in value] if isinstance(value, list) else value


def guesses_in(value: Any) -> Iterator[Guess]:
    if isinstance(value, Guess):
        yield value
        yield from guesses_in(value.value)
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from guesses_in(each)


def _with_texts(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, Guess):
        value.value = _with_texts(value.value, change)
    elif isinstance(value, dict):
        return {change(key): _with_texts(each, change) for key, each in value.items()}
    elif isinstance(value, list):
        return [_with_texts(each, change) for each in value]
    return change(value) if isinstance(value, str) else value
