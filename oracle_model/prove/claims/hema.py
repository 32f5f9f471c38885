"""What is claimed of HEMA."""

from typing import Any

from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.prove.claims.base import FilterClaims, States
from oracle_model.prove.code.subjects import Subject
from oracle_model.prove.symbolic.paths import Path
from oracle_model.prove.symbolic.terms import within

_STAGE_RANGES = ((0, MAX_PRICE), (0, MAX_PRICE), (-3 * MAX_PRICE, 3 * MAX_PRICE))
_EXAMPLE_DECAYS = (WAD // 10, 0, WAD // 2)


class _States(States):
    fields = ("_value", "_state", "_decays")

    def take_any(self, path: Path, subject: Subject, oracle: Any) -> None:
        filter_ = oracle.filter
        filter_._state, filter_._decays = _any_state(path, subject), subject.module.Decays(0, 0, 0)
        if path.choice(("warm", "warming up")) == "warming up":
            filter_._decays = _any_decays(path, subject, filter_._weights)
            path.assume(filter_._decays.slow != 0)
        oracle._is_recovering = path.choice((False, True))
        filter_._value = filter_._state.last

    def prove_invariant(self, path: Path, subject: Subject, oracle: Any) -> None:
        filter_ = oracle.filter
        _prove_decays(path, filter_._decays, filter_._weights)
        _prove_state(path, filter_._state)
        path.prove(filter_._value == filter_._state.last)

    def storage(self, oracle: Any) -> dict[str, Any]:
        filter_ = oracle.filter
        return {
            **{f"_{name}": value for name, value in filter_._state._asdict().items()},
            **{f"_{name}Decay": value for name, value in filter_._decays._asdict().items()},
            "_warm": bool(filter_._decays.slow == 0),
            "_missing": max(filter_._period - oracle._samples, 0) if oracle._is_recovering else 0,
        }


CLAIMS = FilterClaims(
    states=_States(),
    errors=("InvalidWeights(int256,int256,int256)",),
    parameter_types=("int256",) * 3,
    getter_types=("int256",) * 3,
)


def _decay_ranges(weights: Any) -> list[tuple[Any, Any]]:
    """Each decay's range from the first sample on. A weight above 1 makes its sign alternate."""
    last = WAD - weights.last
    swing = (0, last) if last >= 0 else (last, -last)
    return [(0, WAD - weights.slow), (0, WAD - weights.fast), swing]


def _any_decays(path: Path, subject: Subject, weights: Any) -> Any:
    """Any decays that can occur after one sample or more."""
    ranges = zip(subject.module.Decays._fields, _decay_ranges(weights), strict=True)
    return subject.module.Decays(
        *(path.integer(f"{n}_decay", *ends, _EXAMPLE_DECAYS) for n, ends in ranges)
    )


def _any_state(path: Path, subject: Subject) -> Any:
    ranges = zip(subject.module.State._fields, _STAGE_RANGES, strict=True)
    return subject.module.State(*(path.integer(name, *ends) for name, ends in ranges))


def _prove_decays(path: Path, decays: Any, weights: Any) -> None:
    for decayed, ends in zip(decays, _decay_ranges(weights), strict=True):
        path.prove(within(decayed, *ends))
    path.prove((decays.slow != 0) | ((decays.fast == 0) & (decays.last == 0)))


def _prove_state(path: Path, state: Any) -> None:
    for stage, ends in zip(state, _STAGE_RANGES, strict=True):
        path.prove(within(stage, *ends))


def _weights(path: Path, subject: Subject) -> Any:
    return subject.module.Weights(*subject.settings(path))


@CLAIMS.arguments_of("step")
def _step_inputs(path: Path, subject: Subject) -> tuple[Any, ...]:
    weights = _weights(path, subject)
    return (
        _any_state(path, subject),
        path.integer("price", 1, MAX_PRICE),
        weights,
        _any_decays(path, subject, weights),
    )


@CLAIMS.arguments_of("decay")
def _decay_inputs(path: Path, subject: Subject) -> tuple[Any, Any]:
    weights, is_first = _weights(path, subject), path.choice((True, False))
    return subject.module.Decays() if is_first else _any_decays(path, subject, weights), weights


@CLAIMS.arguments_of("stage")
def _(path: Path, subject: Subject) -> tuple[Any, ...]:
    weights, place = _weights(path, subject), path.choice(range(3))
    average, sample = (path.integer(name, *_STAGE_RANGES[-1]) for name in ("average", "sample"))
    return average, sample, weights[place], _any_decays(path, subject, weights)[place]


@CLAIMS.arguments_of("delag")
def _(path: Path, subject: Subject) -> tuple[Any, ...]:
    return tuple(_any_state(path, subject)[:2])


@CLAIMS.holds("keeps each decay no further from zero than 1 - weight")
def _(path: Path, subject: Subject) -> None:
    before, weights = _decay_inputs(path, subject)
    _prove_decays(path, subject.code.decay(before, weights), weights)


@CLAIMS.holds("keeps a constant series constant")
def _(path: Path, subject: Subject) -> None:
    weights, price = _weights(path, subject), path.integer("price", 1, MAX_PRICE)
    if path.choice(("the first sample", "a later one")) == "the first sample":
        state, decays = subject.module.State(), subject.code.decay(subject.module.Decays(), weights)
        for decayed, weight in zip(decays, weights, strict=True):
            path.prove(decayed == WAD - weight)
    else:
        state, decays = (
            subject.module.State(price, price, price),
            _any_decays(path, subject, weights),
        )
    for stage in subject.code.step(state, price, weights, decays):
        path.prove(stage == price)


@CLAIMS.holds("keeps each stage within 3 * 10^33")
def _(path: Path, subject: Subject) -> None:
    _prove_state(path, subject.code.step(*_step_inputs(path, subject)))
