"""Hypothesis chooses what each batch is about: its settings, length, rhythm and moves.

The steps themselves are then drawn in bulk, since Hypothesis needs about as long for one draw as
the chain does for one step.
"""

from dataclasses import dataclass
from decimal import Decimal

from hypothesis import HealthCheck, Phase, Verbosity, configuration, given, seed, settings
from hypothesis import strategies as st

from oracle_model.chain.tools import cache_folder
from oracle_model.filters import oracle
from oracle_model.filters.fixed_point import MAX_PERIOD, WAD
from oracle_model.filters.hema import MIN_PERIOD
from oracle_model.filters.models import ModelSpec
from oracle_model.filters.oracle import MAX_DURATION, MAX_FEED_DECIMALS
from oracle_model.targets.kit import parameters
from oracle_model.targets.loader import with_settings
from oracle_model.targets.target import Target
from oracle_model.verify.prices import MOVES
from oracle_model.verify.timelines import RHYTHMS

# Hypothesis mixes the constants of whatever modules are loaded into draws of 100 and more. To
# keep a seed's meaning the same in every process, each draw here is a choice among fewer.
_PERIODS = (2, 1, 3, 4, 5, 7, 10, 14, 20, 33, 50, 100, 255, 256, 1_000, 9_999, MAX_PERIOD)
_DURATIONS = (12, 1, 2, 60, 3_600, 86_400, 2**16, 2**24, MAX_DURATION - 1)
_DECIMALS = (18, 8, 18, 8, 0, 1, 6, 17, 19, 24, 36, 60, MAX_FEED_DECIMALS)


@dataclass(frozen=True)
class Plan:
    targets: tuple[Target, ...]
    """Traces take these in turn. They share their timing and their feed's decimals."""
    length: int
    """Steps in each trace, beyond the target's warm-up."""
    rhythm: str
    moves: tuple[str, ...]
    faults: float


def survey(target: Target) -> list[Plan]:
    """Plans that between them hold every rhythm and every move, whatever the seed."""
    return [Plan((target,), 60, rhythm, MOVES, 0.1 * bool(target.whole)) for rhythm in RHYTHMS]


def draw_plans(target: Target, vary: bool, longest: int, count: int, key: int) -> list[Plan]:
    """Plans for one target. With `vary`, its constructor's arguments are drawn too."""
    plans: list[Plan] = []

    @seed(key)
    @settings(
        settings.get_profile("default"),
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate],
        verbosity=Verbosity.quiet,
        suppress_health_check=[*HealthCheck],
    )
    @given(_plans(target, vary, longest))
    def collect(plan: Plan) -> None:
        plans.append(plan)

    # Hypothesis would leave a folder in the user's working directory.
    home = getattr(configuration, "__hypothesis_home_directory", None)
    configuration.set_hypothesis_home_dir(cache_folder() / "hypothesis")
    try:
        collect()
    finally:
        configuration.set_hypothesis_home_dir(home)
    return plans


def _plans(target: Target, vary: bool, longest: int) -> st.SearchStrategy[Plan]:
    @st.composite
    def plans(draw: st.DrawFn) -> Plan:
        length = min(draw(st.sampled_from((40, 12, 40, 120, 120, 400))), longest)
        moves = draw(st.just(MOVES) | st.lists(st.sampled_from(MOVES), min_size=2, max_size=4))
        faults = draw(st.sampled_from((0.1, 0.0, 0.02, 0.3))) if target.whole else 0.0
        rhythm = draw(st.sampled_from(sorted(RHYTHMS)))
        targets = _varied(draw, target, length) if vary else (target,)
        return Plan(targets, length, rhythm, tuple(moves), faults)

    return plans()


def _varied(draw: st.DrawFn, target: Target, length: int) -> tuple[Target, ...]:
    interval, feed_age = draw(st.sampled_from(_DURATIONS)), draw(st.sampled_from(_DURATIONS))
    slack = draw(st.sampled_from((interval, 0, 1, 86_400)))
    timing = (interval, feed_age, min(max(interval + 1, feed_age) + slack, MAX_DURATION))
    decimals = draw(st.sampled_from(_DECIMALS))
    # All but the last of the four are short enough to get well past their warm-up.
    return tuple(
        with_settings(target, (*_filter(draw, target.whole or "", most), *timing), decimals)
        for most in (max(length // 8, 1), max(length // 6, 1), max(length // 4, 1), MAX_PERIOD)
    )


def _filter(draw: st.DrawFn, name: str, most: int) -> tuple[int, ...]:
    least = MIN_PERIOD if name == "hema" else 1
    most = MAX_PERIOD if name == "gema" else max(most, least)
    period = draw(st.sampled_from([each for each in _PERIODS if least <= each <= most]))
    smoothings = ["2", "1", "0.5", "1.999999999999999999", "1e-18", str(period + 1)]
    smoothing = Decimal(draw(st.sampled_from(smoothings)) if name == "gema" else 2)
    return parameters(ModelSpec(name, period, smoothing))


def boundary_settings(target: Target) -> list[Target]:
    """The target with each constructor argument on its limits, and just beside them."""
    usual = target.settings
    *filter_, interval, feed_age, max_age = usual
    limits: list[tuple[int, ...]] = [(1, MAX_PERIOD)]
    if target.whole == "gema":
        limits.append((1, (filter_[0] + 1) * WAD))
    elif target.whole == "hema":
        slow = filter_[0]
        limits = [(slow,), (slow, WAD), (slow, oracle.MAX_LAST_WEIGHT)]
    limits += [(1, max_age), (1, max_age), (interval, feed_age, MAX_DURATION)]
    changes = [{place: limit} for place, each in enumerate(limits) for limit in each]
    if target.whole == "hema":
        ends = (oracle.MIN_SLOW_WEIGHT, oracle.MAX_SLOW_WEIGHT)
        changes += [{1: WAD - 1, 2: WAD, 0: limit} for limit in ends]
    candidates = []
    for change in changes:
        place, limit = list(change.items())[-1]
        for beside in (-1, 0, 1):
            moved = change | {place: limit + beside}
            candidates.append(tuple(moved.get(i, each) for i, each in enumerate(usual)))
    return [with_settings(target, each, 18) for each in dict.fromkeys(candidates)] + [
        with_settings(target, usual, MAX_FEED_DECIMALS + beside) for beside in (0, 1, 2)
    ]
