"""Compilers' results, kept in the cache under a hash of what went into them."""

import hashlib
import json
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.files import replacing
from oracle_model.toolchain.cache import cache_part, drop_oldest

_MOST_KEPT = 2_000


def file_hash(path: Path) -> str | None:
    """None for a file that cannot be read."""
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except (OSError, ValueError):
        return None


def kept(request: object, build: Callable[[], Any]) -> Any:
    """The result that was kept for this request, or else a new one, which is then kept.

    The files are compressed, so their checksum tells one that is damaged.
    """
    digest = hashlib.sha256(json.dumps(request).encode()).hexdigest()
    place = cache_part("builds") / f"{digest[:32]}.z"
    with suppress(OSError, ValueError, zlib.error):
        kept_digest, result = json.loads(zlib.decompress(place.read_bytes()))
        if kept_digest == digest:
            with suppress(OSError):
                place.touch()
            return result
    result = build()
    with suppress(InputError), replacing(place) as file:  # a full cache only costs time
        file.write(zlib.compress(json.dumps([digest, result]).encode(), level=1))
    drop_oldest(place.parent, _MOST_KEPT)
    return result
