"""One question to z3. It is limited by its work, so that any machine gives the same answer.

z3 counts a step on huge numbers as little work, though it may take minutes. So a question that
takes several times as long as its work should is ended by the clock, and has no answer.
"""

import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

import z3

from oracle_model.prove.symbolic.formulas import Formula

WORK_PER_SECOND = 1_000_000
"""Roughly, in z3's own units."""
_TIMES_SLOWER, _LEAST_SECONDS = 3, 8
"""No question about the kit's own code takes over a second, so a slow machine has room."""


class Method(Enum):
    """Which solver to use. z3's default is avoided, since it switches between them by the clock."""

    INTEGERS = "exact, and often at a loss with products"
    REALS = "complete, but it admits more values, so only its proofs count"


class Answer(NamedTuple):
    impossible: bool = False
    values: dict[str, int] | None = None
    """The integer variables' values, if a solution over the integers was found."""
    wasted: int = 0
    """The work that was spent, if it gave no answer."""


class OutOfWork(Exception):
    pass


@dataclass
class Budget:
    """The work that one claim may spend on questions that get no answer."""

    left: int

    def grant(self, work: int) -> int:
        if self.left <= 0:
            raise OutOfWork
        return min(work, self.left)

    def charge(self, answer: Answer) -> None:
        self.left -= answer.wasted


def solve(
    formulas: Sequence[Formula], reals: Collection[str], method: Method, work: int, seed: int = 0
) -> Answer:
    """`reals` names the variables that need not be whole."""
    names = sorted(frozenset().union(*(each.names for each in formulas)))
    whole = tuple(name for name in names if method is Method.INTEGERS and name not in reals)
    lines = [f"(declare-const {name} {'Int' if name in whole else 'Real'})" for name in names]
    lines += [f"(assert {text})" for text in sorted({each.text for each in formulas})]
    return _ask("\n".join(lines), whole, method, work, seed)


@lru_cache(maxsize=50_000)
def _ask(text: str, whole: tuple[str, ...], method: Method, work: int, seed: int) -> Answer:
    # In a context of its own, the answer cannot depend on earlier questions, or on other threads.
    context = z3.Context()
    if method is Method.INTEGERS:
        solver = z3.SimpleSolver(context)
        solver.set("random_seed", seed)
    else:
        tactic = z3.Tactic("qfnra-nlsat", context)
        solver = z3.With(tactic, seed=seed, shuffle_vars=seed > 0, ctx=context).solver()
    solver.set("rlimit", min(max(work, 1), 2**32 - 1), "ctrl_c", False)
    seconds = max(_TIMES_SLOWER * work / WORK_PER_SECOND, _LEAST_SECONDS)
    solver.set("timeout", min(int(1_000 * seconds), 2**32 - 1))
    solver.from_string(text)
    began, verdict = time.thread_time(), z3.unknown
    with suppress(z3.Z3Exception):  # a tactic ends in this way when its work runs out
        verdict = solver.check()
    if verdict == z3.unknown:
        by_the_clock = (time.thread_time() - began) * WORK_PER_SECOND / _TIMES_SLOWER
        return Answer(wasted=max(work, int(by_the_clock)))
    if verdict == z3.sat and method is Method.INTEGERS:
        model = solver.model()
        return Answer(values={n: model.eval(z3.Int(n, context), True).as_long() for n in whole})
    return Answer(impossible=verdict == z3.unsat)
