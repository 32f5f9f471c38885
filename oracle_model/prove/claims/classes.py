"""What is claimed of the public classes, beyond what their oracles' claims cover.

The model's oracle calls its filter's `update`, `value`, `reset` and `warmup_period`, so the claims
in oracles.py already compare those with the contract.
"""

from collections.abc import Sequence
from functools import lru_cache
from inspect import signature
from itertools import count
from types import FunctionType
from typing import Any

import oracle_model
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PERIOD, MAX_PRICE, WAD, format_fixed
from oracle_model.filters.models.registry import MODELS
from oracle_model.prove.claims.base import States
from oracle_model.prove.claims.comparing import prove_equal
from oracle_model.prove.claims.twin_oracles import any_twins
from oracle_model.prove.code.python import StandIn
from oracle_model.prove.code.subjects import USUAL_TIMING, Subject
from oracle_model.prove.symbolic.paths import Path
from oracle_model.prove.symbolic.terms import Unsupported, Withheld, within

_COVERED = {"update", "batch", "reset", "value", "period", "warmup_period", "weights"}
_ARGUMENTS = {"period", "smoothing"}
_LONGEST_BATCH = 3
_ANY_INTEGER = -(2**256), 2**256
_PRICES = [WAD * (7 * number % 23 + 1) for number in range(40)]


def takes_samples(states: States, path: Path, subject: Subject) -> None:
    """`update` and `batch` hand each price in range to the filter's step, and refuse all others."""
    filter_ = any_twins(path, subject, states).model.filter
    _require_covered(subject, type(filter_))
    length = path.choice((None, *range(_LONGEST_BATCH + 1)))
    prices = [
        path.integer(f"price{n}", *_ANY_INTEGER) for n in range(1 if length is None else length)
    ]
    numbers, taken, values = count(), [], []

    def advance(price: Any) -> Any:
        taken.append(price)
        is_warming_up = length is None and path.choice((False, True))
        values.append(
            None if is_warming_up else path.integer(f"next{next(numbers)}", *_ANY_INTEGER)
        )
        return values[-1]

    filter_._advance = StandIn(advance)
    before = dict(vars(filter_))
    are_valid = all(within(each, 1, MAX_PRICE) for each in prices)
    method = subject.python.known(filter_.update if length is None else filter_.batch, "its class")
    try:
        results = [method(prices[0])] if length is None else method(prices)
    except InputError:
        path.prove(not are_valid, "it refuses a price in range")
        path.prove(not taken, "it takes a sample though it refuses a price")
    else:
        path.prove(are_valid, "it takes a price out of range")
        prove_equal(path, tuple(prices), tuple(taken), "it samples other prices than it is given")
        prove_equal(path, tuple(values), tuple(results), "it returns other values than its step")
    before["_value"] = values[-1] if values else before["_value"]
    for name, value in vars(filter_).items():
        if value is not before.get(name):
            prove_equal(path, before.get(name), value, f"it changes {name} as no step does")
    prove_equal(path, before["_value"], filter_.value, "its value is not the last one")


def starts_alike(states: States, path: Path, subject: Subject) -> None:
    """`reset` gives a new filter, and the constructor gives the filter of the model's oracle."""
    if path.choice(("reset", "constructed")) == "constructed":
        settings = subject.settings(path)
        if "smoothing" in subject.setting_names:
            _takes_any_smoothing(path, subject, settings)
        path.prove(not (period := _first_odd_period(subject)), f"it starts otherwise at {period}")
        return
    twins = any_twins(path, subject, states)
    filter_ = twins.model.filter
    settings = [twins.contract.state[name] for name in subject.setting_names]
    filter_.reset()
    new = vars(subject.new_oracle(settings).filter)
    path.prove(new.keys() == vars(filter_).keys(), "it has other attributes after a reset")
    for name, value in new.items():
        prove_equal(path, value, getattr(filter_, name), f"a reset leaves another {name}")
    prove_equal(path, filter_._period, filter_.period, "it gives another period")
    if hasattr(filter_, "weights"):
        prove_equal(path, tuple(settings[:-3]), filter_.weights, "it gives other weights")


def _takes_any_smoothing(path: Path, subject: Subject, settings: Sequence[Any]) -> None:
    """The constructor gives the oracle's filter, for whatever `smoothing_in_wad` makes of its text.

    That function uses Decimal and Fraction, so a stub takes its place here.
    """
    period, smoothing = settings[:2]
    public, text = getattr(subject.module, subject.filter.title()), Withheld("the smoothing's text")

    def in_wad(given: Any, its_period: Any) -> Any:
        path.prove(given is text, "it reads another smoothing than it is given")
        prove_equal(path, period, its_period, "it checks the smoothing against another period")
        return smoothing

    constructor = subject.python.known(public.__init__, "its class")
    names = constructor.__globals__ | {"smoothing_in_wad": StandIn(in_wad)}
    filter_ = object.__new__(public)
    FunctionType(constructor.__code__, names, closure=constructor.__closure__)(
        filter_, period, text
    )
    proved = vars(subject.new_oracle([period, smoothing, *USUAL_TIMING]).filter)
    path.prove(proved.keys() == vars(filter_).keys(), "it starts with other attributes")
    for name, value in proved.items():
        prove_equal(path, value, getattr(filter_, name, None), f"it starts with another {name}")


def _require_covered(subject: Subject, kind: type) -> None:
    """The oracle's filter may differ from the public class only in its constructor."""
    public = getattr(subject.module, subject.filter.title())
    between = kind.__mro__[: kind.__mro__.index(public)]
    odd = {name for each in between for name in vars(each)}
    odd = {name for name in odd if isinstance(getattr(kind, name), FunctionType | property)}
    odd.discard("__init__")
    odd |= {name for name in dir(public) if not name.startswith("_")} - _COVERED
    odd |= {f"__init__({name})" for name in signature(public).parameters.keys() - _ARGUMENTS}
    if odd:
        raise Unsupported(f"no claim covers {public.__name__}.{min(odd)}")


@lru_cache(maxsize=16)
def _first_odd_period(subject: Subject) -> int | None:
    """The first period at which the public class differs from the filter of the model's oracle.

    The constructors use Decimal and Fraction, which the prover cannot follow, so they are run for
    every period, and with the least smoothing, the greatest and one between.
    """
    public, kind = getattr(oracle_model, subject.filter.title()), MODELS[subject.filter]
    for period in range(kind.least_period, MAX_PERIOD + 1):
        filter_ = public(period)
        proved = subject.new_oracle([*kind(period=period).oracle_parameters, *USUAL_TIMING]).filter
        if vars(filter_) != vars(proved) or filter_.period != period:
            return period
        if "smoothing" in subject.setting_names:
            for wad in (1, period * WAD * 5 // 7, (period + 1) * WAD):
                other = subject.new_oracle([period, wad, *USUAL_TIMING]).filter
                if vars(public(period, format_fixed(wad))) != vars(other):
                    return period
        if period <= 10 and filter_.batch(_PRICES) != proved.batch(_PRICES):
            return period
    return None
