"""The search for a gain, on contracts that follow a price and on their sound twins."""

import json
import re
import shutil
from pathlib import Path

import pytest

from oracle_model.chain.chains import open_anvil
from oracle_model.chain.worlds import read_world
from tests.sarif import valid_run
from tests.support import DATA, ROOT, edit, probes

pytestmark = pytest.mark.own_chains
CASES = {
    # The probe, the function, words of the cause, and the least and the most that can be gained.
    "Spot": ("profit", "borrow()", "after pool.swap()", 950_000, 1_000_000),
    "Liquidation": ("profit", "liquidate()", "after pool.swap()", 29_000, 30_000),
    "Average": ("profit", "borrow()", "repeated for", 700_000, 1_000_000),
    "Shares": ("profit", "borrow()", "after pool.swap()", 950_000, 1_000_000),
    "Gift": ("profit", "borrow()", "after a gift to reserve", 850_000, 1_000_000),
    "Callback": ("profit", "borrow()", "within a callback", 950_000, 1_000_000),
    "Entry": ("profit", "enter()", "after pool.swap()", 350_000, 400_000),
    "Sandwich": ("profit", "sell()", "after pool.swap()", 30_000, 40_000),
    "Keeper": ("profit", "sell()", "when its keeper calls it", 30_000, 40_000),
    "FirstShare": ("profit", "enter()", "when a user calls it after a gift", 10_000, 12_500),
    "Outage": ("profit", "borrow()", "while feed is down", 950_000, 1_000_000),
    "Lag": ("feed-arbitrage", "trade()", "0.5% too", 1_700, 1_820),
}


def project(folder, *worlds):
    """The consumers, with only these of their tests."""
    shutil.copytree(DATA / "money", folder, dirs_exist_ok=True)
    file = folder / "test/Worlds.t.sol"
    head, *tests = file.read_text().split("\ncontract ")
    file.write_text("\ncontract ".join([head, *(t for t in tests if t.split()[0] in worlds)]))


def by_world(scan):
    return {money["found_in"]: money for money in scan["money"]}


@pytest.mark.thorough(but_one_in=5)
@pytest.mark.parametrize("case", CASES)
def test_the_attack_is_found_and_none_on_the_twin(cli, cli_json, tmp_path, case, only_probes):
    probe, function, cause, least, most = CASES[case]
    only_probes()
    project(tmp_path, case, f"{case}Sound")
    status, scan = cli_json("scan")
    faulty, sound = by_world(scan)[case], by_world(scan)[f"{case}Sound"]
    (finding,) = faulty["findings"]
    assert (status, finding["probe"], sound["findings"]) == (1, probe, [])
    assert function in finding["affects"]
    assert cause in finding["summary"]
    assert least < finding["gain"] <= most
    assert finding["capital"] > 0
    assert finding["loser"] in ("lender", "basket", "treasury", "desk", "savings")
    assert all(result["status"] != "passed" for result in sound["probes"])
    test = (Path(finding["folder"]) / "Finding.t.sol").read_text()
    assert 'hex"' not in test.partition("library Finding")[0]
    assert cli("replay", finding["folder"], "--forge")[1].endswith(f"hazard: {probe}\n")


@pytest.mark.thorough(but_one_in=3)
def test_a_pool_that_opened_at_a_wrong_price_and_a_faucet_are_no_finding(
    cli_json, tmp_path, only_probes
):
    only_probes()
    project(tmp_path, "WrongPriceSound")
    faucet = "function drip() external { forLoans(); dollar.transfer(msg.sender, 1e21); }"
    edit(tmp_path / "src/Parts.sol", "    function deposit(", f"{faucet}\nfunction deposit(")
    (money,) = cli_json("scan")[1]["money"]
    assert money["findings"] == []
    assert "borrow() after pool.swap()" in probes(money)["profit"]["summary"]


def test_a_finding_is_reported_replayed_waived_and_mended(cli, cli_json, tmp_path, only_probes):
    only_probes()
    project(tmp_path, "Spot")
    status, scan = cli_json("scan", "--seed", 7, "--sarif", "s.sarif", "--report", "s.html")
    (finding,), source = scan["findings"], tmp_path / "src/Lenders.sol"
    spot = "return pool.reserves(1) * 1e18 / pool.reserves(0);"
    assert (status, finding["contract"], finding["evidence"]) == (1, "SpotLender", "played")
    assert source.read_text().split("\n")[finding["line"] - 1].strip() == spot
    assert [step["call"] for step in finding["steps"]] == [
        *("lender.deposit()", "pool.swap()", "lender.borrow()", "pool.swap()")
    ]
    assert scan["provenance"]["seed"] == 7
    probed = {read["line"] for read in scan["price_reads"] if read["status"] == "probed"}
    assert probed == {finding["line"]}
    assert valid_run("s.sarif")["results"][0]["ruleId"] == "profit"
    assert "a stranger gains" in Path("s.html").read_text()

    folder = finding["folder"]
    assert cli_json("replay", folder)[1]["findings"][0]["gain"] == finding["gain"]
    edit(source, spot, f"// oracle-model-ignore-next-line profit: it lends nothing\n{spot}")
    assert probes(cli_json("replay", folder)[1])["profit"]["status"] == "waived"
    edit(source, spot, "return 2e18;")
    assert (cli("replay", folder)[0], cli("replay", folder, "--forge")[0]) == (0, 0)


@pytest.mark.thorough(but_one_in=3)
def test_a_fix_that_only_takes_a_little_off_leaves_the_test_red(
    cli, cli_json, tmp_path, only_probes
):
    only_probes()
    project(tmp_path, "Spot")
    (finding,) = cli_json("scan")[1]["findings"]
    edit(tmp_path / "src/Parts.sol", "1e18 * 75", "1e18 * 50")
    assert cli("replay", finding["folder"], "--forge")[0] == 1


@pytest.mark.thorough(but_one_in=3)
def test_it_works_on_a_fork_with_no_source(cli, cli_json, tmp_path, only_probes):
    only_probes()
    project(tmp_path, "Spot")
    cli("scan")
    world = read_world(tmp_path / "findings/targets/Spot.world.json")
    (lender,) = (f"0x{address.hex()}" for address in world.own)
    with open_anvil() as origin:
        origin.load(world)
        origin.rpc("anvil_setNonce", world.maker.address, "0x0")  # forge puts its test there
        origin.rpc("evm_mine")
        fork = ["--fork-url", origin.rpc.url]
        status, scan = cli_json("scan", "--address", lender, *fork)
        (finding,) = scan["findings"]
        assert (status, finding["probe"]) == (1, "profit")
        assert finding["gain"] > 950_000
        assert cli("replay", finding["folder"], *fork)[0] == 1
        assert cli("replay", finding["folder"], "--forge", *fork)[1].endswith("hazard: profit\n")
    assert "--fork-url" in cli("replay", finding["folder"])[2]


@pytest.mark.thorough(but_one_in=3)
def test_audit_attacks_what_uses_its_target(cli, cli_json, tmp_path, only_probes):
    only_probes()
    shutil.copytree(ROOT / "examples/project", tmp_path, dirs_exist_ok=True)
    cli("scan")
    audit = cli_json("audit", "findings/targets/CoinOracle.toml", "--report", "a.html")[1]
    profit = probes(audit)["profit"]
    assert profit["figures"]["gain"] > 380_000
    assert json.loads(Path(profit["files"]["failure"]).read_text())["version"] == 4
    assert cli("replay", profit["files"]["failure"])[0] == 1
    assert "profit" not in probes(cli_json("audit", "findings/targets/StakedOracle.toml")[1])


@pytest.mark.thorough(but_one_in=3)
def test_a_feeds_deviation_is_the_targets(cli, cli_json, refusal, tmp_path, only_probes):
    only_probes()
    project(tmp_path, "LagSound")
    read = "function price() external view returns (uint) { return Feeds.wad(feeds[0]); }"
    edit(tmp_path / "src/Funds.sol", "    function trade(", f"{read}\nfunction trade(")
    (target,) = (Path(oracle["target"]) for oracle in cli_json("scan")[1]["oracles"])
    assert probes(cli_json("audit", target)[1])["feed-arbitrage"]["status"] == "measured"
    edit(target, 'kind = "chainlink"', 'kind = "chainlink"\ndeviation = 0.02')
    assert re.search(r"feed-arbitrage: .* 2% too", cli("audit", target)[1])
    edit(target, "deviation = 0.02", "deviation = 2")
    assert "0.005 is for 0.5%" in refusal("audit", target)


@pytest.mark.thorough(but_one_in=3)
def test_a_duration_widens_the_search_until_it_has_nothing_left(cli_json, tmp_path, only_probes):
    only_probes()
    project(tmp_path, "LagSound")
    usual, longer = (cli_json("scan", *more)[1]["money"][0] for more in ([], ["--duration", "1h"]))
    assert longer["transactions"] > usual["transactions"]
