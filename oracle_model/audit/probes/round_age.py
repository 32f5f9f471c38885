"""Does it use rounds that are too old or dated ahead, and does it take one that is just late?"""

from collections.abc import Callable

from oracle_model.audit.probes.usage import NO_CONTROL, NO_EFFECT, Usage, usage
from oracle_model.audit.results import ProbeResult, for_each_input, hazard, not_applicable, passed
from oracle_model.chain.functions import ROUND_DATA, UPDATED_AT
from oracle_model.traces.bench import BLOCK, YEAR, Bench, Lever


def stale_feed(bench: Bench) -> ProbeResult:
    return _must_not_be_used(bench, YEAR, "a feed round that is a year old")


def future_feed(bench: Bench) -> ProbeResult:
    return _must_not_be_used(bench, -YEAR, "a feed round dated a year ahead")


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
        return hazard(summary, found.tried, len(bench.settling) + 1)

    return _for_each_dated_input(bench, probe)


def _must_not_be_used(bench: Bench, age: int, words: str) -> ProbeResult:
    def probe(position: int, lever: Lever) -> ProbeResult:
        found = _usage(bench, position, lever, age)
        if found is None:
            return NO_CONTROL
        if not found.used:
            return passed(f"{words} is not used")
        if _passes_the_date_on(bench, found, age):
            return passed(f"{words} is served, but with its true updatedAt")
        return hazard(f"{words} is used", found.tried)

    return _for_each_dated_input(bench, probe)


def _passes_the_date_on(bench: Bench, found: Usage, age: int) -> bool:
    """A view that is itself a feed may leave the check to its reader, as Chainlink's own does."""
    target, place = bench.target, len(bench.settling)
    if target.updates or target.read.function.outputs != ROUND_DATA:
        return False
    now = bench.now + found.tried.trace.steps[place].gap
    return UPDATED_AT.value_in(found.tried.seen.reads[place]) == now - age


def _usage(bench: Bench, position: int, lever: Lever, age: int) -> Usage | None:
    # The round is newer than the last one sampled, so only its age can be held against it.
    return usage(bench, lever, lambda step: step.with_quote(position, age=age), wait=age + BLOCK)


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
