"""No excuse may swallow the test: a wide allowance, excused reads, or a sum that drifts."""

import pytest

from oracle_model import OracleModelError
from oracle_model.testing import assert_verified
from tests.cases import FAULTY, SOUND
from tests.support import FEED, forge_test, source_target

COARSE = """contract O {
    uint ema;
    function push(uint p) external { ema = ema == 0 ? p : (ema * 49 + p) / 50; }
    function price() external view returns (uint) { return ema * 1e10; }
}"""
EMA = {"filter": "ema", "period": 99}
EIGHT = {"update": "push", "price_decimals": 8}
FLAGS = ["--steps", 10_000, "--seed", 1]


@pytest.mark.parametrize(
    ("check", "status", "word", "key"),
    [
        ({"min_price": "1e-5"}, 2, "NO VERDICT", "exact = true"),
        (None, 0, "LIMITED PASS", "min_price"),
        ({"min_price": "1e-5", "tolerance": "0.05"}, 0, "LIMITED PASS", "Lower tolerance"),
        ({"min_price": "0.01"}, 0, "PASS", None),
    ],
)
def test_a_wide_allowance_is_said_first(cli, tmp_path, check, status, word, key):
    target = source_target(tmp_path, COARSE, EMA, contract=EIGHT, check=check)
    got, out, _ = cli("verify", target, *FLAGS)
    assert (got, out.splitlines()[-1].partition(":")[0]) == (status, word)
    second = out.splitlines()[1]
    assert key in second and "more than 0.1%" in second if key else "an allowance" not in out


def test_a_test_suite_gets_no_plain_pass_either(tmp_path):
    target = source_target(tmp_path, COARSE, EMA, contract=EIGHT)
    with pytest.warns(UserWarning, match="more than 0.1%"):
        assert assert_verified(target, steps=5_000, seed=1) == "within tolerance"
    target = source_target(tmp_path, COARSE, EMA, contract=EIGHT, check={"min_price": "1e-5"})
    with pytest.raises(OracleModelError, match="NO VERDICT"):
        assert_verified(target, steps=10_000, seed=1)


def test_a_value_that_lasts_for_one_block_is_no_pass(cli_json, tmp_path):
    target = FAULTY["SameBlockOnly"].target(tmp_path, "SameBlockOnly")
    status, run = cli_json("verify", target, *FLAGS)
    assert (status, run["verdict"]) == (2, "inconclusive")
    assert "Set interval" in run["results"][0]["doubts"][0]


def test_a_run_whose_reads_were_mostly_excused_is_no_pass(cli_json, tmp_path):
    (tmp_path / "m.py").write_text(
        "class M:\n    def update(self, price):\n        return price * (price % 5 == 0)\n"
    )
    (tmp_path / "p.csv").write_text(
        "price\n" + "".join(f"1.00000000000000000{n}\n" for n in range(10))
    )
    source = """contract O {
        uint last;
        function push(uint p) external { last = p; }
        function price() external view returns (uint) { require(last % 5 == 0); return last; }
    }"""
    target = source_target(tmp_path, source, {"filter": "m.py:M"}, contract={"update": "push"})
    status, run = cli_json("verify", target, "--prices", "p.csv")
    assert status == 2
    assert run["results"][0]["doubts"][0].startswith("80% of the reads were not compared")


def test_a_period_in_seconds_does_not_widen_the_allowance(cli_json, tmp_path):
    (tmp_path / "p.csv").write_text("time,price\n1800000000,1.21\n1800000012,1\n1800932012,1\n")
    for name, cases, status in (("LongGapFaulty", FAULTY, 1), ("LongGapSound", SOUND, 0)):
        assert (
            cli_json("verify", cases[name].target(tmp_path, name), "--prices", "p.csv")[0] == status
        )


def running_average(folder, change, model):
    source = f"""contract O {{
        int[5] ring; uint count; int mean; int sum;
        function push(int p) external {{
            int old = ring[count % 5];
            (ring[count++ % 5], sum) = (p, sum + p - old);
            mean = count <= 5 ? sum / 5 : {change};
        }}
        function price() external view returns (int) {{ require(count >= 5); return mean; }}
    }}"""
    return source_target(folder, source, model, contract={"update": "push"}, check={"min_price": 1})


SMA = {"filter": "sma", "period": 5}
OWN_SMA = """class Sma:
    seen = ()
    def update(self, price):
        self.seen = (*self.seen, price)[-5:]
        return sum(self.seen) // 5 if len(self.seen) == 5 else None
"""


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize("model", [SMA, {"filter": "m.py:Sma"}])
@pytest.mark.parametrize("change", ["(p - old) / 5", "(p - old + (p > old ? int(2) : -2)) / 5"])
def test_a_running_average_that_drifts_is_a_finding(cli, cli_json, tmp_path, change, model):
    (tmp_path / "m.py").write_text(OWN_SMA)
    status, run = cli_json("verify", running_average(tmp_path, f"mean + {change}", model), *FLAGS)
    assert (status, run["results"][0]["finding"]["kind"]) == (1, "drifting value")
    assert cli("replay", run["files"]["failure"])[0] == 1
    if model is SMA and "?" not in change:
        assert "a running average, which drifts" in run["results"][0]["cause"]
        folder = (tmp_path / run["files"]["test"]).parent
        assert forge_test(folder) == "red: price(): drifting value"
        running_average(tmp_path, "sum / 5", model)
        assert forge_test(folder) == "green"


def test_an_average_that_only_rounds_otherwise_does_not_drift(cli_json, tmp_path):
    run = cli_json("verify", running_average(tmp_path, "(sum + 4) / 5", SMA), *FLAGS)[1]
    assert run["verdict"] == "within tolerance"


@pytest.mark.parametrize(("limit", "assumed"), [(86_400, "3,600"), (90, "60")])
def test_with_no_heartbeat_rounds_are_as_old_as_the_contract_takes(
    cli_json, tmp_path, limit, assumed
):
    source = f"""{FEED} contract O {{
        Feed feed;
        constructor(Feed f) {{ feed = f; }}
        function price() external view returns (int answer) {{
            uint at;
            (, answer,, at,) = feed.latestRoundData();
            require(block.timestamp - at <= {limit});
        }}
    }}"""
    target = source_target(tmp_path, source, {"filter": "spot"}, contract={"args": ["$feed"]})
    status, run = cli_json("verify", target, *FLAGS)
    assert (status, f"up to {assumed} s old" in run["notes"][0]) == (0, True)
