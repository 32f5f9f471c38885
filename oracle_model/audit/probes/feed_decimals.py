"""If it asks a feed for its decimals, does it work with the usual ones?"""

from dataclasses import replace
from functools import partial

from oracle_model.audit.probes.usage import NO_EFFECT
from oracle_model.audit.results import (
    ProbeResult,
    for_each_input,
    hazard,
    instead_of,
    not_applicable,
    passed,
)
from oracle_model.filters.fixed_point import rescale
from oracle_model.traces.bench import Bench
from oracle_model.traces.runner import Run, run_trace
from oracle_model.traces.steps import Trace

_USUAL_DECIMALS = (6, 8, 18, 24)


def feed_decimals(bench: Bench) -> ProbeResult:
    target = bench.target
    if target.pushed:
        return not_applicable("it is handed its prices, and reads no feed")
    if target.address:
        return not_applicable("a deployed contract keeps its feed")
    feeds = [position for position, source in enumerate(target.inputs) if source.states_decimals]
    if not feeds:
        return not_applicable("none of its inputs is a feed that states its decimals")
    return for_each_input(target, feeds, partial(_try_decimals, bench))


def _try_decimals(bench: Bench, position: int) -> ProbeResult:
    source, usual = bench.target.inputs[position], bench.target.usual_quotes[position].answer
    if bench.lever_of(position) is None:
        return NO_EFFECT
    if _settle_with(bench, position, source.decimals + 1, usual).last == bench.value:
        return not_applicable(
            f"it never asks the feed for its decimals, so any but {source.decimals} "
            "would be misread"
        )
    tried, refused = [], []
    for decimals in _USUAL_DECIMALS:
        answer = rescale(usual, source.decimals, decimals)
        if rescale(answer, decimals, source.decimals) != usual or answer not in source.showable:
            continue
        run = _settle_with(bench, position, decimals, answer)
        move = bench.move(run.last)
        if run.seen.setup_failure:
            refused.append(str(decimals))
        elif move is None or abs(move) > 0.01:
            result = "gives no value" if move is None else f"reads {move + 1:.3g} times as much"
            demand = instead_of(run.last, bench.value)
            return hazard(f"on a feed of {decimals} decimals it {result}", run, demand)
        tried.append(str(decimals))
    summary = f"feeds of {', '.join(tried)} decimals give one value"
    if refused:
        summary += f", or it refuses to be deployed ({', '.join(refused)})"
    return passed(summary)


def _settle_with(bench: Bench, position: int, decimals: int, answer: int) -> Run:
    inputs = list(bench.target.inputs)
    inputs[position] = inputs[position].with_decimals(decimals)
    steps = (step.with_quote(position, answer=answer) for step in bench.settling)
    return run_trace(bench.chain, Trace(replace(bench.target, inputs=tuple(inputs)), tuple(steps)))
