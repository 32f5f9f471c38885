"""A failing trace as versioned JSON.

In version 1, a step has `gap`, `update`, and the `answer` and `age` of the one moving input.
Version 2 adds `inputs` for the others, and `call` and `drawn` for any call but the first update.
Version 3 adds `delay`, and for an audit's hazard the `probe` in the place of the steps.
Version 4 is a search for a gain, with its `seed` and its `rounds`. In the place of a `target`, it
may have a `world` and the addresses of its `consumers`.
Version 5 adds an input's `condition`, as when it has no new round, and for a difference between
two contracts the one that it is `against`: a `target`, or a git `revision`.
Any version may have the `fork_block` at which it was found.
A trace is written in the lowest version that holds it. Large integers are text, for any reader.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from oracle_model.calls.arguments import to_address
from oracle_model.calls.functions import Call
from oracle_model.chain.forks import MAX_BLOCK, BlockChoice, Fork, fork_of
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import rescale
from oracle_model.inputs.base import INT256, MAX_DECIMALS, Input, Quote
from oracle_model.tables import Table, read_json, shown, suggest
from oracle_model.targets.loader import load_target, parse_target
from oracle_model.targets.other import Other
from oracle_model.targets.target import Target
from oracle_model.targets.writing import tables_of
from oracle_model.toolchain.abi import checksummed
from oracle_model.traces.steps import Step, Trace, usual_step

FORMAT = "oracle-model failure"
VERSION = 5
MAX_STEPS = 200_000
_FIRST_KEYS = ("gap", "answer", "age", "update")
_LATER_KEYS = ("inputs", "call", "drawn", "condition")


@dataclass(frozen=True)
class Saved:
    trace: Trace
    chain: str
    """The name of the chain that the failure was found on."""


@dataclass(frozen=True)
class SavedDifference:
    target: Target
    against: str
    """A target's file, or a git revision."""
    trace_for: Callable[[Target], Trace]
    chain: str


class Searched(NamedTuple):
    """How far a search for a gain had gone when it found one."""

    seed: int
    rounds: int


@dataclass(frozen=True)
class SavedHazard:
    target: Target
    probe: str
    searched: Searched


@dataclass(frozen=True)
class SavedSearch:
    world_file: Path
    consumers: frozenset[bytes]
    fork: Fork | None
    probe: str
    searched: Searched


def failure_document(trace: Trace, chain: str, folder: Path) -> dict[str, Any]:
    """What `read_failure` needs, for a file in `folder`."""
    target = trace.target
    steps = [_step_document(target, step) for step in trace.steps]
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": 2 if any(key in step for step in steps for key in _LATER_KEYS) else 1,
        "chain": chain,
        "target": _where(target, folder),
        "price_decimals": target.prices.decimals,
        "settle": trace.lead_in,
        "steps": steps,
    }
    document |= _fork_block(target)
    if trace.delay:
        document |= {"version": 3, "delay": trace.delay}
    if any(quote.condition for step in trace.steps for quote in step.quotes):
        document["version"] = 5
    return document


def difference_document(
    trace: Trace, target: Target, other: Other, chain: str, folder: Path
) -> dict[str, Any]:
    """The JSON for a trace on which `target` differs from another. Its inputs may be either's."""
    against: dict[str, Any] = {"target": _where(other.target, folder)}
    if other.revision:
        against = {"revision": other.revision.commit}
    document = failure_document(trace, chain, folder)
    return document | {"version": 5, "target": _where(target, folder), "against": against}


def hazard_document(target: Target, probe: str, folder: Path) -> dict[str, Any]:
    """The JSON for a hazard. It names the probe and holds no steps.

    A probe compares several runs, and a fix can change which, so `replay` runs the whole probe.
    """
    document = {"format": FORMAT, "version": 3, "target": _where(target, folder), "probe": probe}
    return document | _fork_block(target)


def search_document(
    source: Path | Target,
    consumers: frozenset[bytes],
    fork: Fork | None,
    searched: Searched,
    probe: str,
    folder: Path,
) -> dict[str, Any]:
    """The JSON for an attack in a world's file, or around a target. `replay` searches again."""
    document: dict[str, Any] = {"format": FORMAT, "version": 4, "probe": probe}
    if isinstance(source, Path):
        document["world"] = _relative(source, folder)
        document["consumers"] = sorted(map(checksummed, consumers))
    else:
        document["target"] = _where(source, folder)
    document |= {"seed": str(searched.seed), "rounds": searched.rounds}
    return document | {"fork_block": fork.block} if fork else document


def _fork_block(target: Target) -> dict[str, Any]:
    return {"fork_block": target.fork.block} if target.fork else {}


def _where(target: Target, folder: Path) -> object:
    if target.path is None:
        return tables_of(target.description)
    return _relative(target.path, folder)


def _relative(file: Path, folder: Path) -> str:
    return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()


def _step_document(target: Target, step: Step) -> dict[str, Any]:
    lead, usual = step.quotes[target.prices.lead], target.prices.usual_quotes
    document: dict[str, Any] = {"gap": step.gap, "answer": str(lead.answer), "age": lead.age}
    document |= _condition(lead) | {"update": step.updates}
    others = {
        source.id: {"answer": str(quote.answer), "decimals": source.decimals, "age": quote.age}
        | _condition(quote)
        for position, (source, quote) in enumerate(zip(target.inputs, step.quotes, strict=True))
        if position != target.prices.lead and (source.moves or quote != usual[position])
    }
    if others:
        document["inputs"] = others
    if step.call and step.call is not usual_step(target).call:
        document["call"] = _call_names(target)[step.call]
    if step.drawn:
        document["drawn"] = [str(number) for number in step.drawn]
    return document


def _condition(quote: Quote) -> dict[str, Any]:
    return {"condition": quote.condition} if quote.condition else {}


def _call_names(target: Target) -> dict[Call, str]:
    """Each update and action by its signature, with a number where one signature comes again."""
    names: dict[Call, str] = {}
    signatures = []
    for call in (*target.updates, *target.actions, *target.strangers_calls):
        signatures.append(call.function.signature)
        count = signatures.count(call.function.signature)
        names[call] = call.function.signature if count == 1 else f"{signatures[-1]} {count}"
    return names


def fork_block_of(path: Path) -> int | None:
    """The block of the fork on which a saved failure was found."""
    return _table_of(path).integer("fork_block", None, 0, MAX_BLOCK)


def _table_of(path: Path) -> Table:
    document = read_json(path)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a failure that oracle-model saved")
    table = Table(document, str(path), None)
    table.require("version", "world" if "world" in table else "target")
    if table.integer("version", 0, 1, 2**31) > VERSION:
        raise InputError(f"{path} was saved by a later oracle-model; upgrade the kit")
    return table


def read_failure(
    path: Path, other_target: Path | None, fork_url: str | None = None, block: BlockChoice = None
) -> Saved | SavedDifference | SavedHazard | SavedSearch:
    """Read a saved failure, for its target file as that is now, or for `other_target`.

    A fork is at the block on which the failure was found, unless `block` or the other target says.
    """
    table = _table_of(path)

    def loaded() -> Target:
        target = load_target(other_target) if other_target else _target(table, path)
        stated = (
            target.description.contract.fork_block
            if other_target
            else fork_block_of(path) or target.description.contract.fork_block
        )
        return replace(target, fork=fork_of(fork_url, block, stated))

    searched = Searched(table.integer("seed", 1, 0, 2**64), table.integer("rounds", 1, 1, 20))
    if "world" in table and not other_target:
        table.require("probe", "consumers")
        return SavedSearch(
            Path(os.path.normpath(path.resolve().parent / table.text("world", ""))),
            frozenset(to_address(one, f"a consumer in {path}") for one in table.items("consumers")),
            fork_of(fork_url, block, fork_block_of(path)),
            table.text("probe", ""),
            searched,
        )
    if "probe" in table:
        return SavedHazard(loaded(), table.text("probe", ""), searched)
    table.require("price_decimals", "steps")
    items = table.items("steps")
    if len(items) > MAX_STEPS:
        raise InputError(f"{table.name} has more than the limit of {MAX_STEPS:,} steps")
    chain = table.text("chain", "anvil")
    if "against" not in table:
        return Saved(_trace(table, loaded()), chain)
    other = Table(table.values["against"], f"against in {path}", ("target", "revision"))
    against = other.text("revision", "")
    if not against:
        other.require("target")
        against = os.path.normpath(path.resolve().parent / other.text("target", ""))
    return SavedDifference(loaded(), against, partial(_trace, table), chain)


def _trace(table: Table, target: Target) -> Trace:
    items, path = table.items("steps"), table.name
    decimals = table.integer("price_decimals", 18, 0, MAX_DECIMALS)
    steps = tuple(
        _step(Table(item, f"step {n} of {path}", (*_FIRST_KEYS, *_LATER_KEYS)), target, decimals)
        for n, item in enumerate(items, 1)
    )
    lead_in = table.integer("settle", 0, 0, len(steps))
    return Trace(target, steps, lead_in, delay=table.integer("delay", 0, 0, 2**31))


def _target(table: Table, path: Path) -> Target:
    saved, folder = table.values["target"], path.resolve().parent
    if not isinstance(saved, str):
        return parse_target(saved, folder)
    file = Path(os.path.normpath(folder / saved))
    if not file.is_file():
        raise InputError(f"its target {file} is gone; give the target file with --target")
    return load_target(file)


def _step(table: Table, target: Target, decimals: int) -> Step:
    table.require("gap", "answer")
    usual = usual_step(target)
    quotes = list(usual.quotes)
    quotes[target.prices.lead] = _quote(table, decimals, target.inputs[target.prices.lead])
    positions = {source.id: position for position, source in enumerate(target.inputs)}
    others = Table(table.values.get("inputs", {}), f"the inputs of {table.name}", positions)
    for id_, values in others.values.items():
        other = Table(values, f"{id_} in {table.name}", ("answer", "decimals", "age", "condition"))
        other.require("answer", "decimals")
        own_decimals = other.integer("decimals", 18, 0, MAX_DECIMALS)
        quotes[positions[id_]] = _quote(other, own_decimals, target.inputs[positions[id_]])

    call = usual.call if table.flag("update", True) else None
    if "call" in table:
        calls = {name: each for each, name in _call_names(target).items()}
        name = table.text("call", "")
        if name not in calls:
            hint = suggest(name, calls)
            raise InputError(f"{table.name} calls {shown(name)}, which the target lacks; {hint}")
        call = calls[name]
    drawn = (
        Table({"drawn": each}, table.name, None).integer("drawn", 0, INT256[0], 2**256 - 1)
        for each in table.items("drawn")
    )
    return Step(table.integer("gap", 0, 0, 2**44), tuple(quotes), call, tuple(drawn))


def _quote(table: Table, decimals: int, source: Input) -> Quote:
    answer = table.integer("answer", 0, INT256[0], INT256[-1])
    condition = table.choice("condition", "", source.conditions) if "condition" in table else ""
    age = table.integer("age", 0, -(2**63), 2**63)
    return Quote(rescale(answer, decimals, source.decimals), age, condition)
