"""Telling a cap on a rate's growth, as a vault's oracle has, from a fault of its smoothing."""

from oracle_model.behaviour.baseline import DAY, Baseline, learned_once

_MOST_IN_A_DAY = 0.01


@learned_once
def daily_growth_cap(baseline: Baseline) -> float | None:
    """The fraction by which a cap lets the value rise in a day, or None if it has no tight cap."""
    day = baseline.valid(DAY)
    if baseline.target.prices.are_observed or baseline.valid(10 * day) < 10 * day:
        return None

    def rise(wait: int, factor: int) -> float | None:
        step = baseline.step(wait, factor)
        return baseline.change(
            baseline.then(*baseline.lasting(step), step.changed(gap=baseline.gap)).last
        )

    soon, later, further = rise(day, 2), rise(10 * day, 2), rise(10 * day, 4)
    if soon is None or later is None or further is None or abs(further - later) > baseline.noise:
        return None
    daily = (later - soon) / 9 * DAY / day
    return daily if baseline.noise < daily <= _MOST_IN_A_DAY else None
