"""Whether every goal of a claim holds on every path.

Integer products and quotients are hard for a solver, so a goal is also tried over the reals. That
admits more values, never fewer, so a proof there is a proof. A counterexample is accepted only from
the integers.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from oracle_model.prove.code.interpreter import Revert
from oracle_model.prove.results import ProofStatus
from oracle_model.prove.symbolic.formulas import FALSE, Formula, against_zero, connected
from oracle_model.prove.symbolic.paths import Excluded, Goal, Path, paths
from oracle_model.prove.symbolic.polynomials import Polynomial
from oracle_model.prove.symbolic.solver import Answer, Budget, Method, OutOfWork
from oracle_model.prove.symbolic.terms import Unsupported

_FIRST_WORK, _GROWTH = 30_000, 6
_WITNESS_WORK = 200_000
_LEAST_BUDGET = 5_000_000
"""Twice the work that any true claim is known to spend on solver queries that get no answer."""
_OUT_OF_WORK = "the solver ran out of work; a higher --timeout may settle it"


class Witness(NamedTuple):
    """Concrete inputs that make the code take a path."""

    path: Path
    values: dict[str, int]

    @property
    def text(self) -> str:
        return ", ".join(f"{name} = {self.values[name]}" for name in self.path.inputs)


@dataclass(frozen=True)
class Checked:
    status: ProofStatus
    detail: str = ""
    witnesses: list[Witness] = field(default_factory=list)
    """If the claim is refuted, the first is the counterexample."""


def check(claim: Callable[[Path], None], work: int, *, each_witness: bool = False) -> Checked:
    """Prove or refute a claim on every path through the code.

    `work` limits each solver query, and also the total of those that get no answer. With
    `each_witness`, inputs are sought for every path.
    """
    witnesses: list[Witness] = []
    doubt, budget = "", Budget(max(work, _LEAST_BUDGET))
    try:
        for path in paths(lambda path: _guarded(claim, path), budget):
            for goal in path.goals:
                answer = _settle(path, goal, min(work, _WITNESS_WORK) if doubt else work)
                if answer.impossible:
                    continue
                if answer.values is None:
                    doubt = doubt or (_OUT_OF_WORK if goal.refutes else goal.failure)
                    break
                witness = Witness(path, answer.values)
                detail = f"{goal.failure or 'it fails'} with {witness.text}"
                if goal.refutes:
                    return Checked(ProofStatus.REFUTED, detail, [witness])
                doubt = doubt or detail
                witnesses.append(witness)
                break
            is_wanted = (each_witness or not witnesses) and path.goals and not path.is_excluded
            if is_wanted and (values := example(path, path.facts, min(work, _WITNESS_WORK))):
                witnesses.append(Witness(path, values))
    except OutOfWork:
        doubt = doubt or _OUT_OF_WORK
    except Unsupported as error:
        doubt = str(error)
    if not witnesses:  # assumptions that contradict each other would prove anything
        doubt = doubt or "no input was found that meets the assumptions"
    return Checked(ProofStatus.UNKNOWN if doubt else ProofStatus.PROVED, doubt, witnesses)


def example(path: Path, formulas: Sequence[Formula], work: int) -> dict[str, int] | None:
    """Whole numbers that meet the formulas."""
    if FALSE in formulas:
        return None
    for pins in (*_pins(path), []):
        values = path.solve([*formulas, *pins], Method.INTEGERS, work).values
        if values is not None:
            return dict.fromkeys(path.inputs, 0) | values
    return None


def _guarded(claim: Callable[[Path], None], path: Path) -> None:
    """Run the claim. If it ends early with an error, add the goal that no input takes this path.

    Otherwise the path would pass without ever stating its goals.
    """
    try:
        claim(path)
    except (Excluded, OutOfWork):
        raise
    except Revert as revert:
        path.prove(False, f"there is no result, since {revert}", refutes=False)
    except Unsupported as error:
        path.prove(False, f"the code cannot be followed, since {error}", refutes=False)
    except Exception as error:  # the model's code is run as it is, and may do anything
        path.prove(False, f"the code raises {error!r}", refutes=False)


def _settle(path: Path, goal: Goal, most: int) -> Answer:
    if goal.fails is FALSE or FALSE in goal.facts:
        return Answer(impossible=True)
    everything = [*goal.facts, goal.fails]
    slices = [everything]
    if goal.fails.names:  # fewer facts can only make a proof harder to get, never wrong
        near, linked = path.facts_near(goal.facts, goal.fails), connected(goal.facts, goal.fails)
        slices = [[*near, goal.fails], [*linked, goal.fails]]
    # Each method gets a small budget first, since one that succeeds mostly does so quickly.
    for seed, work in enumerate(_turns(most)):
        for formulas in slices:
            for method in (Method.REALS, Method.INTEGERS):
                if path.solve(formulas, method, work, seed).impossible:
                    return Answer(impossible=True)
        if (values := example(path, everything, work)) is not None:
            return Answer(values=values)
        if path.solve(everything, Method.INTEGERS, work).impossible:
            return Answer(impossible=True)
    return Answer()


def _turns(most: int) -> Iterator[int]:
    work = _FIRST_WORK
    while work < most:
        yield work
        work *= _GROWTH
    yield most


def _pins(path: Path) -> Iterator[list[Formula]]:
    for values in zip(*path.examples.values(), strict=True):
        pairs = zip(path.examples, values, strict=True)
        yield [against_zero("=", Polynomial.variable(n) + Polynomial.number(-v)) for n, v in pairs]
