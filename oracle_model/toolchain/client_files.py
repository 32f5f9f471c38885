"""Which of a client's files may be read. A link or an import must not lead to a secret."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from oracle_model.deadline import require_time
from oracle_model.errors import InputError
from oracle_model.files import read_text

ALLOW_PATHS = "ORACLE_MODEL_ALLOW_PATHS"
_MOST_NAMES = 4


def is_visible(path: Path) -> bool:
    return not path.name.startswith(".")


@dataclass(frozen=True)
class Bounds:
    """Where the files of one project may really lie."""

    root: Path
    repository: Path | None
    """The git repository that holds the project. With none, its linked folders may lie anywhere."""
    allowed: tuple[Path, ...]
    """The folders outside of the repository that the user has named, and those of packages."""

    @classmethod
    def around(cls, folder: Path, also: Iterable[Path] = ()) -> Self:
        root = folder.resolve()
        above = (root, *root.parents)
        clones = [each for each in above if (each / ".git").is_dir()]
        work_trees = [each for each in above if (each / ".git").is_file()]
        named = filter(None, os.environ.get(ALLOW_PATHS, "").split(os.pathsep))
        allowed = [each.expanduser().resolve() for each in (*map(Path, named), *also)]
        allowed += [each / "node_modules" for each in above]
        return cls(root, next(iter(clones + work_trees), None), tuple(allowed))

    def is_within(self, path: Path) -> bool:
        """Whether it really lies in the repository or the project, or where the user allows."""
        real = _real(path)
        return any(map(real.is_relative_to, (self.repository or self.root, *self.allowed)))

    def refusal(self, path: Path) -> str | None:
        """Why this file or folder may not be read, if there is a reason."""
        real = _real(path)
        if self.repository and not self.is_within(path):
            return (
                f"it leads out of the repository, to {real}; "
                f"if that is part of the project, name its folder in {ALLOW_PATHS}"
            )
        if real.is_dir():
            holds_the_project = real != self.root and self.root.is_relative_to(real)
            if path.is_symlink() and (holds_the_project or _real(path.parent).is_relative_to(real)):
                return "it is a link to a folder above it"
        elif path.is_symlink() and not real.exists():
            return f"it is a link to {path.readlink()}, which is missing"
        elif real.exists() and not real.is_file():
            return "it is not a plain file"
        elif real.name != path.name:
            is_source = path.suffix in (".sol", ".vy", ".vyi")
            is_harmless = is_source or (self.is_within(path) and not real.name.startswith("."))
            if real.suffix != path.suffix or not is_harmless:
                return f"it is a link to another kind of file, {real}"
        return None

    def read(self, path: Path, limit: int) -> str:
        if reason := self.refusal(path):
            raise InputError(f"{path} is not read: {reason}")
        return read_text(path, limit)

    def files_under(
        self,
        folder: Path,
        enters: Callable[[Path], bool] = is_visible,
        refused: Callable[[Path, str], None] = lambda *_: None,
        *,
        each_once: bool = True,
    ) -> Iterator[Path]:
        """The files in a folder and in each below it that it `enters`, linked ones too.

        A link that may not be followed goes to `refused`, with the reason. Unless `each_once`,
        a folder comes under each name that it has, as a library does that two others link to.
        """
        visits, most_visits = Counter[Path](), 1 if each_once else _MOST_NAMES
        folders, links = [folder], list[Path]()
        # Links come last, so that a folder is found by its own name if it has one here.
        while folders or links:
            require_time()
            current = folders.pop() if folders else links.pop(0)
            if (current == folder or current.is_symlink()) and (reason := self.refusal(current)):
                refused(current, reason)
                continue
            if current.is_file():
                yield current
            elif current.is_dir() and visits[real := _real(current)] < most_visits:
                visits[real] += 1
                for entry in _entries(current):
                    path = Path(entry.path)
                    if entry.is_file(follow_symlinks=False):
                        yield path
                    elif enters(path):
                        (links if entry.is_symlink() else folders).append(path)


def require_no_link_out(output: Path, flag: str) -> None:
    """Refuse to write through a link in the working folder, which a client may have put there.

    That is one on the way to `output`, or one within it if it is a folder.
    """
    here, path = Path.cwd(), Path(os.path.abspath(output))  # noqa: PTH100
    on_the_way = [each for each in (path, *path.parents) if here in each.parents]
    inside = [*path.glob("*"), *path.glob("*/*"), *path.glob("*/code/*")] if on_the_way else []
    for link in filter(Path.is_symlink, (*on_the_way, *inside)):
        raise InputError(
            f"{flag} would write through the link {link.relative_to(here)}, to {_real(link)}; "
            "remove the link, or name that place itself"
        )


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            return sorted(entries, key=lambda each: each.name)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None


def _real(path: Path) -> Path:
    """Unlike `Path.resolve`, it bears a link that leads to itself."""
    return Path(os.path.realpath(path))
