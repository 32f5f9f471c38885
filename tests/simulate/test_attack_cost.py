import itertools
import math
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from oracle_model import WAD
from oracle_model.pools.uniswap_v2.exact import Pair
from oracle_model.simulate.cost.schedules import cheapest_attack, lag, response
from oracle_model.simulate.scenarios.oracles import parse_oracle


def oracle(name, period):
    return parse_oracle({"filter": name, "period": period}, "test", Path(), 1, "spot", 12)


def cost(name, period, move, samples, fee="0"):
    return cheapest_attack(
        oracle(name, period), Decimal(move), Decimal(1), Decimal(fee), samples
    ).cost


def holding(q):
    return q**0.5 + q**-0.5 - 2


@pytest.fixture
def plan(cli_json):
    def run(name, period, move, reserve, *more):
        flags = ["--filter", name, "--period", period, "--move", move, "--reserve", reserve]
        status, result = cli_json("attack-cost", *flags, *more)
        assert status == 0
        return result

    return run


@pytest.mark.parametrize(
    ("name", "up", "down"),
    [("gema", 1_302_124, 27_759), ("tema", 266_442, 595_941), ("hema", 636_500, 2_884_117)],
)
def test_one_sample_at_period_20(plan, name, up, down):
    assert [round(plan(name, 20, move, 10**7)["cost"]) for move in (10, -10)] == [up, down]


def test_eulers_published_costs(plan):
    assert round(plan("geo-twap", 144, 35, 50_000, "--samples", 10)["cost"]) == 3_396_454
    assert round(plan("geo-twap", 144, 35, 50_000)["cost"]) == 121_060_185_659_756


@pytest.mark.parametrize("move", [10, -10])
def test_with_a_fee_the_schedule_is_what_the_integer_pool_charges(plan, move):
    result = plan("tema", 20, move, 10**7, "--fee", "0.3", "--samples", 12)
    spent = capital = 0
    for push in result["schedule"]:
        swap = Pair(10**7 * WAD, WAD, Fraction(3, 1000)).trade_to(int(push["price"] * WAD))
        capital = max(capital, spent + swap.paid / WAD)
        spent += (swap.paid - swap.taken) / WAD
    assert (result["cost"], result["capital"]) == pytest.approx((spent, capital), rel=1e-9)
    assert result["schedule"][-1]["oracle"] == pytest.approx(1 + move / 100)


def reaching(spec, earlier, move):
    """The last multiple that completes the move, by bisection on the exact model."""
    low, high = (1, 1e6) if move > 0 else (1, 1e-6)

    def reaches(last):
        return (response(spec, [*earlier, last])[-1] - 1) / move >= 1

    if reaches(1) or not reaches(high):
        return 1 if reaches(1) else None
    for _ in range(32):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("move", [0.1, -0.1, 1.5, -0.6])
@pytest.mark.parametrize(
    ("name", "period"),
    [("gema", 5), ("ema", 5), ("tema", 3), ("tema", 9), ("hema", 4), ("twap", 4), ("median", 4)],
)
def test_three_samples_match_brute_force(name, period, move):
    spec, best, centre, width = oracle(name, period), math.inf, (0, 0), 3
    for points in (19, 7, 7, 7, 7, 7):
        axes = [
            [*np.linspace(c - width, c + width, points), math.log1p(move * 1.000001)]
            for c in centre
        ]
        for logs in itertools.product(*axes):
            last = reaching(spec, np.exp(logs), move)
            total = last and sum(map(holding, [*np.exp(logs), last]))
            if last and total < best:
                best, centre = total, logs
        width *= 3 / (points - 1)
    found = cost(name, period, move, 3)
    assert found is not None or best == math.inf
    assert best == math.inf or best * 0.98 <= found <= best * (1 + 1e-6)


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("move", [0.05, -0.05, 0.8, -0.4, 6])
@pytest.mark.parametrize("name", ["gema", "tema", "hema", "ema", "twap", "median", "geo-twap"])
def test_never_worse_than_a_constant_push_or_than_fewer_samples(name, move):
    spec, before = oracle(name, 10), math.inf
    for samples in (1, 2, 6, 15, 60):
        found = cost(name, 10, move, samples) or math.inf
        assert found <= before * (1 + 1e-7)
        before = found
        for level in np.geomspace(1e-3, 12, 400) * np.sign(move):
            if (
                max((value - 1) / move for value in response(spec, [math.exp(level)] * samples))
                >= 1
            ):
                assert found <= samples * holding(math.exp(level))
                break


@pytest.mark.parametrize(("name", "move"), [("hema", -20), ("median", 5), ("gema", -100)])
def test_an_unreachable_move_is_said_to_be_so(plan, cli, name, move):
    result = plan(name, 20, move, 1000)
    assert (result["reachable"], result["cost"], result["schedule"]) == (False, None, [])
    flags = ["--filter", name, "--period", 20, "--move", move, "--reserve", 1000]
    assert cli("attack-cost", *flags)[1].startswith("Unreachable")


def test_the_users_own_model(plan, tmp_path):
    (tmp_path / "m.py").write_text("from oracle_model import Gema\nclass Mine(Gema): pass\n")
    for move in (10, -10):
        ours, theirs = (plan(f, 20, move, 10**7, "--samples", 5) for f in ("gema", "m.py:Mine"))
        assert theirs["cost"] == pytest.approx(ours["cost"], rel=0.01)


def test_lag():
    assert [lag(oracle("gema", 20), move) for move in (0.1, -0.1)] == [24, 1]
    assert lag(oracle("twap", 20), 0.1) == 18


@pytest.mark.parametrize("flag", [("--move", "0"), ("--reserve", "-1"), ("--fee", "nan")])
def test_bad_numbers_are_named(refusal, flag):
    assert flag[0] in refusal("attack-cost", "--filter", "gema", "--move", 1, "--reserve", 1, *flag)
