"""A model at work: it takes the prices of one trace, and gives the values."""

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
        """The value with the time since the last sample included, if a sample would not give it."""
        return None

    def act(self, method: str, args: Sequence[object], time: int) -> int | None:
        """Mirror an action, and give the new value if that is known. Only a user's class can."""
        raise InputError(f"only a class of your own can mirror an action, as {method} does")

    def fork(self) -> Self:
        """An independent copy. This one serves if the state is replaced and never mutated."""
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
    """A filter, which counts samples and ignores time."""

    def __init__(self, filter_: Filter) -> None:
        self._filter = filter_

    def sample(self, price: int, time: int) -> int | None:
        return self._filter.update(price)

    def fork(self) -> Self:
        return type(self)(copy.copy(self._filter))
