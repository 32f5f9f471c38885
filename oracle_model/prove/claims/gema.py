"""What is claimed of GEMA."""

from typing import Any

from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.prove.claims.base import FilterClaims, States
from oracle_model.prove.code.subjects import Subject
from oracle_model.prove.symbolic.paths import Path
from oracle_model.prove.symbolic.terms import within


class _States(States):
    fields = ("_value",)

    def take_any(self, path: Path, subject: Subject, oracle: Any) -> None:
        oracle.filter._value = path.integer("value", 1, MAX_PRICE)

    def prove_invariant(self, path: Path, subject: Subject, oracle: Any) -> None:
        path.prove(within(oracle.filter._value, 1, MAX_PRICE))
        path.prove(not oracle._is_recovering)

    def storage(self, oracle: Any) -> dict[str, Any]:
        value = oracle.filter._value
        return {"_value": 0 if value is None else value}


CLAIMS = FilterClaims(
    states=_States(),
    errors=("InvalidPeriod(uint256)", "InvalidSmoothing(uint256)"),
    parameter_types=("uint256", "uint256"),
    getter_types=("uint256", "uint256"),
)


@CLAIMS.arguments_of("step")
def _(path: Path, subject: Subject) -> tuple[Any, ...]:
    return _inputs(path, subject)


def _inputs(path: Path, subject: Subject, least_value: int = 0) -> tuple[Any, Any, Any, Any]:
    period, smoothing = subject.settings(path)
    value = path.integer("value", least_value, MAX_PRICE)
    return value, path.integer("price", 1, MAX_PRICE), period, smoothing


@CLAIMS.holds("is never above the price")
def _(path: Path, subject: Subject) -> None:
    value, price, *settings = _inputs(path, subject)
    path.prove(subject.code.step(value, price, *settings) <= price)


@CLAIMS.holds("takes a fall in full")
def _(path: Path, subject: Subject) -> None:
    value, price, *settings = _inputs(path, subject)
    path.assume(price < value)
    path.prove(subject.code.step(value, price, *settings) == price)


@CLAIMS.holds("rises by at most its weight's share")
def _(path: Path, subject: Subject) -> None:
    value, price, period, smoothing = _inputs(path, subject, 1)
    path.assume(price >= value)
    rise = subject.code.step(value, price, period, smoothing) - value
    path.prove((rise >= 0) & (rise * (period + 1) * WAD <= (price - value) * smoothing))


@CLAIMS.holds("is monotone in the price")
def _(path: Path, subject: Subject) -> None:
    value, price, *settings = _inputs(path, subject)
    higher = path.integer("higher_price", price, MAX_PRICE)
    path.prove(
        subject.code.step(value, price, *settings) <= subject.code.step(value, higher, *settings)
    )


@CLAIMS.holds("is monotone in its state, once it has one")
def _(path: Path, subject: Subject) -> None:
    value, *rest = _inputs(path, subject, 1)
    higher = path.integer("higher_value", value, MAX_PRICE)
    path.prove(subject.code.step(value, *rest) <= subject.code.step(higher, *rest))


@CLAIMS.holds("stays at or below its true value, by less than (period + 1) / smoothing wei")
def _(path: Path, subject: Subject) -> None:
    value, price, period, smoothing = _inputs(path, subject)
    new, scale = subject.code.step(value, price, period, smoothing), (period + 1) * WAD
    error = path.real()
    path.assume((error >= 0) & (error * smoothing < scale))
    true = value + error
    if value == 0 or price < true:
        new_error = price - new
        path.prove((new_error >= 0) & (new_error * smoothing < scale))
    else:  # the new error, times `scale`
        scaled = (true - new) * scale + (price - true) * smoothing
        path.prove(scaled >= 0)
        path.prove(scaled < error * (scale - smoothing) + scale)
        bound = path.real()
        path.assume(bound == scaled)
        path.prove(bound * smoothing < scale * scale)


@CLAIMS.holds("keeps a constant series constant")
def _(path: Path, subject: Subject) -> None:
    value, price, *settings = _inputs(path, subject)
    path.assume((value == 0) | (value == price))
    path.prove(subject.code.step(value, price, *settings) == price)


@CLAIMS.holds("stays from 1 to 10^33")
def _(path: Path, subject: Subject) -> None:
    path.prove(within(subject.code.step(*_inputs(path, subject)), 1, MAX_PRICE))
