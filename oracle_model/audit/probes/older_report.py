"""If it is handed prices with their dates, does it take one that is older than the last?"""

from fractions import Fraction

from oracle_model.audit.results import ProbeResult, hazard_against_control, passed, probe, untested
from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.behaviour.paths import unlisted_paths
from oracle_model.behaviour.sampling import Contrast
from oracle_model.calls.arguments import Time
from oracle_model.calls.functions import Call
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity


@probe(
    "older-report",
    Severity.MEDIUM,
    title="takes an older report over a newer one",
    sets_prices=False,
    line=Line.STORES,
    hazard="a function that is handed a price and its date takes a report that is older than the"
    " last",
    impact="A late or reordered report puts an old price back.",
    advice="Require each report's date to be later than the stored one.",
)
def older_report(baseline: Baseline) -> ProbeResult | None:
    dated = [
        call
        for call in (*baseline.target.updates, *unlisted_paths(baseline))
        if call.takes_price and any(isinstance(each, Time) for each in call.numbers)
    ]
    if not dated:
        return None
    for call in dated:
        factors = [
            each for each in baseline.move.both_ways if _shows(baseline, call, each, direction=1)
        ]
        if not factors and call not in baseline.target.updates:
            continue
        if not factors:
            return untested("a newer report does not show on the probe's schedule either")
        for factor in factors:
            if _shows(baseline, call, factor, direction=-1):
                summary = f"{call.function.signature} takes a report that is older than the last"
                moved, steady = (
                    _reports(baseline, call, each, direction=-1) for each in (factor, 1)
                )
                return hazard_against_control(summary, Contrast(moved, steady))
    return passed("a report that is older than the last one is not used")


def _shows(baseline: Baseline, call: Call, factor: Fraction, *, direction: int) -> bool:
    moved, steady = (_reports(baseline, call, each, direction=direction) for each in (factor, 1))
    # An amount that was only taken for a price may change the value by a little.
    is_moved = baseline.tolerance.is_move(moved.largest_change - steady.largest_change)
    return moved.differs_from(steady) and (is_moved or call in baseline.target.updates)


def _reports(
    baseline: Baseline, call: Call, factor: Fraction | int, *, direction: int
) -> Experiment:
    """Run a usual report, then ones dated a second apart, forward or backward from its date."""
    gap, drawn = baseline.move.gap, call.least_drawn
    steps = [baseline.step(gap).changed(call=call, drawn=drawn)]
    for count in range(1, baseline.move.samples + 1):
        report = call.dated_by(count * (direction - gap))
        steps.append(baseline.step(gap, factor).changed(call=report, drawn=drawn))
    return baseline.then(*steps, *baseline.afterwards())
