"""Does it use rounds that are too old or dated ahead, and does it take one that is just late?"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

from oracle_model.audit.probes.usage import NO_CONTROL, NO_EFFECT, Usage, usage, was_used
from oracle_model.audit.results import (
    Demand,
    ProbeResult,
    departure,
    for_each_input,
    hazard,
    not_applicable,
    passed,
)
from oracle_model.chain.functions import ROUND_DATA, UPDATED_AT
from oracle_model.inputs.base import SILENT
from oracle_model.traces.bench import BLOCK, DAY, HOUR, YEAR, Bench, Contrast, Lever

_USUAL_LIMITS = (60, 300, 900, *(n * HOUR for n in (1, 2, 3, 4, 25)), DAY, 2 * DAY, 7 * DAY)
_STEPS_OF_OUTAGE = 12
_MOST_HEARTBEATS = 4
"""A limit of so many heartbeats, or of an hour more than one, leaves room for late rounds."""


def stale_feed(bench: Bench) -> ProbeResult:
    def probe(position: int, lever: Lever) -> ProbeResult:
        result = _must_not_be_used(bench, position, lever, YEAR, "a feed round that is a year old")
        return result or _when_it_stops(bench, position) or _judge_limit(bench, position, lever)

    return _for_each_dated_input(bench, probe)


def future_feed(bench: Bench) -> ProbeResult:
    def probe(position: int, lever: Lever) -> ProbeResult:
        words = "a feed round dated a year ahead"
        result = _must_not_be_used(bench, position, lever, -YEAR, words)
        return result or passed(f"{words} is not used")

    return _for_each_dated_input(bench, probe)


def heartbeat(bench: Bench) -> ProbeResult:
    def probe(position: int, lever: Lever) -> ProbeResult:
        seconds = bench.target.inputs[position].heartbeat
        if seconds is None:
            return not_applicable("give the feed's heartbeat")
        found = _usage(bench, position, lever, seconds + BLOCK)
        late = f"a round {BLOCK} s past the heartbeat of {seconds:,} s"
        if found is None:
            return NO_CONTROL
        if found.used:
            return passed(f"{late} is still used")
        summary = f"{late} is refused, and sound feeds are often that late"
        return departure(bench, summary, Contrast(found.tried, found.sound), may_refuse=False)

    return _for_each_dated_input(bench, probe)


def _must_not_be_used(
    bench: Bench, position: int, lever: Lever, age: int, words: str
) -> ProbeResult | None:
    """None if a round of this age is indeed not used."""
    found = _usage(bench, position, lever, age)
    if found is None:
        return NO_CONTROL
    if not found.used:
        return None
    if _passes_the_date_on(bench, found, age):
        return passed(f"{words} is served, but with its true updatedAt")
    return was_used(bench, f"{words} is used", found)


def _when_it_stops(bench: Bench, position: int) -> ProbeResult | None:
    """A feed that stops shows one round again and again. That may skip a check of new rounds."""
    if SILENT not in bench.target.inputs[position].conditions:
        return None
    step = bench.step(bench.valid(YEAR // _STEPS_OF_OUTAGE))
    stopped = bench.then(*[step.with_quote(position, condition=SILENT)] * _STEPS_OF_OUTAGE)
    ages = (step.gap * count for count in range(1, _STEPS_OF_OUTAGE + 1))
    repeated = bench.then(*(step.with_quote(position, age=age) for age in ages))
    if stopped.last is None or repeated.last is not None:
        return None
    summary = f"it goes on using a feed that has stopped, {step.gap * _STEPS_OF_OUTAGE:,} s later"
    return hazard(summary, stopped, Demand())


def _judge_limit(bench: Bench, position: int, lever: Lever) -> ProbeResult:
    oldest = _oldest_used(bench, position, lever)
    summary = f"rounds up to {oldest:,} s old are used"
    seconds = bench.target.inputs[position].heartbeat
    longest = bench.valid(YEAR)
    if longest < YEAR and abs(oldest - longest) <= 1:
        return not_applicable(
            "it uses any round that is newer than its last sample, and max_gap allows no older one"
        )
    result = passed(summary if seconds else f"{summary}; give the heartbeat to have that judged")
    if seconds and oldest > max(_MOST_HEARTBEATS * seconds, seconds + HOUR):
        found = _usage(bench, position, lever, oldest, YEAR)
        assert found is not None, "the same schedule had a control before"
        result = was_used(bench, f"{summary}, though the heartbeat is {seconds:,} s", found)
    return replace(result, figures={"oldest_seconds": oldest})


def _oldest_used(bench: Bench, position: int, lever: Lever) -> int:
    """The usual limits are tried first, since a search of every second takes 25 tries."""

    def refused(age: int) -> bool:
        found = _usage(bench, position, lever, age, YEAR)
        return found is None or not found.used

    ages = [0, *sorted(limit + each for limit in _USUAL_LIMITS for each in (-1, 0, 1)), YEAR]
    place = bisect_left(ages, True, lo=1, hi=len(ages) - 1, key=refused)
    return bisect_left(range(ages[place]), True, lo=ages[place - 1] + 1, key=refused) - 1


def _passes_the_date_on(bench: Bench, found: Usage, age: int) -> bool:
    """A view that is itself a feed may leave the check to its reader, as Chainlink's own does."""
    target, place = bench.target, len(bench.settling)
    if target.updates or target.read.function.outputs != ROUND_DATA:
        return False
    now = bench.now + found.tried.trace.steps[place].gap
    return UPDATED_AT.value_in(found.tried.seen.reads[place]) == now - age


def _usage(bench: Bench, position: int, lever: Lever, age: int, wait: int = 0) -> Usage | None:
    # The round is newer than the last one sampled, so only its age can be held against it.
    wait = bench.valid(max(age, wait) + BLOCK)
    return usage(bench, lever, lambda step: step.with_quote(position, age=age), wait=wait)


def _for_each_dated_input(bench: Bench, probe: Callable[[int, Lever], ProbeResult]) -> ProbeResult:
    target = bench.target
    if target.pushed:
        return not_applicable("it is handed its prices, and reads no feed")
    dated = [place for place, each in enumerate(target.inputs) if each.dated and each.has_price]
    if not dated:
        return not_applicable("none of its inputs has a timestamp")

    def with_lever(position: int) -> ProbeResult:
        lever = bench.lever_with(position)
        return probe(position, lever) if lever else NO_EFFECT

    return for_each_input(target, dated, with_lever)
