"""Does it heed Pyth's confidence interval, and its exponent?"""

from collections.abc import Callable

from oracle_model.audit.reactions import reaction, usage
from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    for_each_input,
    hazard,
    passed,
    probe,
)
from oracle_model.behaviour.baseline import Baseline
from oracle_model.behaviour.evidence import where_it_matters
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.pyth import Pyth
from oracle_model.traces.steps import Step

_EXPONENTS = {"finer": "lower by two", "coarser": "higher by two"}


@probe(
    "pyth-confidence",
    Severity.MEDIUM,
    title="ignores Pyth's confidence interval",
    input_kind=Pyth,
    line=Line.TAKES,
    hazard="it uses a price whose confidence interval is 90% of it",
    impact="When Pyth's publishers disagree, loans and trades are settled at a guess.",
    advice="Refuse a price whose conf is more than a few percent of it.",
)
def pyth_confidence(baseline: Baseline) -> ProbeResult:
    def check(state: Baseline, position: int) -> ProbeResult:
        def spoil(step: Step) -> Step:
            return step.with_quote(position, condition="uncertain")

        words, found = "while Pyth's confidence interval is 90% of it", usage(state, spoil)
        if found.used:
            return found.as_hazard(f"a price is used {words}")
        return passed(
            f"no price is used {words}: {reaction(state, position, spoil(state.step(0)))}"
        )

    return _for_each_pyth(baseline, check)


@probe(
    "pyth-exponent",
    Severity.MEDIUM,
    title="misreads Pyth's exponent",
    input_kind=Pyth,
    line=Line.TAKES,
    hazard="it misreads the same price with another exponent",
    impact="If Pyth changes a feed's exponent, the value is off by a power of ten.",
    advice="Scale each price by the expo that comes with it.",
)
def pyth_exponent(baseline: Baseline) -> ProbeResult:
    def check(state: Baseline, position: int) -> ProbeResult:
        control = state.then(*state.until_it_shows())
        for condition, words in _EXPONENTS.items():
            step = state.step(state.move.gap).with_quote(position, condition=condition)
            run = state.then(*state.lasting(step), *state.afterwards())
            for place in range(len(state.settling), len(run.values)):
                value, right = run.values[place], control.values[place]
                if value is not None and state.values_differ(value, right):
                    summary = f"a price is misread while Pyth's exponent is {words}"
                    return hazard(summary, run, AfterFix(right), place + 1)
        return passed("no price is misread while Pyth's exponent is lower or higher by two")

    return _for_each_pyth(baseline, check)


def _for_each_pyth(
    baseline: Baseline, check: Callable[[Baseline, int], ProbeResult]
) -> ProbeResult:
    target = baseline.target
    positions = [place for place, each in enumerate(target.inputs) if isinstance(each, Pyth)]
    return for_each_input(target, positions, lambda n: check(where_it_matters(baseline, n), n))
