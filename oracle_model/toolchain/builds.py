"""Compilers' results, kept in the cache under a hash of what went into them."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from oracle_model.files import write_text
from oracle_model.toolchain import tools

_MOST_KEPT = 1_000


def file_hash(path: Path) -> str | None:
    """None for a file that cannot be read."""
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except (OSError, ValueError):
        return None


def recall(request: object) -> Any:
    """What was kept for this request, or None."""
    try:
        return json.loads(_place(request).read_bytes())
    except (OSError, ValueError):
        return None


def keep(request: object, result: object) -> None:
    """Keep a result, and drop the oldest ones beyond the limit."""
    place = _place(request)
    place.parent.mkdir(exist_ok=True)
    write_text(place, json.dumps(result))
    with suppress(OSError):  # another run may be dropping them too
        kept = sorted(place.parent.glob("*.json"), key=lambda path: path.stat().st_mtime)
        for path in kept[:-_MOST_KEPT]:
            path.unlink()


def _place(request: object) -> Path:
    digest = hashlib.sha256(json.dumps(request).encode()).hexdigest()
    return tools.cache_folder() / "builds" / f"{digest[:32]}.json"
