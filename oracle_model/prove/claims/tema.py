"""What is claimed of TEMA."""

from typing import Any

from oracle_model.filters.fixed_point import MAX_PRICE
from oracle_model.prove.claims.base import FilterClaims, States
from oracle_model.prove.code.subjects import Subject
from oracle_model.prove.symbolic.paths import Path
from oracle_model.prove.symbolic.terms import within


class _States(States):
    fields = ("_value", "_state")

    def take_any(self, path: Path, subject: Subject, oracle: Any) -> None:
        filter_ = oracle.filter
        filter_._state = _any_state(path, subject, filter_._period)
        oracle._is_recovering = path.choice((False, True))
        path.assume(self._counts_alike(oracle))
        filter_._value = self._value_of(subject, filter_)

    def prove_invariant(self, path: Path, subject: Subject, oracle: Any) -> None:
        filter_ = oracle.filter
        _prove_invariant(path, filter_._state, filter_._period)
        path.prove(self._counts_alike(oracle))
        value = self._value_of(subject, filter_)
        path.prove(filter_._value is None if value is None else value == filter_._value)

    def storage(self, oracle: Any) -> dict[str, Any]:
        return {f"_{name}": value for name, value in oracle.filter._state._asdict().items()}

    def _counts_alike(self, oracle: Any) -> Any:
        """Both count the same samples, until the filter's count stops at 3 * period - 1."""
        own, most = oracle.filter._state.samples, 3 * oracle.filter._period - 1
        return (own == oracle._samples) | ((own == most) & (oracle._samples > most))

    def _value_of(self, subject: Subject, filter_: Any) -> Any:
        is_warm = filter_._state.samples >= filter_.warmup_period
        return subject.module.combine(*filter_._state[:3]) if is_warm else None


CLAIMS = FilterClaims(
    states=_States(),
    errors=("InvalidPeriod(uint256)",),
    parameter_types=("uint256",),
    getter_types=("int256",),
)


def _counts(samples: Any, period: Any) -> list[Any]:
    """For each stage, how many inputs its state sums: 0 at first, and 1 once it is an average."""
    taken = [samples - stage * (period - 1) for stage in range(3)]
    return [0 if count <= 0 else count if count < period else 1 for count in taken]


def _any_state(path: Path, subject: Subject, period: Any) -> Any:
    """Any state that meets the invariant."""
    samples = path.integer("samples", 0, 3 * period - 1)
    names = zip(subject.module.State._fields, _counts(samples, period), strict=False)
    first, second, third = (path.integer(name, n, n * MAX_PRICE) for name, n in names)
    return subject.module.State(first, second, third, samples)


def _prove_invariant(path: Path, state: Any, period: Any) -> None:
    path.prove(within(state.samples, 0, 3 * period - 1))
    for stage, count in zip(state, _counts(state.samples, period), strict=False):
        path.prove(within(stage, count, count * MAX_PRICE))


@CLAIMS.arguments_of("step")
def _inputs(path: Path, subject: Subject) -> tuple[Any, Any, Any]:
    (period,) = subject.settings(path)
    return _any_state(path, subject, period), path.integer("price", 1, MAX_PRICE), period


@CLAIMS.arguments_of("stage")
def _(path: Path, subject: Subject) -> tuple[Any, ...]:
    (period,) = subject.settings(path)
    average = path.integer("average", 0, period * MAX_PRICE)
    return (
        average,
        path.integer("sample", 1, MAX_PRICE),
        path.integer("count", 1, 3 * period),
        period,
    )


@CLAIMS.arguments_of("combine")
def _(path: Path, subject: Subject) -> tuple[Any, ...]:
    return tuple(path.integer(name, 1, MAX_PRICE) for name in ("first", "second", "third"))


@CLAIMS.arguments_of("warmup_period")
def _(path: Path, subject: Subject) -> tuple[Any, ...]:
    return tuple(subject.settings(path))


@CLAIMS.holds("keeps each stage between its state and its input, after its mean")
def _(path: Path, subject: Subject) -> None:
    (period,) = subject.settings(path)
    average, sample = (path.integer(name, 1, MAX_PRICE) for name in ("average", "sample"))
    new = subject.code.stage(average, sample, path.integer("count", period + 1, 3 * period), period)
    path.prove(within(new, average, sample) | within(new, sample, average))


@CLAIMS.holds("stays within 6 * (period + 1) wei of its true value")
def _(path: Path, subject: Subject) -> None:
    state, price, period = _inputs(path, subject)
    new = subject.code.step(state, price, period)

    def bounds(samples: Any) -> list[Any]:
        """Twice each stage's error. A sum has its inputs' errors, and an average adds its own."""
        taken = [samples - stage * (period - 1) for stage in range(3)]
        return [
            (period + 1) * (0 if n <= 0 else n * stage if n < period else stage + 1)
            for stage, n in enumerate(taken)
        ]

    # Past the warm-up the code stops counting, and every later count means the same.
    count = state.samples + 1
    path.prove((new.samples == count) | ((new.samples == 3 * period - 1) & (count == 3 * period)))
    sample, trues = price, []
    for stage, (before, after) in enumerate(zip(bounds(state.samples), bounds(count), strict=True)):
        error, number = path.real(), count - stage * (period - 1)
        path.assume(within(2 * error, -before, before))
        true = state[stage] + error
        if number <= 0:
            pass
        elif number < period:
            true = true + sample
        elif number == period:
            true = path.exact_quotient(true + sample, period)
        else:
            true = true + path.exact_quotient((sample - true) * 2, period + 1)
        new_error = path.real()
        path.assume(new_error == true - new[stage])
        path.prove(2 * new_error <= after)
        path.prove(2 * new_error >= -after)
        sample = new[stage] + new_error
        trues.append(sample)
    if new.samples >= subject.code.warmup_period(period):
        path.prove(count >= 3 * period - 2)
        error = subject.code.combine(*new[:3]) - (3 * trues[0] - 3 * trues[1] + trues[2])
        path.prove(within(error, -6 * (period + 1), 6 * (period + 1)))


@CLAIMS.holds("keeps a constant series constant")
def _(path: Path, subject: Subject) -> None:
    (period,), price = subject.settings(path), path.integer("price", 1, MAX_PRICE)
    samples = path.integer("samples", 0, 3 * period - 1)
    first, second, third = (count * price for count in _counts(samples, period))
    new = subject.code.step(subject.module.State(first, second, third, samples), price, period)
    for stage, count in zip(new, _counts(new.samples, period), strict=False):
        path.prove(stage == count * price)
    if new.samples >= subject.code.warmup_period(period):
        path.prove(subject.code.combine(*new[:3]) == price)


@CLAIMS.holds("keeps each stage within 10^37")
def _(path: Path, subject: Subject) -> None:
    state, price, period = _inputs(path, subject)
    _prove_invariant(path, subject.module.State(), period)
    _prove_invariant(path, subject.code.step(state, price, period), period)
