"""Which answers a value follows, by what power, and whether it adds them or multiplies them."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from oracle_model.behaviour.tolerance import Tolerance

Answer = TypeVar("Answer", bound=Hashable)
Group = tuple[tuple[Answer, int], ...]
"""Answers that move together, with -1 for one that falls as the first rises."""

NUDGES = (Fraction(101, 100), Fraction(99, 100), Fraction(1, 2), Fraction(2))
"""The factors to try in turn. A band refuses the large ones, and a cap hides the small ones."""
STEEPEST = 3.5
"""No price varies as a higher power of its input."""
_ROUND_WITHIN = 0.02
_SPREADS = (Fraction(1, 10), Fraction(1, 100))
"""How far apart the answers are moved, to tell a sum from a product."""
_MOST_PAIRED = 12
"""Among more answers than this, no term is sought that has several of them."""


class Term(NamedTuple, Generic[Answer]):
    share: float
    """Of the sum, at the present prices."""
    powers: Group[Answer]


@dataclass(frozen=True)
class Shape(Generic[Answer]):
    """A value as the product of `factors` and, if it has terms, of their sum."""

    factors: Mapping[Answer, float]
    terms: tuple[Term[Answer], ...] = ()

    def with_names(self, names: Mapping[Answer, str]) -> "Shape[str]":
        terms = (
            Term(share, tuple((names[answer], sign) for answer, sign in powers))
            for share, powers in self.terms
        )
        return Shape({names[answer]: power for answer, power in self.factors.items()}, tuple(terms))

    def ratio_at(self, moves: Mapping[Answer, Fraction]) -> float:
        """By what factor the value changes when each answer changes by its own."""

        def product(powers: Iterable[tuple[Answer, float]]) -> float:
            return math.prod(math.pow(moves[answer], power) for answer, power in powers)

        rise = sum(term.share * (product(term.powers) - 1) for term in self.terms)
        return product(self.factors.items()) * (1 + rise)


class Dependence(Generic[Answer]):
    """It learns by running the contract with some answers scaled, and makes each run once."""

    def __init__(
        self, value_with: Callable[[Mapping[Answer, Fraction]], int | None], tolerance: Tolerance
    ) -> None:
        """`value_with` takes a factor for each answer that moves, and gives None for a refusal."""
        self._value_with, self._tolerance = value_with, tolerance
        self._values: dict[frozenset[tuple[Answer, Fraction]], int | None] = {}

    @property
    def usual(self) -> int | None:
        return self._value_of({})

    def value(self, group: Group[Answer], factor: Fraction) -> int | None:
        return self._value_of({group: factor})

    def follows(self, group: Group[Answer], factors: Iterable[Fraction] = NUDGES) -> bool:
        """Whether one of these moves gives another value. A refusal is none."""
        return any(self._responses(group, factors))

    def power(self, group: Group[Answer], factors: Iterable[Fraction] = NUDGES) -> float:
        """1 for a factor, -1 for a divisor, 0 for no effect, and its share for a term of a sum."""
        steep = []
        for factor, ratio in self._responses(group, factors):
            if ratio > 0:
                power = _rounded(math.log(ratio) / math.log(factor))
                if abs(power) < STEEPEST:
                    return power
                steep.append(power)  # a small move may have crossed a step of its rounding
        return next(iter(steep), 0)

    def proportion(self, group: Group[Answer], factors: Iterable[Fraction]) -> int:
        """1 if one of these moves changes the value alike, -1 if inversely, and otherwise 0."""
        for factor, ratio in self._responses(group, factors):
            slack = abs(factor - 1) * _ROUND_WITHIN + self._tolerance.resolution
            for sign in (1, -1):
                if abs(ratio - factor**sign) <= slack:
                    return sign
        return 0

    def shape(self, groups: Sequence[Group[Answer]]) -> Shape[Answer] | None:
        """The value in terms of each group's first answer. None if it is no sum and no product."""
        powers = {group: power for group in groups if (power := self.power(group))}
        product = Shape({group[0][0]: power for group, power in powers.items()})
        is_round = all(power % 0.5 == 0 for power in powers.values())
        if len(powers) < 2 or all(power % 1 == 0 for power in powers.values()):
            return product if is_round else None
        if is_round and self._fits(product, list(powers)):
            return product
        return next(
            (shape for shape in self._sums(powers) if self._fits(shape, list(powers))), None
        )

    def _sums(self, powers: Mapping[Group[Answer], float]) -> Iterator[Shape[Answer]]:
        """An answer with a whole power scales every term, and each other is in one term."""
        common = {group[0][0]: power for group, power in powers.items() if power % 1 == 0}
        rest = [group for group, power in powers.items() if power % 1]
        yield Shape(common, tuple(self._term([group]) for group in rest))
        if len(rest) > _MOST_PAIRED:
            return
        terms: list[list[Group[Answer]]] = []
        for group in rest:
            partners = next((term for term in terms if self._interact(term[0], group)), None)
            if partners is None:
                terms.append([group])
            else:
                partners.append(group)
        yield Shape(common, tuple(map(self._term, terms)))

    def _term(self, groups: Sequence[Group[Answer]]) -> Term[Answer]:
        signs = tuple((group[0][0], 1 if self.power(group) > 0 else -1) for group in groups)
        factor, ratio = next(self._responses(groups[0], NUDGES))
        return Term((ratio - 1) / float(factor ** signs[0][1] - 1), signs)

    def _interact(self, one: Group[Answer], other: Group[Answer]) -> bool:
        """Whether moving both does more, or less, than each does alone."""
        factor = 1 + _SPREADS[0]
        first, second, both = (
            self._ratio(dict.fromkeys(groups, factor)) for groups in ([one], [other], [one, other])
        )
        if first is None or second is None or both is None:
            return False
        return self._tolerance.is_move(both - first - second + 1)

    def _fits(self, shape: Shape[Answer], groups: Sequence[Group[Answer]]) -> bool:
        """Whether it foretells the value with every answer moved, each by another factor."""
        # Small moves of a root and of half a sum look alike, but a doubling does not.
        first, double = max(groups, key=lambda group: self.power(group) % 1), Fraction(2)
        if (ratio := self._ratio({first: double})) is not None and not shape.terms:
            others = {group[0][0]: Fraction(1) for group in groups}
            if abs(ratio - shape.ratio_at(others | {first[0][0]: double})) > _ROUND_WITHIN:
                return False
        for spread in _SPREADS:
            moves = {
                group: 1 + spread * (-1) ** number / (1 + Fraction(number % 5, 4))
                for number, group in enumerate(groups)
            }
            if (ratio := self._ratio(moves)) is not None:
                foretold = shape.ratio_at({group[0][0]: factor for group, factor in moves.items()})
                return abs(ratio - foretold) <= self._tolerance.least_move * (10 * spread) ** 2
        return False

    def _responses(
        self, group: Group[Answer], factors: Iterable[Fraction]
    ) -> Iterator[tuple[Fraction, float]]:
        """Each factor that moves the value, and the factor by which that moves."""
        for factor in factors:
            ratio = self._ratio({group: factor})
            if ratio is not None and self._tolerance.is_move(ratio - 1):
                yield factor, ratio

    def _ratio(self, moves: Mapping[Group[Answer], Fraction]) -> float | None:
        if not self.usual:
            return None
        value = self._value_of(moves)
        return None if value is None else value / self.usual

    def _value_of(self, moves: Mapping[Group[Answer], Fraction]) -> int | None:
        factors: dict[Answer, Fraction] = {}
        for group, factor in moves.items():
            for answer, sign in group:
                factors[answer] = factors.get(answer, Fraction(1)) * factor**sign
        key = frozenset(factors.items())
        if key not in self._values:
            self._values[key] = self._value_with(factors)
        return self._values[key]


def alone(answer: Answer) -> Group[Answer]:
    return ((answer, 1),)


def _rounded(power: float) -> float:
    nearest = round(2 * power) / 2
    return nearest if nearest and abs(power - nearest) < _ROUND_WITHIN else power
