"""The price itself, for adapters."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from oracle_model.filters.models.base import Fittable, Model, Shape
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.tracker import Tracker
from oracle_model.tables import Table

if TYPE_CHECKING:
    from oracle_model.filters.models.base import VectorForm


class _Spot(Tracker):
    def sample(self, price: int, time: int) -> int:
        return price


@dataclass(frozen=True, kw_only=True)
class SpotModel(Model):
    name = "spot"
    keys = ()
    takes_samples = False

    @classmethod
    def parse(cls, table: Table) -> Self:
        return cls()

    def tracker(self) -> Tracker:
        return _Spot()

    @property
    def shape(self) -> Shape:
        return Shape.LINEAR

    def samples_to_settle(self, gap: int) -> int:
        return 3

    def vector(self, price: float, paths: int, gap: int) -> "VectorForm":
        return lambda prices, time: prices

    @property
    def title(self) -> str:
        return "the spot price"

    @property
    def label(self) -> str:
        return ", ".join([self.title, *self.rules.details])

    @property
    def table(self) -> dict[str, Any]:
        return {"filter": self.name}

    @property
    def smooths(self) -> bool:
        return False

    def samples_to_forget(self, gap: int) -> int:
        return 1

    def fittables(self) -> Iterator[Fittable]:
        return iter(())

    @classmethod
    def like(cls, other: Model) -> Iterator[Model]:
        yield cls(rules=other.rules)

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        yield cls()
