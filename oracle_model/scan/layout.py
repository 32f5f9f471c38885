"""Which projects a folder holds, and which of their files are sources, tests and libraries."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from oracle_model.errors import InputError
from oracle_model.scan.results import Skipped
from oracle_model.toolchain.client_files import Bounds, is_visible
from oracle_model.toolchain.projects import (
    BUILD_FILES,
    FETCH_SUBMODULES,
    Project,
    loose_files,
    open_project,
    solidity_root,
)

_KEPT_APART = re.compile(r"(test|mock)(s|ing)?|fakes?|test[-_]\w+|test(utils|helpers|contracts)")
_ODD_NAME = "its name has a control character; rename it"
_NEVER_SOURCES = ("node_modules", "site-packages", ".git", ".cache")
_NOT_SOURCES = ("lib", "dependencies", "venv")
"""At the top of a project."""


@dataclass
class Layout:
    project: Project
    sources: list[Path] = field(default_factory=list)
    """Its own Solidity and Vyper, but for tests, scripts and mocks."""
    clients: list[Path] = field(default_factory=list)
    """Its tests, scripts and mocks, if forge can run them."""
    mocks: list[Path] = field(default_factory=list)
    """The same files where forge cannot, as they may still stand on a chain."""
    strays: list[Path] = field(default_factory=list)
    """The files of its own that lie outside the folders that its settings name."""
    skipped: list[Skipped] = field(default_factory=list)
    """The folders that are missing, and the links that were not followed."""

    def excusing(self, skipped: Iterable[Skipped]) -> list[Skipped]:
        """A file that forge skips is scanned all the same, but it need not compile."""
        return [
            each._replace(may_hide_a_hazard=False)
            if each.file and self.project.is_skipped(each.file)
            else each
            for each in skipped
        ]


@dataclass(frozen=True)
class Scope:
    """The files and folders of --only. With none, all is in scope."""

    paths: tuple[Path, ...] = ()

    @classmethod
    def of(cls, given: Sequence[Path], root: Path) -> "Scope":
        """Each path is from the working folder, or else from the project."""
        paths = []
        for path in given:
            places = [Path(os.path.abspath(each)) for each in (path, root / path)]  # noqa: PTH100
            places.append(places[0].resolve())
            found = [each for each in places if each.exists() and each.is_relative_to(root)]
            if not found:
                raise InputError(f"--only {path} is no file or folder in {root}")
            paths.append(found[0])
        return cls(tuple(paths))

    def holds(self, file: Path) -> bool:
        names = (file, file.resolve())
        return not self.paths or any(
            name.is_relative_to(path) for path in self.paths for name in names
        )

    def touches(self, path: Path) -> bool:
        """Whether any of this file or folder is in scope."""
        return self.holds(path) or any(each.is_relative_to(path) for each in self.paths)


def is_mock(file: Path, root: Path) -> bool:
    """Whether a file is a mock, a test or a script, judged by its folder and its suffix."""
    folders = Path(os.path.relpath(file, root)).parts[:-1]
    is_kept_apart = any(_KEPT_APART.fullmatch(each.lower()) for each in folders)
    return is_kept_apart or file.name.endswith((".t.sol", ".s.sol"))


def layouts_in(root: Path, scope: Scope) -> Iterator[Layout]:
    """The layout of the project or the files at `root`, and then those of the projects below it."""
    above = solidity_root(root / "any.sol")
    if above == root or (above is None and (root / "lib").is_dir()):
        layout = Layout(open_project(root))
        folders = _source_folders(layout)
    else:
        layout = Layout(open_project(above) if above else loose_files(root))
        folders = [root]
    project, inner = layout.project, set[Path]()
    tests = project.test_folders if project.root == root else []
    only_tests = [each for each in tests if not any(e.is_relative_to(each) for e in folders)]
    named = [*folders, *scope.paths, *tests]
    for file in _code_under([*named, root], layout, root):
        own_root = solidity_root(file)
        is_a_client = is_mock(file, root) or _is_under(file, only_tests)
        if own_root and own_root != root and own_root.is_relative_to(root):
            inner.add(own_root)
        elif file in scope.paths or (not is_a_client and _is_under(file, [*folders, *scope.paths])):
            layout.sources.append(file)
        elif not is_a_client:
            layout.strays.append(file)
        elif file.suffix == ".sol":
            (layout.clients if project.is_built_by_forge else layout.mocks).append(file)
    layout.skipped += _missing_submodules(project, root, folders, inner)
    layout.skipped = [e for e in dict.fromkeys(layout.skipped) if e.file and scope.touches(e.file)]
    yield layout
    for folder in sorted(inner):
        if scope.touches(folder) and not _is_under(folder.parent, inner):
            yield from _inner_layouts(folder, _name(folder, root), scope)


def _inner_layouts(root: Path, name: str, scope: Scope) -> Iterator[Layout]:
    own_paths = tuple(each for each in scope.paths if each.is_relative_to(root))
    for layout in layouts_in(root, Scope() if scope.holds(root) else Scope(own_paths)):
        layout.skipped = [e._replace(contract=f"{name}/{e.contract}") for e in layout.skipped]
        yield layout


def _missing_submodules(
    project: Project, root: Path, sources: Sequence[Path], inner: Iterable[Path]
) -> Iterator[Skipped]:
    """A library's own are left out. If one of those is needed, the import that needs it says so."""
    for folder in project.missing_submodules:
        above = folder.relative_to(project.root).parents
        if not any(each.parent.name == "lib" for each in above) and not _is_under(folder, inner):
            is_a_library = folder.parent.name == "lib" or _is_a_library(folder, project, root)
            holds_sources = _is_under(folder, sources) and not is_a_library
            reason = f"this submodule is missing; {FETCH_SUBMODULES}"
            yield Skipped(_name(folder, root), reason, holds_sources, folder)


def _source_folders(layout: Layout) -> list[Path]:
    """Those that the project names. If none of them is there, all of the project is searched."""
    project = layout.project
    present = [each for each in project.source_folders if os.path.lexists(each)]
    if any((project.root / each).is_file() for each in BUILD_FILES):
        for folder in (each for each in project.source_folders if each not in present):
            reason = "the project's settings name this source folder, and it is missing"
            if not present:
                reason += ", so all of the project was searched"
            layout.skipped.append(Skipped(project.name_of(folder), reason, bool(present), folder))
    return present or [project.root]


def _code_under(paths: Sequence[Path], layout: Layout, root: Path) -> list[Path]:
    """The Solidity and Vyper in the folders that are named for them, and last in the root."""
    project, found = layout.project, dict[Path, Path]()
    bounds = Bounds.around(root) if project.is_loose else project.bounds

    def refused(link: Path, reason: str) -> None:
        is_for_code = _is_under(link, paths[:-1]) or link.suffix in (".sol", ".vy")
        if is_for_code and (link.is_dir() or link.suffix in ("", ".sol", ".vy")):
            layout.skipped.append(Skipped(_name(link, root), reason, True, link))

    def enters(path: Path) -> bool:
        """A link to far away is followed only from a folder that is named for code."""
        is_near = not path.is_symlink() or _is_under(path, paths[:-1]) or bounds.is_within(path)
        return is_near and not _is_a_library(path, project, root)

    for path in paths:
        if path != root and root.is_relative_to(path):
            refused(path, "the project's settings name this folder, which holds the project")
            continue
        files = bounds.files_under(path, enters, refused)
        for file in (each for each in files if each.suffix in (".sol", ".vy")):
            if not _name(file, root).isprintable():  # it could forge lines of a report
                layout.skipped.append(Skipped(ascii(_name(file, root)), _ODD_NAME, True, root))
            # macOS leaves a "._" file beside each one that it copies.
            elif not _is_the_kits_own(file) and not file.name.startswith("._"):
                found.setdefault(file.resolve(), file)
    return sorted(found.values())


def _is_the_kits_own(file: Path) -> bool:
    """Whether it is a test that an earlier scan wrote."""
    return file.name == "Finding.t.sol" or (
        file.parent.name == "targets" and file.name.endswith(".t.sol")
    )


def _is_a_library(path: Path, project: Project, root: Path) -> bool:
    """Whether it is a folder of others' code, or of some tool's own files."""
    if path.name in _NEVER_SOURCES:
        return True
    if path.parent == root and (path.name in _NOT_SOURCES or not is_visible(path)):
        return True
    has_its_own_project = any((path.parent / each).is_file() for each in BUILD_FILES)
    if path.name == "lib" and has_its_own_project and path.parent != project.root:
        return True
    libraries = [each for each in project.library_folders if not root.is_relative_to(each)]
    return _is_under(path, libraries)


def _is_under(path: Path, folders: Iterable[Path]) -> bool:
    return any(map(path.is_relative_to, folders))


def _name(path: Path, root: Path) -> str:
    return Path(os.path.relpath(path, root)).as_posix()
