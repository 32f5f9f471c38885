"""What is claimed of HEMA."""

from typing import Any

from oracle_model.filters import hema
from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.prove.claims.base import FilterClaims
from oracle_model.prove.paths import Path
from oracle_model.prove.subjects import Subject
from oracle_model.prove.terms import within

CLAIMS = FilterClaims()
_STAGE_RANGES = ((0, MAX_PRICE), (0, MAX_PRICE), (-3 * MAX_PRICE, 3 * MAX_PRICE))
_EXAMPLE_DECAYS = (WAD // 10, 0, WAD // 2)


def _decay_ranges(weights: hema.Weights) -> list[tuple[Any, Any]]:
    """Where the decays are from the first sample on. A weight above 1 makes its decay swing."""
    last = WAD - weights.last
    swing = (0, last) if last >= 0 else (last, -last)
    return [(0, WAD - weights.slow), (0, WAD - weights.fast), swing]


def any_decays(path: Path, weights: hema.Weights) -> hema.Decays:
    """After one sample or more."""
    ranges = zip(hema.Decays._fields, _decay_ranges(weights), strict=True)
    return hema.Decays(*(path.integer(f"{n}_decay", *ends, _EXAMPLE_DECAYS) for n, ends in ranges))


def any_state(path: Path) -> hema.State:
    ranges = zip(hema.State._fields, _STAGE_RANGES, strict=True)
    return hema.State(*(path.integer(name, *ends) for name, ends in ranges))


def prove_decays(path: Path, decays: hema.Decays, weights: hema.Weights) -> None:
    for decayed, ends in zip(decays, _decay_ranges(weights), strict=True):
        path.prove(within(decayed, *ends))
    path.prove((decays.slow != 0) | ((decays.fast == 0) & (decays.last == 0)))


def prove_state(path: Path, state: hema.State) -> None:
    for stage, ends in zip(state, _STAGE_RANGES, strict=True):
        path.prove(within(stage, *ends))


def _weights(path: Path, subject: Subject) -> hema.Weights:
    return hema.Weights(*subject.settings(path))


@CLAIMS.arguments_of("step")
def _step_inputs(path: Path, subject: Subject) -> tuple[Any, ...]:
    weights = _weights(path, subject)
    return any_state(path), path.integer("price", 1, MAX_PRICE), weights, any_decays(path, weights)


@CLAIMS.arguments_of("decay")
def _decay_inputs(path: Path, subject: Subject) -> tuple[hema.Decays, hema.Weights]:
    weights, is_first = _weights(path, subject), path.choice((True, False))
    return hema.Decays() if is_first else any_decays(path, weights), weights


@CLAIMS.arguments_of("stage")
def _(path: Path, subject: Subject) -> tuple[Any, ...]:
    weights, place = _weights(path, subject), path.choice(range(3))
    average, sample = (path.integer(name, *_STAGE_RANGES[-1]) for name in ("average", "sample"))
    return average, sample, weights[place], any_decays(path, weights)[place]


@CLAIMS.arguments_of("delag")
def _(path: Path, subject: Subject) -> tuple[Any, ...]:
    return any_state(path)[:2]


@CLAIMS.holds("keeps each decay no further from zero than 1 - weight")
def _(path: Path, subject: Subject) -> None:
    before, weights = _decay_inputs(path, subject)
    prove_decays(path, subject.code.decay(before, weights), weights)


@CLAIMS.holds("keeps a constant series constant")
def _(path: Path, subject: Subject) -> None:
    weights, price = _weights(path, subject), path.integer("price", 1, MAX_PRICE)
    if path.choice(("the first sample", "a later one")) == "the first sample":
        state, decays = hema.State(), subject.code.decay(hema.Decays(), weights)
        for decayed, weight in zip(decays, weights, strict=True):
            path.prove(decayed == WAD - weight)
    else:
        state, decays = hema.State(price, price, price), any_decays(path, weights)
    for stage in subject.code.step(state, price, weights, decays):
        path.prove(stage == price)


@CLAIMS.holds("keeps each stage within 3 * 10^33")
def _(path: Path, subject: Subject) -> None:
    prove_state(path, subject.code.step(*_step_inputs(path, subject)))
