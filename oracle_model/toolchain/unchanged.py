"""Reading a project's settings and code once, for a piece of work that asks for them many times."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Result = TypeVar("Result")
_known: ContextVar[dict[Hashable, Any] | None] = ContextVar("known", default=None)


@contextmanager
def unchanged_files() -> Iterator[None]:
    """Within the block, the user's files are taken to stay as they are."""
    token = _known.set({})
    try:
        yield
    finally:
        _known.reset(token)


def once(key: Hashable, read: Callable[[], Result]) -> Result:
    """Outside of `unchanged_files`, it is read each time."""
    known = _known.get()
    if known is None:
        return read()
    if key not in known:
        known[key] = read()
    result: Result = known[key]
    return result
