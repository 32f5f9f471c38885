"""Compiling tests and scripts, with no more of their code than is run."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.scan.clients import Client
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


def build_clients(project: Project, clients: Sequence[Client]) -> list[Built]:
    """The clients, and all that they may create or load. Raises InputError if solc refuses."""
    builder = ProjectBuilder(project)
    units = [builder.files.add(each.file) for each in clients]
    texts = {unit: each.text for unit, each in builder.needed_by(units).items()}
    texts |= _without_unused_tests(texts, clients)
    wanted = {name for each in clients for name in (each.outline.full_name, *each.outline.creates)}

    def quickest_build(settings: Settings) -> dict[str, dict[str, Any]]:
        """Through the IR, solc-js takes minutes for a test that takes seconds without it."""
        if settings.via_ir and settings.native is None:
            with suppress(CompileError):
                return code_for(wanted, texts, replace(settings, via_ir=False))
        return code_for(wanted, texts, settings)

    _, contracts = clients[0].choices.attempt(quickest_build)
    built = list(_built_in(contracts, builder))
    for file in dict.fromkeys(file for each in clients for file in each.loads):
        try:
            built += _built_in(builder.build(builder.files.add(file), None)[1].contracts, builder)
        except InputError:
            continue  # a client that does load it then fails, and says what it lacks
    return built


def _built_in(
    contracts: Mapping[str, Mapping[str, Any]], builder: ProjectBuilder
) -> Iterator[Built]:
    for unit, entries in contracts.items():
        for name, entry in entries.items():
            if "evm" in entry:
                file = builder.files[unit].path.resolve()
                runtime = entry["evm"]["deployedBytecode"]["object"]
                yield Built(file, from_entry(name, entry), runtime)


def _without_unused_tests(texts: Mapping[str, str], clients: Sequence[Client]) -> dict[str, str]:
    """The clients' files, with an empty body for each test that is not run."""
    used: set[tuple[str, tuple[int, int]]] = set()
    unused = set(used)
    for client in clients:
        for test in client.outline.tests:
            is_used = test.is_called or test.name in client.tests
            (used if is_used else unused).add((test.unit, test.body))
    emptied: dict[str, bytearray] = {}
    for unit, (start, end) in unused - used:
        text = emptied.setdefault(unit, bytearray(texts[unit].encode()))
        text[start + 1 : end - 1] = bytes(e if e == 10 else 32 for e in text[start + 1 : end - 1])
    return {unit: text.decode() for unit, text in emptied.items()}
