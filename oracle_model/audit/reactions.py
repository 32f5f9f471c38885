"""What a contract does with a bad input: it uses it, refuses, turns to a backup, or halts."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from oracle_model.audit.results import AfterFix, ProbeResult, hazard, hazard_against_control
from oracle_model.behaviour.baseline import Baseline, Experiment, NoEvidence, moved
from oracle_model.behaviour.failed_inputs import failures
from oracle_model.behaviour.sampling import Contrast
from oracle_model.traces.steps import Step

MakeBad = Callable[[Step], Step]
"""Makes one input bad at a step."""
_TIMES_LONGER = (1, 4, 16, 64)
"""After a long wait, a window may need many more samples than it usually does."""
_NUDGES = (Fraction(101, 100), Fraction(100, 101))
_HUGE = 10**6
_ALIKE = 1e-3


@dataclass(frozen=True)
class Usage:
    used: bool
    tried: Experiment
    """The run in which the price has moved and the input is bad."""
    unmoved: Experiment
    sound: Experiment

    def as_hazard(self, summary: str) -> ProbeResult:
        baseline = self.tried.baseline
        if baseline.move.only_refused:
            place = next(
                n for n, each in enumerate(self.unmoved.later_values, 1) if each is not None
            )
            length = len(baseline.settling) + place
            return hazard(f"{summary} to check the price", self.unmoved, AfterFix(), length)
        return hazard_against_control(summary, Contrast(self.tried, self.unmoved))


def usage(baseline: Baseline, spoil: MakeBad, wait: int = 0) -> Usage:
    """Test whether a moved price reaches the value even though `spoil` makes each of its steps bad.

    The first such step comes after `wait` seconds. Raises NoEvidence if a sound price would not
    reach the value on that schedule either.
    """
    move = baseline.move

    def run(samples: int, factor: Fraction | int, change: MakeBad) -> Experiment:
        first = change(baseline.step(max(wait, move.gap), factor))
        rest = [first.changed(gap=move.gap)] * (samples - 1)
        return baseline.then(first, *rest, *baseline.afterwards())

    def shows(samples: int, factor: Fraction, change: MakeBad) -> bool:
        return run(samples, factor, change).differs_from(run(samples, 1, change))

    def keep(step: Step) -> Step:
        return step

    for samples in (move.samples * times for times in _TIMES_LONGER):
        factors = [each for each in move.both_ways if shows(samples, each, keep)]
        if factors:
            used = next((each for each in factors if shows(samples, each, spoil)), None)
            factor = used or factors[0]
            tried, unmoved = run(samples, factor, spoil), run(samples, 1, spoil)
            return Usage(used is not None, tried, unmoved, run(samples, factor, keep))
    raise NoEvidence("a sound price does not show on the probe's schedule either")


def with_bad_step(baseline: Baseline, bad: Step) -> Experiment:
    """Run `bad` for as long as a price takes to show, and then two sound steps at a moved price."""
    factor = 1 if baseline.move.only_refused else baseline.move.factor
    return baseline.then(*baseline.lasting(bad), *baseline.afterwards(factor))


def reaction(baseline: Baseline, position: int, bad: Step) -> str:
    """Describe what the contract does at a step with a bad input that it is known not to use."""
    if backup := backup_for(baseline, position, bad):
        return f"it turns to a backup, {backup}"
    if halted := halt_after(baseline, bad):
        if halted.last is None:
            return "it halts, and then refuses for good"
        return "it halts, and then serves its last price for good"
    run = with_bad_step(baseline, bad)
    if run.values[-3] is None or not run.seen.calls[-3][0]:
        return "it refuses"
    return "it refuses the sample" if baseline.target.updates else "it goes on without it"


def backup_for(baseline: Baseline, position: int, bad: Step) -> str | None:
    """The id of an input that weighs more while this one is bad than it does otherwise."""
    target, sound = baseline.target, baseline.step(bad.gap)

    def weights(step: Step, other: int, factor: Fraction) -> tuple[float, float]:
        """How far a nudge of `other` moves the value, absolutely and relatively."""
        nudged = step.changed(quotes=moved(step.quotes, ((other, 1),), factor))
        one, two = (with_bad_step(baseline, each).later_values for each in (step, nudged))
        moves = [(max(abs(a - b) - 2, 0), abs(a)) for a, b in zip(one, two, strict=True) if a and b]
        return max((e for e, _ in moves), default=0), max((e / of for e, of in moves), default=0)

    if set(with_bad_step(baseline, bad).later_values[:-2]) == {None}:
        return None
    for other, source in enumerate(target.inputs):
        for factor in _NUDGES if other != position and source.traits.has_price else ():
            pairs = zip(weights(bad, other, factor), weights(sound, other, factor), strict=True)
            if all(now > 1.2 * usual for now, usual in pairs):
                return source.id
    return None


def halt_after(baseline: Baseline, bad: Step) -> Experiment | None:
    """A run showing that the value ignores all sound prices after the bad step, or else None."""
    has_other_failure = baseline.settling[0].quotes != baseline.quotes
    if baseline.move.only_refused or has_other_failure:
        return None
    later = baseline.settled_on(baseline.step(0, baseline.move.factor).quotes)
    run = baseline.then(*baseline.lasting(bad), *later)
    # The control only skips the sample. If that stops the oracle too, the bad input is not the
    # cause.
    control = baseline.then(*baseline.lasting(baseline.step(bad.gap, update=False)), *later)
    is_frozen = len(set(run.values[-len(later) :])) == 1 or set(run.values[-len(later) // 2 :]) == {
        None
    }
    has_followed = control.last is not None and baseline.values_differ(control.last, baseline.value)
    is_old = run.last is None or not baseline.values_differ(run.last, baseline.value)
    return run if is_frozen and has_followed and is_old else None


def is_taken_as_failure(baseline: Baseline, position: int, bad: Step) -> bool:
    """Whether the contract treats a bad answer that changes its value as a failure, not as a price.

    An answer that is taken as a price acts like exactly one of the two extremes: a very low price
    or a very high one.
    """
    run, sound = with_bad_step(baseline, bad), baseline.step(bad.gap)
    if any(each is not None and each <= 0 for each in run.later_values):
        return False

    def acts_alike(step: Step) -> bool:
        pairs = zip(run.later_values, with_bad_step(baseline, step).later_values, strict=True)
        return all(a == b or (a and b and abs(a / b - 1) < _ALIKE) for a, b in pairs)

    target, usual = baseline.target, sound.quotes[position].answer
    ways = [*failures(target, position)]
    if -usual in target.prices.showable(position):
        ways += [{"answer": -usual}, {"answer": -2 * usual}]
    # A negative answer cast to unsigned is huge and barely varies, so compare exact values.
    is_failure = any(
        step != bad and with_bad_step(baseline, step).later_values == run.later_values
        for step in (sound.with_quote(position, **each) for each in ways)
    )
    highest = min(usual * _HUGE, target.prices.showable(position)[-1])
    extremes = sum(acts_alike(sound.with_quote(position, answer=each)) for each in (1, highest))
    has_backup = backup_for(baseline, position, bad) is not None
    if has_backup and not target.inputs[position].traits.dated:
        return True  # a rate of zero can be real, and the higher of two rates is then served
    return (has_backup and is_failure) or ((has_backup or is_failure) and extremes != 1)
