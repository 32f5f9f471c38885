"""What a claim is about: one filter's model or its library, and the settings that it may have."""

from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any

from oracle_model.chain.bundled import ORACLES
from oracle_model.filters import gema, hema, tema
from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.oracle import SETTINGS
from oracle_model.prove.interpreter import Callee, Machine, Revert
from oracle_model.prove.paths import Excluded, Path
from oracle_model.prove.trees import Node, Trees, integer_range, parameters, type_name

MODULES: dict[str, ModuleType] = {"gema": gema, "tema": tema, "hema": hema}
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
    filter: str
    in_solidity: bool = False

    @property
    def code(self) -> Any:
        """The model's module, or the library with the same functions."""
        return Library(self.trees, self.filter) if self.in_solidity else MODULES[self.filter]

    def any_arguments(self, path: Path, timing: tuple[int, ...] = ()) -> list[Any]:
        """For the constructor, after the feed. `timing` fixes the last three."""
        functions = self.trees.members(
            self.trees.contract(ORACLES[self.filter]), "FunctionDefinition"
        )
        constructor = next(each for each in functions if each["kind"] == "constructor")
        pairs = list(zip(SETTINGS[self.filter], parameters(constructor)[1:], strict=True))
        arguments = []
        for name, parameter in pairs[: len(pairs) - len(timing)]:
            ends = integer_range(parameter)
            assert ends is not None
            arguments.append(path.integer(name, *ends, EXAMPLES.get(name, ())))
        return [*arguments, *timing]

    def deploy(self, arguments: list[Any], feed: Callee) -> Machine:
        contract = Machine(self.trees, ORACLES[self.filter])
        contract.construct([feed, *arguments])
        return contract

    def accepted(self, arguments: list[Any], feed: Callee) -> Machine:
        """No bound is typed in here: a path on which the constructor reverts is left out."""
        try:
            return self.deploy(arguments, feed)
        except Revert as revert:
            if revert.error:
                raise Excluded from None
            raise

    def settings(self, path: Path) -> list[Any]:
        """The filter's, as the constructor stores them, for any arguments that it accepts."""
        contract = self.accepted(self.any_arguments(path, USUAL_TIMING), Callee({"decimals": 18}))
        return [contract.state[name] for name in SETTINGS[self.filter][: -len(USUAL_TIMING)]]


class Library:
    """A Solidity library, called as the model's module is."""

    def __init__(self, trees: Trees, filter_: str) -> None:
        self._trees, self._filter = trees, filter_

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
            return getattr(MODULES[self._filter], struct)(**result)
        return result


def flattened(value: Any) -> list[Any]:
    """The numbers in nested tuples, in order."""
    if isinstance(value, tuple):
        return [number for each in value for number in flattened(each)]
    return [value]
