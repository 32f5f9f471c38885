"""A time by which some work must end. Whatever waits for a chain or a tool keeps to it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


class OutOfTime(BaseException):
    """Like Ctrl-C it is no `Exception`, so code that tries one thing after another stops too."""


@contextmanager
def until(moment: float) -> Iterator[None]:
    """Work in this block raises OutOfTime at `moment` of `time.monotonic`, or at an earlier one."""
    outer = _deadline.get()
    token = _deadline.set(moment if outer is None else min(moment, outer))
    try:
        yield
    finally:
        _deadline.reset(token)


def require_time() -> None:
    """Raise OutOfTime if the deadline has passed."""
    seconds_to_wait(0)


def seconds_to_wait(wanted: float) -> float:
    """As much of a wait as the deadline allows. Raises OutOfTime if it has passed."""
    deadline = _deadline.get()
    if deadline is None:
        return wanted
    left = deadline - time.monotonic()
    if left <= 0:
        raise OutOfTime
    return min(wanted, left)
