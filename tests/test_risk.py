import numpy as np
import pytest

from oracle_model import OracleModelError, read_prices, risk
from tests.support import EXAMPLES


def without_arrays(value):
    if isinstance(value, dict):
        return {k: without_arrays(v) for k, v in value.items() if not isinstance(v, np.ndarray)}
    return list(map(without_arrays, value)) if isinstance(value, list) else value


@pytest.mark.thorough(but_one_in=4)
def test_the_figures_are_the_commands(cli_json, without_stress):
    plan = risk.attack_cost("tema", -10, reserve=1e7, period=20, fee=0.3, samples=3)
    flags = ["--filter", "tema", "--move", -10, "--reserve", 1e7, "--period", 20, "--fee", 0.3]
    assert without_arrays(plan) == cli_json("attack-cost", *flags, "--samples", 3)[1]
    assert plan["oracle_values"][-1] == pytest.approx(0.9)

    run = risk.simulate("dump", filter=["gema", "twap:5"], funds=2e6)
    flags = ["dump", "--filter", "gema,twap:5", "--funds", 2e6]
    assert without_arrays(run) == cli_json("simulate", *flags)[1]
    assert np.min(run["oracles"][0]["values"] / run["outside_prices"]) == pytest.approx(0.8)

    advice = risk.recommend(filter="twap", margin=3, sweep={"funds": [1e6]})
    flags = ["--filter", "twap", "--margin", 3, "--sweep", "funds=1e6"]
    assert advice == cli_json("recommend", *flags)[1]


def test_a_price_file_reads_as_smooth_reads_it(cli):
    found = read_prices(EXAMPLES / "prices.csv", interval=2 * 86_400, source="hl2")
    flags = ["--filter", "gema", "--interval", "2d", "--source", "hl2"]
    rows = [
        line.split(",") for line in cli("smooth", EXAMPLES / "prices.csv", *flags)[1].split()[1:]
    ]
    assert list(found.prices) == [float(row[1]) for row in rows]
    assert found.times[0] == np.datetime64(rows[0][0].removesuffix("Z"))


@pytest.mark.parametrize("options", [{"reserve": -1}, {"resreve": 1}, {"filter": "x"}])
def test_bad_input_raises_and_does_not_exit(options):
    with pytest.raises(OracleModelError):
        risk.simulate("dump", **options)
