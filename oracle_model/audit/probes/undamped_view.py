"""Does a moved input lift a read by more than a sample of it would?"""

from oracle_model.audit.results import (
    ONLY_A_VIEW,
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
)
from oracle_model.traces.bench import DAY, Bench

_MARGIN = 1.2


def undamped_view(bench: Bench) -> ProbeResult:
    target, size = bench.target, bench.lever.size
    if target.observes:
        return SET_BY_TRADES
    if target.pushed:
        return not_applicable("it is handed its prices, and reads no feed")
    if not target.updates:
        return ONLY_A_VIEW
    feed = "a doubled feed" if size == 2 else f"a feed at {percent(size - 1)}"
    compared, slack = False, float(size - 1) / 100
    # Some keep their damping by the day, and some give it up once their value is old.
    waits = (bench.gap, 0, bench.valid(DAY - bench.now % DAY), bench.valid(30 * DAY))
    for gap in dict.fromkeys(waits):
        run = bench.then(bench.step(gap, size, update=False))
        viewed = bench.move(run.last)
        sampled = bench.move(bench.then(bench.step(max(gap, bench.gap), size)).last)
        if viewed is None or sampled is None:
            continue
        compared = True
        if viewed > max(sampled, 0) + slack:
            summary = (
                f"{feed} moves the view {percent(viewed)} with no update, "
                f"but only {percent(sampled)} with one"
            )
            if gap > bench.gap:
                summary = f"{'on a new day' if gap <= DAY else f'after {gap:,} s'}, {summary}"
            up_to = round(bench.value * (1 + max(sampled, 0)))
            return hazard(summary, run, Demand(bench.value, up_to=up_to))
    if not compared:
        return not_applicable(f"it gives no value on {feed}")
    if (bench.move(bench.then(bench.step(0, size, update=False)).last) or 0) > size - 1 - slack:
        return _in_full(bench, feed)
    return _mixed_in(bench, feed, slack) or passed(
        "between updates, the feed lifts it no more than a sample would"
    )


def _mixed_in(bench: Bench, feed: str, slack: float) -> ProbeResult | None:
    """The read after a sample may be just as undamped, so this asks what that sample has left.

    A view that previews the next sample lifts a read by about that much. One that mixes the feed
    in lifts it by far more, and unlike one with a cap, by more for a higher price.
    """
    size = bench.lever.size
    later = bench.step(bench.gap, size, update=False)
    run = bench.then(later)
    runs = (
        run,
        bench.then(bench.step(bench.gap, size**2, update=False)),
        bench.then(bench.step(bench.gap, size), later),
        bench.then(bench.step(bench.gap), later),
    )
    viewed, higher, sampled, unsampled = (bench.move(each.last) for each in runs)
    if viewed is None or higher is None or sampled is None or unsampled is None:
        return None
    left = max(sampled - unsampled, 0)
    previewed = viewed * (1 - viewed / (size - 1))
    if previewed <= _MARGIN * left + slack or higher <= _MARGIN * viewed:
        return None
    summary = (
        f"{feed} moves the view {percent(viewed)} with no update, "
        f"but a sample adds only {percent(left)} to that"
    )
    return hazard(summary, run, Demand(bench.value, up_to=round(bench.value * (1 + left))))


def _in_full(bench: Bench, feed: str) -> ProbeResult:
    """The view is the feed itself. That is a hazard if its samples are there to damp it."""
    model, run = bench.target.model, bench.then(bench.step(0, bench.lever.size, update=False))
    if model is None or not model.smooths:
        return not_applicable(f"its view follows {feed} in full, so nothing is damped")
    return hazard(f"{feed} moves the view in full, with no update", run, Demand(bench.value))
