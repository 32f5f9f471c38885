"""Saying what a contract is, with no model given: the known model that it behaves as."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from keyword import iskeyword
from random import Random

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.base import Model, Variant
from oracle_model.filters.models.registry import MODELS
from oracle_model.filters.models.response import Response
from oracle_model.filters.models.rules import Rules
from oracle_model.targets.formula import parse_formula
from oracle_model.targets.target import Target
from oracle_model.traces.bench import DAY, Bench
from oracle_model.traces.generator import draw_steps
from oracle_model.traces.runner import as_it_happened, run_trace, start_of
from oracle_model.traces.steps import Step, Trace
from oracle_model.traces.timelines import timeline
from oracle_model.verify.diagnosis.evidence import Evidence, Explanation

_RESPONSE_SAMPLES = (160, 1_200)
"""The longer one is for a window that shows nothing within the shorter."""
_EVIDENCE_STEPS = 150
_WIDE_RANGE = Fraction(4)
"""The evidence moves by up to this factor either way, if the contract takes a doubling."""
_TOLERANCE = Fraction(1, 10**8)
"""Looser than verify's, as a fitted weight has six digits and a contract's may have more."""


@dataclass(frozen=True, kw_only=True)
class Identity:
    """What a contract behaves as."""

    words: str
    """They complete "It behaves ..."."""
    model: Model
    """The sound model that is nearest. The words name a fault of it, if the contract has one."""
    target: Target
    """With the interval, the formula and the decimals that were found."""
    steps: int
    price_range: Fraction
    """The prices of those steps were within this factor of the usual one."""


def identify(bench: Bench) -> Identity | None:
    """The first known model that explains every step of some fresh traces."""
    target = _with_price_and_scale(bench)
    if target is None:
        return None
    guesses = list(guessed_models(bench))
    sound = [Variant(f"as {model.label}", model) for model in guesses]
    clocks = list(_clocks(bench, target))
    narrow = min(bench.lever.size, Fraction(101, 100))
    for price_range in dict.fromkeys((_WIDE_RANGE if bench.lever.size == 2 else narrow, narrow)):
        warm, cold = _evidence(bench, clocks[0][0], price_range)
        for variants in (sound, [fault for model in guesses for fault in model.faults()]):
            fitting = [
                Explanation(
                    variant.words, replace(timed, model=replace(variant.model, rules=rules))
                )
                for timed, rules in clocks
                for variant in variants
            ]
            # How it starts is told apart only where the rest fits, and it need not fit itself.
            found = [each for each in _seedings(fitting) if warm.fits(each)]
            best = next(filter(cold.fits, found), next(iter(found), None))
            if best and best.target.model:
                return Identity(
                    words=best.words,
                    model=replace(best.target.model, stand_in=None),
                    target=best.target,
                    steps=warm.steps,
                    price_range=price_range,
                )
    return None


def guessed_models(bench: Bench) -> Iterator[Model]:
    """Each known model, with the parameters that the response to one lasting move suggests."""
    responses = list(_responses(bench))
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


def _responses(bench: Bench) -> Iterator[Response]:
    """At a short gap and a longer one, so that one of them suits an average over time."""
    lever, shortest = bench.lever, bench.history_interval or bench.gap
    for gap in dict.fromkeys((shortest, bench.valid(max(50 * shortest, lever.gap)))):
        for factor in lever.moves:
            response = _response(bench, gap, factor)
            if response and response.first_move:
                yield response
                break


def _response(bench: Bench, gap: int, factor: Fraction) -> Response | None:
    target, moved = bench.target, bench.step(gap, factor)
    # One trade moves a pool's price for good, and each further one would move it more.
    held = bench.step(gap) if target.observes else moved
    for count in _RESPONSE_SAMPLES:
        if bench.now + count * gap >= 2**32:
            break
        run = bench.then(moved, *[held] * (count - 1))
        values = bench.later_values(run)
        move = float(factor)
        if target.observes:
            steps = as_it_happened(run.trace, run.seen).steps
            before = steps[len(bench.settling) - 1]
            move = target.price_of(steps[-1].quotes) / target.price_of(before.quotes)
        if None in values or move == 1:
            break
        response = Response(
            gap=gap, move=move, values=tuple((v or 0) / bench.value for v in values)
        )
        if response.first_move or len(bench.settling) < count:
            return response
    return None


def _with_price_and_scale(bench: Bench) -> Target | None:
    """The target with a formula of the inputs that count, and the decimals that its value has."""
    target = replace(bench.target, check=replace(bench.target.check, tolerance=_TOLERANCE))
    priced = [(place, each) for place, each in enumerate(target.inputs) if each.has_price]
    if not target.formula and not target.observes and (len(priced) > 1 or bench.lever.inverse):
        levers = {source.id: bench.lever_of(place) for place, source in priced}
        above = [id_ for id_, lever in levers.items() if lever and not lever.inverse]
        below = [id_ for id_, lever in levers.items() if lever and lever.inverse]
        if len(bench.lever.positions) > 1 or any(map(iskeyword, levers)):
            return None
        text = " / ".join([" * ".join(above) or "1", *below])
        target = replace(target, formula=parse_formula(text, levers))
    quotes = as_it_happened(bench.settled.trace, bench.settled.seen).steps[-1].quotes
    price = target.price_of(quotes)
    decimals = 18 + math.log10(bench.value / price) if price > 0 else -1
    if decimals < 0 or abs(decimals - round(decimals)) > 1e-3:
        return None
    return replace(target, value_decimals=round(decimals))


def _clocks(bench: Bench, target: Target) -> Iterator[tuple[Target, Rules]]:
    """The ways in which it may choose when to sample."""
    if interval := bench.history_interval:
        timed = replace(target, interval=interval)
        for includes in (False, True):
            yield timed, Rules(calendar=True, history=True, includes_multiple=includes)
    timed = replace(target, interval=bench.interval or None)
    yield timed, Rules()
    if bench.interval > 1:
        yield timed, Rules(calendar=True)


def _seedings(explanations: list[Explanation]) -> Iterator[Explanation]:
    for each in explanations:
        yield each
        yield replace(each, target=replace(each.target, seeded=not each.target.seeded))


def _evidence(bench: Bench, target: Target, price_range: Fraction) -> tuple[Evidence, Evidence]:
    """Traces that start once the contract has settled, and one that starts at its deployment."""
    beat = target.interval or bench.lever.gap
    narrowed = _narrowed(target, price_range, longest_gap=max(3 * beat, 3_600))
    start, chance = start_of(bench.chain, target), Random(0)
    warm, cold = Evidence(start), Evidence(start)
    for evidence, lead_in, rhythm, pace in (
        (warm, bench.settling, "edges", beat),
        (warm, bench.settling, "uneven", max(beat, 600)),
        (warm, bench.settling, "uneven", max(beat, DAY // 24)),
        (cold, (), "steady", max(beat, 600)),
    ):
        first = start + sum(step.gap for step in lead_in)
        moments = timeline(
            narrowed.clock, chance, start=first, beat=pace, length=_EVIDENCE_STEPS, rhythm=rhythm
        )
        steps: list[Step] = [
            *lead_in,
            *draw_steps(narrowed, moments, chance, moves=("walk", "jumps")),
        ]
        trace = Trace(target, tuple(steps), len(lead_in))
        evidence.add(trace, run_trace(bench.chain, trace).seen)
    return warm, cold


def _narrowed(target: Target, factor: Fraction, longest_gap: int) -> Target:
    """The target with everyday prices and gaps, new rounds and no actions, to draw steps for."""
    inputs = []
    for source, valid, usual in zip(
        target.inputs, target.answers, target.usual_quotes, strict=True
    ):
        if source.moves:
            ends = (valid.nearest(usual.answer * each // 1) for each in (1 / factor, factor))
            source = replace(source, lowest=next(ends), highest=next(ends))
        inputs.append(replace(source, heartbeat=None))
    price = Fraction(target.price_of(target.usual_quotes), WAD)
    check = replace(
        target.check,
        min_price=price / factor,
        max_price=price * factor,
        max_gap=min(target.check.max_gap, longest_gap),
    )
    actions = target.actions if target.observes else ()
    return replace(target, inputs=tuple(inputs), check=check, actions=actions, model=None)
