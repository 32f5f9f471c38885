"""A contract of the kit's own, whose model says all that it does, on bad rounds too."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from oracle_model.errors import InputError
from oracle_model.targets.description import CheckDescription
from oracle_model.targets.target import Target


@dataclass(frozen=True, eq=False, kw_only=True)
class WholeContract(Target, ABC):
    """It must match its model in every return, revert and event."""

    @abstractmethod
    def construct(self) -> object:
        """The model of a new instance. Raises `Reverted` where the constructor must."""

    @abstractmethod
    def getters(self, addresses: Mapping[str, bytes]) -> dict[str, int]:
        """What each function gives that shows a setting, by its name."""

    @property
    @abstractmethod
    def title(self) -> str:
        """What its `description()` gives."""


def require_no_check(target: Target) -> None:
    if target.description.check != CheckDescription(waive=target.description.check.waive):
        raise InputError("a whole oracle is compared bit for bit on every input; remove [check]")
