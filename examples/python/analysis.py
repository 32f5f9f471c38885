"""Which period should guard this market? Run it with: python examples/python/analysis.py"""

from pathlib import Path

import numpy as np

from oracle_model import read_prices, risk

EXAMPLES = Path(__file__).parents[1]
PRICES, POOL = EXAMPLES / "prices.csv", EXAMPLES / "scenarios/pool.json"

history = read_prices(PRICES)
worst_fall = np.min(history.prices[1:] / history.prices[:-1]) - 1
print(f"{len(history.prices)} prices, with a worst fall of {worst_fall:.1%}")

for period in (5, 20):
    cost = risk.attack_cost("twap", -10, pool=POOL, base="ETH", period=period, samples=period)[
        "cost"
    ]
    run = risk.simulate(prices=PRICES, filter="twap", period=period, search=False)
    error = np.nanmean(np.abs(run["oracles"][0]["values"] / run["outside_prices"] - 1))
    print(f"TWAP({period}): faking a fall of 10% costs {cost:,.0f}; its mean error is {error:.1%}")

advice = risk.recommend(filter=["twap", "median"], pool=POOL, base="ETH", funds=2e6, book=4e6)
print(advice["conclusion"][0])
