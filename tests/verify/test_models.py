"""Each model and rule against a contract: as the model, as a named cause, and as a fit."""

import tomllib

import pytest

from tests.support import DATA, EXAMPLES, HEADER, forge_test, write_toml

BAND = {"filter": "ema", "period": 9, "max_move": 20}
MINUTES = {"interval": 60, "check": {"max_gap": 300}}
CALENDAR_EMA = {"filter": "ema", "period": 3, "clock": "calendar"}
PUSHED = {"args": [], "update": "push", "interval": None, "heartbeat": None}
# The contract, its arguments after the feed, its model, other keys, and what audit says of it.
CASES = {
    "sma": ("Windowed", [24, 0], {"filter": "sma", "period": 24}, {}, "SMA(24), sampled hourly."),
    "odd median": ("Windowed", [5, 1], {"filter": "median", "period": 5}, {}, "median(5), sampled"),
    "even median": ("Windowed", [4, 1], {"filter": "median", "period": 4}, {}, "median(4), "),
    "min": ("Windowed", [6, 2], {"filter": "min", "period": 6}, {}, "min(6), sampled hourly."),
    "delay": ("Windowed", [3, 3], {"filter": "delay", "period": 2}, {},
              "delay(2), sampled hourly."),
    "spot": ("Windowed", [1, 0], {"filter": "spot"}, {}, "the spot price, sampled hourly."),
    "calendar": ("CalendarDelay", [], {"filter": "delay", "period": 1, "clock": "calendar"}, {},
                 "delay(1), sampled hourly by the calendar."),
    "initial": ("RunningMean", ["7e18"], {"filter": "sma", "period": 4, "initial": 7}, {},
                "SMA(4)"),
    "first price": ("RunningMean", ["$price"], {"filter": "sma", "period": 4, "initial": "$price"},
                    {}, "SMA(4), sampled hourly."),
    "clamp": ("Banded", [0], BAND, {}, "EMA(9), sampled hourly, while the price stays within 1%."),
    "skip": ("Banded", [1], BAND | {"excess": "skip"}, {}, "EMA(9), sampled hourly, while"),
    "revert": ("Banded", [2], BAND | {"excess": "revert"}, {}, "EMA(9), sampled hourly, while"),
    "geometric": ("GeometricEma", [], {"filter": "ema", "period": 3, "mean": "geometric"}, {},
                  "EMA(3, geometric), sampled hourly."),
    "history": ("FromHistory", [0], CALENDAR_EMA, MINUTES, "EMA(3), sampled each minute from the"),
    "history up to": ("FromHistory", [1], CALENDAR_EMA, MINUTES,
                      "EMA(3), sampled each minute from"),
    "falls": ("FallsAtOnce", [], {"filter": "time-ema", "period": 600, "falls": "at-once"}, PUSHED,
              "time-EMA(600 s, falls at once)."),
}  # fmt: skip


def target(folder, case, model="its own", **changes):
    name, args, own, keys, _ = CASES[case]
    contract = {"source": DATA / "Models.sol", "name": name, "args": ["$feed", *args]}
    contract |= {"update": "poke", "read": "price", "interval": 3600, "heartbeat": 3600}
    contract |= {"via_ir": False, "optimizer_runs": 200} | keys | changes
    check = contract.pop("check", None)
    model = own if model == "its own" else model
    return write_toml(folder / "t.toml", contract=contract, model=model, check=check)


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("case", CASES)
def test_the_contract_follows_its_model(cli_json, tmp_path, case):
    status, run = cli_json("verify", target(tmp_path, case), "--steps", 12_000, "--seed", 1)
    coverage = run["results"][0]["coverage"]
    assert status == 0
    assert coverage["values"] > 5_000 and min(coverage["rises"], coverage["falls"]) > 500


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("case", CASES)
def test_with_no_model_audit_says_what_it_is(cli_json, tmp_path, case, only_probes):
    only_probes(fit=True)
    audit = cli_json("audit", target(tmp_path, case, None, interval=None))[1]
    assert audit["behaves_as"]["summary"].startswith(f"It behaves as {CASES[case][4]}")
    assert audit["behaves_as"]["summary"].endswith("not its specification.")


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(
    ("case", "model", "cause"),
    [
        ("sma", {"filter": "ema", "period": 20}, "as SMA(24)"),
        ("odd median", {"filter": "sma", "period": 5}, "as median(5)"),
        ("min", {"filter": "gema", "period": 6}, "as min(6)"),
        ("delay", {"filter": "spot"}, "as delay(2)"),
        ("spot", {"filter": "ema", "period": 5}, "as the spot price, with no damping at all"),
        ("calendar", {"filter": "delay", "period": 1}, "once per calendar bucket"),
        ("delay", {"filter": "delay", "period": 2, "clock": "calendar"}, "not by the calendar"),
        ("first price", {"filter": "sma", "period": 4}, 'initial = "$price"'),
        ("clamp", {"filter": "ema", "period": 9}, "as EMA(9, moves cut to 20%)"),
        ("skip", BAND | {"excess": "revert"}, "as EMA(9, moves skipped above 20%)"),
        ("revert", BAND | {"excess": "skip"}, "as EMA(9, moves refused above 20%)"),
        ("revert", {"filter": "ema", "period": 9}, "as EMA(9, moves refused above 20%)"),
        ("geometric", {"filter": "ema", "period": 3}, "as EMA(3, geometric)"),
        ("history", CALENDAR_EMA | {"history": False}, "the input's history"),
        ("falls", {"filter": "time-ema", "period": 600}, "as time-EMA(600 s, falls at once)"),
    ],
)
def test_another_model_is_named_as_the_cause(cli_json, tmp_path, case, model, cause):
    status, run = cli_json("verify", target(tmp_path, case, model), "--seed", 1)
    assert status == 1
    assert cause in run["results"][0]["cause"]


def test_a_move_that_must_revert_is_handed_over(cli_json, tmp_path):
    run = cli_json("verify", target(tmp_path, "skip", BAND | {"excess": "revert"}), "--seed", 1)[1]
    assert forge_test((tmp_path / run["files"]["test"]).parent) == "red: poke(): missing revert"


def test_samples_from_history_cannot_be_had_twice(cli_json, tmp_path):
    audit = cli_json("audit", target(tmp_path, "history"))[1]
    (probe,) = [each for each in audit["probes"] if each["name"] == "calendar-buckets"]
    assert (probe["status"], probe["summary"][:21]) == ("passed", "its 60 s are enforced")


def test_a_users_class_may_refuse_a_sample_and_keeps_its_own_keys(cli_json, tmp_path):
    (tmp_path / "m.py").write_text(
        """
from oracle_model import SampleRefused

class Band:
    def __init__(self, max_move):
        self.most, self.value, self.taken = max_move, None, None

    def update(self, price):
        if self.taken and abs(price - self.taken) * 100 > self.taken * self.most:
            raise SampleRefused
        self.value = (4 * self.value + price) // 5 if self.taken else price
        self.taken = price
        return self.value
"""
    )
    flags = ["--steps", 6_000, "--seed", 1]
    for case, status in (("skip", 0), ("revert", 0), ("clamp", 1)):
        path = target(tmp_path, case, {"filter": "m.py:Band", "max_move": 20})
        assert cli_json("verify", path, *flags)[0] == status


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(
    ("kind", "summary"),
    [
        ("chainlink", "the spot price of eth / usdc."),
        ("pyth", "the spot price."),
        ("observed", "time-EMA(600 s)."),
        ("uniswap-v2", "TWAP(1800 s, fixed), sampled every 1,800 s."),
        ("uniswap-v3", "TWAP(1800 s, geometric)."),
    ],
)
def test_audit_says_what_it_is_on_each_kind_of_input(cli, tmp_path, kind, summary, only_probes):
    only_probes(fit=True)
    tables = tomllib.loads((EXAMPLES / f"inputs/{kind}.toml").read_text())
    tables["contract"]["source"] = EXAMPLES / "inputs" / tables["contract"]["source"]
    path = write_toml(tmp_path / "t.toml", **tables | {"model": None})
    assert f"It behaves as {summary} This describes the code" in cli("audit", path)[1]


def test_a_contract_that_is_no_known_model_is_not_given_one(cli, cli_json, tmp_path):
    (tmp_path / "O.sol").write_text(
        HEADER + "contract O { uint public price; function push(uint p) external {"
        " price = price == 0 ? p : p > price ? (9 * price + p) / 10 : (price + p) / 2; } }"
    )
    contract = {"source": "O.sol", "update": "push", "read": "price"}
    path = write_toml(tmp_path / "t.toml", contract=contract)
    assert cli_json("audit", path)[1]["behaves_as"] is None
    assert "none of the known models" in cli("audit", path)[1]
