"""Averages over time. In each, a price counts from its own sample until the next one."""

import copy
from collections import deque
from decimal import Context
from functools import lru_cache
from typing import Self

from oracle_model.filters.fixed_point import WAD

WINDOWS = ("sliding", "fixed", "samples", "all")
_DIGITS = Context(prec=40)


@lru_cache(maxsize=1 << 14)
def retention(elapsed: int, time_constant: int) -> int:
    """exp(-elapsed / time_constant) in WAD, rounded down."""
    if elapsed > 42 * time_constant:  # e^-42 is below one wei
        return 0
    return int(_DIGITS.multiply(_DIGITS.exp(_DIGITS.divide(-elapsed, time_constant)), WAD))


class TimeEma:
    """Curve's average: the old value keeps exp(-dt / tau), and the previous price gets the rest."""

    def __init__(self, time_constant: int) -> None:
        self._time_constant = time_constant
        self._value = self._price = 0
        self._time: int | None = None

    def sample(self, price: int, time: int) -> int:
        if self._time is None:
            self._value = price
        else:
            kept = retention(time - self._time, self._time_constant)
            self._value = (self._value * kept + self._price * (WAD - kept)) // WAD
        self._price, self._time = price, time
        return self._value

    def fork(self) -> Self:
        return copy.copy(self)


class Twap:
    """The time-weighted mean price over a window, with no value until the window is full.

    sliding: exactly the last `period` seconds.
    fixed:   from the last checkpoint, which moves once `period` seconds have passed.
    samples: from the sample that lies `period` samples back.
    all:     from the first sample.
    """

    def __init__(self, period: int, window: str) -> None:
        self._period = period
        self._window = window
        self._value: int | None = None
        # (time, price from then on, integral of the price up to then)
        self._points: deque[tuple[int, int, int]] = deque()

    def sample(self, price: int, time: int) -> int | None:
        points = self._points
        then, held, integral = points[-1] if points else (time, price, 0)
        integral += held * (time - then)
        points.append((time, price, integral))
        start = self._window_start(time)
        if start is not None and start < time:
            then, held, before = points[0]
            self._value = (integral - before - held * (start - then)) // (time - start)
            if self._window == "fixed":
                self._points = deque([points[-1]])
        return self._value

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._points = self._points.copy()
        return twin

    def _window_start(self, now: int) -> int | None:
        """Drop the points that the window has left, and return its start if it is full."""
        points = self._points
        if self._window == "sliding":
            start = now - self._period
            while len(points) > 1 and points[1][0] <= start:
                points.popleft()
            return start if points[0][0] <= start else None
        if self._window == "samples":
            if len(points) > self._period + 1:
                points.popleft()
            return points[0][0] if len(points) > self._period else None
        if len(points) > 2:
            del points[1]
        full = self._window == "all" or now - points[0][0] >= self._period
        return points[0][0] if full else None
