"""What is claimed of the model's own step functions.

A claim about any number of steps is an induction: it shows that an invariant holds at the start,
and that one step from any state that meets it leads to another that does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from oracle_model.filters import gema, hema, oracle, tema
from oracle_model.filters.fixed_point import MAX_PERIOD, MAX_PRICE, WAD
from oracle_model.prove.symbolic import Claim, Path

ASSUMPTIONS = {
    "GEMA": "price 1 to 10^33, period 1 to 10,000, 0 < smoothing <= period + 1",
    "TEMA": "price 1 to 10^33, period 1 to 10,000",
    "HEMA": "price 1 to 10^33, any weights that HemaOracle accepts (periods 3 to 10,000)",
}


@dataclass(frozen=True)
class ModelClaim:
    filter: str
    text: str
    check: Claim


CLAIMS: list[ModelClaim] = []


def _claim(filter_: str, text: str) -> Callable[[Claim], Claim]:
    def register(check: Claim) -> Claim:
        CLAIMS.append(ModelClaim(filter_, text, check))
        return check

    return register


def _within(number: Any, low: Any, high: Any) -> Any:
    return (low <= number) & (number <= high)


def _gema_inputs(path: Path, least_value: int = 0) -> tuple[Any, Any, Any, Any]:
    period = path.integer("period", 1, MAX_PERIOD)
    value, price = (
        path.integer("value", least_value, MAX_PRICE),
        path.integer("price", 1, MAX_PRICE),
    )
    return value, price, period, path.integer("smoothing", 1, (period + 1) * WAD)


@_claim("GEMA", "is never above the price")
def _(path: Path) -> None:
    value, price, *settings = _gema_inputs(path)
    path.prove(gema.step(value, price, *settings) <= price)


@_claim("GEMA", "takes a fall in full")
def _(path: Path) -> None:
    value, price, *settings = _gema_inputs(path)
    path.assume(price < value)
    path.prove(gema.step(value, price, *settings) == price)


@_claim("GEMA", "rises by at most its weight's share")
def _(path: Path) -> None:
    value, price, period, smoothing = _gema_inputs(path, 1)
    path.assume(price >= value)
    rise = gema.step(value, price, period, smoothing) - value
    path.prove((rise >= 0) & (rise * (period + 1) * WAD <= (price - value) * smoothing))


@_claim("GEMA", "is monotone in the price")
def _(path: Path) -> None:
    value, price, *settings = _gema_inputs(path)
    higher = path.integer("higher_price", price, MAX_PRICE)
    path.prove(gema.step(value, price, *settings) <= gema.step(value, higher, *settings))


@_claim("GEMA", "is monotone in its state, once it has one")
def _(path: Path) -> None:
    value, *rest = _gema_inputs(path, 1)
    higher = path.integer("higher_value", value, MAX_PRICE)
    path.prove(gema.step(value, *rest) <= gema.step(higher, *rest))


@_claim("GEMA", "stays at or below its true value, by less than (period + 1) / smoothing wei")
def _(path: Path) -> None:
    value, price, period, smoothing = _gema_inputs(path)
    new, scale = gema.step(value, price, period, smoothing), (period + 1) * WAD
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


@_claim("GEMA", "keeps a constant series constant")
def _(path: Path) -> None:
    value, price, *settings = _gema_inputs(path)
    path.assume((value == 0) | (value == price))
    path.prove(gema.step(value, price, *settings) == price)


@_claim("GEMA", "stays from 1 to 10^33, and no result on the way leaves 256 bits")
def _(path: Path) -> None:
    path.prove(_within(path.fitting(gema.step, *_gema_inputs(path)), 1, MAX_PRICE))


def _counts(samples: Any, period: Any) -> list[Any]:
    """How many inputs each stage's state is the sum of: none, some, or 1 once it is an average."""
    taken = [samples - stage * (period - 1) for stage in range(3)]
    return [0 if count <= 0 else count if count < period else 1 for count in taken]


def _tema_inputs(path: Path) -> tuple[tema.State, Any, Any]:
    period, price = path.integer("period", 1, MAX_PERIOD), path.integer("price", 1, MAX_PRICE)
    samples = path.integer("samples", 0, 3 * period - 1)
    names = zip(tema.State._fields, _counts(samples, period), strict=False)
    first, second, third = (path.integer(name, n, n * MAX_PRICE) for name, n in names)
    return tema.State(first, second, third, samples), price, period


@_claim("TEMA", "keeps each stage between its state and its input, after its mean")
def _(path: Path) -> None:
    period = path.integer("period", 1, MAX_PERIOD)
    average, sample = (path.integer(name, 1, MAX_PRICE) for name in ("average", "sample"))
    new = tema.stage(average, sample, path.integer("count", period + 1, 3 * period), period)
    path.prove(_within(new, average, sample) | _within(new, sample, average))


@_claim("TEMA", "stays within 6 * (period + 1) wei of its true value")
def _(path: Path) -> None:
    state, price, period = _tema_inputs(path)
    new = tema.step(state, price, period)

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
        path.assume(_within(2 * error, -before, before))
        true = state[stage] + error
        if number <= 0:
            pass
        elif number < period:
            true = true + sample
        elif number == period:
            true = (true + sample) / period
        else:
            true = true + (sample - true) * 2 / (period + 1)
        new_error = path.real()
        path.assume(new_error == true - new[stage])
        path.prove(2 * new_error <= after)
        path.prove(2 * new_error >= -after)
        sample = new[stage] + new_error
        trues.append(sample)
    if new.samples >= tema.warmup_period(period):
        path.prove(count >= 3 * period - 2)
        error = tema.combine(*new[:3]) - (3 * trues[0] - 3 * trues[1] + trues[2])
        path.prove(_within(error, -6 * (period + 1), 6 * (period + 1)))


@_claim("TEMA", "keeps a constant series constant")
def _(path: Path) -> None:
    period, price = path.integer("period", 1, MAX_PERIOD), path.integer("price", 1, MAX_PRICE)
    samples = path.integer("samples", 0, 3 * period - 1)
    first, second, third = (count * price for count in _counts(samples, period))
    new = tema.step(tema.State(first, second, third, samples), price, period)
    for stage, count in zip(new, _counts(new.samples, period), strict=False):
        path.prove(stage == count * price)
    if new.samples >= tema.warmup_period(period):
        path.prove(tema.combine(*new[:3]) == price)


@_claim("TEMA", "keeps each stage within 10^37, and no result on the way leaves 256 bits")
def _(path: Path) -> None:
    state, price, period = _tema_inputs(path)
    new = path.fitting(tema.step, state, price, period)
    path.prove(_within(new.samples, 1, 3 * period - 1))
    for stage, count in zip(new, _counts(new.samples, period), strict=False):
        path.prove(_within(stage, count, count * MAX_PRICE))
    path.fitting(tema.combine, *new[:3])


def _weights(path: Path) -> hema.Weights:
    slow = path.integer("slow_weight", oracle.MIN_SLOW_WEIGHT, oracle.MAX_SLOW_WEIGHT)
    fast = path.integer("fast_weight", slow + 1, WAD - 1)
    return hema.Weights(slow, fast, path.integer("last_weight", slow + 1, oracle.MAX_LAST_WEIGHT))


def _decay_ranges(weights: hema.Weights) -> list[tuple[Any, Any]]:
    """Where the decays are from the first sample on. A weight above 1 makes its decay swing."""
    last = WAD - weights.last
    swing = (0, last) if last >= 0 else (last, -last)
    return [(0, WAD - weights.slow), (0, WAD - weights.fast), swing]


def _decays(path: Path, weights: hema.Weights) -> hema.Decays:
    ranges = zip(hema.Decays._fields, _decay_ranges(weights), strict=True)
    return hema.Decays(*(path.integer(f"{name}_decay", *ends) for name, ends in ranges))


@_claim("HEMA", "keeps each decay no further from zero than 1 - weight")
def _(path: Path) -> None:
    weights = _weights(path)
    before = hema.Decays() if path.integer("is_first", 0, 1) else _decays(path, weights)
    after = path.fitting(hema.decay, before, weights)
    for decayed, ends in zip(after, _decay_ranges(weights), strict=True):
        path.prove(_within(decayed, *ends))


@_claim("HEMA", "keeps a constant series constant")
def _(path: Path) -> None:
    weights, price = _weights(path), path.integer("price", 1, MAX_PRICE)
    if path.integer("is_first", 0, 1):
        state, decays = hema.State(), hema.decay(hema.Decays(), weights)
        for decayed, weight in zip(decays, weights, strict=True):
            path.prove(decayed == WAD - weight)
    else:
        state, decays = hema.State(price, price, price), _decays(path, weights)
    for stage in hema.step(state, price, weights, decays):
        path.prove(stage == price)


@_claim("HEMA", "keeps each stage within 3 * 10^33, and no result on the way leaves 256 bits")
def _(path: Path) -> None:
    weights, price = _weights(path), path.integer("price", 1, MAX_PRICE)
    ranges = [(0, MAX_PRICE), (0, MAX_PRICE), (-3 * MAX_PRICE, 3 * MAX_PRICE)]
    names = zip(hema.State._fields, ranges, strict=True)
    state = hema.State(*(path.integer(name, *ends) for name, ends in names))
    new = path.fitting(hema.step, state, price, weights, _decays(path, weights))
    for stage, ends in zip(new, ranges, strict=True):
        path.prove(_within(stage, *ends))
