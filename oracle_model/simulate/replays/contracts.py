"""Running the user's contract on a history's prices, in place of a simulated oracle."""

from dataclasses import dataclass

from oracle_model.chain.base import Chain
from oracle_model.chain.script import Difference
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed, rescale
from oracle_model.simulate.exact.world import History
from oracle_model.targets.target import Target
from oracle_model.traces.forecast import Expectation, Forecast
from oracle_model.traces.runner import run_trace, start_of
from oracle_model.traces.steps import Step, Trace, step_at
from oracle_model.traces.trial import try_out

_USUAL_WARM_UP = 600
_FORMULA_PRECISION = 10**4
"""A formula's price may miss the pool's by one part in this many, from its inputs' rounding."""


@dataclass(frozen=True, kw_only=True)
class ContractRun:
    values: list[int | None]
    """What the contract read in each block of the history, in WAD."""
    difference: Difference | None
    """The first sample at which the contract disagreed with its model."""


def warm_up_samples(target: Target, interval: int) -> int:
    model = target.model
    if model is None:
        return _USUAL_WARM_UP
    return max(model.period // interval + 3 if model.period_in_seconds else 30 * model.period, 50)


def run_contract(chain: Chain, target: Target, history: History, *, mined: bool) -> ContractRun:
    if target.observes:
        raise InputError(f"trades set the price of {target.name}, so it cannot follow a scenario")
    try_out(chain, target)
    trace = _trace(target, history)
    run = run_trace(chain, trace, mined=mined)
    if run.seen.setup_failure:
        label, (_, reason) = run.seen.setup_failure
        raise InputError(f"{label} reverts: {target.describe_revert(reason)}")
    shown = run.values[trace.lead_in :]
    difference = None
    if target.model:
        expectations = _expectations(trace, start_of(chain, target))[trace.lead_in :]
        for moment, expectation, value in zip(history.moments, expectations, shown, strict=True):
            if moment.slot.sample and not _agrees(target, expectation, value):
                expected, got = (_in_wad(target, v) for v in (expectation.readings[0].value, value))
                on_chain = "a revert" if got is None else str(got)
                difference = Difference(moment.slot.time, target.name, str(expected), on_chain)
                break
    values = [_in_wad(target, value) for value in shown]
    return ContractRun(values=[v if v and v > 0 else None for v in values], difference=difference)


def _trace(target: Target, history: History) -> Trace:
    """A trace that warms the target up, then sets its input to the pool's price in each block."""
    feed, interval = history.scenario.inputs["sampling"]["feed"], history.scenario.interval
    warm_up = warm_up_samples(target, interval)
    steps = [_step(target, history.first_feeds[feed], interval)] * warm_up
    previous = -interval
    for moment in history.moments:
        price = moment.spot if feed == "spot" else moment.average
        if target.inputs[target.lead].traits.keeps_running_total:  # a pool averages for itself
            price = (
                history.scenario.pool.price_in(moment.state)
                if target.model and target.model.integrates
                else moment.spot
            )
        step = _step(target, price, moment.slot.time - previous)
        steps.append(step if moment.slot.sample else step.changed(call=None, drawn=()))
        previous = moment.slot.time
    return Trace(target, tuple(steps), warm_up)


def _step(target: Target, price: int, gap: int) -> Step:
    step = step_at(target, price, gap)
    fits = step.quotes[target.lead].answer in target.showable(target.lead)
    if target.formula:
        fits = fits and abs(target.price_of(step.quotes) - price) <= price // _FORMULA_PRECISION
    if not fits:
        raise InputError(
            f"the pool's price of {format_fixed(price)} cannot be shown to {target.name}"
        )
    return step


def _expectations(trace: Trace, start: int) -> list[Expectation]:
    target, forecast = trace.target, Forecast(trace.target, start)
    forecast.deploy(trace.opening_quotes)
    # A price that the input's decimals round to zero is no sample.
    steps = (s if target.price_of(s.quotes) else s.changed(call=None) for s in trace.steps)
    return [forecast.take(step) for step in steps]


def _agrees(target: Target, expectation: Expectation, got: int | None) -> bool:
    for reading in expectation.readings:
        value, allowed = reading.value, reading.allowed
        if value is None:
            return True
        if got is None or (got == 0 and value < 0):
            if value <= allowed or expectation.excuse:
                return True
        elif abs(got - value) <= (0 if target.check.exact else allowed):
            return True
    return False


def _in_wad(target: Target, value: int | None) -> int | None:
    return None if value is None else rescale(value, target.value_decimals, 18)
