"""Numbers and conditions that Python's operators work on, though their values are unknown."""

from __future__ import annotations

from typing import Any, NoReturn, Protocol

from oracle_model.prove.symbolic.formulas import FALSE, TRUE, Formula, against_zero, both, either
from oracle_model.prove.symbolic.polynomials import Bounds, Polynomial


class Unsupported(Exception):
    """The code does something that the prover cannot follow, so nothing is proved of it."""


class Facts(Protocol):
    """What is known on one path through the code. Terms query it and add to it."""

    def term(self, number: Term | int) -> Term: ...
    def condition(self, value: Condition | bool) -> Condition: ...
    def quotient(self, numerator: Term, denominator: Term) -> Term: ...
    def bounds(self, polynomial: Polynomial) -> Bounds: ...
    def is_whole(self, polynomial: Polynomial) -> bool: ...
    def decide(self, condition: Condition) -> bool: ...


class Condition:
    """A formula, with its negation kept beside it: between integers, not (a <= b) is a >= b + 1."""

    def __init__(self, path: Facts, holds: Formula, fails: Formula) -> None:
        self.path, self.holds, self.fails = path, holds, fails

    def __bool__(self) -> bool:
        return self.path.decide(self)

    def __and__(self, other: Condition | bool) -> Condition:
        other = self.path.condition(other)
        return Condition(self.path, both(self.holds, other.holds), either(self.fails, other.fails))

    def __or__(self, other: Condition | bool) -> Condition:
        return ~(~self & ~self.path.condition(other))

    def __invert__(self) -> Condition:
        return Condition(self.path, self.fails, self.holds)

    def __eq__(self, other: object) -> NoReturn:
        raise Unsupported("it compares two conditions")

    __rand__, __ror__ = __and__, __or__


class Term:
    def __init__(self, path: Facts, polynomial: Polynomial) -> None:
        self.path, self.polynomial = path, polynomial

    def __add__(self, other: Term | int) -> Term:
        return Term(self.path, self.polynomial + self.path.term(other).polynomial)

    def __neg__(self) -> Term:
        return Term(self.path, -self.polynomial)

    def __sub__(self, other: Term | int) -> Term:
        return self + -self.path.term(other)

    def __rsub__(self, other: int) -> Term:
        return -self + other

    def __mul__(self, other: Term | int) -> Term:
        return Term(self.path, self.polynomial * self.path.term(other).polynomial)

    def __floordiv__(self, other: Term | int) -> Term:
        return self.path.quotient(self, self.path.term(other))

    def __rfloordiv__(self, other: int) -> Term:
        return self.path.term(other) // self

    def __mod__(self, other: Term | int) -> Term:
        return self - self // other * other

    def __rmod__(self, other: int) -> Term:
        return self.path.term(other) % self

    def __abs__(self) -> Term:
        return -self if self < 0 else self

    def __truediv__(self, other: Term | int) -> NoReturn:
        raise Unsupported("it divides with /, which gives a float")

    def __le__(self, other: Term | int) -> Condition:
        path, excess = self.path, (self - other).polynomial
        low, high = path.bounds(excess)
        if high <= 0 or low > 0:
            return path.condition(high <= 0)
        if path.is_whole(excess):
            fails = against_zero("<=", Polynomial.number(1) + -excess)
        else:
            fails = against_zero("<", -excess)
        return Condition(path, against_zero("<=", excess), fails)

    def __ge__(self, other: Term | int) -> Condition:
        return self.path.term(other) <= self

    def __lt__(self, other: Term | int) -> Condition:
        return ~(self >= other)

    def __gt__(self, other: Term | int) -> Condition:
        return ~(self <= other)

    def __eq__(self, other: Any) -> Condition:  # type: ignore[override]
        between: Condition = (self <= other) & (self >= other)
        if between.holds in (TRUE, FALSE):
            return between
        return Condition(self.path, against_zero("=", (self - other).polynomial), between.fails)

    def __ne__(self, other: Any) -> Condition:  # type: ignore[override]
        return ~self.__eq__(other)

    def __bool__(self) -> bool:
        return bool(self != 0)

    __radd__, __rmul__, __rtruediv__ = __add__, __mul__, __truediv__
    __hash__ = None  # type: ignore[assignment]


class Withheld:
    """A value on which a claim must not depend. Any use of it leaves the claim unknown."""

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def refuse(self, *_: object) -> NoReturn:
        raise Unsupported(self._reason)

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __neg__ = __abs__ = refuse
    __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = __bool__ = refuse
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = refuse


def within(number: Any, low: Any, high: Any) -> Any:
    """low <= number <= high as one condition. Python's chained comparison would fork the path."""
    return (low <= number) & (number <= high)
