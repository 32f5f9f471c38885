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
        """What the contract must store in the state of the model's `oracle`, except the times."""


@dataclass(frozen=True)
class FilterClaims:
    states: States
    errors: tuple[str, ...]
    """The custom errors that its constructor adds to those that all three contracts have."""
    parameter_types: tuple[str, ...]
    getter_types: tuple[str, ...]
    """The types of the filter's parameters in the constructor (above) and in the getters."""
    properties: dict[str, Property] = field(default_factory=dict)
    """Each is checked on the model and on the library."""
    functions: dict[str, Arguments] = field(default_factory=dict)
    """For each function in both the model and the library, what draws any valid arguments."""

    def holds(self, text: str) -> Callable[[Property], Property]:
        return lambda check: self.properties.setdefault(text, check)

    def arguments_of(self, function: str) -> Callable[[Arguments], Arguments]:
        return lambda arguments: self.functions.setdefault(function, arguments)
