"""What each filter's module of claims provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from oracle_model.prove.code.subjects import Subject
from oracle_model.prove.symbolic.paths import Path

Property = Callable[[Path, Subject], None]
Arguments = Callable[[Path, Subject], tuple[Any, ...]]


class States(ABC):
    """The states that a filter's oracle can be in, after one sample or more."""

    fields: ClassVar[tuple[str, ...]]
    """The filter's attributes that a sample changes."""

    @abstractmethod
    def take_any(self, path: Path, subject: Subject, oracle: Any) -> None:
        """Put the model's oracle in any state that meets the invariant."""

    @abstractmethod
    def prove_invariant(self, path: Path, subject: Subject, oracle: Any) -> None: ...

    @abstractmethod
    def storage(self, oracle: Any) -> dict[str, Any]:
        """What the contract's variables then hold, but for its two times."""


@dataclass(frozen=True)
class FilterClaims:
    states: States
    errors: tuple[str, ...]
    """Those that its constructor adds to the ones that all three contracts have."""
    parameter_types: tuple[str, ...]
    getter_types: tuple[str, ...]
    """Of the filter's parameters: as the constructor takes them, and as it gives them back."""
    properties: dict[str, Property] = field(default_factory=dict)
    """Each is checked on the model and on the library."""
    functions: dict[str, Arguments] = field(default_factory=dict)
    """Each function that has a twin, with any arguments in range."""

    def holds(self, text: str) -> Callable[[Property], Property]:
        return lambda check: self.properties.setdefault(text, check)

    def arguments_of(self, function: str) -> Callable[[Arguments], Arguments]:
        return lambda arguments: self.functions.setdefault(function, arguments)
