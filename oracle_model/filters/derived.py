"""The constants that the model derives and the contracts are handed, worked out a second time.

Both sides take these from one function, so comparing the two cannot show a mistake in it. Here each
comes from its formula in docs/filters.md, by another library.
"""

from collections.abc import Iterable, Iterator
from functools import cache

from oracle_model.filters import hema
from oracle_model.filters.fixed_point import MAX_PERIOD, WAD
from oracle_model.filters.models.registry import MODELS, ORACLES
from oracle_model.filters.oracles import ticks
from oracle_model.filters.oracles.base import Reverted

_DIGITS = 50
_ANY_TIMING = (1, 2, 2)
_TICK_SCALE, _TICK_ERROR = 10**18, 1e-9


@cache
def mistake_in_settings(name: str, only_period: int | None = None) -> str | None:
    """The first setting of this filter's contract that is not its formula's, over all periods."""
    least = MODELS[name].least_period
    periods = [only_period] if only_period else range(least, MAX_PERIOD + 1)
    return next(_mistakes(name, periods), None)


def _mistakes(name: str, periods: Iterable[int]) -> Iterator[str]:
    title = name.upper()
    if name == "hema" and (right := _hema_ratio()) != hema.RATIO:
        yield f"HEMA's ratio is {hema.RATIO}, and not {right}"
    for period in periods:
        parameters, warmup, after_outage = _by_the_formulas(name, period)
        given = MODELS[name](period=period).oracle_parameters
        if given != parameters:
            yield f"{title}({period}) is deployed with {given}, and not {parameters}"
        if name == "hema" and (weights := tuple(hema.Hema(period).weights)) != parameters:
            yield f"HEMA({period}) has the weights {weights}, and not {parameters}"
        try:
            oracle = ORACLES[name]((*parameters, *_ANY_TIMING))
        except Reverted:
            yield f"the settings of {title}({period}) are refused"
            continue
        waits = oracle.filter.warmup_period, oracle.samples_after_outage
        if waits != (warmup, after_outage):
            yield (
                f"{title}({period}) needs {waits} samples at first and after an outage, and not "
                f"{warmup, after_outage}"
            )


def _by_the_formulas(name: str, period: int) -> tuple[tuple[int, ...], int, int]:
    """Its contract's parameters, and the samples that it needs at first and after an outage."""
    if name == "gema":
        return (period, 2 * WAD), 1, 1
    if name == "tema":  # each later stage begins at the first value of the one before
        return (period,), period + 2 * (period - 1), period + 2 * (period - 1)
    return _hema_weights(period), 1, period


def _hema_ratio() -> int:
    from mpmath import mp

    with mp.workdps(_DIGITS):
        return int(mp.nint(mp.ln2 / (1 + mp.ln2) * WAD))


def _hema_weights(period: int) -> tuple[int, ...]:
    from mpmath import mp

    with mp.workdps(_DIGITS):
        slow = mp.mpf(3) / (2 * period - 1)
        fast = 1 - (1 - slow) ** (1 + 1 / mp.ln2)
        last = 4 / (mp.sqrt(period) + 2)
        return tuple(int(mp.nint(weight * WAD)) for weight in (slow, fast, last))


@cache
def mistake_in_ticks(stride: int) -> str | None:
    """The first tick, of each so many, whose price is too far from 1.0001 ** tick."""
    from mpmath import mp

    with mp.workdps(_DIGITS):
        step = (mp.mpf(10_001) / 10_000) ** stride
        right = _TICK_SCALE * (mp.mpf(10_001) / 10_000) ** -ticks.MAX_TICK
        for tick in range(-ticks.MAX_TICK, ticks.MAX_TICK + 1, stride):
            price = ticks.price_at(tick, _TICK_SCALE)
            if abs(price - right) > 2 + right * _TICK_ERROR:
                return f"the price at tick {tick} is {price}, and not {int(right)}"
            right *= step
    return None
