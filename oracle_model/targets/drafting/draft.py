"""A whole draft: the contract's functions, its inputs, and how to set it up."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from oracle_model.chain.abi import Entry, integer_range
from oracle_model.chain.functions import value_place
from oracle_model.errors import InputError
from oracle_model.files import read_text
from oracle_model.filters.models.registry import MODELS
from oracle_model.tables import Table
from oracle_model.targets.code import MAX_SOURCE_BYTES, Code, load_code
from oracle_model.targets.drafting import functions
from oracle_model.targets.drafting.arguments import Argument, Guesser

_PROXY_FUNCTIONS = ("proxiableUUID", "upgradeTo", "upgradeToAndCall")
_PROXY_SOURCE = re.compile(r"initializer|initializable|upgradeable|\bproxy\b", re.IGNORECASE)


@dataclass(frozen=True)
class DraftCall:
    function: Entry
    args: tuple[Argument, ...]
    others: tuple[Entry, ...] = ()
    """The next likeliest functions."""


@dataclass(frozen=True, kw_only=True)
class Draft:
    code: dict[str, str]
    """The keys that say where the contract is."""
    inputs: dict[str, dict[str, Any]]
    args: tuple[Argument, ...]
    proxy: bool
    setup: tuple[DraftCall, ...]
    update: DraftCall | None
    read: DraftCall
    needs_index: bool
    model: dict[str, Any]
    """A guess from names alone."""
    first_moving: str | None

    def moving(self, id_: str) -> "Draft":
        """The same draft with this input as the one that moves."""
        inputs = {each: dict(keys) for each, keys in self.inputs.items()}
        del inputs[id_]["steady"]
        if self.first_moving:
            inputs[self.first_moving]["steady"] = "1"
        return replace(self, inputs=inputs, first_moving=id_)


def draft_target(path: Path, name: str | None, folder: Path) -> Draft:
    """A draft for a target file that will lie in `folder`."""
    is_source = path.suffix in (".sol", ".vy")
    place = Path(os.path.relpath(path, folder)).as_posix()
    keys = {"source" if is_source else "artifact": place}
    if path.suffix == ".abi" and path.with_suffix(".bin").is_file():
        keys = {"abi": place, "bytecode": place.removesuffix(".abi") + ".bin"}
    code = load_code(
        Table(keys | ({"name": name} if name else {}), "[contract]", None), folder.absolute()
    )
    abi = code.artifact.abi
    reads, updates = functions.likely_reads(abi), functions.likely_updates(abi)
    if not reads:
        raise InputError(f"{abi.owner} has no function that returns a number, so it is no oracle")

    guesser = Guesser(code)
    args = guesser.arguments(abi.constructor, may_hold_input=True)
    setup = [
        DraftCall(each, guesser.arguments(each, may_hold_input=True))
        for each in _setup_functions(code, guesser)
    ]
    if permission := functions.reader_permission(abi):
        setup.append(DraftCall(permission, (Argument(permission.parameters[0], "$sender"),)))
    update = _update(updates, guesser) if updates else None
    read = DraftCall(reads[0], guesser.arguments(reads[0]), tuple(reads[1:4]))
    inputs, spot = guesser.inputs, functions.spot_read(abi)
    if update and functions.is_trade(update.function) and spot and not guesser.has_price:
        inputs = {"pool": {"kind": "observed", "read": spot.signature}, **inputs}
    source = read_text(path, MAX_SOURCE_BYTES) if is_source else ""
    upgradeable = any(each.name in _PROXY_FUNCTIONS for each in abi.functions)
    return Draft(
        code=keys if path.suffix == ".vy" else keys | {"name": name or abi.owner},
        inputs=inputs,
        args=args,
        proxy=upgradeable or bool(functions.initializer(abi) and _PROXY_SOURCE.search(source)),
        setup=tuple(setup),
        update=update,
        read=read,
        first_moving=guesser.moving,
        needs_index=_needs_index(reads[0]),
        model=_model(f"{abi.owner} {reads[0].name}", has_update=update is not None),
    )


def _setup_functions(code: Code, guesser: Guesser) -> Iterator[Entry]:
    """The initializer and then, if no input has been given so far, the setter of one."""
    abi = code.artifact.abi
    if initializer := functions.initializer(abi):
        yield initializer
    if not guesser.has_price:
        setters = (each for each in abi.functions if each.writes and guesser.leads_to_price(each))
        yield from islice(setters, 1)


def _update(updates: list[Entry], guesser: Guesser) -> DraftCall:
    function = updates[0]
    is_pushed = len(function.inputs) == 1 and integer_range(function.inputs[0])
    return DraftCall(
        function, () if is_pushed else guesser.arguments(function), tuple(updates[1:4])
    )


def _needs_index(function: Entry) -> bool:
    try:
        value_place(function)
    except InputError:
        return True
    return False


def _model(names: str, *, has_update: bool) -> dict[str, Any]:
    words = functions.words_of(names)
    name = next((each for each in MODELS if each in words), "ema" if has_update else "spot")
    if "period" not in MODELS[name].keys:
        return {"filter": name}
    return {"filter": name, "period": 1_800 if MODELS[name]().period_in_seconds else 20}
