"""If it is handed prices with their dates, does it take one that is older than the last?"""

from dataclasses import replace
from fractions import Fraction
from typing import Any

from oracle_model.audit.probes.paths import unlisted_paths
from oracle_model.audit.probes.usage import NO_CONTROL
from oracle_model.audit.results import ProbeResult, departure, passed
from oracle_model.chain.arguments import Time
from oracle_model.chain.functions import Call
from oracle_model.traces.bench import Bench, Contrast
from oracle_model.traces.runner import Run


def older_report(bench: Bench) -> ProbeResult | None:
    dated = [
        call
        for call in (*bench.target.updates, *unlisted_paths(bench))
        if call.takes_price and any(isinstance(each, Time) for each in call.numbers)
    ]
    if not dated:
        return None
    for call in dated:
        factors = [each for each in bench.lever.moves if _shows(bench, call, each, direction=1)]
        if not factors:
            return NO_CONTROL
        for factor in factors:
            if _shows(bench, call, factor, direction=-1):
                summary = f"{call.function.signature} takes a report that is older than the last"
                moved, steady = (_reports(bench, call, each, direction=-1) for each in (factor, 1))
                return departure(bench, summary, Contrast(moved, steady))
    return passed("a report that is older than the last one is not used")


def _shows(bench: Bench, call: Call, factor: Fraction, *, direction: int) -> bool:
    moved, steady = (_reports(bench, call, each, direction=direction) for each in (factor, 1))
    return bench.differ(moved, steady)


def _reports(bench: Bench, call: Call, factor: Fraction | int, *, direction: int) -> Run:
    """A report as usual, and then some whose dates go on from its own, a second at a time."""
    gap, drawn = bench.lever.gap, call.least_drawn
    steps = [bench.step(gap).changed(call=call, drawn=drawn)]
    for count in range(1, bench.lever.samples + 1):
        report = replace(call, args=_dated(call.args, count * (direction - gap)))
        steps.append(bench.step(gap, factor).changed(call=report, drawn=drawn))
    return bench.then(*steps, *bench.afterwards())


def _dated(value: Any, shift: int) -> Any:
    if isinstance(value, tuple):
        return tuple(_dated(each, shift) for each in value)
    return Time(value.offset + shift) if isinstance(value, Time) else value
