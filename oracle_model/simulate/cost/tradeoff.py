"""The trade-off in smoothing: what it costs to fake a move, against the lag behind a real one."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.base import Shape
from oracle_model.simulate.cost.schedules import cheapest_attack, lag
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import Scenario

MOVE = Decimal("0.1")
SAMPLES = 50
_PERIODS = (5, 10, 20, 40, 80)
_MOVES = tuple(
    Decimal(n) / 100 for n in (-50, -35, -20, -10, -5, -2, 2, 5, 10, 20, 35, 50, 75, 100)
)


@dataclass(frozen=True)
class Tradeoff:
    """For a rise and for a fall of `MOVE`: samples to follow it, and the least cost to fake it."""

    spec: OracleSpec
    lags: tuple[int | None, int | None]
    costs: tuple[float | None, float | None]


def move_cost(scenario: Scenario, spec: OracleSpec, move: Decimal) -> float | None:
    """The cost within `SAMPLES` samples, if the pool is held for one block for each of them."""
    fee = Decimal(scenario.pool.fee.numerator) / scenario.pool.fee.denominator
    reserve = Decimal(scenario.pool.reserve) / WAD
    return cheapest_attack(spec, move, reserve, fee, SAMPLES, scenario.pool).cost


def tradeoff(scenario: Scenario, spec: OracleSpec) -> Tradeoff:
    lags = lag(spec, float(MOVE)), lag(spec, -float(MOVE))
    return Tradeoff(spec, lags, (move_cost(scenario, spec, MOVE), move_cost(scenario, spec, -MOVE)))


@dataclass(frozen=True)
class Curves:
    """Chart data: each oracle's cost by size of move, and each filter's trade-off by period."""

    costs: dict[str, dict[Decimal, float | None]]
    periods: tuple[int, ...]
    tradeoffs: dict[str, list[Tradeoff]]


def curves(scenario: Scenario, periods: Sequence[int] = ()) -> Curves:
    periods = sorted(periods or _PERIODS)
    costs = {s.label: {m: move_cost(scenario, s, m) for m in _MOVES} for s in scenario.oracles}
    families: dict[str, list[Tradeoff]] = {}
    for spec in scenario.oracles:
        family = spec.label.partition("(")[0]
        if not spec.model.has_period or spec.shape is Shape.OTHER:
            families[spec.label] = [tradeoff(scenario, spec)]
        elif family not in families:
            least = spec.model.shortest_period
            families[family] = [
                tradeoff(scenario, spec.with_period(n)) for n in periods if n >= least
            ]
    return Curves(costs, tuple(periods), families)
