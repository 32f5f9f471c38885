"""A tracker is a model's state on one trace: it takes the prices and returns the values."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import Enum
from typing import Self

from oracle_model.errors import InputError
from oracle_model.filters.base import Filter


class Refusal(Enum):
    """What a contract's update must do with a sample that its model does not take."""

    SKIP = "succeed, and change nothing"
    REVERT = "revert"
    EITHER = "revert, or change nothing"


class SampleRefused(Exception):
    """Raise it in a model's `update`, before changing any state, to refuse that sample."""

    refusal = Refusal.EITHER


class Tracker(ABC):
    """Prices and values are in WAD, and times in seconds."""

    @abstractmethod
    def sample(self, price: int, time: int) -> int | None:
        """Take a sample, and give the value, or None during warm-up. May raise `SampleRefused`."""

    def observe(self, price: int, time: int) -> None:  # noqa: B027
        """Learn that the input's price changed, though no sample is taken."""

    def value_between(self, time: int) -> int | None:
        """A second value that a view may return at `time`, counting time since the last sample.

        None if the model has no such value beyond what `sample` would give.
        """
        return None

    def act(self, method: str, args: Sequence[object], time: int) -> int | None:
        """Apply one of the target's actions, and return the new value if it is known.

        Only a model that the user wrote supports actions.
        """
        raise InputError(f"only a class of your own can mirror an action, as {method} does")

    def fork(self) -> Self:
        """An independent copy. Override this shallow one if the tracker mutates its state."""
        return copy.copy(self)


class Wrapper(Tracker):
    """A tracker that hands its work to another."""

    def __init__(self, inner: Tracker) -> None:
        self.inner = inner

    def observe(self, price: int, time: int) -> None:
        self.inner.observe(price, time)

    def value_between(self, time: int) -> int | None:
        return self.inner.value_between(time)

    def act(self, method: str, args: Sequence[object], time: int) -> int | None:
        return self.inner.act(method, args, time)

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin.inner = self.inner.fork()
        return twin


class PerSample(Tracker):
    """The tracker for a `Filter`, which counts samples and ignores time."""

    def __init__(self, filter_: Filter) -> None:
        self._filter = filter_

    def sample(self, price: int, time: int) -> int | None:
        return self._filter.update(price)

    def fork(self) -> Self:
        return type(self)(copy.copy(self._filter))
