"""The user's cache folder, and installing a tool into it so that damage is seen and mended."""

import hashlib
import json
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_cache_path

from oracle_model.errors import InputError, SetupError
from oracle_model.files import write_text

INSTALL_SECONDS = 900
_CONTENTS = ".contents.json"
"""In each tool's folder: the size, time of change and hash of each of its files."""
_checked: set[Path] = set()


def cache_folder() -> Path:
    chosen = os.environ.get("ORACLE_MODEL_CACHE")
    return _made(Path(chosen).expanduser().resolve() if chosen else user_cache_path("oracle-model"))


def cache_part(name: str) -> Path:
    """A folder in the cache. Anything else that has its name is damage, and is removed."""
    folder = cache_folder() / name
    if not folder.is_dir():
        with suppress(OSError):
            folder.unlink()
    return _made(folder)


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(
            f"cannot make the cache {folder}: {error.strerror}; "
            "set ORACLE_MODEL_CACHE to a folder that you can write to"
        ) from None
    return folder


def drop_oldest(folder: Path, most_kept: int) -> None:
    with suppress(OSError):  # another run may be dropping them too
        files = list(folder.iterdir())
        if len(files) > most_kept:
            for path in sorted(files, key=lambda path: path.stat().st_mtime)[:-most_kept]:
                path.unlink()


def provide(name: str, home: Path, install: Callable[[Path], None]) -> None:
    """Install a tool into `home`, unless it is there and whole.

    It is built aside under a lock and then renamed, so no run sees half of it.
    """
    if (home in _checked and home.is_dir()) or _is_whole(home):
        _checked.add(home)
        return
    prefix = f".{home.name}.draft-"
    try:
        with FileLock(f"{home}.lock", timeout=INSTALL_SECONDS):
            if _is_whole(home):
                return
            for leftover in home.parent.glob(f"{prefix}*"):
                shutil.rmtree(leftover, ignore_errors=True)
            with tempfile.TemporaryDirectory(prefix=prefix, dir=home.parent) as scratch:
                draft = Path(scratch, "home")
                draft.mkdir()
                try:
                    install(draft)
                except SetupError:
                    # An earlier release listed no contents. With no network, its install serves.
                    if (home / _CONTENTS).exists() or not any(home.glob("*")):
                        raise
                    _checked.add(home)
                    return
                _list_contents(draft)
                if os.path.lexists(home):
                    home.rename(Path(scratch, "damaged"))
                draft.rename(home)
    except Timeout:
        raise SetupError(f"another run is still installing {name}; try again later") from None


def _list_contents(home: Path) -> None:
    files = (each for each in home.rglob("*") if each.is_file() and not each.is_symlink())
    contents = {
        str(file.relative_to(home)): [*_stamp(file), _hash(file)]
        for file in files
        if file.suffix != ".pyc" and file.name != _CONTENTS
    }
    write_text(home / _CONTENTS, json.dumps(contents))


def _is_whole(home: Path) -> bool:
    """A file is hashed only if its stamp has changed, as it does when a cache is copied."""
    try:
        contents = json.loads((home / _CONTENTS).read_bytes())
        changed = [name for name, listed in contents.items() if _stamp(home / name) != listed[:3]]
        for name in changed:
            is_program, *_, digest = contents[name]
            if _hash(home / name) != digest or is_program > _stamp(home / name)[0]:
                return False
    except (OSError, ValueError, TypeError, AttributeError):
        return False
    if changed:
        with suppress(InputError):
            _list_contents(home)
    return bool(contents)


def _stamp(file: Path) -> list[int]:
    status = file.stat()
    return [status.st_mode & 0o100, status.st_size, status.st_mtime_ns]


def _hash(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
