"""A model that the user wrote: a class with `update(price)` or `update(price, time)`."""

import copy
import inspect
import sys
import types
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE, read_text
from oracle_model.tables import suggest


class UserModel:
    """Runs the user's class, and turns each of its faults into a message that names it."""

    def __init__(self, path: Path, name: str, options: Mapping[str, Any]) -> None:
        self._label = f"{path.name}:{name}"
        module = _load(path, read_text(path, MEBIBYTE))
        classes = [key for key, value in vars(module).items() if isinstance(value, type)]
        if name not in classes:
            raise InputError(f"{path} has no class {name!r}; {suggest(name, classes)}")
        try:
            self._model = getattr(module, name)(**options)
            parameters = inspect.signature(self._model.update).parameters
        except (Exception, SystemExit) as error:
            raise self._fault("cannot be built", error) from None
        self.timed = len(parameters) > 1

    def sample(self, price: int, time: int) -> int | None:
        try:
            value = self._model.update(price, time) if self.timed else self._model.update(price)
        except (Exception, SystemExit) as error:
            raise self._fault(f"failed on the price {price}", error) from None
        if value is None or type(value) is int:
            return value
        raise InputError(
            f"the model {self._label} returned a {type(value).__name__}; "
            "update must return an int scaled by 10**18, or None during warm-up"
        )

    def fork(self) -> Self:
        twin = copy.copy(self)
        try:
            twin._model = copy.deepcopy(self._model)
        except Exception as error:
            raise self._fault("cannot be copied with copy.deepcopy", error) from None
        return twin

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
