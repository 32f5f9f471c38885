"""Every model, a user's class too, works in every command."""

import math

import pytest

from oracle_model import risk
from oracle_model.filters.models.registry import MODELS

LOW = """class Low:
    def __init__(self, period=3):
        self.period, self.prices = period, []
    def update(self, price):
        self.prices = [*self.prices, price][-self.period :]
        return min(self.prices)
"""
LAST_VALUES = {"spot": 2, "sma": 4, "median": 4, "min": 2, "delay": 8, "low.py:Low": 2}
LAST_VALUES |= {"ema": 4, "gema": 2, "tema": 3 * 4 - 3 * 5.25 + 6.125, "hema": 1.3128196977888091}
LAST_VALUES |= {"twap": 6, "time-ema": 6 - 2 * math.exp(-60 / 3)}
"""After nine samples of 8, and then 4, 6 and 2, with a period of 3."""


@pytest.fixture(params=[*MODELS, "low.py:Low"])
def name(request, tmp_path):
    (tmp_path / "low.py").write_text(LOW)
    return request.param


def test_it_smooths_a_file(cli, tmp_path, name):
    rows = (f"{1_700_000_000 + 60 * n},{price}" for n, price in enumerate([8] * 9 + [4, 6, 2]))
    (tmp_path / "p.csv").write_text("\n".join(["time,price", *rows]))
    status, out, _ = cli("smooth", "p.csv", "--filter", name, "--period", 3)
    value = float(out.split(",")[-1])
    assert status == 0 and value == pytest.approx(LAST_VALUES[name], rel=1e-12)


@pytest.mark.thorough(but_one_in=6)
def test_it_is_priced_searched_and_advised_on(name, without_stress):
    plan = risk.attack_cost(name, 10, reserve=1e7, period=3, samples=8)
    assert plan["reachable"] and plan["oracle_values"][-1] >= 1.1 - 1e-9
    (oracle,) = risk.simulate("pump", filter=name, period=3, reserve=1e5)["oracles"]
    assert oracle["search"]["verdict"] == "pays"
    advice = risk.recommend(filter=name, period=3, reserve=1e9, book=0, funds=1e4)
    assert len(advice["oracles"]) == 1
