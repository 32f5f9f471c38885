"""Running ordinary Python functions on z3 terms.

A claim is a function that draws its inputs from a `Path`, calls the model and states goals. Each
`if` on a term forks the path, and the claim is run again for each fork.

Integer products and quotients are hard for a solver, so each goal is first tried over the reals,
where z3 is complete. That admits more values, never fewer, so a proof there is a proof. A
counterexample is accepted only from the integers.
"""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import z3

from oracle_model.prove.results import ProofStatus

_PRUNE_MILLISECONDS = 150


class Condition:
    """A formula, with its negation kept beside it: between integers, not (a <= b) is a >= b + 1."""

    def __init__(self, path: "Path", holds: Any, fails: Any) -> None:
        self.path, self.holds, self.fails = path, holds, fails

    def __bool__(self) -> bool:
        return self.path.decide(self)

    def __and__(self, other: "Condition | bool") -> "Condition":
        other = self.path.condition(other)
        return Condition(self.path, z3.And(self.holds, other.holds), z3.Or(self.fails, other.fails))

    def __or__(self, other: "Condition | bool") -> "Condition":
        return ~(~self & ~self.path.condition(other))

    def __invert__(self) -> "Condition":
        return Condition(self.path, self.fails, self.holds)

    __rand__, __ror__ = __and__, __or__


class Term:
    """A number that Python's operators work on. `whole` says that it is an integer."""

    def __init__(self, path: "Path", formula: Any, *, whole: bool = True) -> None:
        self.path, self.formula, self.whole = path, formula, whole

    def _apply(self, operation: Callable[[Any, Any], Any], other: "Term | int") -> "Term":
        other = self.path.term(other)
        whole = self.whole and other.whole
        return self.path.record(
            Term(self.path, operation(self.formula, other.formula), whole=whole)
        )

    def __add__(self, other: "Term | int") -> "Term":
        return self._apply(operator.add, other)

    def __sub__(self, other: "Term | int") -> "Term":
        return self._apply(operator.sub, other)

    def __rsub__(self, other: int) -> "Term":
        return self.path.term(other) - self

    def __mul__(self, other: "Term | int") -> "Term":
        return self._apply(operator.mul, other)

    def __neg__(self) -> "Term":
        return 0 - self

    def __floordiv__(self, other: "Term | int") -> "Term":
        return self.path.quotient(self, self.path.term(other))

    def __rfloordiv__(self, other: int) -> "Term":
        return self.path.term(other) // self

    def __truediv__(self, other: "Term | int") -> "Term":
        """Exact division, for a claim's true values."""
        divisor = self.path.term(other)
        result: Term = self.path.real()
        self.path.prove(divisor > 0)
        self.path.assume(result * divisor == self)
        return result

    def __le__(self, other: "Term | int") -> Condition:
        other = self.path.term(other)
        a, b = self.formula, other.formula
        return Condition(self.path, a <= b, a >= b + 1 if self.whole and other.whole else a > b)

    def __ge__(self, other: "Term | int") -> Condition:
        return self.path.term(other) <= self

    def __lt__(self, other: "Term | int") -> Condition:
        return ~(self >= other)

    def __gt__(self, other: "Term | int") -> Condition:
        return ~(self <= other)

    def __eq__(self, other: Any) -> Condition:  # type: ignore[override]
        equal = self.formula == self.path.term(other).formula
        return Condition(self.path, equal, ((self < other) | (self > other)).holds)

    def __ne__(self, other: Any) -> Condition:  # type: ignore[override]
        return ~self.__eq__(other)

    def __bool__(self) -> bool:
        return bool(self != 0)

    __radd__, __rmul__ = __add__, __mul__
    __hash__ = None  # type: ignore[assignment]


@dataclass(frozen=True)
class _Goal:
    facts: tuple[Any, ...]
    fails: Any


class Path:
    """One run of a claim, which takes the forks in `decisions` and then the first open ones."""

    def __init__(self, decisions: list[bool], *, relaxed: bool, prune: bool) -> None:
        self.decisions, self._relaxed, self._prune = decisions, relaxed, prune
        self.facts: list[Any] = []
        self.goals: list[_Goal] = []
        self.inputs: dict[str, Any] = {}
        self.open_forks: list[list[bool]] = []
        self._taken = self._fresh = 0
        self._results: list[Term] | None = None

    def integer(self, name: str, low: Any, high: Any) -> Any:
        """An input. It is typed as anything, since the model's functions take it for an int."""
        term = Term(self, (z3.Real if self._relaxed else z3.Int)(name))
        self.inputs[name] = term.formula
        self.assume((low <= term) & (term <= high))
        return term

    def real(self) -> Any:
        self._fresh += 1
        return Term(self, z3.Real(f"real{self._fresh}"), whole=False)

    def assume(self, condition: Condition | bool) -> None:
        self.facts.append(self.condition(condition).holds)

    def prove(self, condition: Condition | bool) -> None:
        """State a goal. Later goals may rely on it, since the claim fails unless it is proved."""
        self.goals.append(_Goal(tuple(self.facts), self.condition(condition).fails))
        self.assume(condition)

    def fitting(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call a function, with the goal that every result along the way fits in an int256."""
        self._results = []
        answer = function(*arguments)
        results, self._results = self._results, None
        for at in range(0, len(results), 4):  # a few at a time is what the solver is fastest at
            fails = [((each < -(2**255)) | (each >= 2**255)).holds for each in results[at : at + 4]]
            self.goals.append(_Goal(tuple(self.facts), z3.Or(fails)))
        return answer

    def record(self, term: Term) -> Term:
        if self._results is not None:
            self._results.append(term)
        return term

    def term(self, number: Term | int) -> Term:
        if isinstance(number, Term):
            return number
        if type(number) is not int:
            raise TypeError(f"a {type(number).__name__} has entered the integer arithmetic")
        return Term(self, (z3.RealVal if self._relaxed else z3.IntVal)(number))

    def condition(self, value: Condition | bool) -> Condition:
        if isinstance(value, Condition):
            return value
        return Condition(self, z3.BoolVal(value), z3.BoolVal(not value))

    def quotient(self, numerator: Term, denominator: Term) -> Term:
        """Python's floor division. That the divisor is positive becomes a goal."""
        results, self._results = self._results, None
        self._fresh += 1
        result = Term(self, (z3.Real if self._relaxed else z3.Int)(f"quotient{self._fresh}"))
        self.prove(denominator > 0)
        self.assume((result * denominator <= numerator) & (numerator < (result + 1) * denominator))
        # Both follow for integers, and the reals need to be told.
        self.assume((numerator < 0) | (result >= 0))
        self.assume((numerator != 0) | (result == 0))
        self._results = results
        return result

    def decide(self, condition: Condition) -> bool:
        if self._taken == len(self.decisions):
            sides = {True: condition.holds, False: condition.fails}
            possible = [False] if not self._may_hold(sides[True]) else [True]
            if possible[0] and self._may_hold(sides[False]):
                possible.append(False)
            self.open_forks += [[*self.decisions, side] for side in possible[1:]]
            self.decisions.append(possible[0])
        side = self.decisions[self._taken]
        self._taken += 1
        self.assume(condition if side else ~condition)
        return side

    def _may_hold(self, formula: Any) -> bool:
        return not self._prune or solve([*self.facts, formula], _PRUNE_MILLISECONDS)[0] != z3.unsat


Claim = Callable[[Path], None]


def solve(formulas: list[Any], milliseconds: float, logic: str | None = None) -> tuple[Any, Any]:
    solver = z3.SolverFor(logic) if logic else z3.Solver()
    solver.set("timeout", max(int(milliseconds), 1))
    solver.add(*formulas)
    answer = solver.check()
    if answer == z3.unknown and "keyboard" in solver.reason_unknown():  # z3 takes Ctrl-C itself
        raise KeyboardInterrupt
    return answer, solver


def paths(claim: Claim, *, relaxed: bool = True) -> Iterator[Path]:
    waiting: list[list[bool]] = [[]]
    while waiting:
        path = Path(waiting.pop(), relaxed=relaxed, prune=True)
        claim(path)
        waiting += path.open_forks
        yield path


def check(claim: Claim, seconds: float) -> tuple[ProofStatus, str]:
    """Whether every goal holds on every path. Each question to the solver gets `seconds`."""
    limit, reached = 1_000 * seconds, False
    for path in paths(claim):
        exact = Path(path.decisions, relaxed=False, prune=False)
        claim(exact)
        for goal, exact_goal in zip(path.goals, exact.goals, strict=True):
            relaxed, whole = [*goal.facts, goal.fails], [*exact_goal.facts, exact_goal.fails]
            attempts = [(relaxed, None), (whole, None), (relaxed, "QF_NRA")]
            # Each solver gets a short turn first, since what it can do at all it does quickly.
            for turn, (formulas, logic) in product(
                (min(limit, 100), min(limit, 1_000), limit), attempts
            ):
                answer, solver = solve(formulas, turn, logic)
                if answer == z3.unsat:
                    break
                if answer == z3.sat and formulas is whole:
                    model = solver.model()
                    values = (f"{k} = {model.eval(v, True)}" for k, v in exact.inputs.items())
                    return ProofStatus.REFUTED, ", ".join(values)
            else:
                return ProofStatus.UNKNOWN, "the solver ran out of time"
        reached = reached or (bool(exact.goals) and solve(exact.facts, limit)[0] == z3.sat)
    if not reached:  # assumptions that contradict each other would prove anything
        return ProofStatus.UNKNOWN, "no input was found that meets the assumptions"
    return ProofStatus.PROVED, ""
