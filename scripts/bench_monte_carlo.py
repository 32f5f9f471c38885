"""The vector path against the exact model, and the memory of a large study.

python scripts/bench_monte_carlo.py

A step is one block of the scenario `volatile` on one path: the price, the pool, each oracle and
its lending market. Both ways run in one process, and only the vector way is charged for its prices.
"""

import time
from dataclasses import replace

from _measure import measure

from oracle_model.report.text import table
from oracle_model.simulate.exact.outcomes import compare
from oracle_model.simulate.exact.world import play
from oracle_model.simulate.floats.monte_carlo import play_chunk
from oracle_model.simulate.scenarios import loader
from oracle_model.simulate.scenarios.scenario import Scenario
from oracle_model.simulate.scenarios.timeline import outside_prices, timeline

STEPS, EXACT_PATHS, VECTOR_PATHS = 1_000, 50, 5_000


def rates(scenario: Scenario) -> tuple[float, float]:
    ticks = timeline(scenario)
    paths = [outside_prices(replace(scenario, seed=seed)) for seed in range(EXACT_PATHS)]
    began = time.perf_counter()
    for prices in paths:
        compare(play(scenario, ticks, prices), scenario.oracles)
    middle = time.perf_counter()
    play_chunk((scenario, 0, VECTOR_PATHS))
    end = time.perf_counter()
    return STEPS * EXACT_PATHS / (middle - began), STEPS * VECTOR_PATHS / (end - middle)


def main() -> None:
    scenario = loader.parse_scenario("volatile", *loader.read_tables("volatile"), None)
    choices = {spec.label: (spec,) for spec in scenario.oracles[:3]} | {
        "all seven": scenario.oracles
    }
    rows = [("oracles", "exact, steps/s", "vector, steps/s", "times")]
    for name, oracles in choices.items():
        exact, vector = rates(replace(scenario, oracles=oracles))
        rows.append((name, f"{exact:,.0f}", f"{vector:,.0f}", f"{vector / exact:.0f}"))
    print(table(rows, "<>>>"))
    seconds, megabytes = measure("simulate", "volatile", "--paths", "100000", "--no-search")
    print(
        f"100,000 paths of {STEPS:,} steps, all seven: {seconds:.0f} s, {megabytes:.0f} MB in all"
    )


if __name__ == "__main__":
    main()
