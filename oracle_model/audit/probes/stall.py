"""Is a small but lasting rise lost to rounding for good?"""

from oracle_model.audit.results import (
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
)
from oracle_model.filters.fixed_point import format_fixed, rescale
from oracle_model.traces.bench import Bench
from oracle_model.traces.runner import Run
from oracle_model.traces.steps import Step

_MATERIAL_PARTS = 10**6
"""A stall matters from one part in this many of the price."""
_QUICK_SAMPLES, _LONG_SAMPLES = 200, 1_000


def stall(bench: Bench) -> ProbeResult:
    target, lever = bench.target, bench.lever
    if target.observes:
        return SET_BY_TRADES
    position = lever.positions[0]
    decimals, answer = target.inputs[position].decimals, _low_answer(bench, position)

    def at(answer: int) -> Step:
        step = bench.step(lever.gap)
        for each in lever.positions:
            step = step.with_quote(
                each, answer=rescale(answer, decimals, target.inputs[each].decimals)
            )
        return step

    def stuck(rise: int, samples: int) -> Run | None:
        count = samples + lever.samples
        run = bench.run([*bench.settled_on(at(answer).quotes), *[at(answer + rise)] * count])
        return run if run.last is not None and set(run.values[-count - 1 :]) == {run.last} else None

    # The smallest rise that the input and the result can both show.
    value = bench.run(bench.settled_on(at(answer).quotes)).last or bench.value
    unit = max(-(-answer // value), 2 * answer * target.inputs[position].resolution // 1, 1)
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
        return hazard(summary, run, Demand((run.last or 0) + 1, up_to=risen + 1))
    return passed(f"{where}, a lasting rise of {rise:,} unit(s) moves it")


def _low_answer(bench: Bench, position: int) -> int:
    """A price of 1, or the lowest that the target states, since a stall is worst there."""
    target = bench.target
    source, usual = target.inputs[position], target.usual_quotes[position].answer
    lowest = target.answers[position].low
    if target.address or bench.lever.inverse:
        return usual
    if source.lowest or (target.states("min_price") and not target.formula):
        return lowest
    one: int = 10**source.decimals
    return min(max(one, lowest), usual)
