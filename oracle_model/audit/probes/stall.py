"""Is a small but lasting rise lost to rounding for good?"""

from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
    probe,
)
from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.traces.steps import Step

_MATERIAL_PARTS = 10**6
"""A stall matters from one part in this many of the price."""
_QUICK_SAMPLES, _LONG_SAMPLES = 200, 1_000


@probe(
    "stall",
    Severity.LOW,
    title="never follows a small rise",
    line=Line.STORES,
    hazard="a lasting rise of a millionth never moves it, at a price of 1 or at the target's "
    "`min_price`",
    impact="Rounding leaves the value short of the price for good.",
    advice="Keep the state with more decimals, or round each step towards the price.",
)
def stall(baseline: Baseline) -> ProbeResult:
    target, move = baseline.target, baseline.move
    position = move.position
    decimals, answer = target.inputs[position].decimals, _low_answer(baseline, position)

    def at(answer: int) -> Step:
        # The other inputs of the move keep their ratio to this one.
        factor = Fraction(answer, baseline.quotes[position].answer) ** move.powers[0][1]
        return baseline.step(move.gap, factor)

    def stuck(rise: int, samples: int) -> Experiment | None:
        count = samples + move.samples
        run = baseline.run([*baseline.settled_on(at(answer).quotes), *[at(answer + rise)] * count])
        return run if run.last is not None and set(run.values[-count - 1 :]) == {run.last} else None

    # The smallest rise that the input and the result can both show.
    value = baseline.fresh_value(at(answer).quotes) or baseline.value
    unit = max(-(-answer // value), _coarsest_step(baseline, at(answer), answer), 1)
    doubled = baseline.fresh_value(at(2 * answer).quotes)
    if doubled == value:
        return not_applicable(
            f"at a price of {format_fixed(answer, decimals)}, a cap or a floor holds it"
        )
    least = max(10 * unit, answer // _MATERIAL_PARTS)
    where = f"at a price of {format_fixed(answer, decimals)}"
    if least > answer:
        return not_applicable(f"{where}, its decimals cannot show a small rise")
    rise = least
    while rise <= answer and stuck(rise, _QUICK_SAMPLES):
        rise *= 10
    if rise > least and (run := stuck(rise // 10, _LONG_SAMPLES)):
        lost = f"{rise // 10:,} units ({percent(rise // 10 / answer)})"
        summary = f"{where}, a lasting rise of {lost} never moves it in {_LONG_SAMPLES:,} samples"
        risen = (run.last or 0) * (answer + rise // 10) // answer
        return hazard(summary, run, AfterFix((run.last or 0) + 1, up_to=risen + 1))
    return passed(f"{where}, a lasting rise of {rise:,} unit(s) moves it")


def _coarsest_step(baseline: Baseline, step: Step, answer: int) -> int:
    """The least rise of this answer that each input of the move can show."""
    inputs = baseline.target.inputs
    shares = (
        max(2 * inputs[position].traits.resolution, Fraction(1, step.quotes[position].answer))
        for position, _ in baseline.move.powers
    )
    return int(answer * max(shares))


def _low_answer(baseline: Baseline, position: int) -> int:
    """A price of 1, or the lowest that the target states, since a stall is worst there."""
    target = baseline.target
    source, usual = target.inputs[position], baseline.quotes[position].answer
    lowest = target.prices.answers[position].low
    if target.address or baseline.move.powers[0][1] < 0 or not source.moves:
        return usual
    if source.lowest or (target.description.check.min_price and not target.formula):
        return lowest
    one: int = 10**source.decimals
    return min(max(one, lowest), usual)
