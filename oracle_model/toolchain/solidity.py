"""Compiling a client's Solidity as the client does."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from oracle_model.errors import InputError
from oracle_model.tables import Table, shown
from oracle_model.toolchain import compiler, tools
from oracle_model.toolchain.compiler import Build, CompileError, Settings, build_sources
from oracle_model.toolchain.imports import MissingImport, Source, SourceFiles
from oracle_model.toolchain.native_solc import native_solc, native_versions
from oracle_model.toolchain.project_settings import ProjectSettings
from oracle_model.toolchain.projects import Project, project_of
from oracle_model.toolchain.versions import (
    NEWEST_EVM,
    SOLC_RELEASES,
    evm_version_for,
    newest_within,
)

SOLIDITY_KEYS = ("remappings", "solc", "evm_version", "via_ir", "optimizer", "optimizer_runs")
_VERSION = re.compile(r"0\.([6-9]|[1-9]\d)\.\d{1,3}")
TOO_OLD = "give 0.6.0 or later, or a built artifact"
_REMAP = 'Remap it in remappings.txt, or set remappings = ["prefix/=folder/"] in [contract]'
_MOST_RUNS = 2**32 - 1
_NO_KEYS = Table({}, "[contract]", None)

Result = TypeVar("Result")


@dataclass(frozen=True)
class SoliditySource:
    """Where a contract was compiled from. `unit` is the file's name as the compiler knew it."""

    root: Path
    unit: str
    settings: Settings
    include: tuple[Path, ...] = ()
    packages: tuple[str, ...] = ()
    """The folders that imports start with, as "@openzeppelin" or "src" do."""

    @property
    def file(self) -> Path:
        places = [folder / self.unit for folder in (self.root, *self.include)]
        return next((place for place in places if place.exists()), places[0])

    @property
    def description(self) -> str:
        return self.settings.description


class ProjectBuilder:
    """Compiles the files of one project.

    A setting comes from the target's `table`, or else from the project, or else from the source.
    """

    def __init__(
        self, project: Project, table: Table = _NO_KEYS, folder: Path | None = None
    ) -> None:
        """The table's paths are relative to `folder`."""
        self.project, self._table = project, table
        own = _own_remappings(table, folder, project.root) if folder else {}
        self._remappings = tuple(f"{a}={b}" for a, b in (project.remappings | own).items())
        self.include = (*project.include_paths, *([folder] if folder else []))
        named = (project.root / each for each in own.values())
        bounds = replace(
            project.bounds, allowed=(*project.bounds.allowed, *map(Path.resolve, named))
        )
        self.files = SourceFiles([project.root, *self.include], self._remappings, bounds)

    def needed_by(self, units: Iterable[str]) -> dict[str, Source]:
        """These files and all that they import. The error for one that is missing says why."""
        try:
            return self.files.needed_by(units)
        except MissingImport as error:
            advice = self.project.why_missing(error.place)
            advice = advice or _REMAP
            raise InputError(f"{error}. {advice}") from None

    def choices_for(self, unit: str) -> "Choices":
        needed = self.needed_by([unit])
        pragmas = [pragma for each in needed.values() for pragma in each.pragmas]
        project = self.project.settings_for(unit, needed, pragmas)
        client = self.project.bounds.repository or self.project.bounds.root
        return Choices(self._table, project, pragmas, self._remappings, client)

    def build(self, unit: str, name: str | None) -> tuple[SoliditySource, Build]:
        """Compile the contract of this name, or else all of the file's own."""
        texts = {each: source.text for each, source in self.needed_by([unit]).items()}
        wanted = {f"{unit}:*"} if name is None else {name if ":" in name else f"*:{name}"}
        settings, build = self.choices_for(unit).attempt(
            lambda settings: build_sources(texts, settings, wanted)
        )
        return self.source_of(unit, settings), build

    def source_of(self, unit: str, settings: Settings) -> SoliditySource:
        tops = {name.partition("/")[0] for name in self.needed_by([unit]) if "/" in name}
        if self.project.is_loose:  # the first folder of a file's own path is then no package
            tops.discard(unit.partition("/")[0])
        return SoliditySource(self.project.root, unit, settings, self.include, tuple(sorted(tops)))


def compile_solidity(
    file: Path, name: str | None, table: Table, folder: Path
) -> tuple[SoliditySource, Build]:
    builder = ProjectBuilder(project_of(file), table, folder)
    return builder.build(builder.files.add(file), name)


def _most_telling(errors: list[CompileError]) -> CompileError:
    """The newest compiler's, unless a setting was then corrected."""
    corrected = (compiler.NEEDS_OPTIMIZER_OFF, compiler.STACK_TOO_DEEP)
    lasting = (each for each in errors if not any(words in str(each) for words in corrected))
    return next(lasting, errors[-1])


class Choices:
    """The compiler's settings. Those that nobody has stated are corrected when solc complains."""

    def __init__(
        self,
        table: Table,
        project: ProjectSettings,
        pragmas: Sequence[str],
        remappings: tuple[str, ...],
        client: Path,
    ) -> None:
        self._ranges = list(dict.fromkeys([*pragmas, *project.ranges]))
        self._remappings, self._client = remappings, client
        self._optimizer_details = project.optimizer_details
        self._version = table.text("solc", project.solc)
        self._evm_version = table.text("evm_version", None)
        self._project_evm_version = project.evm_version
        # forge fits an EVM version that is not stated to the project's compiler, and no other.
        if project.solc and self._version != project.solc:
            is_fitted = project.evm_version == evm_version_for(project.solc, NEWEST_EVM)
            self._project_evm_version = NEWEST_EVM if is_fitted else project.evm_version
        self._via_ir = table.flag("via_ir", project.via_ir)
        self._runs = table.integer("optimizer_runs", project.runs, 0, _MOST_RUNS)
        stated = table.flag("optimizer", None)
        self._optimizer_is_open = stated is None
        # Given runs, Foundry turns the optimizer on.
        usual = bool(project.optimizer or table.integer("optimizer_runs", 0, 0, _MOST_RUNS))
        self._optimizer = usual if stated is None else stated

    def settings(self) -> Settings:
        version = self._version or self._open_version()
        version = version or newest_within(self._ranges, ["0.5.17", "0.4.26"]) or tools.SOLC_VERSION
        if not _VERSION.fullmatch(version):
            raise InputError(f"solc {shown(version)} cannot be used: {TOO_OLD}")
        evm_version = self._evm_version
        if evm_version is None and self._project_evm_version:
            evm_version = evm_version_for(version, self._project_evm_version.lower())
            if (version, evm_version) == (tools.SOLC_VERSION, NEWEST_EVM):
                evm_version = None  # it is that compiler's default
        return Settings(
            version=version,
            evm_version=evm_version,
            via_ir=self._via_ir,
            optimizer=self._optimizer,
            runs=200 if self._runs is None else self._runs,
            optimizer_details=self._optimizer_details,
            remappings=self._remappings,
            native=native_solc(version, self._client),
        )

    def _open_version(self) -> str | None:
        """The newest that the ranges allow, of the user's native compilers if one will do."""
        for versions in native_versions(self._client):
            usable = [each for each in versions if _VERSION.fullmatch(each)]
            if (newest := newest_within(self._ranges, usable)) in usable:
                return newest
        return newest_within(self._ranges, SOLC_RELEASES)

    def attempt(self, compile_: Callable[[Settings], Result]) -> tuple[Settings, Result]:
        """Compile, and again for as long as a complaint can be met. Raises CompileError."""
        errors: list[CompileError] = []
        while True:
            settings = self.settings()
            try:
                return settings, compile_(settings)
            except CompileError as error:
                errors.append(error)
                if not self.learn_from(error):
                    raise _most_telling(errors) from None

    def learn_from(self, error: CompileError) -> bool:
        """Whether the settings have changed, so that another try may succeed."""
        before, text = self.settings(), "\n".join(error.complaints)
        if self._optimizer_is_open and compiler.NEEDS_OPTIMIZER_OFF in text:
            self._optimizer, self._optimizer_is_open = False, False
        elif self._optimizer_is_open and compiler.STACK_TOO_DEEP in text:
            self._optimizer, self._optimizer_is_open = True, False
        elif self._ranges:
            # A pragma with no upper end allows compilers that the source was not written for.
            self._ranges = [*self._ranges, f"<{before.version.rpartition('.')[0]}.0"]
        if self._version is None and self._open_version() is None:
            return False
        return self.settings() != before


def _own_remappings(table: Table, folder: Path, base: Path) -> dict[str, str]:
    remappings = {}
    for entry in table.items("remappings"):
        if not isinstance(entry, str) or "=" not in entry:
            raise InputError(f'each remapping must look like "prefix/=folder/", not {shown(entry)}')
        prefix, _, place = entry.partition("=")
        unit = Path(os.path.relpath(folder / place, base)).as_posix()
        remappings[prefix] = f"{unit}/" if place.endswith("/") else unit
    return remappings
