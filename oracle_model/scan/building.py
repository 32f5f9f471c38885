"""Compiling tests and scripts, with no more of their code than is run."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.scan.clients import Client
from oracle_model.scan.outlines import Replacement
from oracle_model.toolchain.artifacts import Artifact, from_entry
from oracle_model.toolchain.compiler import CompileError, Settings, code_for
from oracle_model.toolchain.projects import Project
from oracle_model.toolchain.solidity import ProjectBuilder

_BATCH_SIZES = (2, 2, 6, 6, 12)
"""Clients that are compiled together share the work on what they deploy, but wait for each other.

So the first batches, which have the most useful clients, are small.
"""


@dataclass(frozen=True)
class Built:
    file: Path
    """Where it really lies, since a linked file may have several names."""
    artifact: Artifact
    runtime: str
    """The runtime bytecode in hex, with placeholders for its libraries."""
    keys: dict[str, Any]
    """The settings in which it was built otherwise than it would be alone, as a target's keys."""


def batches_of(clients: Sequence[Client]) -> list[list[Client]]:
    """The clients in their order, in groups that have the same settings."""
    batches: list[list[Client]] = []
    for client in clients:
        settings = client.choices.settings()
        for number, batch in enumerate(batches):
            size = _BATCH_SIZES[min(number, len(_BATCH_SIZES) - 1)]
            if len(batch) < size and batch[0].choices.settings() == settings:
                batch.append(client)
                break
        else:
            batches.append([client])
    return batches


def build_clients(project: Project, clients: Sequence[Client], *, is_forked: bool) -> list[Built]:
    """The clients, and all that they may create or load. Raises InputError if solc refuses."""
    builder = ProjectBuilder(project)
    units = [builder.files.add(client.file) for client in clients]
    texts = {unit: source.text for unit, source in builder.needed_by(units).items()}
    edits = [edit for client in clients for edit in client.outline.on_a_fork] if is_forked else []
    texts |= _edited(texts, [*edits, *_unused_tests(clients)])
    wanted = set()
    for client in clients:
        outline = client.outline
        run = (test for test in outline.tests if test.name in client.tests)
        wanted |= {
            outline.full_name,
            *outline.creates,
            *(name for test in run for name in test.creates),
        }

    def quickest_build(settings: Settings) -> tuple[Settings, dict[str, dict[str, Any]]]:
        """Through the IR, solc-js takes minutes for a test that takes seconds without it."""
        if settings.via_ir and settings.native is None:
            with suppress(CompileError):
                plain = replace(settings, via_ir=False)
                return plain, code_for(wanted, texts, plain)
        return settings, code_for(wanted, texts, settings)

    _, (settings, contracts) = clients[0].choices.attempt(quickest_build)
    built = list(_built_in(contracts, builder, settings))
    for file in dict.fromkeys(file for client in clients for file in client.loads):
        try:
            source, build = builder.build(builder.files.add(file), None)
        except InputError:
            continue  # a client that does load it then fails, and says what it lacks
        built += _built_in(build.contracts, builder, source.settings)
    return built


def _built_in(
    contracts: Mapping[str, Mapping[str, Any]], builder: ProjectBuilder, settings: Settings
) -> Iterator[Built]:
    for unit, entries in contracts.items():
        for name, entry in entries.items():
            if "evm" in entry:
                file = builder.files[unit].path.resolve()
                runtime = entry["evm"]["deployedBytecode"]["object"]
                yield Built(file, from_entry(name, entry), runtime, _keys(builder, unit, settings))


def _keys(builder: ProjectBuilder, unit: str, settings: Settings) -> dict[str, Any]:
    def as_keys(chosen: Settings) -> dict[str, Any]:
        keys = {"solc": chosen.version, "via_ir": chosen.via_ir, "optimizer": chosen.optimizer}
        return keys | {"optimizer_runs": chosen.runs}

    alone = as_keys(builder.choices_for(unit).settings())
    return {key: value for key, value in as_keys(settings).items() if value != alone[key]}


def _unused_tests(clients: Sequence[Client]) -> list[Replacement]:
    """An empty body for each test that is not run."""
    used: set[tuple[str, tuple[int, int]]] = set()
    unused = set(used)
    for client in clients:
        for test in client.outline.tests:
            is_used = test.is_called or test.name in client.tests
            (used if is_used else unused).add((test.unit, test.body))
    return [Replacement(unit, start + 1, end - 1, "") for unit, (start, end) in unused - used]


def _edited(texts: Mapping[str, str], edits: Sequence[Replacement]) -> dict[str, str]:
    """The files that change. Each keeps its length, so that other edits keep their places."""
    edited: dict[str, bytearray] = {}
    for edit in sorted(edits, key=lambda edit: edit.end - edit.start):  # an outer one wins
        text = edited.setdefault(edit.unit, bytearray(texts[edit.unit].encode()))
        rest = text[edit.start + len(edit.text) : edit.end]
        text[edit.start : edit.end] = edit.text.encode() + re.sub(rb"[^\n]", b" ", rest)
    return {unit: text.decode() for unit, text in edited.items()}
