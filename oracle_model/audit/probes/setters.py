"""Does a steady price stay steady when the owner changes a window or a weight?"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    not_tried,
    passed,
    percent,
    probe,
    untested,
)
from oracle_model.behaviour.access import check_of
from oracle_model.behaviour.baseline import DAY, HOUR, Baseline
from oracle_model.behaviour.effects import Effect, calling, with_call
from oracle_model.behaviour.paths import unlisted_paths
from oracle_model.calls.functions import Call
from oracle_model.calls.made_up import ArgumentChoice, single_types
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.toolchain.abi import Entry, integer_range
from oracle_model.traces.steps import Step, call_text

_SETTINGS = (2, 4, 30, 600, HOUR, DAY, 3)
_STEADY_WITHIN = 0.001
_SAME_PACE = 0.05
_LEAST_RISE = 1_000
"""A rise of fewer units is too coarse to show a pace."""


@probe(
    "setters",
    Severity.MEDIUM,
    title="jumps when a setting is changed",
    line=Line.STORES,
    hazard="a steady price moves after the owner calls a setter",
    impact="A routine change of a window or a weight gives a false price for a while.",
    advice="Rebuild or clear the stored sums whenever such a setting changes.",
)
def setters(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    updates = [each.function for each in (*target.updates, *unlisted_paths(baseline))]
    functions = [f for f in target.abi.functions if f not in updates and _may_be_a_setting(f)]
    if not functions:
        return None
    tried = []
    for function in functions:
        for effect in _working_calls(baseline, function):
            tried.append(function.signature)
            large = (move for move in effect.moves() if abs(move.share or 0) > _STEADY_WITHIN)
            change = next(large, None)
            if change and not _is_meant_to_move_it(baseline, effect.call):
                words = call_text(target, with_call(effect.call, baseline.step(0)))
                summary = f"after {words}, a steady price is off by {percent(change.share)}"
                return hazard(summary, effect.run, AfterFix(baseline.value), change.place + 1)
    untried = ", ".join(each.signature for each in functions if each.signature not in tried)
    if not tried:
        return _none_works(baseline, functions, f"the sender cannot call {untried}")
    summary = f"a steady price stays steady after {', '.join(dict.fromkeys(tried))}"
    return passed(f"{summary}; the sender cannot call {untried}" if untried else summary)


def _none_works(baseline: Baseline, functions: Sequence[Entry], words: str) -> ProbeResult:
    """A setter that takes no number sets no window, and a view keeps no sums to get wrong."""
    choice, sender = (
        ArgumentChoice(numbers=_SETTINGS, addresses=(), flag=True),
        baseline.target.sender,
    )
    settings = [
        function for function in functions if any(map(integer_range, single_types(function)))
    ]
    if not settings or not baseline.target.updates:
        return not_applicable(words)
    calls = (
        Call(function=function, args=choice.arguments_for(function) or (), sender=sender)
        for function in settings
    )
    if all(call.args and check_of(baseline, call) for call in calls):
        return not_tried(f"{words}; give an account that may as sender")
    return untested(words)


def _working_calls(baseline: Baseline, function: Entry) -> Iterator[Effect]:
    schedule = calling([baseline.step(baseline.gap)], after=baseline.settling)
    choices = (
        ArgumentChoice(numbers=[number], addresses=(), flag=place % 2 == 0)
        for place, number in enumerate(_SETTINGS)
    )
    for args in dict.fromkeys(choice.arguments_for(function) for choice in choices):
        if args is None:
            continue
        if effect := Effect(baseline, schedule, Call(function=function, args=args)).of_an_owner():
            yield effect


def _is_meant_to_move_it(baseline: Baseline, call: Call) -> bool:
    """Whether the setter sets a price, a cap or a scale, and not how prices are averaged.

    Those move the value before any sample too, and leave the pace at which it follows a price.
    """
    step = with_call(call, baseline.step(baseline.gap))
    early = baseline.run([step, *baseline.settling])
    moves = filter(None, map(baseline.change, early.values[1:]))
    if early.seen.calls[0][0] and all(abs(move) <= _STEADY_WITHIN for move in moves):
        return False
    before, after = (_pace(baseline, with_call(made, step)) for made in (None, call))
    if before is None or after is None:
        return True
    return all(abs(one - other) <= _SAME_PACE for one, other in zip(before, after, strict=True))


def _pace(baseline: Baseline, first: Step) -> list[float] | None:
    """How much of a lasting move each sample shows, after `first`. None if a cap cuts it short."""
    if not baseline.move.powers:
        return None
    count = len(baseline.settling)

    def values_at(factor: Fraction) -> list[int]:
        steps = [baseline.step(baseline.move.gap, factor)] * count
        run = baseline.then(first, *baseline.settling, *steps)
        return [value or 0 for value in run.values[-count:]]

    small = (baseline.move.factor - 1) / 4
    steady, once, twice = (values_at(1 + times * small) for times in (0, 1, 2))
    whole = once[-1] - steady[-1]
    if abs(whole) < _LEAST_RISE or abs(twice[-1] - steady[-1]) < 1.5 * abs(whole):
        return None
    return [(value - control) / whole for value, control in zip(once, steady, strict=True)]


def _may_be_a_setting(function: Entry) -> bool:
    """Whether the function may set a window or a weight.

    One that takes an address is skipped, as the probe has no working contract to pass to it.
    """
    return function.writes and not any("address" in each for each in function.inputs)
