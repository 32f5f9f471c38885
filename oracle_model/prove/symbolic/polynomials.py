"""Polynomials with integer coefficients, in a canonical form so that equal ones compare equal."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple, Self

Monomial = tuple[str, ...]
"""The names of its factors, in order. With none, it is the constant."""


class Bounds(NamedTuple):
    """Either end may be infinite."""

    low: int | float = -math.inf
    high: int | float = math.inf

    def within(self, other: "Bounds") -> "Bounds":
        return Bounds(max(self.low, other.low), min(self.high, other.high))

    def plus(self, other: "Bounds") -> "Bounds":
        return Bounds(self.low + other.low, self.high + other.high)

    def times(self, other: "Bounds") -> "Bounds":
        corners = [a * b if a and b else 0 for a, b in product(self, other)]
        return Bounds(min(corners), max(corners))


@dataclass(frozen=True)
class Polynomial:
    terms: tuple[tuple[Monomial, int], ...]
    """In order, and with no coefficient of 0."""

    @classmethod
    def of(cls, terms: Iterable[tuple[Monomial, int]]) -> Self:
        sums: dict[Monomial, int] = {}
        for monomial, coefficient in terms:
            sums[monomial] = sums.get(monomial, 0) + coefficient
        return cls(tuple(sorted(each for each in sums.items() if each[1])))

    @classmethod
    def number(cls, value: int) -> Self:
        return cls.of([((), value)])

    @classmethod
    def variable(cls, name: str) -> Self:
        return cls.of([((name,), 1)])

    def __add__(self, other: "Polynomial") -> "Polynomial":
        return Polynomial.of(self.terms + other.terms)

    def __neg__(self) -> "Polynomial":
        return Polynomial(tuple((monomial, -coefficient) for monomial, coefficient in self.terms))

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        pairs = product(self.terms, other.terms)
        return Polynomial.of((tuple(sorted(m + n)), a * b) for (m, a), (n, b) in pairs)

    @property
    def constant(self) -> int:
        return dict(self.terms[:1]).get((), 0)

    @property
    def varying(self) -> "Polynomial":
        """The polynomial without its constant term."""
        return Polynomial(self.terms[1:]) if self.constant else self

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(name for monomial, _ in self.terms for name in monomial)

    @property
    def is_linear(self) -> bool:
        return all(len(monomial) <= 1 for monomial, _ in self.terms)

    @cached_property
    def text(self) -> str:
        """In SMT-LIB, the solver's language."""
        parts = [
            f"(* {_number_text(coefficient)} {' '.join(monomial) or 1})"
            for monomial, coefficient in self.terms
        ]
        return f"(+ 0 {' '.join(parts) or 0})"

    def at(self, values: Mapping[str, int]) -> int:
        return sum(each * math.prod(values[n] for n in monomial) for monomial, each in self.terms)


def _number_text(number: int) -> str:
    return str(number) if number >= 0 else f"(- {-number})"
