"""Does a moved input lift a read by more than a sample of it would?"""

from oracle_model.audit.results import (
    ONLY_A_VIEW,
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
    probe,
)
from oracle_model.behaviour.baseline import DAY, Baseline
from oracle_model.durations import duration_text
from oracle_model.findings.severity import Severity

_MARGIN = 1.2


@probe(
    "undamped-view",
    Severity.HIGH,
    title="serves a jump undamped",
    hazard="a jump of an input lifts a read more than an update would have",
    impact="A read takes the spot price, so the smoothing can be passed by.",
    advice="Serve the stored average, or what the next sample would make of it.",
)
def undamped_view(baseline: Baseline) -> ProbeResult:
    target, size = baseline.target, baseline.move.size
    if target.pushed:
        return not_applicable("it is handed its prices, and reads no feed")
    if not target.updates:
        return ONLY_A_VIEW
    feed = "a doubled feed" if size == 2 else f"a feed at {percent(size - 1)}"
    compared, slack = False, float(size - 1) / 100
    # Some oracles reset their damping each day, and some drop it once their value is old.
    waits = (baseline.gap, 0, baseline.valid(DAY - baseline.now % DAY), baseline.valid(30 * DAY))
    for gap in dict.fromkeys(waits):
        run = baseline.then(baseline.step(gap, size, update=False))
        viewed = baseline.change(run.last)
        sampled = baseline.change(baseline.then(baseline.step(max(gap, baseline.gap), size)).last)
        if viewed is None or sampled is None:
            continue
        compared = True
        if viewed > max(sampled, 0) + slack:
            summary = (
                f"{feed} moves the view {percent(viewed)} with no update, "
                f"but only {percent(sampled)} with one"
            )
            if gap > baseline.gap:
                summary = (
                    f"{'on a new day' if gap <= DAY else f'after {duration_text(gap)}'}, {summary}"
                )
            up_to = round(baseline.value * (1 + max(sampled, 0)))
            return hazard(summary, run, AfterFix(baseline.value, up_to=up_to))
    if not compared:
        return passed(f"it gives no value on {feed}")
    if (
        baseline.change(baseline.then(baseline.step(0, size, update=False)).last) or 0
    ) > size - 1 - slack:
        return _in_full(baseline, feed)
    return _mixed_in(baseline, feed, slack) or passed(
        "between updates, the feed lifts it no more than a sample would"
    )


def _mixed_in(baseline: Baseline, feed: str, slack: float) -> ProbeResult | None:
    """Test whether the read blends in the spot price, by measuring what a sample leaves in storage.

    The read right after a sample may be just as undamped, so it is no yardstick. A view that
    previews the next sample lifts the read by about what the sample stores. One that blends the
    feed in lifts it far more and, unlike a capped one, further for a higher price.
    """
    size = baseline.move.size
    later = baseline.step(baseline.gap, size, update=False)
    run = baseline.then(later)
    runs = (
        run,
        baseline.then(baseline.step(baseline.gap, size**2, update=False)),
        baseline.then(baseline.step(baseline.gap, size), later),
        baseline.then(baseline.step(baseline.gap), later),
    )
    viewed, higher, sampled, unsampled = (baseline.change(each.last) for each in runs)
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
    return hazard(summary, run, AfterFix(baseline.value, up_to=round(baseline.value * (1 + left))))


def _in_full(baseline: Baseline, feed: str) -> ProbeResult:
    """Judge a view that follows the feed in full. It is a hazard if the model says it smooths."""
    model, run = (
        baseline.target.model,
        baseline.then(baseline.step(0, baseline.move.size, update=False)),
    )
    if model is None or not model.smooths:
        return not_applicable(f"its view follows {feed} in full, so nothing is damped")
    return hazard(f"{feed} moves the view in full, with no update", run, AfterFix(baseline.value))
