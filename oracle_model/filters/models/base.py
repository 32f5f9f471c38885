"""What every model offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.models.allowances import Allowance, OvershootAllowance
from oracle_model.filters.models.response import Response
from oracle_model.filters.models.rules import Limited, Rules
from oracle_model.filters.models.tracker import Tracker
from oracle_model.filters.oracles.base import Oracle
from oracle_model.tables import Table

if TYPE_CHECKING:  # numpy loads slowly
    from oracle_model.floats import Floats

    VectorForm = Callable[[Floats, int], Floats]
    """Takes a sample on each of many paths and its time, and gives the values.

    It may reuse its array. A value of 0 stands for none.
    """

MAX_SECONDS = 365 * 86_400
_LEAST_SAMPLES_TO_SETTLE = 600
FORGETTING = 60
"""After this many times its memory, a filter holds less than a wei of a move of 10^26."""


class Shape(Enum):
    """How a value follows its samples. The cheapest attack on a known shape can be worked out."""

    LINEAR = "a weighted mean of the prices"
    GEOMETRIC = "a weighted mean of their logarithms"
    FALLS_AT_ONCE = "a weighted mean on the way up, which takes a fall at once"
    MEDIAN = "the median of the last `period` prices"
    OTHER = "none of these, or not stated; its response is then measured, and attacks are searched"


class Variant(NamedTuple):
    """Another model that a contract may turn out to follow. `words` complete "It behaves ..."."""

    words: str
    model: Model


class Fittable(NamedTuple):
    """A parameter that can be fitted: a variant for each whole number from `low` to `high`."""

    variant: Callable[[int], Variant]
    low: int
    high: int


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A model and its parameters. It has no state: `start` gives a tracker that has."""

    name: ClassVar[str]
    """What `filter` is in a target."""
    keys: ClassVar[tuple[str, ...]] = ("period",)
    """The keys of `[model]` that `parse` reads."""
    default_period: ClassVar[int | None] = None
    """Without one, the user must state a period."""
    least_period: ClassVar[int] = 1
    overshoots: ClassVar[bool] = False
    """Whether its value can leave the range of its prices, and so pass through zero."""
    integrates: ClassVar[bool] = False
    """Whether a contract could compute it from a pool's running total, with no samples."""

    takes_samples: ClassVar[bool] = True
    """False if its value is the price itself, so that it needs no keeper."""
    oracle: ClassVar[type[Oracle] | None] = None
    """The kit's own contract for it, if there is one."""

    period: int = 1
    rules: Rules = field(default_factory=Rules)
    stand_in: Callable[[], Tracker] | None = None
    """In a faulty variant, what tracks in the place of the model's own definition."""

    @classmethod
    def parse(cls, table: Table) -> Self:
        """The model from its `keys`."""
        return cls(period=cls.parse_period(table, MAX_PERIOD))

    @classmethod
    def parse_period(cls, table: Table, longest: int) -> int:
        if cls.default_period is None:
            table.require("period")
        return table.integer("period", cls.default_period or 1, cls.least_period, longest)

    @abstractmethod
    def tracker(self) -> Tracker:
        """The model's definition, without its rules."""

    def start(self) -> Tracker:
        """A tracker for a new trace."""
        tracker = (self.stand_in or self.tracker)()
        if self.rules.max_move is None:
            return tracker
        return Limited(tracker, self.rules.max_move, self.rules.excess)

    # What makes a simulation quick or exact. The defaults suit any model.

    @property
    def shape(self) -> Shape:
        """Of its definition, without its rules."""
        return Shape.OTHER

    @property
    def weighs_evenly(self) -> bool:
        """Whether each of its last `period` samples has the same weight, and no other has any."""
        return False

    @property
    def is_mean_tick(self) -> bool:
        """Whether it is what Uniswap V3's own oracle gives."""
        return False

    def samples_to_settle(self, gap: int) -> int:
        """After so many samples of one price, `gap` seconds apart, its state stands still."""
        return max(30 * min(self.period_in_samples(gap), MAX_PERIOD) + 2, _LEAST_SAMPLES_TO_SETTLE)

    def vector(self, price: float, paths: int, gap: int) -> VectorForm | None:
        """The model in floats, whose last sample of a steady `price` came `gap` s before time 0.

        Without one, each path gets a tracker, which is slow.
        """
        return None

    # For a model that has an `oracle`.

    @property
    def oracle_parameters(self) -> tuple[int, ...]:
        """The arguments of that contract's constructor that describe the filter."""
        return (self.period,)

    @classmethod
    def of_oracle(cls, parameters: Sequence[int]) -> Self:
        assert cls.oracle is not None
        return cls(period=cls.oracle.period_for(parameters))

    def vector_after_outage(self, paths: int) -> VectorForm | None:
        """With no samples, if that contract starts anew."""
        return None

    # How it is described.

    @property
    def title(self) -> str:
        return self.name.upper()

    @property
    def details(self) -> list[str]:
        """Its parameters in words."""
        return [f"{self.period} s" if self.period_in_seconds else str(self.period)]

    @property
    def label(self) -> str:
        details = [*self.details, *self.rules.details]
        return f"{self.title}({', '.join(details)})" if details else self.title

    @property
    def table(self) -> dict[str, Any]:
        """The keys that give this model in a target, less its rules."""
        return {"filter": self.name, "period": self.period}

    # How it goes by time, and how long it remembers.

    @property
    def timed(self) -> bool:
        """Whether the value depends on when the samples came."""
        return False

    @property
    def period_in_seconds(self) -> bool:
        return False

    @property
    def has_period(self) -> bool:
        return "period" in self.keys

    def period_in_samples(self, gap: int) -> int:
        return -(-self.period // gap) if self.period_in_seconds else self.period

    @property
    def memory(self) -> int:
        """About how many samples it remembers, or 0 if it goes by time."""
        return self.period

    def samples_to_forget(self, gap: int) -> int | None:
        """After so many samples of one price, `gap` seconds apart, its past no longer shows."""
        return FORGETTING * self.memory

    def window_samples(self, gap: int) -> int | None:
        """If its value rests on a window, so many samples of one price replace all of that."""
        return None

    @property
    def smooths(self) -> bool:
        """Whether it is meant to damp a single sample."""
        return True

    @property
    def never_above_price(self) -> bool:
        """Whether it takes each fall at once, which also wipes its past."""
        return False

    # How far a correct contract may be from it.

    @property
    def rounding_units(self) -> int:
        """How many units of its last digit a contract's own rounding can add up to."""
        return 3

    def allowance(self, rounding: int, tolerance: Fraction) -> Allowance:
        kind = OvershootAllowance if self.overshoots else Allowance
        return kind(rounding, tolerance, self.memory)

    # What a contract may do instead.

    def faults(self) -> Iterator[Variant]:
        """The known ways of getting this model wrong."""
        return iter(())

    def roundings(self) -> Iterator[Variant]:
        """Other ways of rounding. Their words complete "as MODEL with ..."."""
        return iter(())

    def storing(self, alter: Callable[[int], int]) -> Iterator[Model]:
        """The model with its state passed through `alter` whenever it is stored."""
        return iter(())

    def fittables(self) -> Iterator[Fittable]:
        """The parameters that a contract may have other values for."""
        longest = MAX_SECONDS if self.period_in_seconds else MAX_PERIOD
        yield Fittable(self.with_other_period, self.shortest_period, longest)

    def with_other_period(self, period: int) -> Variant:
        unit = " s" if self.period_in_seconds else ""
        words = f"as period {period}{unit}, not {self.period}{unit}"
        return Variant(words, self.with_period(period))

    @property
    def shortest_period(self) -> int:
        """That it can have with its other parameters as they are."""
        return self.least_period

    def with_period(self, period: int) -> Self:
        return replace(self, period=period)

    def variant(self, words: str, stand_in: Callable[[], Tracker]) -> Variant:
        return Variant(f"as {self.label} {words}", replace(self, stand_in=stand_in))

    @classmethod
    def like(cls, other: Model) -> Iterator[Model]:
        """Models of this kind that could be mistaken for `other`."""
        if not other.period_in_seconds and other.period >= cls.least_period:
            yield cls(period=other.period, rules=other.rules)

    @classmethod
    def guesses(cls, response: Response) -> Iterator[Model]:
        """Models of this kind that might respond so. Each is tested afterwards."""
        return iter(())
