"""Compiling a client's Solidity as the client does."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from oracle_model.errors import InputError
from oracle_model.tables import Table, shown
from oracle_model.toolchain import compiler, tools
from oracle_model.toolchain.compiler import Build, CompileError, Settings, build_sources
from oracle_model.toolchain.projects import (
    SOLIDITY_MARKS,
    ProjectSettings,
    project_root,
    project_settings,
)
from oracle_model.toolchain.versions import (
    NEWEST_EVM,
    SOLC_RELEASES,
    evm_version_for,
    newest_within,
)

SOLIDITY_KEYS = ("remappings", "solc", "evm_version", "via_ir", "optimizer", "optimizer_runs")
_PRAGMA = re.compile(r"pragma\s+solidity\s*([^;]*);")
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_VERSION = re.compile(r"0\.([6-9]|[1-9]\d)\.\d{1,3}")
_MOST_RUNS = 2**32 - 1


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


def compile_solidity(
    path: Path, text: str, table: Table, folder: Path
) -> tuple[SoliditySource, Build]:
    """A setting comes from the target, or else from the project, or else from the source."""
    root, pragmas = project_root(path, SOLIDITY_MARKS), pragmas_in(text)
    project = project_settings(root, path, pragmas) if root else ProjectSettings(optimizer=True)
    choices = _Choices(table, project, pragmas)
    # Without a project, the root is the top of the disk, so that "../" imports stay within it.
    base = root or Path(path.anchor)
    remappings = dict(project.remappings)
    remappings |= _own_remappings(table, folder, base)
    packages = [p / "node_modules" for p in path.parents if (p / "node_modules").is_dir()]
    packages += [base / each for each in project.include_paths]
    include = (*packages, folder)
    unit = path.relative_to(base).as_posix()
    errors: list[CompileError] = []
    while True:
        lines = tuple(f"{prefix}={place}" for prefix, place in remappings.items())
        settings = replace(choices.settings(), remappings=lines)
        try:
            build = build_sources({unit: text}, settings, [base, *include])
            break
        except CompileError as error:
            errors.append(error)
            if not choices.learn_from(error):
                raise _most_telling(errors) from None
    tops = {name.partition("/")[0] for name in build.contracts if "/" in name}
    if root is None:  # the first folder of a file's own path is then no package
        tops.discard(unit.partition("/")[0])
    return SoliditySource(base, unit, settings, include, tuple(sorted(tops))), build


def _most_telling(errors: list[CompileError]) -> CompileError:
    """The newest compiler's, unless a setting was then corrected."""
    corrected = (compiler.WRONG_VERSION, compiler.NEEDS_OPTIMIZER_OFF, compiler.STACK_TOO_DEEP)
    lasting = (each for each in errors if not any(words in str(each) for words in corrected))
    return next(lasting, errors[-1])


def pragmas_in(text: str) -> list[str]:
    """The ranges of compilers that a source allows."""
    return _PRAGMA.findall(without_comments(text))


def without_comments(text: str) -> str:
    return _COMMENT.sub("", text)


class _Choices:
    """The compiler's settings. Those that nobody has stated are corrected when solc complains."""

    def __init__(self, table: Table, project: ProjectSettings, ranges: list[str]) -> None:
        self._ranges = ranges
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
        version = self._version or newest_within(self._ranges, SOLC_RELEASES) or tools.SOLC_VERSION
        if not _VERSION.fullmatch(version):
            raise InputError(
                f"solc {shown(version)} cannot be used: give 0.6.0 or later, or a built artifact"
            )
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
        )

    def learn_from(self, error: CompileError) -> bool:
        """Whether the settings have changed, so that another try may succeed."""
        before, text = self.settings(), "\n".join(error.complaints)
        if compiler.WRONG_VERSION in text:  # an imported file has a narrower pragma
            self._ranges = [*self._ranges, *_PRAGMA.findall(text)]
        elif self._optimizer_is_open and compiler.NEEDS_OPTIMIZER_OFF in text:
            self._optimizer, self._optimizer_is_open = False, False
        elif self._optimizer_is_open and compiler.STACK_TOO_DEEP in text:
            self._optimizer, self._optimizer_is_open = True, False
        elif self._ranges and compiler.NOT_FOUND not in text:
            # A pragma with no upper end allows compilers that the source was not written for.
            self._ranges = [*self._ranges, f"<{before.version.rpartition('.')[0]}.0"]
        if self._version is None and newest_within(self._ranges, SOLC_RELEASES) is None:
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
