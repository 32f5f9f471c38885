import pytest

SMALL = {"pool": {"reserve": 1e6}, "market": {"funds": 5e6, "book": 2e6}}


@pytest.fixture
def recommend(cli_json, tmp_path):
    def run(*words):
        (tmp_path / "m.toml").write_text("[pool]\nreserve = 1e6\n[market]\nbook = 2e6\n")
        status, result = cli_json("recommend", "m.toml", *words)
        assert status == 0
        return result

    return run


def test_each_limit_has_the_margin_and_the_next_value_does_not(recommend, simulate):
    (advice,) = recommend("--filter", "twap:8", "--margin", 3)["oracles"]

    def margin(period=8, **market):
        tables = SMALL | {"market": SMALL["market"] | market}
        found = simulate("--filter", f"twap:{period}", search=True, **tables)["TWAP"]
        return found["search"]["margin"]

    period, cap, ratio = advice["period"], advice["borrow_cap"], advice["loan_to_value"]
    assert margin() == pytest.approx(advice["margin"]) and margin() < 3
    assert margin(period) >= 3 > margin(period - 1)
    assert margin(borrow_cap=cap, book=0) >= 3 and margin(borrow_cap=cap) >= 3
    assert min(margin(borrow_cap=cap * 1.1, book=0), margin(borrow_cap=cap * 1.1)) < 3
    assert ratio is None or margin(loan_to_value=ratio, liquidation_threshold=ratio + 5) >= 3
    assert advice["borrow_cap_with_consecutive_blocks"] < cap / 100


def test_it_chooses_the_cheapest_lag_among_those_that_hold(recommend):
    result = recommend("--filter", "spot,twap,median")
    spot, twap, median = result["oracles"]
    assert spot["period"] is None and spot["lag"]["cost"] < twap["lag"]["cost"]
    assert twap["lag"]["cost"] < median["lag"]["cost"]
    assert result["choice"] == f"TWAP({twap['period']})"
    assert "two blocks in a row" in result["conclusion"][0]


def test_lag_is_priced_on_a_price_file(recommend, tmp_path):
    (tmp_path / "p.csv").write_text("price\n" + "100\n" * 30)
    result = recommend("--filter", "twap", "--prices", "p.csv")
    assert result["oracles"][0]["lag"]["cost"] == 0
    assert "on the price file" in result["conclusion"][0]


def test_a_sweep_takes_the_markets_keys(recommend, cli, cli_json):
    few, many = recommend("--filter", "twap", "--sweep", "funds=1e6,2e7")["sweep"]
    assert few["oracles"][0]["period"] < many["oracles"][0]["period"]
    assert "The sweep" in cli("recommend", "--filter", "twap", "--sweep", "bonus=1,9")[1]
    flags = ["--no-search", "--filter", "spot", "--paths", 50, "--jobs", 1, "--volatility", 1]
    study = cli_json("simulate", "pump", *flags, "--sweep", "borrow_cap=6e6,3e7")[1]["monte_carlo"]
    low, high = (each["profit"]["mean"]["value"] for each in study["results"])
    assert low < high
