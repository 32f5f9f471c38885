"""Statements about polynomials, as the solver reads them."""

from collections.abc import Sequence
from dataclasses import dataclass

from oracle_model.prove.symbolic.polynomials import Polynomial


@dataclass(frozen=True)
class Formula:
    text: str
    names: frozenset[str] = frozenset()
    is_linear: bool = True
    not_positive: tuple[Polynomial, ...] = ()
    """Some polynomials that are at most 0 wherever it holds."""


TRUE, FALSE = Formula("true"), Formula("false")


def against_zero(relation: str, polynomial: Polynomial) -> Formula:
    """`relation` is "<", "<=" or "="."""
    implied = (polynomial, -polynomial) if relation == "=" else (polynomial,)
    text = f"({relation} {polynomial.text} 0)"
    return Formula(text, polynomial.names, polynomial.is_linear, implied)


def both(one: Formula, other: Formula) -> Formula:
    if one is FALSE or other is TRUE:
        return one
    if one is TRUE or other is FALSE:
        return other
    return _joined("and", one, other, one.not_positive + other.not_positive)


def either(one: Formula, other: Formula) -> Formula:
    if one is TRUE or other is FALSE:
        return one
    if one is FALSE or other is TRUE:
        return other
    return _joined("or", one, other, ())


def _joined(word: str, one: Formula, other: Formula, implied: tuple[Polynomial, ...]) -> Formula:
    text = f"({word} {one.text} {other.text})"
    return Formula(text, one.names | other.names, one.is_linear and other.is_linear, implied)


def connected(facts: Sequence[Formula], goal: Formula) -> list[Formula]:
    """The facts that share a variable with the goal, or with another that does."""
    names, count = set(goal.names), 0
    while len(names) > count:
        count = len(names)
        for fact in facts:
            if not names.isdisjoint(fact.names):
                names |= fact.names
    return [fact for fact in facts if fact.names <= names]
