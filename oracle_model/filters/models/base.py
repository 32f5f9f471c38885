"""The base class of every model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.models.allowances import Allowance, OvershootAllowance
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.rules import Limited, Rules
from oracle_model.filters.models.tracker import Tracker
from oracle_model.filters.oracles.base import Oracle
from oracle_model.tables import Table

if TYPE_CHECKING:  # numpy loads slowly
    from oracle_model.floats import Floats

    VectorForm = Callable[[Floats, int], Floats]
    """A model in floats: takes one price for each path and the time, and returns the values.

    The next call may overwrite the returned array. A value of 0 means that there is none.
    """

MAX_SECONDS = 365 * 86_400
_LEAST_SAMPLES_TO_SETTLE = 600
FORGETTING = 60
"""After this many times a filter's `memory` in samples, a move of 10^26 wei leaves under a wei."""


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
    """A parameter to fit to a contract: `variant` is the model at each value, `low` to `high`."""

    variant: Callable[[int], Variant]
    low: int
    high: int


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A filter and its parameters. It has no state: `start` returns a tracker, which holds that."""

    name: ClassVar[str]
    """The value of the `filter` key that selects this model."""
    keys: ClassVar[tuple[str, ...]] = ("period",)
    """The keys of `[model]` that `parse` reads."""
    default_period: ClassVar[int | None] = None
    """Without one, the user must state a period."""
    least_period: ClassVar[int] = 1
    overshoots: ClassVar[bool] = False
    """Whether its value can leave the range of its prices, and so pass through zero."""
    integrates: ClassVar[bool] = False
    """Whether a contract could compute it from a pool's cumulative price or tick, unsampled."""

    takes_samples: ClassVar[bool] = True
    """False if its value is the price itself, so that it needs no keeper."""
    oracle: ClassVar[type[Oracle] | None] = None
    """The kit's own contract for it, if there is one."""

    period: int = 1
    rules: Rules = field(default_factory=Rules)
    faulty_tracker: Callable[[], Tracker] | None = None
    """In a faulty variant, builds the tracker that is used in place of `tracker()`."""

    @classmethod
    def parse(cls, table: Table) -> Self:
        """Build the model from a table that holds its `keys`."""
        return cls(period=cls.parse_period(table, MAX_PERIOD))

    @classmethod
    def parse_period(cls, table: Table, longest: int) -> int:
        if cls.default_period is None:
            table.require("period")
        return table.integer("period", cls.default_period or 1, cls.least_period, longest)

    @abstractmethod
    def tracker(self) -> Tracker:
        """A new tracker of the filter alone, without the model's `rules`."""

    def start(self) -> Tracker:
        """A tracker for a new trace, with the `max_move` rule applied."""
        tracker = (self.faulty_tracker or self.tracker)()
        if self.rules.max_move is None:
            return tracker
        return Limited(tracker, self.rules.max_move, self.rules.excess)

    # Override these to make a simulation quicker or more exact. The defaults suit any model.

    @property
    def shape(self) -> Shape:
        """How the filter's value follows its samples, ignoring the model's `rules`."""
        return Shape.OTHER

    @property
    def weighs_evenly(self) -> bool:
        """Whether each of its last `period` samples has the same weight, and no other has any."""
        return False

    @property
    def is_mean_tick(self) -> bool:
        """Whether it is the mean tick over a sliding window, as Uniswap V3's own oracle gives."""
        return False

    def samples_to_settle(self, gap: int) -> int:
        """How many samples of one price, `gap` seconds apart, bring a new tracker to rest."""
        return max(30 * min(self.period_in_samples(gap), MAX_PERIOD) + 2, _LEAST_SAMPLES_TO_SETTLE)

    def vector(self, price: float, paths: int, gap: int) -> VectorForm | None:
        """The model in floats, settled at `price`, with its last sample `gap` s before time 0.

        None if it has no such form. Each path then gets a tracker of its own, which is slow.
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
        """The model in floats with no samples yet, if its contract restarts after an outage."""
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
        """The `[model]` keys that select this model in a target, without those of its rules."""
        return {"filter": self.name, "period": self.period}

    # How it depends on time, and how long it remembers.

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
        """About how many samples it remembers, or 0 if it weighs prices by time."""
        return self.period

    def samples_to_forget(self, gap: int) -> int | None:
        """How many samples of one price, `gap` seconds apart, erase all effect of earlier prices.

        None if earlier prices count for ever.
        """
        return FORGETTING * self.memory

    def window_samples(self, gap: int) -> int | None:
        """How many samples, `gap` seconds apart, refill its window. None if it has no window."""
        return None

    @property
    def smooths(self) -> bool:
        """Whether it is meant to damp a single sample."""
        return True

    @property
    def never_above_price(self) -> bool:
        """Whether the value drops to any lower price at once, and so forgets the earlier ones."""
        return False

    # How far a correct contract may be from it.

    @property
    def rounding_units(self) -> int:
        """How many units of its last digit a contract's own rounding can add up to."""
        return 3

    def allowance(self, rounding: int, tolerance: Fraction) -> Allowance:
        kind = OvershootAllowance if self.overshoots else Allowance
        return kind(rounding, tolerance, self.memory)

    # Variants that a contract which diverges from this model may follow instead.

    def faults(self) -> Iterator[Variant]:
        """The known ways of getting this model wrong."""
        return iter(())

    def roundings(self) -> Iterator[Variant]:
        """Other ways of rounding. Their words complete "as MODEL with ..."."""
        return iter(())

    def storing(self, alter: Callable[[int], int]) -> Iterator[Model]:
        """Variants whose state passes through `alter`, such as a narrowing cast, when stored."""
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
        """The shortest period that is valid with its other parameters unchanged."""
        return self.least_period

    def with_period(self, period: int) -> Self:
        return replace(self, period=period)

    def variant(self, words: str, faulty_tracker: Callable[[], Tracker]) -> Variant:
        return Variant(f"as {self.label} {words}", replace(self, faulty_tracker=faulty_tracker))

    @classmethod
    def like(cls, other: Model) -> Iterator[Model]:
        """Models of this kind that could be mistaken for `other`."""
        if not other.period_in_seconds and other.period >= cls.least_period:
            yield cls(period=other.period, rules=other.rules)

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        """Models of this kind that might give this step response. The caller tests each one."""
        return iter(())
