"""Running a claim along each path through the code.

A claim is a function that draws its inputs from a `Path`, calls the code and states goals. Each
`if` on a term forks the path, and the claim is run again for each fork.
"""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

from oracle_model.prove.symbolic.formulas import FALSE, TRUE, Formula, connected
from oracle_model.prove.symbolic.polynomials import Bounds, Polynomial
from oracle_model.prove.symbolic.solver import Answer, Budget, Method, solve
from oracle_model.prove.symbolic.terms import Condition, Term, Unsupported, Withheld, within

_PRUNING_WORK = 20_000
_MOST_PATHS = 5_000
Option = TypeVar("Option")


class Excluded(Exception):
    """The claim says nothing of this path."""


@dataclass(frozen=True)
class Goal:
    facts: tuple[Formula, ...]
    fails: Formula
    failure: str
    """The message if the goal fails, or empty if there is no more to say than that it fails."""
    refutes: bool
    """Whether a counterexample refutes the claim. If not, it only leaves the claim unknown."""


class Path:
    """One run of a claim, which takes the forks in `decisions` and then the first open ones."""

    def __init__(self, decisions: list[int], budget: Budget) -> None:
        self._budget = budget
        self._decisions, self._taken = decisions, 0
        self.open_forks: list[list[int]] = []
        self.facts: list[Formula] = []
        self.goals: list[Goal] = []
        self.inputs: list[str] = []
        self.reals: set[str] = set()
        self.quotients: dict[str, frozenset[str]] = {}
        """For each quotient's variable, the variables in its numerator and its denominator."""
        self.examples: dict[str, Sequence[int]] = {}
        """Usual values of some inputs. With them, a counterexample is far easier to find."""
        self.arguments: tuple[Any, ...] = ()
        """The arguments of the function that the claim is about, if it is about one."""
        self.is_excluded = False
        self._bounds: dict[Polynomial, Bounds] = {}

    def integer(self, name: str, low: Any, high: Any, examples: Sequence[int] = ()) -> Any:
        """A symbolic input from `low` to `high`. It is typed Any so that it can pass for an int."""
        assert name not in self.inputs, f"two inputs are called {name}"
        self.inputs.append(name)
        if examples:
            self.examples[name] = examples
        term = Term(self, Polynomial.variable(name))
        self.assume(within(term, low, high))
        self._narrow(term, self._bounds_of(low).low, self._bounds_of(high).high)
        return term

    def real(self) -> Any:
        name = f"real{len(self.reals)}"
        self.reals.add(name)
        return Term(self, Polynomial.variable(name))

    def exact_quotient(self, numerator: Term, denominator: Term) -> Any:
        """A quotient over the reals, for the unrounded values that a claim compares with."""
        result = self.real()
        self.prove(denominator > 0)
        self.assume(result * denominator == numerator)
        return result

    def choice(self, options: Sequence[Option]) -> Option:
        """Each option has a path of its own."""
        return options[self._fork(lambda: range(len(options)))]

    def assume(self, condition: Condition | bool) -> None:
        fact = self.condition(condition).holds
        if fact is not TRUE:
            self.facts.append(fact)
        for each in fact.not_positive:
            self._narrow(Term(self, each.varying), Bounds().low, -each.constant)

    def prove(
        self, condition: Condition | bool, failure: str = "", *, refutes: bool = True
    ) -> None:
        """State a goal. Later goals may rely on it, since the claim fails unless it is proved."""
        self.goals.append(
            Goal(tuple(self.facts), self.condition(condition).fails, failure, refutes)
        )
        self.assume(condition)

    def term(self, number: Term | int) -> Term:
        if isinstance(number, Term):
            return number
        if isinstance(number, Withheld):
            number.refuse()
        if type(number) is not int:
            raise Unsupported(f"a {type(number).__name__} has entered the integer arithmetic")
        return Term(self, Polynomial.number(number))

    def condition(self, value: Condition | bool) -> Condition:
        if isinstance(value, Condition):
            return value
        assert type(value) is bool
        return Condition(self, TRUE, FALSE) if value else Condition(self, FALSE, TRUE)

    def is_whole(self, polynomial: Polynomial) -> bool:
        return self.reals.isdisjoint(polynomial.names)

    def bounds(self, polynomial: Polynomial) -> Bounds:
        """Bounds by interval arithmetic. They settle most comparisons without the solver."""
        total = Bounds(0, 0)
        for monomial, coefficient in polynomial.varying.terms:
            factors = (self._bounds.get(Polynomial.variable(name), Bounds()) for name in monomial)
            total = total.plus(reduce(Bounds.times, factors, Bounds(coefficient, coefficient)))
        total = total.within(self._bounds.get(polynomial.varying, Bounds()))
        return total.plus(Bounds(polynomial.constant, polynomial.constant))

    def quotient(self, numerator: Term, denominator: Term) -> Term:
        """Python's floor division. Equal divisions share one variable, wherever they are made."""
        self.prove(denominator > 0, "it divides by a number that is not positive")
        above, below = numerator.polynomial, denominator.polynomial
        if not below.names and below.constant > 0:
            if not above.names:
                return self.term(above.constant // below.constant)
            if below.constant == 1:
                return numerator
        name = "q" + hashlib.sha256(f"{above.text}/{below.text}".encode()).hexdigest()[:24]
        result = Term(self, Polynomial.variable(name))
        if name not in self.quotients:
            self.quotients[name] = above.names | below.names
            self.assume(within(numerator - result * denominator, 0, denominator - 1))
            # Both are implied for integers, but must be stated for the solver over the reals.
            self.assume((numerator < 0) | (result >= 0))
            self.assume((numerator != 0) | (result == 0))
            low, high = self.bounds(above)
            least = max(self.bounds(below).low, 1)
            if isinstance(low, int) and isinstance(high, int):
                self.assume(within(result, min(low // least, 0), max(high // least, 0)))
        return result

    def decide(self, condition: Condition) -> bool:
        if TRUE in (condition.holds, condition.fails):
            return condition.holds is TRUE

        def possible() -> list[int]:
            if not self._may_hold(condition.holds):
                return [False]
            return [True, False] if self._may_hold(condition.fails) else [True]

        side = bool(self._fork(possible))
        self.assume(condition if side else ~condition)
        return side

    def solve(
        self, formulas: Sequence[Formula], method: Method, work: int, seed: int = 0
    ) -> Answer:
        """Raises OutOfWork once the claim's budget is spent."""
        answer = solve(formulas, self.reals, method, self._budget.grant(work), seed)
        self._budget.charge(answer)
        return answer

    def facts_near(self, facts: Sequence[Formula], goal: Formula) -> list[Formula]:
        """The facts connected to the goal, less those about quotients that it does not use."""
        needed = set(goal.names)
        for name, parts in reversed(self.quotients.items()):
            if name in needed:
                needed |= parts
        unneeded = self.quotients.keys() - needed
        return connected([each for each in facts if unneeded.isdisjoint(each.names)], goal)

    def _fork(self, possible: Callable[[], Sequence[int]]) -> int:
        if self._taken == len(self._decisions):
            first, *others = possible()
            self.open_forks += [[*self._decisions, each] for each in others]
            self._decisions.append(first)
        self._taken += 1
        return self._decisions[self._taken - 1]

    def _may_hold(self, formula: Formula) -> bool:
        """False only if the formula is proved impossible on this path.

        A wrong True only costs time: the branch is followed, and its goals hold vacuously.
        """
        facts = self.facts_near(self.facts, formula)
        if formula.is_linear:
            linear = connected([each for each in facts if each.is_linear], formula)
            if self.solve([*linear, formula], Method.INTEGERS, _PRUNING_WORK).impossible:
                return False
            if len(linear) == len(facts):
                return True
        return not self.solve([*facts, formula], Method.REALS, _PRUNING_WORK).impossible

    def _bounds_of(self, number: Term | int) -> Bounds:
        return self.bounds(self.term(number).polynomial)

    def _narrow(self, term: Term, low: int | float, high: int | float) -> None:
        """Record bounds for `term`, which must have no constant part."""
        for each, bounds in ((term, Bounds(low, high)), (-term, Bounds(-high, -low))):
            self._bounds[each.polynomial] = bounds.within(self._bounds.get(each.polynomial, bounds))


def paths(claim: Callable[[Path], None], budget: Budget) -> Iterator[Path]:
    waiting: list[list[int]] = [[]]
    for _ in range(_MOST_PATHS):
        path = Path(waiting.pop(), budget)
        path.is_excluded = True
        with suppress(Excluded):
            claim(path)
            path.is_excluded = False
        waiting += path.open_forks
        yield path
        if not waiting:
            return
    raise Unsupported(f"it has more than {_MOST_PATHS:,} paths")
