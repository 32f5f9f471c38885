"""Does it go on serving its value once the keeper has stopped, or once it has halted?"""

from contextlib import suppress

from oracle_model.audit.reactions import backup_for, halt_after
from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    probe,
    untested,
)
from oracle_model.behaviour.baseline import DAY, YEAR, Baseline, Experiment, NoEvidence
from oracle_model.behaviour.evidence import where_it_matters
from oracle_model.behaviour.failed_inputs import failing_together, failures
from oracle_model.calls.functions import ROUND_DATA, UPDATED_AT
from oracle_model.durations import duration_text
from oracle_model.findings.severity import Severity

_FAILURES = {"condition": "a revert", "age": "a stale round", "answer": "a price of zero"}
_LEAST_WAIT = 7 * DAY
"""The shortest wait that is judged, since a sound limit on a value's age may be days."""


@probe(
    "stale-value",
    Severity.MEDIUM,
    title="serves a stale value",
    hazard="it serves a year-old value, or halts and serves its last price for good, and does "
    "not show the age in `updatedAt`",
    impact="The protocol goes on at an old price, and nothing tells it so.",
    advice="Refuse to answer once the value is older than a limit, or the oracle has halted.",
)
def stale_value(baseline: Baseline) -> ProbeResult:
    target, move = baseline.target, baseline.move
    if target.trades:
        name = target.updates[0].function.signature
        return not_applicable(f"{name} is taken for a pool's trade, and a quiet pool is not stale")
    if (target.updates or target.read.function.writes) and (found := _once_halted(baseline)):
        return found
    if not target.updates and target.read.function.writes:
        return _kept_by_its_read(baseline)
    if not target.updates:
        return not_applicable("it is only a view, so it keeps no value that could grow old")
    wait = baseline.valid(YEAR)
    if wait < _LEAST_WAIT:
        return not_applicable(
            f"its max_gap says that updates never stop for more than {duration_text(wait)}"
        )
    words = "a year" if wait >= YEAR else f"{duration_text(wait)}"
    # The market moves on, or the input stops together with the keeper.
    moved = baseline.step(wait - 2 * (wait // 12), move.factor, update=False)
    followed = baseline.fresh_value(moved.quotes) or int(baseline.value * move.factor)
    runs = [baseline.then(moved, *[moved.changed(gap=wait // 12)] * 2)]
    dated = [position for position, _ in move.powers if target.inputs[position].traits.dated]
    if dated and not target.pushed:
        stopped = baseline.step(wait, update=False)
        for position in dated:
            stopped = stopped.with_quote(position, age=wait)
        runs.append(baseline.then(stopped))
    for run in runs:
        change = baseline.change(run.last)
        if (
            change is None or abs(change) > abs(followed / baseline.value - 1) / 2
        ):  # it refuses, or has followed
            continue
        if _tells_its_age(baseline, run):
            return passed("it serves an old value, but with its true updatedAt")
        summary = f"{words} after the last update it still serves a value"
        return hazard(summary, run, AfterFix(followed if run is runs[0] else None))
    return passed(f"{words} after the last update it serves no old value")


def _kept_by_its_read(baseline: Baseline) -> ProbeResult:
    """Test whether a read that writes caches the last good price, and serves it when all fail."""
    target, wait = baseline.target, baseline.valid(YEAR)
    priced = [position for position, each in enumerate(target.inputs) if each.traits.has_price]
    tries = list(failing_together(target, priced))
    if not tries:
        return untested("its read writes, but none of its inputs can be made to fail")
    for ways in tries:
        # The prices move as the inputs fail, so the old value can only come from a cache.
        bad = baseline.step(wait, baseline.move.factor)
        for position, fields in ways.items():
            bad = bad.with_quote(position, **fields)
        run = baseline.then(bad)
        if run.last == baseline.value and not _tells_its_age(baseline, run):
            causes = dict.fromkeys(_FAILURES[key] for fields in ways.values() for key in fields)
            summary = (
                f"on {' and '.join(causes)} it serves its last price, "
                f"even when that is {wait // DAY} days old"
            )
            return hazard(summary, run, AfterFix())
    return passed("its read writes, but serves no old value when its inputs fail")


def _once_halted(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    for position, source in enumerate(target.inputs):
        with suppress(NoEvidence):  # the probes of that input report this
            state = where_it_matters(baseline, position) if source.traits.has_price else baseline
            for fields in failures(target, position) if source.traits.has_price else ():
                bad = state.step(state.gap).with_quote(position, **fields)
                run = halt_after(state, bad)
                if not run or run.last is None or backup_for(state, position, bad):
                    continue
                days = sum(each.gap for each in run.trace.steps[len(state.settling) :]) / DAY
                if not _tells_its_age(state, run):
                    summary = (
                        f"on {_FAILURES[next(iter(fields))]} from {source.id} it "
                        "halts, and then serves "
                        f"its last price for good, as it still does after {days:.3g} "
                        "days of sound ones"
                    )
                    return hazard(summary, run, AfterFix(int(state.value * state.move.factor)))
    return None


def _tells_its_age(baseline: Baseline, run: Experiment) -> bool:
    if baseline.target.read.function.outputs != ROUND_DATA:
        return False
    return (UPDATED_AT.value_in(run.seen.reads[-1]) or 0) <= baseline.now
