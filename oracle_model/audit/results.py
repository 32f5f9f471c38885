"""What a probe finds."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction

from oracle_model.targets.target import Target
from oracle_model.traces.bench import Bench, Contrast
from oracle_model.traces.runner import Run


class ProbeStatus(StrEnum):
    """The worst first."""

    HAZARD = "hazard"
    WAIVED = "waived"
    PASSED = "passed"
    MEASURED = "measured"
    NOT_APPLICABLE = "not applicable"


class Severity(StrEnum):
    HIGH = "high"
    """Anyone can cause it at will, or the value is wrong in everyday use."""
    MEDIUM = "medium"
    """It takes a fault of an input, the keeper or the owner, or a large move of the market."""
    LOW = "low"
    """It takes prices or times that are far from today's."""


@dataclass(frozen=True)
class Demand:
    """What a mended contract does at the last step of a hazard. By default, it refuses."""

    value: int | None = None
    """It gives a value that is nearer to this than to the faulty one."""
    may_refuse: bool = True
    up_to: int | None = None
    """If given, any value from `value` up to this will do."""
    call_succeeds: bool = False
    """If so, that is all that is asked."""


@dataclass(frozen=True)
class ProbeResult:
    status: ProbeStatus
    summary: str
    run: Run | None = None
    """For a hazard, a run whose first `length` steps show it."""
    length: int = 0
    figures: Mapping[str, float] = field(default_factory=dict)
    severity: Severity | None = None
    """Of a hazard."""
    demand: Demand = Demand()


Probe = Callable[[Bench], ProbeResult | None]
"""It gives None if the target has no input that it is about, and is then not listed."""


def hazard(summary: str, run: Run, demand: Demand, length: int | None = None) -> ProbeResult:
    length = length or len(run.trace.steps)
    return ProbeResult(ProbeStatus.HAZARD, summary, run, length, demand=demand)


def departure(
    bench: Bench, summary: str, contrast: Contrast, *, may_refuse: bool = True
) -> ProbeResult:
    """A hazard that shows where a run first leaves its control, which is as it should be."""
    run, control = contrast
    pairs = list(zip(run.values, control.values, strict=True))
    places = (
        n for n, pair in enumerate(pairs) if n >= len(bench.settling) and bench.values_differ(*pair)
    )
    place = next(places, len(pairs) - 1)
    demand = Demand(control.values[place], may_refuse and run.values[place] is not None)
    return hazard(summary, run, demand, place + 1)


def instead_of(value: int | None, right: int) -> Demand:
    """To refuse mends a wrong value, but not a refusal."""
    return Demand(right, may_refuse=value is not None)


def passed(summary: str) -> ProbeResult:
    return ProbeResult(ProbeStatus.PASSED, summary)


def not_applicable(reason: str) -> ProbeResult:
    return ProbeResult(ProbeStatus.NOT_APPLICABLE, reason)


SET_BY_TRADES = not_applicable("trades set its price, so the probe cannot")
ONLY_A_VIEW = not_applicable("it is only a view, with no update")


def for_each_input(
    target: Target, positions: Iterable[int], probe: Callable[[int], ProbeResult]
) -> ProbeResult:
    """One result from a probe of several inputs: the worst, with the inputs that it is true of."""
    results = {target.inputs[position].id: probe(position) for position in positions}
    worst = min(results.values(), key=lambda each: list(ProbeStatus).index(each.status))
    if len(target.inputs) == 1:
        return worst
    ids_by_summary: dict[str, list[str]] = {}
    for id_, result in results.items():
        # A pass is no pass of an input that could not be probed, so that is said too.
        if result.status is worst.status or worst.status is not ProbeStatus.HAZARD:
            ids_by_summary.setdefault(result.summary, []).append(id_)
    parts = (f"{', '.join(ids)}: {summary}" for summary, ids in ids_by_summary.items())
    return replace(worst, summary="; ".join(parts))


def percent(move: float | Fraction | None) -> str:
    return "to no answer" if move is None else f"{float(move) * 100:+.4g}%"


def higher_price(bench: Bench) -> str:
    """The bench's rise in words."""
    size = bench.lever.size
    return "twice the price" if size == 2 else f"a price {float(size - 1) * 100:.3g}% higher"
