"""A target in the making. Its values are as in the file, and some are guesses with alternatives."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from keyword import iskeyword
from pathlib import Path
from typing import Any, Self

from oracle_model.calls.functions import ORACLE
from oracle_model.drafting.names import words_of
from oracle_model.targets.description import Description
from oracle_model.targets.input_kinds import INPUTS
from oracle_model.targets.reading import RESERVED_IDS, read_description
from oracle_model.targets.target import SIGNER_ID
from oracle_model.toolchain.abi import Abi, Entry, selector
from oracle_model.toolchain.code import Code

PRICE = "$price"
_UNNAMED_INPUT = "source"
_ENUM_VALUES = (0, 1, 2, 3)


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnContract:
    """A contract of the client's project, as far as its source shows."""

    file: Path
    abi: Abi
    types: frozenset[str]
    """Its own name, and those of all that it inherits."""
    reads_a_price: bool


@dataclass(frozen=True, kw_only=True)
class Subject:
    """The contract that a draft is for."""

    code: Code
    keys: dict[str, Any]
    """The keys of [contract] that locate the code."""
    folder: Path
    """The folder of the target file."""
    price_calls: Mapping[bytes, frozenset[str]] = field(default_factory=dict)
    """The selector of each price read in its source, with the functions that may lead there."""
    stand_ins: Mapping[bytes, frozenset[bytes]] = field(default_factory=dict)
    """By the selector of each of those functions, those whose audit would cover it."""
    project: Sequence[OwnContract] = ()
    """The project's other contracts."""

    def __deepcopy__(self, _: object) -> Self:
        return self

    @property
    def abi(self) -> Abi:
        return self.code.artifact.abi

    def needs_an_audit(self, function: Entry, audited: Iterable[Entry]) -> bool:
        """Whether it leads to a price read, and may lack the checks of those that were audited."""
        stand_ins = self.stand_ins.get(selector(function.signature))
        return stand_ins is not None and not any(
            selector(other.signature) in stand_ins for other in audited
        )

    def is_implemented(self, called: bytes) -> bool:
        """Whether another contract of the project has the function with this selector."""
        return any(other.abi.called_by(called) for other in self.project)


@dataclass(eq=False)
class Guess:
    value: Any
    others: Sequence[Any] = ()
    """The alternatives to try if `value` does not work."""
    label: str = ""
    """The parameter's type and name, for a comment in the target file."""
    is_address: bool = False
    is_recorded: bool = False
    """Whether the client's own test or script used this value."""


@dataclass(eq=False)
class DraftCall:
    """A function with its arguments."""

    function: Entry
    args: list[Any] = field(default_factory=list)
    sender: str | None = None
    index: int | None = None
    """For a read with several results, the index of the one that is the price."""
    to: str | None = None
    """As in "$token", if it does not go to the contract in whose set-up it is."""

    @property
    def switches(self) -> list[Guess]:
        """The arguments that choose a path: flags, and small numbers that may be an enum's."""
        return [
            guess
            for guess in guesses_in(self.args)
            if guess.label.split()[:1] in (["bool"], ["uint8"]) and guess.value in _ENUM_VALUES
        ]

    def with_other_switches(self) -> Iterator["DraftCall"]:
        """The call with one of those changed."""
        for place, switch in enumerate(self.switches):
            for value in (False, True) if isinstance(switch.value, bool) else _ENUM_VALUES:
                if value != switch.value:
                    other = copy.deepcopy(self)
                    other.switches[place].value = value
                    yield other

    @property
    def table(self) -> dict[str, Any]:
        table = {"call": self.function.signature, "args": plain(self.args), "sender": self.sender}
        return {key: value for key, value in {"to": self.to, **table}.items() if value}


@dataclass(eq=False, kw_only=True)
class Dependency:
    """One of the project's own contracts, deployed for real."""

    subject: Subject
    args: list[Any] = field(default_factory=list)
    setup: list[DraftCall] = field(default_factory=list)
    is_behind_a_proxy: bool = False

    @property
    def table(self) -> dict[str, Any]:
        table = {"args": plain(self.args), "setup": [call.table for call in self.setup]}
        stated = {**table, "proxy": self.is_behind_a_proxy}
        return self.subject.keys | {key: value for key, value in stated.items() if value}


@dataclass(eq=False, kw_only=True)
class Draft:
    inputs: dict[str, Guess] = field(default_factory=dict)
    """The inputs by id. The value of each guess is the input's table."""
    stems: dict[str, str] = field(default_factory=dict)
    """By an input's id, that id without its number. It is empty for one that nothing names."""
    declared_types: dict[str, str] = field(default_factory=dict)
    """By an input's id, the contract or interface that the source declares it to be."""
    idle_answers: dict[str, set[str]] = field(default_factory=dict)
    """By a mock's address, the calls whose answers turned out to be no price."""
    dependencies: dict[str, Dependency] = field(default_factory=dict)
    """By id, in the order of deployment."""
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
            id_ = _UNNAMED_INPUT
        stem, taken = id_, (*self.inputs, *self.dependencies, *RESERVED_IDS, SIGNER_ID)
        id_ = next(
            each for each in (id_, *(f"{id_}{n}" for n in range(2, 99))) if each not in taken
        )
        self.inputs[id_] = Guess(table, others)
        self.stems[id_] = stem if stem != _UNNAMED_INPUT or name.strip("_") == stem else ""
        return id_

    @property
    def kinds(self) -> dict[str, str]:
        return {id_: self.table_of(id_)["kind"] for id_ in self.inputs}

    def of_kind(self, *kinds: str) -> list[str]:
        """The ids of such inputs."""
        return [id_ for id_, kind in self.kinds.items() if kind in kinds]

    def merge(self, id_: str, address: str) -> None:
        """Remove an input that turned out to be `address`, and point its references there."""
        del self.inputs[id_]
        self.replace_address(f"${id_}", address)

    @property
    def uses(self) -> list[DraftCall]:
        earlier = (call for dependency in self.dependencies.values() for call in dependency.setup)
        return [*earlier, *self.setup, *filter(None, (self.update, self.read))]

    @property
    def _constructor_args(self) -> list[list[Any]]:
        return [*(dependency.args for dependency in self.dependencies.values()), self.args]

    @property
    def addresses(self) -> list[str]:
        """The references, such as "$pool.base", to the inputs and to their tokens and factories."""
        return [
            f"${id_}{part}"
            for id_ in self.inputs
            if self.table_of(id_)["kind"] != "answer" or "address" not in self.table_of(id_)
            for part in ("", *(f".{each}" for each in INPUTS[self.table_of(id_)["kind"]].parts))
        ]

    @property
    def guesses(self) -> list[Guess]:
        calls = (call.args for call in reversed(self.uses))
        return list(guesses_in([*self.inputs.values(), *calls, *self._constructor_args]))

    @property
    def made_up_numbers(self) -> list[Guess]:
        """The arguments that are fixed numbers, and that the client's tests did not show."""
        arguments = guesses_in([*self._constructor_args, *(call.args for call in self.uses)])
        return [
            guess
            for guess in arguments
            if re.match(r"u?int", guess.label)
            and not guess.is_recorded
            and not str(guess.value).startswith("$")
        ]

    def mentions(self, id_: str) -> bool:
        values = [*self._constructor_args, *([e.args, e.sender, e.to] for e in self.uses)]
        values += [[self.table_of(other)] for other in self.inputs if other != id_]
        return re.search(rf"\${id_}\b", repr(plain(values))) is not None

    def rename(self, old: str, new: str) -> None:
        """Change each reference to an id, those to its parts too."""
        self._replace(rf"\${old}(?!\w)", f"${new}")

    def replace_address(self, old: str, new: str) -> None:
        self._replace(rf"(?<![\w$]){re.escape(old)}(?![\w.])", new)

    def _replace(self, pattern: str, new: str) -> None:
        def changed(text: str) -> str:
            return re.sub(pattern, lambda _: new, text)

        for args in self._constructor_args:
            args[:] = _with_texts(args, changed)
        for use in self.uses:
            use.args, use.to, use.sender = _with_texts([use.args, use.to, use.sender], changed)
        for source in self.inputs.values():
            source.value, source.others = _with_texts([source.value, [*source.others]], changed)

    def codes(self, subject: Subject) -> dict[str, Code]:
        """Of the contracts that it deploys, by id."""
        others = {id_: dependency.subject.code for id_, dependency in self.dependencies.items()}
        return others | {ORACLE: subject.code}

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
        if self.made_up_numbers:
            contract["guessed"] = True
        tables: dict[str, Any] = {"input": inputs, "contract": contract}
        if self.dependencies:
            tables["dependency"] = [{"id": id_, **e.table} for id_, e in self.dependencies.items()]
        return read_description(tables)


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
