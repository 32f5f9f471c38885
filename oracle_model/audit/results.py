"""What a probe is, and what it finds."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction

from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.behaviour.sampling import Contrast
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import Input
from oracle_model.targets.target import Target


class ProbeStatus(StrEnum):
    """The outcomes of a probe, the worst first."""

    HAZARD = "hazard"
    UNTESTED = "untested"
    """The probe applies to the contract, but could not set up the situation that it tests."""
    WAIVED = "waived"
    PASSED = "passed"
    """A control run showed that the probe can move the value, and the harmful case did not."""
    MEASURED = "measured"
    NOT_TRIED = "not tried"
    """The target lacks a fact that the probe needs. The summary says which."""
    NOT_APPLICABLE = "not applicable"
    """The contract has nothing that the probe is about."""


@dataclass(frozen=True)
class AfterFix:
    """What a fixed contract should do at the last step of a hazard. By default, it refuses."""

    value: int | None = None
    """The right value.

    A fixed contract must give one that is nearer to this than to the faulty one.
    """
    may_refuse: bool = True
    up_to: int | None = None
    """If given, any value from `value` up to this will do."""
    may_reject: bool = False
    """Whether a fix may instead reject such inputs at set-up, as in the constructor."""
    differs: bool = False
    """Whether any value will do but the faulty one."""
    call_succeeds: bool = False
    """Whether the fix is only that the step's call no longer reverts, whatever the value."""


ANOTHER_VALUE = AfterFix(may_refuse=False, differs=True)
"""A relation shows that a value is wrong, and not which one is right."""


@dataclass(frozen=True)
class ProbeResult:
    status: ProbeStatus
    summary: str
    run: Experiment | None = None
    """For a hazard, a run whose first `length` steps show it."""
    length: int = 0
    figures: Mapping[str, float] = field(default_factory=dict)
    after_fix: AfterFix = AfterFix()
    assumes: tuple[str, ...] = ()
    """What the probe took for granted, in words that complete "It assumes that ..."."""
    about: str = ""
    """The id of the input that it is about, if it is one of several results."""
    by_input: tuple["ProbeResult", ...] = ()
    """If it tried several inputs, the result for each. Their hazards may have different causes."""


Check = Callable[[Baseline], ProbeResult | None]
"""A probe's function. It returns None if the probe is irrelevant, and is then not reported."""


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A probe as the reports describe it."""

    name: str
    severity: Severity
    title: str
    """Follows the contract's name, in a finding's title."""
    hazard: str
    """Completes "A hazard if ...", in the manual."""
    impact: str
    advice: str


@dataclass(frozen=True, kw_only=True)
class Probe(Rule):
    line: Line
    check: Check
    input_kind: type[Input] | None
    """The probe is left out for a target that has no input of this kind."""
    sets_prices: bool
    """Whether it must choose the price, which it cannot where only trades set that."""


def probe(
    name: str,
    severity: Severity,
    *,
    title: str,
    hazard: str,
    impact: str,
    advice: str,
    line: Line = Line.SERVES,
    input_kind: type[Input] | None = None,
    sets_prices: bool = True,
) -> Callable[[Check], Probe]:
    """Makes a probe of a function."""
    return lambda check: Probe(
        name=name,
        severity=severity,
        title=title,
        line=line,
        hazard=hazard,
        impact=impact,
        advice=advice,
        check=check,
        input_kind=input_kind,
        sets_prices=sets_prices,
    )


def hazard(
    summary: str, run: Experiment, after_fix: AfterFix, length: int | None = None
) -> ProbeResult:
    length = length or len(run.trace.steps)
    return ProbeResult(ProbeStatus.HAZARD, summary, run, length, after_fix=after_fix)


def hazard_against_control(
    summary: str, contrast: Contrast, *, may_refuse: bool = True
) -> ProbeResult:
    """A hazard at the first step where a run differs from its control, whose value is right."""
    run, control = contrast
    baseline, pairs = run.baseline, list(zip(run.values, control.values, strict=True))
    later = range(len(baseline.settling), len(pairs))
    place = next((n for n in later if baseline.values_differ(*pairs[n])), len(pairs) - 1)
    after_fix = AfterFix(control.values[place], may_refuse and run.values[place] is not None)
    return hazard(summary, run, after_fix, place + 1)


def instead_of(value: int | None, right: int) -> AfterFix:
    """The fix for reading `value` instead of `right`.

    It may refuse, unless a refusal is the fault.
    """
    return AfterFix(right, may_refuse=value is not None)


def passed(summary: str) -> ProbeResult:
    return ProbeResult(ProbeStatus.PASSED, summary)


def measured(summary: str, **figures: float) -> ProbeResult:
    return ProbeResult(ProbeStatus.MEASURED, summary, figures=figures)


def untested(reason: str) -> ProbeResult:
    return ProbeResult(ProbeStatus.UNTESTED, reason)


def not_tried(how_to_try: str) -> ProbeResult:
    return ProbeResult(ProbeStatus.NOT_TRIED, how_to_try)


def not_applicable(reason: str) -> ProbeResult:
    return ProbeResult(ProbeStatus.NOT_APPLICABLE, reason)


def assuming(result: ProbeResult, *assumptions: str) -> ProbeResult:
    return replace(result, assumes=(*result.assumes, *assumptions))


ONLY_A_VIEW = not_applicable("it is only a view, with no update")


def worst_of(results: Iterable[ProbeResult]) -> ProbeResult:
    return min(results, key=lambda each: list(ProbeStatus).index(each.status))


def for_each_input(
    target: Target, positions: Iterable[int], check: Callable[[int], ProbeResult]
) -> ProbeResult:
    """Run `check` on several inputs, and merge the results under the worst status."""
    results = {}
    for position in positions:
        try:
            results[target.inputs[position].id] = check(position)
        except InputError as error:  # one input that cannot be reached must not hide the others
            results[target.inputs[position].id] = untested(str(error))
    if len(target.inputs) == 1:
        return worst_of(results.values())
    return merged([replace(result, about=id_) for id_, result in results.items()])


def merged(results: Sequence[ProbeResult]) -> ProbeResult:
    """One result for those of several inputs, under the worst status."""
    worst = worst_of(results)
    ids_by_summary: dict[str, list[str]] = {}
    for result in results:
        # Beside a hazard, still list the inputs that could not be probed.
        is_news = result.status in (worst.status, ProbeStatus.UNTESTED)
        if is_news or worst.status is not ProbeStatus.HAZARD:
            ids_by_summary.setdefault(result.summary, []).append(result.about)
    parts = (
        f"{', '.join(ids)}: {summary}" if any(ids) else summary
        for summary, ids in ids_by_summary.items()
    )
    assumes = tuple(words for result in results for words in result.assumes)
    return replace(
        worst, summary="; ".join(parts), assumes=assumes, about="", by_input=tuple(results)
    )


def percent(change: float | Fraction | None) -> str:
    return "to no answer" if change is None else f"{float(change) * 100:+.4g}%"


def value_text(target: Target, value: int | None) -> str:
    """A value in whole units, to six digits."""
    if value is None:
        return "no value"
    if len(str(abs(value)).rstrip("0")) <= 6 and abs(value) < 10 ** (target.value_decimals + 15):
        return format_fixed(value, target.value_decimals)
    return f"{value / 10**target.value_decimals:.6g}"


def moved_price(baseline: Baseline) -> str:
    """The baseline's move in words, in the direction that is known to change the value."""
    if not baseline.move.falls:
        return higher_price(baseline)
    return f"a price {float(1 - baseline.move.factor) * 100:.3g}% lower"


def higher_price(baseline: Baseline) -> str:
    """The baseline's upward move in words."""
    size = baseline.move.size
    return "twice the price" if size == 2 else f"a price {float(size - 1) * 100:.3g}% higher"
