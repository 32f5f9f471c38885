"""Outlining a project's contracts. A file that solc refuses takes only its importers along."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from oracle_model.errors import InputError, SetupError
from oracle_model.scan import outlines
from oracle_model.scan.outlines import Outline, PriceRead, SyntaxTrees
from oracle_model.toolchain.compiler import CompileError, Settings, run_solc
from oracle_model.toolchain.solidity import Choices, ProjectBuilder


@dataclass
class Parsed:
    outlines: list[Outline] = field(default_factory=list)
    price_reads: list[PriceRead] = field(default_factory=list)
    """Every line of the files that asks another contract for a number."""
    choices: dict[str, Choices] = field(default_factory=dict)
    """How to compile each unit that solc took."""
    failures: dict[Path, str] = field(default_factory=dict)
    """Why each other file could not be parsed."""


def parse(builder: ProjectBuilder, files: Sequence[Path]) -> Parsed:
    """Outline the contracts in these files, with one run of each compiler that they need."""
    parsed, pending = Parsed(), {}
    for file in files:
        try:
            unit = builder.files.add(file)
            pending[unit] = builder.choices_for(unit)
            pending[unit].settings()
        except InputError as error:
            pending.pop(builder.project.name_of(file), None)
            parsed.failures[file] = str(error)
    while pending:
        settings = {unit: _for_parsing(each.settings()) for unit, each in pending.items()}
        first = next(iter(settings.values()))
        group = [unit for unit, own in settings.items() if own == first]
        try:
            contracts, reads = _outlines(builder, group, first)
        except CompileError as error:
            for unit, complaint in _complaints(builder, group, error).items():
                if not _has_another_try(pending[unit], error):
                    del pending[unit]
                    failure = f"solc {first.version} cannot compile it: {complaint}"
                    parsed.failures[builder.files[unit].path] = failure
        except SetupError as error:
            for unit in group:
                del pending[unit]
                parsed.failures[builder.files[unit].path] = str(error)
        else:
            parsed.outlines += contracts
            parsed.price_reads += reads
            parsed.choices |= {unit: pending.pop(unit) for unit in group}
    return parsed


def _for_parsing(settings: Settings) -> Settings:
    return replace(settings, via_ir=False, optimizer=False, runs=200, optimizer_details=None)


def _has_another_try(choices: Choices, error: CompileError) -> bool:
    try:
        return choices.learn_from(error)
    except InputError:
        return False


def _outlines(
    builder: ProjectBuilder, units: list[str], settings: Settings
) -> tuple[list[Outline], list[PriceRead]]:
    texts = {unit: each.text for unit, each in builder.needed_by(units).items()}
    outputs = {"*": {"": ["ast"], "*": ["abi"]}} | {
        unit: {"*": ["abi", "storageLayout"]} for unit in units
    }

    def outlined(output: dict[str, Any]) -> Any:
        trees = SyntaxTrees(output, texts, units)
        return msgspec.to_builtins([list(trees.outlines()), list(trees.price_reads())])

    request = settings.request(texts, outputs)
    found = run_solc(request, settings, outlined, f"contracts {outlines.VERSION}")
    return msgspec.convert(found, tuple[list[Outline], list[PriceRead]])


def _complaints(builder: ProjectBuilder, units: list[str], error: CompileError) -> dict[str, str]:
    """The complaint for each unit that needs a broken file, or for all if solc names none."""
    found = {}
    for unit in units:
        broken = [each for each in (unit, *builder.needed_by([unit])) if each in error.by_unit]
        if broken:
            found[unit] = first_line(error.by_unit[broken[0]])
    return found or dict.fromkeys(units, first_line(error.complaints[0]))


def first_line(complaint: str) -> str:
    """solc's message and its place, without the lines of source that it quotes."""
    message, _, rest = complaint.partition("\n")
    place = rest.partition("\n")[0].strip()
    return f"{message} {place.strip('-> :')}"[:400] if place.startswith("-->") else message[:400]
