"""An input whose answers may come from a Chainlink aggregator, which keeps them within bounds."""

from dataclasses import dataclass

from oracle_model.errors import InputError
from oracle_model.inputs.base import INT256, Input
from oracle_model.tables import Table

BOUND_KEYS = ("min_answer", "max_answer")


@dataclass(frozen=True, kw_only=True)
class Bounded(Input):
    min_answer: int | None = None
    max_answer: int | None = None

    @property
    def has_an_aggregator(self) -> bool:
        return True

    @property
    def within_bounds(self) -> range:
        return range((self.min_answer or 0) + 1, self.max_answer or INT256.stop)


def bounds_of(table: Table) -> tuple[int | None, int | None]:
    floor = table.integer("min_answer", None, 0, 2**190)
    ceiling = table.integer("max_answer", None, 1, 2**191 - 1)
    if ceiling is not None and ceiling <= (floor or 0) + 2:
        raise InputError(f"max_answer in {table.name} must be well above min_answer")
    return floor, ceiling
