"""What a claim is about: one filter's model or its library, and the settings that it may have."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from oracle_model.filters import hema
from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.registry import ORACLES
from oracle_model.prove.code.interpreter import Callee, Machine, Revert
from oracle_model.prove.code.python import ModelCode
from oracle_model.prove.code.trees import Node, Trees, integer_range, parameters, type_name
from oracle_model.prove.symbolic.paths import Excluded, Path

USUAL_TIMING = (3_600, 7_200, 14_400)
_HEMAS = [hema.weights_for(period) for period in (10, 3, 10_000)]
EXAMPLES = {
    "period": (10, 1, 10_000),
    "smoothing": (2 * WAD, WAD, 10_001 * WAD),
    "slowWeight": tuple(each.slow for each in _HEMAS),
    "fastWeight": tuple(each.fast for each in _HEMAS),
    "lastWeight": tuple(each.last for each in _HEMAS),
}


@dataclass(frozen=True)
class Subject:
    trees: Trees
    python: ModelCode
    plain_python: ModelCode
    """The model without the prover's guards, to be run on concrete integers."""
    filter: str
    in_solidity: bool = False

    @property
    def contract(self) -> str:
        return ORACLES[self.filter].name

    @property
    def setting_names(self) -> tuple[str, ...]:
        return ORACLES[self.filter].setting_names()

    @property
    def module(self) -> Any:
        """The filter's module in the model."""
        return self.python.module(f"filters.{self.filter}")

    @property
    def library(self) -> "Library":
        return Library(self.trees, self.filter, self.module)

    @property
    def code(self) -> Any:
        """The model's module, or the library with the same functions."""
        return self.library if self.in_solidity else _Functions(self.python, self.module)

    @property
    def reverted(self) -> Any:
        """What the model raises where the contract reverts."""
        return self.python.module("filters.oracles.base").Reverted

    def new_oracle(self, settings: list[Any], feed_decimals: Any = 18) -> Any:
        """The model's oracle with these settings."""
        module = self.python.module(f"filters.oracles.{self.filter}")
        return getattr(module, self.contract)(settings, feed_decimals)

    def any_arguments(self, path: Path, timing: tuple[int, ...] = ()) -> list[Any]:
        """Symbolic arguments for the constructor, after the feed. `timing` fixes the last three."""
        functions = self.trees.members(self.trees.contract(self.contract), "FunctionDefinition")
        constructor = next(each for each in functions if each["kind"] == "constructor")
        pairs = list(zip(self.setting_names, parameters(constructor)[1:], strict=True))
        arguments = []
        for name, parameter in pairs[: len(pairs) - len(timing)]:
            ends = integer_range(parameter)
            assert ends is not None
            arguments.append(path.integer(name, *ends, EXAMPLES.get(name, ())))
        return [*arguments, *timing]

    def deploy(self, arguments: list[Any], feed: Callee) -> Machine:
        contract = Machine(self.trees, self.contract)
        contract.construct([feed, *arguments])
        return contract

    def accepted(self, arguments: list[Any], feed: Callee) -> Machine:
        """Deploy the contract, and exclude the paths on which its constructor refuses.

        So the valid settings come from the contract itself, and are not restated here.
        """
        try:
            return self.deploy(arguments, feed)
        except Revert as revert:
            if revert.error:
                raise Excluded from None
            raise

    def settings(self, path: Path) -> list[Any]:
        """The filter's settings as the constructor stores them, for any arguments it accepts."""
        contract = self.accepted(self.any_arguments(path, USUAL_TIMING), Callee({"decimals": 18}))
        return [contract.state[name] for name in self.setting_names[: -len(USUAL_TIMING)]]


@dataclass(frozen=True)
class _Functions:
    """A module of the model, whose functions must be its own and not those of a decorator."""

    python: ModelCode
    module: Any

    def __getattr__(self, name: str) -> Any:
        return self.python.known(getattr(self.module, name), name)


class Library:
    """A Solidity library, called as the model's module is."""

    def __init__(self, trees: Trees, filter_: str, module: Any) -> None:
        self._trees, self._filter, self._module = trees, filter_, module

    def __getattr__(self, name: str) -> Any:
        return partial(self._call, name)

    def function(self, name: str) -> Node:
        first, *others = name.split("_")
        library = self._trees.contract(self._filter.title())
        return self._trees.function(library, first + "".join(map(str.title, others)))

    def _call(self, name: str, *arguments: Any) -> Any:
        function = self.function(name)
        given = (each._asdict() if hasattr(each, "_asdict") else each for each in arguments)
        result = Machine(self._trees, self._filter.title()).call(function["name"], *given)
        if isinstance(result, dict):
            struct = type_name(parameters(function, "returnParameters")[0]).rpartition(".")[2]
            return getattr(self._module, struct)(**result)
        return result


def flattened(value: Any) -> list[Any]:
    """The numbers in nested tuples, in order."""
    if isinstance(value, tuple):
        return [number for each in value for number in flattened(each)]
    return [value]
