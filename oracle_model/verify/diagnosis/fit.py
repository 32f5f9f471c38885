"""Identifying a contract that has no [model]: finding the known model that it behaves as."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, islice, product
from keyword import iskeyword
from random import Random

from oracle_model.behaviour.baseline import HOUR, Baseline
from oracle_model.behaviour.following import measured_formula
from oracle_model.behaviour.sampling import history_interval
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.base import Model, Variant
from oracle_model.filters.models.registry import MODELS
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.rules import Rules
from oracle_model.filters.models.spot import SpotModel
from oracle_model.targets.target import Target
from oracle_model.traces.generator import draw_ages, draw_steps
from oracle_model.traces.runner import as_it_happened, run_trace, start_of
from oracle_model.traces.steps import Trace
from oracle_model.traces.timelines import timeline
from oracle_model.verify.diagnosis.evidence import Evidence, Explanation

_RESPONSE_SAMPLES = (160, 1_200)
"""How many samples a step response has. The longer is tried if the shorter shows no change."""
_EVIDENCE_STEPS = 150
_WIDE_RANGE = Fraction(4)
"""Test prices move by up to this factor either way, if the contract accepts a doubling."""
_FAULTS_TRIED = 3
"""How many of each model's known faults are tried. They are listed with the commonest first."""
_NARROW_RANGE = Fraction(101, 100)
_TOLERANCE = Fraction(1, 10**8)
"""Looser than verify's, as a fitted weight has few digits and a contract's may have more."""


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The restrictions on the traces on which a model fitted. Beyond them it may not hold."""

    price_range: Fraction
    """Prices stayed within this factor of the usual ones."""
    held: tuple[str, ...] = ()
    """The ids of the steady inputs that are in the price formula, but were not moved."""
    max_gap: int | None = None
    """The longest gap between updates, if the model fits only when no interval is missed."""


@dataclass(frozen=True, kw_only=True)
class Identity:
    """What a contract behaves as."""

    words: str
    """A phrase that completes "It behaves ..."."""
    model: Model
    """The nearest correct model. If the contract is a faulty variant of it, `words` says how."""
    target: Target
    """The target, with the interval, price formula and decimals that were found."""
    steps: int
    conditions: Conditions


def identify(baseline: Baseline) -> Identity | None:
    """The first known model that explains every step of some fresh traces."""
    target = _with_price_and_scale(baseline)
    if target is None:
        return None
    guesses = list(guessed_models(baseline))
    sound = [Variant(f"as {model.label}", model) for model in guesses]
    faulty = [fault for model in guesses for fault in islice(model.faults(), _FAULTS_TRIED)]
    clocks = list(_clocks(baseline, target))
    for conditions in _conditions(baseline, clocks[0]):
        warm, cold = _evidence(baseline, clocks[0], conditions)
        for variants in (sound, faulty):
            found = filter(warm.fits, _explanations(variants, clocks))
            first = next(found, None)
            if first is None:
                continue
            # Of the models that fit the settled contract, prefer one that also fits its first
            # samples after deployment.
            best = next(filter(cold.fits, chain([first], found)), first)
            assert best.target.model is not None
            return Identity(
                words=best.words,
                model=replace(best.target.model, faulty_tracker=None),
                target=best.target,
                steps=warm.steps,
                conditions=conditions,
            )
    return None


def _conditions(baseline: Baseline, target: Target) -> Iterator[Conditions]:
    """The restrictions under which to try a fit, the loosest first."""
    counted = target.formula.ids if target.formula else ()
    steady = tuple(each.id for each in target.inputs if each.id in counted and not each.moves)
    narrow = min(baseline.move.size, _NARROW_RANGE)
    ranges = [_WIDE_RANGE, narrow] if baseline.move.size == 2 else [narrow]
    for price_range, held in product(ranges, dict.fromkeys([(), steady])):
        yield Conditions(price_range=price_range, held=held)
        if target.interval and target.updates and target.check.max_gap > target.interval:
            yield Conditions(price_range=price_range, held=held, max_gap=target.interval)


def _explanations(variants: list[Variant], clocks: list[Target]) -> Iterator[Explanation]:
    for timed, (words, model) in product(clocks, variants):
        assert timed.model is not None
        target = replace(timed, model=replace(model, rules=timed.model.rules))
        yield Explanation(words, target)
        yield Explanation(words, replace(target, seeded=not target.seeded))


def guessed_models(baseline: Baseline) -> Iterator[Model]:
    """Each known model, with the parameters that the response to one lasting move suggests."""
    responses = list(_responses(baseline)) if baseline.move.powers else []
    seen = set()
    for kind in MODELS.values():
        for model in (each for response in responses for each in kind.guesses(response)):
            if model not in seen and _is_possible(model):
                seen.add(model)
                yield model


def _is_possible(model: Model) -> bool:
    try:
        model.tracker()
    except InputError:
        return False
    return True


def _responses(baseline: Baseline) -> Iterator[StepResponse]:
    """The contract's responses to a lasting price move, from which parameters are guessed.

    A short gap and a long one are tried, so that one suits a time-weighted average. So is a small
    move, since a contract may clamp a large one.
    """
    price_move, shortest = baseline.move, history_interval(baseline) or baseline.gap
    gaps = dict.fromkeys((shortest, baseline.valid(max(50 * shortest, price_move.gap))))
    for size, gap in product(
        dict.fromkeys((price_move.size, min(price_move.size, _NARROW_RANGE))), gaps
    ):
        for factor in (size, 1 / size):
            response = _response(baseline, gap, factor)
            if response and response.first_move:
                yield response
                break


def _response(baseline: Baseline, gap: int, factor: Fraction) -> StepResponse | None:
    target, moved = baseline.target, baseline.step(gap, factor)
    held = baseline.holding(moved)
    for count in _RESPONSE_SAMPLES:
        if baseline.now + count * gap >= 2**32:
            break
        run = baseline.then(moved, *[held] * (count - 1))
        values = run.later_values
        move = float(factor)
        if target.prices.are_observed:
            steps = as_it_happened(run.trace, run.seen).steps
            before = steps[len(baseline.settling) - 1]
            move = target.prices.price_of(steps[-1].quotes) / target.prices.price_of(before.quotes)
        if None in values or move == 1:
            break
        response = StepResponse(
            gap=gap, move=move, values=tuple((v or 0) / baseline.value for v in values)
        )
        if response.first_move or len(baseline.settling) < count:
            return response
    return None


def _with_price_and_scale(baseline: Baseline) -> Target | None:
    """The target with the price formula and the decimals that its settled value implies.

    None if no input moves the value, or the value is not the price times a power of ten.
    """
    target = replace(baseline.target, check=replace(baseline.target.check, tolerance=_TOLERANCE))
    if not baseline.move.powers:
        return None
    is_plain = len(target.prices.free) == 1 and baseline.move.powers[0][1] > 0
    if not target.formula and not target.prices.are_observed and not is_plain:
        formula = measured_formula(baseline)
        if formula is None or any(iskeyword(source.id) for source in target.inputs):
            return None
        target = replace(target, formula=formula)
    quotes = as_it_happened(baseline.then().trace, baseline.then().seen).steps[-1].quotes
    price = target.prices.price_of(quotes)
    decimals = 18 + math.log10(baseline.value / price) if price > 0 else -1
    if decimals < 0 or abs(decimals - round(decimals)) > 1e-3:
        return None
    return replace(target, value_decimals=round(decimals))


def _clocks(baseline: Baseline, target: Target) -> Iterator[Target]:
    """A copy of the target for each rule by which the contract may decide when to sample.

    The rule is carried by a placeholder spot model, which each candidate model then replaces.
    """

    def timed(interval: int, rules: Rules) -> Target:
        return replace(target, interval=interval or None, model=SpotModel(rules=rules))

    if interval := history_interval(baseline):
        for includes in (False, True):
            yield timed(interval, Rules(calendar=True, history=True, includes_multiple=includes))
    yield timed(baseline.interval, Rules())
    if baseline.interval > 1:
        yield timed(baseline.interval, Rules(calendar=True))


def _evidence(
    baseline: Baseline, target: Target, conditions: Conditions
) -> tuple[Evidence, Evidence]:
    """Two sets of runs: those that start on the settled contract, and one from its deployment."""
    beat = target.interval or baseline.move.gap
    narrowed = _narrowed(target, conditions, conditions.max_gap or max(3 * beat, HOUR))
    if history_interval(baseline):  # two rounds in one second make the sample ambiguous
        narrowed = replace(
            narrowed, check=replace(narrowed.check, min_gap=max(target.check.min_gap, 1))
        )
    start, chance = start_of(baseline.chain, target), Random(0)
    warm, cold = Evidence(start), Evidence(start)
    for evidence, lead_in, rhythm, pace in (
        (warm, baseline.settling, "edges", beat),
        (warm, baseline.settling, "uneven", max(beat, 600)),
        (warm, baseline.settling, "uneven", max(beat, HOUR)),
        (cold, (), "steady", max(beat, 600)),
    ):
        first = start + sum(step.gap for step in lead_in)
        moments = timeline(
            narrowed.sampling.clock,
            chance,
            start=first,
            beat=pace,
            length=_EVIDENCE_STEPS,
            rhythm=rhythm,
        )
        ages = draw_ages(narrowed, moments, chance)
        steps = draw_steps(narrowed, moments, ages, chance, moves=("walk", "jumps"))
        trace = Trace(target, (*lead_in, *steps), len(lead_in))
        evidence.add(trace, run_trace(baseline.chain, trace).seen)
    return warm, cold


def _narrowed(target: Target, conditions: Conditions, longest_gap: int) -> Target:
    """A copy of the target for drawing steps: everyday prices and gaps, and no heartbeats.

    Its actions are dropped too, unless trades set the price.
    """
    factor, counted = conditions.price_range, target.formula.ids if target.formula else ()
    inputs = []
    for source, valid, usual in zip(
        target.inputs, target.prices.answers, target.prices.usual_quotes, strict=True
    ):
        low, high = usual.answer // factor, usual.answer * factor // 1
        if source.moves:
            source = replace(source, lowest=valid.nearest(low), highest=valid.nearest(high))
        elif source.id in counted and source.id not in conditions.held:
            source = replace(source, steady=None, lowest=max(low, 1), highest=high)
        inputs.append(replace(source, heartbeat=None))
    price = Fraction(target.prices.price_of(target.prices.usual_quotes), WAD)
    check = replace(
        target.check,
        min_price=price / factor,
        max_price=price * factor,
        max_gap=min(target.check.max_gap, longest_gap),
    )
    actions = target.actions if target.prices.are_observed else ()
    return replace(target, inputs=tuple(inputs), check=check, actions=actions, model=None)
