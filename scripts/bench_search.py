"""Compare the search for the best attack with a general global optimiser, on random small markets.

python scripts/bench_search.py [--markets 60] [--first 0]

The peer is scipy's differential evolution. It chooses the pool's price in each block, and knows
nothing but what the exact simulation says of them. The exit status is 1 if it ever does better than
the search by more than the search's stated precision.
"""

import argparse
import json
import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any

from scipy.optimize import differential_evolution

from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.attacks.search import PRECISION, Search
from oracle_model.simulate.exact.oracles import readings
from oracle_model.simulate.exact.outcomes import losses
from oracle_model.simulate.exact.world import play
from oracle_model.simulate.scenarios import loader
from oracle_model.simulate.scenarios.scenario import Attack, Move, Record, Scenario
from oracle_model.workers import core_count, map_in_order

FILTERS = ("gema", "tema", "hema", "ema", "twap", "median", "geo-twap")
BLOCKS = 8
CALM_SAMPLES = 8
"""After the attack, in which an oracle may overshoot."""


def random_pool(chance: Random) -> dict[str, Any]:
    """A V3 pool at a price of 1, with a few positions. There may be empty ranges between them."""
    positions = [(-60 * chance.randint(5, 150), 60 * chance.randint(5, 150), 10**25)]
    for _ in range(3):
        lower = 60 * chance.randint(-400, 300)
        positions.append(
            (lower, lower + 60 * chance.randint(1, 200), chance.randint(1, 99) * 10**23)
        )
    positions.append((-887_220, 887_220, chance.randint(1, 30) * 10**23))
    nets: dict[int, int] = {}
    for lower, upper, amount in positions:
        nets[lower] = nets.get(lower, 0) + amount
        nets[upper] = nets.get(upper, 0) - amount
    return {
        "token0": {"symbol": "A", "decimals": 18},
        "token1": {"symbol": "B", "decimals": 18},
        "feeTier": 3_000,
        "sqrtPrice": 2**96,
        "liquidity": sum(net for tick, net in nets.items() if tick <= 0),
        "ticks": [{"tickIdx": tick, "liquidityNet": net} for tick, net in nets.items()],
    }


def random_scenario(number: int, folder: Path) -> Scenario:
    chance = Random(number)
    name, ratio = FILTERS[number % len(FILTERS)], chance.randint(50, 90)
    tables: dict[str, Any] = {
        "pool": {"reserve": round(10 ** chance.uniform(5.5, 7)), "fee": chance.choice(["0.3", 1])},
        "sampling": {
            "interval": chance.choice([12, 24]),
            "feed": chance.choice(["average", "average", "average", "spot"]),
        },
        "market": {
            "loan_to_value": ratio,
            "liquidation_threshold": ratio + chance.randint(1, 8),
            "bonus": chance.randint(2, 12),
            "funds": round(10 ** chance.uniform(6, 7.5)),
            "book": chance.choice([0, 10**6, 10**7]),
        },
        "oracle": [{"filter": name, "period": chance.randint(4 if name == "hema" else 2, 5)}],
    }
    if chance.random() < 0.4:
        (folder / "pool.json").write_text(json.dumps(random_pool(chance)))
        tables["pool"] = {"file": str(folder / "pool.json")}
    if chance.random() < 0.25:
        tables["pool"]["arbitrage"] = chance.choice([30, 70])
    if chance.random() < 0.25:
        tables["market"]["supply_cap"] = 12 * 10**6
    if chance.random() < 0.3:
        tables["attack"] = {"capital": round(10 ** chance.uniform(6, 7.3))}
    return loader.parse_scenario(f"market {number}", tables, folder, None)


def gain_and_cost(scenario: Scenario, levels: Sequence[float]) -> tuple[float, float]:
    """Of holding each block at e^level times the price. Beyond the capital, nothing is gained."""
    (spec,), block = scenario.oracles, scenario.block_time
    moves = [Move(n * block, math.exp(each)) for n, each in enumerate(levels)]
    if spec.feed == "spot":
        moves = [e._replace(at=n * scenario.interval, kind="flash") for n, e in enumerate(moves)]
    times = range(0, moves[-1].at + CALM_SAMPLES * scenario.interval, scenario.interval)
    calm = Record(tuple(times), (scenario.outside.start,) * len(times))
    history = play(replace(scenario, outside=calm, attack=Attack.of(moves, at=1)))
    if scenario.capital is not None and history.capital > scenario.capital:
        return 0, history.capital / WAD
    proceeds = losses(history, readings(spec, history, history.moments)).proceeds
    return proceeds / WAD, history.cost / WAD


def peers_best(scenario: Scenario, score: Callable[[float, float], float], seed: int) -> float:
    """It starts once among dumps and once among pumps, as it cannot cross the flat between."""
    best = -math.inf
    for bounds in ((-2.5, 0.3), (-0.5, 4)):
        found = differential_evolution(
            lambda levels: -score(*gain_and_cost(scenario, levels)),
            [bounds] * BLOCKS,
            popsize=4,
            maxiter=100,
            tol=0,
            polish=False,
            seed=seed,
        )
        best = max(best, -found.fun)
    return best


def compare(number: int) -> tuple[str, float, float]:
    """The search's gain for each unit of cost, and its profit, each as a multiple of the peer's."""
    with tempfile.TemporaryDirectory() as folder:
        scenario = random_scenario(number, Path(folder))
    found = Search(scenario).run(scenario.oracles[0]).alone
    ratio = peers_best(scenario, lambda gain, cost: gain / cost if gain else -cost, number)
    profit = peers_best(scenario, lambda gain, cost: gain - cost, number)
    own_profit = found.best.profit / WAD if found.best else 0
    return (
        f"{scenario.name}, {scenario.oracles[0].label}",
        1 / found.margin / ratio if ratio > 0 else math.inf,
        own_profit / profit if profit > 0 else math.inf,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=60)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    numbers, worst = range(arguments.first, arguments.first + arguments.markets), math.inf
    for name, ratio, profit in map_in_order(compare, numbers, core_count()):
        print(f"{name}: gain for its cost x{ratio:.3f}, profit x{profit:.3f}", flush=True)
        worst = min(worst, ratio, profit)
    print(f"At worst, the search reaches {worst:.3f} times the peer's result.")
    return int(worst < 1 - PRECISION)


if __name__ == "__main__":
    raise SystemExit(main())
