"""Can the caller choose the price by an argument that is no asset and no amount?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    measured,
    not_applicable,
    passed,
    percent,
    probe,
    value_text,
    worst_of,
)
from oracle_model.behaviour.baseline import Baseline
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.calls.functions import Call
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.pools.input import PoolInput
from oracle_model.pools.uniswap_v3.input import LEAST_SLOTS
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import integer_range
from oracle_model.traces.runner import InputNotSet
from oracle_model.traces.steps import Step

_USUAL_NUMBERS = (0, 1, 2, 3, 12, 60, 600, 1_800, 86_400)
_LARGEST_INDEX = 2**16
_MOST_NUMBERS = 40
_YOUNG = (60, 900)
"""A young pool's age, in seconds."""
_SAME_WITHIN = 0.02


@probe(
    "chosen-argument",
    Severity.HIGH,
    title="lets its caller choose the price",
    line=Line.COMPUTES,
    hazard="an argument that is no asset and no amount lets the caller choose the price. Young "
    "pools and short histories are tried too",
    impact="Whoever can pass that argument borrows or liquidates at a price that never was.",
    advice="Check that what the argument selects has been written, and covers the whole window.",
)
def chosen_argument(baseline: Baseline) -> ProbeResult | None:
    read = baseline.target.read
    pairs = enumerate(zip(read.function.inputs, read.args, strict=True))
    places = [place for place, (kind, value) in pairs if integer_range(kind) and type(value) is int]
    if not places or read.function.writes:
        return None
    return worst_of(_with_other_numbers(baseline, place) for place in places)


def _with_other_numbers(baseline: Baseline, place: int) -> ProbeResult:
    target, reads = baseline.target, list(_other_reads(baseline, place))
    name = f"argument {place + 1}"
    if (parameters := target.read.function.parameters) and parameters[place].name:
        name = parameters[place].name
    steady = _values(baseline, target, baseline.settling, reads)
    if any(_is_off(baseline, value) for value in steady.values()):
        return not_applicable(f"{name} is an amount, or selects another price")
    for young, steps, state in _early_states(baseline):
        values = _values(baseline, young, steps, reads)
        usual = baseline.run(steps, young).last if values else None
        for read, value in values.items():
            if _is_off(baseline, value) and not _is_off(baseline, usual):
                summary = (
                    f"{state} at a steady price, {read.args[place]} for {name} makes it read "
                    f"{value_text(target, value)} in the place of "
                    f"{value_text(target, baseline.value)}"
                )
                run = baseline.run(steps, replace(young, read=read))
                return hazard(summary, run, AfterFix(baseline.value))
    if baseline.move.powers:
        jump = [baseline.step(baseline.gap, baseline.move.factor)] * 2
        values = _values(baseline, target, [*baseline.settling, *jump], [target.read, *reads])
        low, high = min(values.values(), default=1), max(values.values(), default=1)
        if high / low - 1 > _SAME_WITHIN:
            spread = percent(high / low - 1)
            return measured(f"after a jump of the price, {name} can move the value {spread}")
    return passed(f"no other {name} that was tried gives another price")


def _other_reads(baseline: Baseline, place: int) -> Iterator[Call]:
    """With usual numbers, and with those near the counts that it gets from other contracts."""
    read = baseline.target.read
    own, allowed = read.args[place], integer_range(read.function.inputs[place]) or range(1)
    outputs = {call.output for call in calls_made(baseline).calls}
    words = {
        int.from_bytes(data[at : at + 32]) for data in outputs for at in range(0, len(data), 32)
    }
    counts = sorted(word for word in words if word < _LARGEST_INDEX)
    sizes = [LEAST_SLOTS, *counts]
    near = (size + offset for size in sizes for offset in (-1, 0, 1))
    numbers = dict.fromkeys([2 * own, own // 2, *_USUAL_NUMBERS, allowed[-1], *near])
    for number in list(numbers)[:_MOST_NUMBERS]:
        if number in allowed and number != own:
            yield replace(read, args=(*read.args[:place], number, *read.args[place + 1 :]))


def _early_states(baseline: Baseline) -> Iterator[tuple[Target, list[Step], str]]:
    target, first = baseline.target, [baseline.step(baseline.gap)]
    for position, source in enumerate(target.inputs):
        if isinstance(source, PoolInput) and not source.address:
            for age in _YOUNG:
                words = f"when {source.id} is {age + baseline.gap:,} s old"
                yield target.with_input(position, age=age), first, words
    if target.updates:
        yield target, first, "after its first update"
        yield target, first * 2, "after its second update"


def _values(
    baseline: Baseline, target: Target, steps: Sequence[Step], reads: Sequence[Call]
) -> dict[Call, int]:
    """Of the reads that give one above 0, after these steps."""
    try:
        run = baseline.run([*steps[:-1], steps[-1].changed(other_reads=tuple(reads))], target)
    except InputNotSet:
        return {}
    outcomes = run.seen.other_reads.get(len(steps) - 1, ())
    values = zip(reads, map(target.value_of, outcomes), strict=False)
    return {read: value for read, value in values if value and value > 0}


def _is_off(baseline: Baseline, value: int | None) -> bool:
    return abs(baseline.change(value or None) or 0) > _SAME_WITHIN
