"""Other constructor arguments for the kit's own contracts: drawn ones, and those on the limits."""

from collections.abc import Iterator, Sequence

from hypothesis import strategies as st

from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.models.base import Model
from oracle_model.filters.models.registry import MODELS
from oracle_model.filters.oracles.base import MAX_DURATION, MAX_FEED_DECIMALS, Limit, Oracle, Timing
from oracle_model.tables import Table
from oracle_model.targets.kit import KitOracle
from oracle_model.targets.parts import Part
from oracle_model.targets.target import Target
from oracle_model.traces.part_settings import draw_part, parts_on_limits

_PERIODS = (2, 1, 3, 4, 5, 7, 10, 14, 20, 33, 50, 100, 255, 256, 1_000, 9_999, MAX_PERIOD)
_DURATIONS = (12, 1, 2, 60, 3_600, 86_400, 2**16, 2**24, MAX_DURATION - 1)
_DECIMALS = (18, 8, 18, 8, 0, 1, 6, 17, 19, 24, 36, 60, MAX_FEED_DECIMALS)
_SMOOTHINGS = ("2", "1", "0.5", "1.999999999999999999", "1e-18")


def draw_settings(draw: st.DrawFn, target: Target, length: int) -> tuple[Target, ...]:
    """Copies that share their timing. Most get well past their warm-up in `length` steps."""
    if isinstance(target, Part):
        return (draw_part(draw, target),)
    assert isinstance(target, KitOracle)
    interval, feed_age = draw(st.sampled_from(_DURATIONS)), draw(st.sampled_from(_DURATIONS))
    slack = draw(st.sampled_from((interval, 0, 1, 86_400)))
    timing = Timing(interval, feed_age, min(max(interval + 1, feed_age) + slack, MAX_DURATION))
    decimals = draw(st.sampled_from(_DECIMALS))
    return tuple(
        target.with_settings(_draw_parameters(draw, MODELS[target.kind], longest), timing, decimals)
        for longest in (length // 8, length // 6, length // 4, MAX_PERIOD)
    )


def _draw_parameters(draw: st.DrawFn, kind: type[Model], longest: int) -> tuple[int, ...]:
    least = kind.least_period
    assert kind.oracle is not None
    most = max(longest, least) if kind.oracle.starts_anew else MAX_PERIOD  # no warm-up to get past
    period = draw(st.sampled_from([each for each in _PERIODS if least <= each <= most]))
    keys: dict[str, object] = {"period": period}
    if "smoothing" in kind.oracle.parameter_names:
        keys["smoothing"] = draw(st.sampled_from((*_SMOOTHINGS, str(period + 1))))
    return kind.parse(Table(keys, "a drawn model", None)).oracle_parameters


def boundary_settings(target: Target) -> Sequence[Target]:
    """The contract with each constructor argument on its limits, and just beside them."""
    if isinstance(target, Part):
        return parts_on_limits(target)
    assert isinstance(target, KitOracle)
    usual = dict(zip(target.oracle.setting_names(), target.settings, strict=True))
    candidates = [
        tuple((usual | others | {name: limit + beside}).values())
        for name, limit, others in _limits(target.oracle, usual)
        for beside in (-1, 0, 1)
    ]
    count = len(target.parameters)
    oracles = [
        target.with_settings(each[:count], Timing(*each[count:]), 18)
        for each in dict.fromkeys(candidates)
    ]
    for decimals in range(MAX_FEED_DECIMALS, MAX_FEED_DECIMALS + 3):
        oracles.append(target.with_settings(target.parameters, target.timing, decimals))
    return oracles


def _limits(oracle: type[Oracle], usual: dict[str, int]) -> Iterator[Limit]:
    timing = {
        "interval": (1, usual["maxAge"]),
        "maxFeedAge": (1, usual["maxAge"]),
        "maxAge": (usual["interval"], usual["maxFeedAge"], MAX_DURATION),
    }
    yield from ((name, limit, {}) for name, limits in timing.items() for limit in limits)
    yield from oracle.limits(usual)
