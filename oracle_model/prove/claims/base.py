"""What each filter's module of claims provides."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from oracle_model.prove.paths import Path
from oracle_model.prove.subjects import Subject

Property = Callable[[Path, Subject], None]
Arguments = Callable[[Path, Subject], tuple[Any, ...]]


@dataclass(frozen=True)
class FilterClaims:
    properties: dict[str, Property] = field(default_factory=dict)
    """Each is checked on the model and on the library."""
    functions: dict[str, Arguments] = field(default_factory=dict)
    """Each function that has a twin, with any arguments in range."""

    def holds(self, text: str) -> Callable[[Property], Property]:
        return lambda check: self.properties.setdefault(text, check)

    def arguments_of(self, function: str) -> Callable[[Arguments], Arguments]:
        return lambda arguments: self.functions.setdefault(function, arguments)
