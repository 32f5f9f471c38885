"""A model that the user wrote: a class with `update(price)` or `update(price, time)`."""

import copy
import inspect
import sys
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE, read_text
from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.base import FORGETTING, Fittable, Model
from oracle_model.filters.models.tracker import SampleRefused, Tracker
from oracle_model.tables import suggest

_LEAST_MEMORY, _MOST_MEMORY = 20, 1_000
_BLOCK = 12
_STEADY, _RISEN = 100 * WAD, 101 * WAD + 1
"""The step response is measured on this rise of 1%, which few models would clamp or refuse."""
_NEAR = (_RISEN - _STEADY) // 100


@dataclass(frozen=True, kw_only=True)
class UserModel(Model):
    name = "user"
    overshoots = True

    path: Path
    class_name: str
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)
    """The keyword arguments of its constructor."""

    def tracker(self) -> "UserTracker":
        return UserTracker(self._class(), f"{self.path.name}:{self.class_name}", self.options)

    def takes(self, key: str) -> bool:
        """Whether the class's constructor accepts this keyword."""
        try:
            inspect.signature(self._class()).bind_partial(**{key: None})
        except (TypeError, ValueError):
            return False
        return True

    def has_method(self, name: str) -> bool:
        return callable(getattr(self._class(), name, None))

    def with_options(self, options: Mapping[str, Any]) -> Self:
        period = options.get("period")
        if type(period) is not int or period < 1:
            period = 1
        return replace(self, options=options, period=period)

    @property
    def has_period(self) -> bool:
        return "period" in self.options

    def with_period(self, period: int) -> Self:
        return self.with_options({**self.options, "period": period})

    @property
    def title(self) -> str:
        return self.class_name

    @property
    def details(self) -> list[str]:
        return []

    @cached_property
    def timed(self) -> bool:
        return self.tracker().timed

    @cached_property
    def memory(self) -> int:
        """Measured from its step response, since the class's own `period` may be in any unit."""
        return _memory_of(self._response(_BLOCK))

    def samples_to_forget(self, gap: int) -> int:
        return FORGETTING * _memory_of(self._response(gap))

    def window_samples(self, gap: int) -> int | None:
        """The window's length, if the step response ends abruptly as a window's does.

        An exponential average comes near a new price long before it equals it, and gives None.
        """
        response = self._response(gap)
        exact = _samples_until_within(response, 0)
        ends_at_once = exact <= 2 * _samples_until_within(response, _NEAR)
        return exact + 1 if exact < len(response) and ends_at_once else None

    @property
    def smooths(self) -> bool:
        moved = (each for each in self._response(_BLOCK) if each not in (None, _STEADY))
        return next(moved, None) != _RISEN

    def _response(self, gap: int) -> list[int | None]:
        """Its values after a lasting rise, for samples so many seconds apart."""
        if gap not in self._responses:
            tracker = self.tracker()
            values: list[int | None] = []
            for count, price in enumerate([_STEADY] * _MOST_MEMORY + [_RISEN] * 2 * _MOST_MEMORY):
                values.append(None)
                # The target may rule these prices out. If not, the run itself reports the fault.
                with suppress(SampleRefused, InputError):
                    values[-1] = tracker.sample(price, (count + 1) * gap)
            self._responses[gap] = values[_MOST_MEMORY:]
        return self._responses[gap]

    @cached_property
    def _responses(self) -> dict[int, list[int | None]]:
        return {}

    @property
    def rounding_units(self) -> int:
        """Unknown for a user's class, so it is as large as that of any built-in model."""
        return 60 * self.memory

    def fittables(self) -> Iterator[Fittable]:
        return iter(())

    def _class(self) -> Callable[..., Any]:
        module = _load(self.path, read_text(self.path, MEBIBYTE))
        classes = {name: value for name, value in vars(module).items() if isinstance(value, type)}
        if self.class_name not in classes:
            hint = suggest(self.class_name, classes)
            raise InputError(f"{self.path} has no class {self.class_name!r}; {hint}")
        return classes[self.class_name]


def _samples_until_within(response: Sequence[int | None], error: int) -> int:
    """How many samples pass before the value stays this near to the risen price."""
    far = (n for n, each in enumerate(response, 1) if each is None or abs(each - _RISEN) > error)
    return max(far, default=0)


def _memory_of(response: Sequence[int | None]) -> int:
    """Half the samples it takes to come within 1% of a move, which is about an EMA's period."""
    if set(response) == {None}:
        return _LEAST_MEMORY
    return max(_samples_until_within(response, _NEAR) // 2, _LEAST_MEMORY)


class UserTracker(Tracker):
    """Runs the user's class, and turns its exceptions into an `InputError` that names the class."""

    def __init__(self, kind: Callable[..., Any], label: str, options: Mapping[str, Any]) -> None:
        self._label = label
        try:
            self._instance = kind(**options)
            parameters = inspect.signature(self._instance.update).parameters
        except (Exception, SystemExit) as error:
            raise self._fault("cannot be built", error) from None
        self.timed = len(parameters) > 1

    def sample(self, price: int, time: int) -> int | None:
        update = self._instance.update
        try:
            value = update(price, time) if self.timed else update(price)
        except SampleRefused:
            raise
        except (Exception, SystemExit) as error:
            raise self._fault(f"failed on the price {price}", error) from None
        return self._checked(value, "update")

    def act(self, method: str, args: Sequence[object], time: int) -> int | None:
        try:
            mirror = getattr(self._instance, method)
            if "time" in list(inspect.signature(mirror).parameters)[len(args) :]:
                value = mirror(*args, time=time)
            else:
                value = mirror(*args)
        except (Exception, SystemExit) as error:
            raise self._fault(f"failed in {method}", error) from None
        return self._checked(value, method)

    def fork(self) -> Self:
        twin = copy.copy(self)
        try:
            twin._instance = copy.deepcopy(self._instance)
        except Exception as error:
            raise self._fault("cannot be copied with copy.deepcopy", error) from None
        return twin

    def _checked(self, value: object, method: str) -> int | None:
        if value is None or type(value) is int:
            return value
        raise InputError(
            f"the model {self._label} returned a {type(value).__name__}; "
            f"{method} must return an int scaled by 10**18, or None during warm-up"
        )

    def _fault(self, what: str, error: BaseException) -> InputError:
        return InputError(f"the model {self._label} {what}: {type(error).__name__}: {error}")


@lru_cache(maxsize=16)
def _load(path: Path, source: str) -> types.ModuleType:
    module = types.ModuleType(f"_oracle_model_user_{abs(hash((path, source)))}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up by name
    sys.path.insert(0, str(path.parent))  # as for a script, its neighbours can be imported
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} cannot be loaded: {type(error).__name__}: {error}") from None
    finally:
        sys.path.remove(str(path.parent))
    return module
