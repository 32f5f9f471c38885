"""A copy of a repository's files at a git revision.

Git itself is not run, since a repository's settings can make it start programs.
"""

import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from dulwich.errors import ChecksumMismatch, FileFormatException, NotGitRepository
from dulwich.objects import S_ISGITLINK, Commit, ObjectID, Tree
from dulwich.objectspec import AmbiguousShortId, parse_commit, parse_object
from dulwich.repo import Repo

from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE
from oracle_model.tables import shown
from oracle_model.toolchain.client_files import Bounds, is_visible

_REVISION = re.compile(r"([^~^:\s]+)([~^\d]*)")
_MOST_FILES, _MOST_BYTES, _DEEPEST = 200_000, 1_024 * MEBIBYTE, 100
_OF_A_BUILD = (".sol", ".vy", ".vyi", "foundry.toml", "remappings.txt")
_DAMAGE = (KeyError, OSError, ValueError, ChecksumMismatch, FileFormatException)


@dataclass
class Revision:
    name: str
    commit: str
    repository: Path
    copy: Path
    files: set[Path] = field(default_factory=set)
    """Those of the copy that come from the revision. The rest are today's libraries."""

    def in_the_copy(self, path: Path) -> Path:
        """A path outside the repository stays as it is."""
        return _moved(Path(os.path.realpath(path)), self.repository, self.copy)

    def in_the_repository(self, path: Path) -> Path:
        return _moved(path, self.copy, self.repository)


def _moved(path: Path, old: Path, new: Path) -> Path:
    return new / path.relative_to(old) if path.is_relative_to(old) else path


@contextmanager
def checked_out(name: str, within: Path) -> Iterator[Revision]:
    """Of the repository that holds `within`. The copy lasts for the `with` block."""
    try:
        repository = Repo.discover(within.resolve().parent)
    except (NotGitRepository, *_DAMAGE):
        raise InputError(
            f"{shown(name)} is no file, and {within} is in no git repository"
        ) from None
    with repository, TemporaryDirectory(prefix="oracle-model-") as scratch:
        commit, root = _commit(repository, name), Path(repository.path).resolve()
        revision = Revision(name, commit.id.decode(), root, Path(scratch).resolve() / root.name)
        (revision.copy / ".git").mkdir(parents=True)  # so that nothing outside of it is read
        writer = _Writer(revision)
        try:
            writer.write(repository, commit.tree, revision.copy)
            writer.finish()
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(f"cannot read {shown(name)} in {root}: {error!r}") from None
        yield revision


def _commit(repository: Repo, name: str) -> Commit:
    parts = _REVISION.fullmatch(name)
    try:
        if parts:
            parse = parse_object if "@{" in name else parse_commit
            base = parse(repository, parts[1].encode())
            commit = parse_object(repository, base.id + parts[2].encode())
            if isinstance(commit, Commit):
                return commit
    except (AmbiguousShortId, *_DAMAGE):
        pass
    raise InputError(f"{shown(name)} is neither a file nor a git revision of {repository.path}")


class _Writer:
    def __init__(self, revision: Revision) -> None:
        self._revision = revision
        self._folders: list[Path] = []
        self._links: dict[Path, str] = {}
        self._bytes = 0

    def write(self, repository: Repo, tree_id: ObjectID, folder: Path) -> None:
        tree, files = repository[tree_id], self._revision.files
        if not isinstance(tree, Tree) or len(folder.parts) > _DEEPEST:
            raise ValueError(f"{folder.name} is no folder, or lies too deep")
        folder.mkdir(exist_ok=True)
        self._folders.append(folder)
        for name, mode, id_ in tree.iteritems():
            if name.lower() in (b"", b".", b"..", b".git") or b"/" in name:
                continue
            if len(files) + len(self._folders) > _MOST_FILES or self._bytes > _MOST_BYTES:
                raise InputError(f"{self._revision.name} has over {_MOST_FILES:,} files or 1 GiB")
            path = folder / os.fsdecode(name)
            if stat.S_ISDIR(mode):
                self.write(repository, id_, path)
            elif S_ISGITLINK(mode):
                self._write_submodule(id_, path)
            elif stat.S_ISLNK(mode):
                self._links[path] = os.fsdecode(repository[id_].as_raw_string())
                files.add(path)
            else:
                self._bytes += path.write_bytes(repository[id_].as_raw_string())
                files.add(path)

    def _write_submodule(self, commit_id: ObjectID, path: Path) -> None:
        """Nothing, unless today's submodule has that commit."""
        try:
            submodule = Repo(self._revision.in_the_repository(path))
        except NotGitRepository:
            return
        with submodule:
            commit = submodule[commit_id] if commit_id in submodule.object_store else None
            if isinstance(commit, Commit):
                self.write(submodule, commit.tree, path)

    def finish(self) -> None:
        """Links come last, so that nothing is written through one."""
        bounds = Bounds.around(self._revision.repository)
        for folder in self._folders:
            today = self._revision.in_the_repository(folder)
            for entry in filter(is_visible, today.iterdir() if today.is_dir() else ()):
                place = folder / entry.name
                if entry.is_dir() and not place.exists() and place not in self._links:
                    self._borrow(bounds, entry, place)
        for path, text in self._links.items():
            if not os.path.lexists(path):
                path.symlink_to(text)

    def _borrow(self, bounds: Bounds, folder: Path, place: Path) -> None:
        """The sources in a folder that the revision lacks, such as node_modules."""
        for file in bounds.files_under(folder, each_once=False):
            if file.name.endswith(_OF_A_BUILD):
                copy = place / file.relative_to(folder)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, copy)
