"""Does another caller read the same value as the target's sender?"""

from dataclasses import replace

from oracle_model.audit.probes.open_price import STRANGER
from oracle_model.audit.results import Demand, ProbeResult, hazard, not_applicable, passed
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.traces.bench import Bench
from oracle_model.traces.runner import run_trace


def other_reader(bench: Bench) -> ProbeResult:
    target, lever = bench.target, bench.lever
    moves = (bench.lasting(bench.step(lever.gap, factor)) for factor in lever.moves)
    own = bench.then(*(step for steps in moves for step in steps), *bench.until_it_shows())
    stranger = replace(target, read=replace(target.read, sender=STRANGER))
    other = run_trace(bench.chain, replace(own.trace, target=stranger))
    if set(other.values) == {None}:
        return not_applicable("it does not let a stranger read")
    for place, (value, right) in enumerate(zip(other.values, own.values, strict=True), 1):
        if value is not None and bench.values_differ(value, right):
            theirs, ours = (
                "no value" if each is None else format_fixed(each, target.value_decimals)
                for each in (value, right)
            )
            summary = f"a stranger reads {theirs}, where the sender reads {ours}"
            return hazard(summary, other, Demand(right), place)
    return passed("a stranger reads what the sender reads")
