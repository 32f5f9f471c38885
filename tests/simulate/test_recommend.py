import pytest

from tests.support import EXAMPLES, write_toml

SMALL = {"pool": {"reserve": 1e6}, "market": {"funds": 5e6, "book": 2e6}}


@pytest.fixture
def recommend(cli_json, tmp_path, without_stress):
    def run(*words):
        (tmp_path / "m.toml").write_text("[pool]\nreserve = 1e6\n[market]\nbook = 2e6\n")
        status, result = cli_json("recommend", "m.toml", *words)
        assert status == 0
        return result

    return run


@pytest.mark.thorough(but_one_in=2)
def test_each_limit_has_the_margin_and_the_next_value_does_not(recommend, simulate):
    (advice,) = recommend("--filter", "twap:8", "--margin", 3)["oracles"]

    def margin(period=8, key="margin_at_least", **market):
        tables = SMALL | {"market": SMALL["market"] | market}
        return simulate("--filter", f"twap:{period}", search=True, **tables)["TWAP"]["search"][key]

    def under(cap):
        return min(margin(borrow_cap=cap, book=book) for book in (0, 2e6, 1e12))

    period, cap, ratio = advice["period"], advice["borrow_cap"], advice["loan_to_value"]
    assert margin(key="margin") == pytest.approx(advice["margin"]) and margin() < 3
    assert margin(period) >= 3 > margin(period - 1)
    assert under(cap) >= 3 > under(cap * 1.1)
    assert ratio is None or margin(loan_to_value=ratio, liquidation_threshold=ratio + 5) >= 3
    assert advice["borrow_cap_with_consecutive_blocks"] < cap / 100


def test_it_chooses_the_cheapest_lag_among_those_that_hold(recommend):
    result = recommend("--filter", "spot,twap,median")
    spot, twap, median = result["oracles"]
    assert spot["period"] is None and spot["lag"]["cost"] < twap["lag"]["cost"]
    assert twap["lag"]["cost"] < median["lag"]["cost"]
    assert result["choice"] == f"TWAP({twap['period']})"
    assert "two blocks in a row" in result["conclusion"][1]


def test_lag_is_priced_on_a_price_file(recommend, tmp_path):
    (tmp_path / "p.csv").write_text("price\n" + "100\n" * 30)
    result = recommend("--filter", "twap", "--prices", "p.csv")
    assert result["oracles"][0]["lag"]["cost"] == 0
    assert "on the price file" in result["conclusion"][0]


@pytest.mark.thorough
def test_a_sweep_takes_the_markets_keys(recommend, cli, cli_json):
    few, many = recommend("--filter", "twap", "--sweep", "funds=1e6,2e7")["sweep"]
    assert few["oracles"][0]["period"] < many["oracles"][0]["period"]
    assert "The sweep" in cli("recommend", "--filter", "twap", "--sweep", "bonus=1,9")[1]
    flags = ["--no-search", "--filter", "spot", "--paths", 50, "--jobs", 1, "--volatility", 1]
    study = cli_json("simulate", "pump", *flags, "--sweep", "borrow_cap=6e6,3e7")[1]["monte_carlo"]
    low, high = (each["profit"]["mean"]["value"] for each in study["results"])
    assert low < high


@pytest.mark.thorough(but_one_in=4)
def test_the_set_holds_together_and_its_lag_is_priced_at_it(cli_json, simulate, tmp_path):
    market = {
        "loan_to_value": 92,
        "liquidation_threshold": 97,
        "bonus": 5,
        "funds": 2e5,
        "book": 9e5,
    }
    falling = {"shocks": [{"at": 5, "move": -40, "over": 10}]}
    path = write_toml(tmp_path / "m.toml", market=market, price=falling)
    result = cli_json("recommend", path, "--filter", "ema", "--report", "page.html")[1]
    chosen, (single,) = result["recommended"], result["oracles"]
    assert (chosen["loan_to_value"], chosen["liquidation_threshold"]) == (90, 95)
    assert single["liquidation_threshold"] * 1.05 < 100
    assert "no room for the liquidators' bonus" in result["conclusion"][0]

    market |= {key: chosen[key] for key in ("loan_to_value", "liquidation_threshold", "borrow_cap")}
    flags = ["--filter", f"ema:{chosen['period']}"]
    again = simulate(*flags, search=True, market=market, price=falling)["EMA"]
    assert again["search"]["margin_at_least"] >= chosen["margin_at_least"] >= 2
    assert chosen["lag"]["cost"] == pytest.approx(again["bad_debt"] + again["wrongful_loss"])
    assert chosen["lag"]["cost"] > 0

    stress = {each["if"]: each for each in result["stress"]}
    weak = stress["arbitrage undoes 10% of a push in each block"]
    assert weak["margin"] < chosen["margin"] / 3 and weak["borrow_cap"] < chosen["borrow_cap"] / 3
    assert stress["half of the liquidity leaves"]["margin"] == pytest.approx(chosen["margin"] / 2)
    assert stress["blocks of 2 s"]["margin"] > 5 * chosen["margin"]
    assert stress["two blocks in a row, 5 times"]["verdict"] == "pays"
    assert all(words in (tmp_path / "page.html").read_text() for words in stress)


@pytest.mark.thorough
def test_an_oracle_with_no_bound_gets_a_cap_against_its_ramp(cli_json, tmp_path):
    oracle = [{"filter": f"{EXAMPLES}/scenarios/capped.py:Capped", "percent": 1}]
    path = write_toml(tmp_path / "m.toml", oracle=oracle, sampling={"feed": "spot"}, **SMALL)
    result = cli_json("recommend", path)[1]
    assert (result["recommended"]["verdict"], result["choice"]) == ("none found", "Capped")
    assert result["recommended"]["borrow_cap"] < 1e5
    assert "It has no bound" in result["conclusion"][0]
