"""A world's contracts are audited where they stand, with only the answers into them edited."""

import json
import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

from tests.support import COMMAND, DATA, edit, forge_test, hazards, probes

pytestmark = pytest.mark.own_chains
CHECKED = 'updatedAt <= block.timestamp, "bad round"'


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    """The project's folder, and its scan."""
    project = shutil.copytree(DATA / "scan/system", tmp_path_factory.mktemp("scan") / "system")
    result = subprocess.run([*COMMAND, "scan", "--json"], cwd=project, capture_output=True)
    assert result.returncode == 1, result.stderr
    return project, json.loads(result.stdout)


def oracle_named(scan, name):
    return next(oracle for oracle in scan["oracles"] if oracle["contract"] == name)


def finding_of(scan, probe):
    return next(finding for finding in scan["findings"] if finding["probe"] == probe)


def test_every_oracle_is_audited_in_its_world_and_every_price_read_is_probed(system):
    _, scan = system
    found = {
        oracle["contract"]: (oracle["found_in"], hazards(oracle)) for oracle in scan["oracles"]
    }
    assert found == {
        "Adapter": ("SystemTest", {"stale-feed"}),
        "HubOracle": ("SystemTest", {"stale-feed"}),
        "PoolOracle": ("SystemTest", {"flash-swap"}),
        "ReportedOracle": ("SystemTest.test_reported", {"zero-accepted"}),
    }
    reads = [(read["call"], read["status"]) for read in scan["price_reads"]]
    assert reads == [(call, "probed") for call in ("latestRoundData()", "get_dy()", "level()")]
    assert [oracle["untested"] for oracle in scan["oracles"]] == [0] * 4


def test_a_mistake_in_a_sibling_is_one_finding_on_the_siblings_line(system):
    project, scan = system
    finding = finding_of(scan, "stale-feed")
    line = (project / finding["file"]).read_text().split("\n")[finding["line"] - 1]
    assert (finding["contract"], "feed.latestRoundData()" in line) == ("Adapter", True)
    assert finding["affects"] == ["price()", 'HubOracle.quote([["ETH/USD", 1000000000000000000]])']


def test_the_word_that_is_the_price_and_the_function_that_dates_it_are_found(system):
    oracle = oracle_named(system[1], "ReportedOracle")
    (source,) = tomllib.loads(Path(oracle["target"]).read_text())["input"]
    assert (source["price_word"], source["dated_by"]) == (1, ["reportedAt()"])
    assert (source["usual_price"], oracle["calls"]) == ("42", ["price(GOLD)"])
    assert probes(oracle)["stale-feed"]["figures"] == {"oldest_seconds": 3600}


def test_the_tests_extend_the_clients_own_and_use_its_names(system):
    for finding in system[1]["findings"]:
        text = (Path(finding["folder"]) / "Finding.t.sol").read_text()
        own = re.search(r"contract \w+ is SystemTest .*?\n}", text, re.DOTALL)[0]
        assert len(own.split("\n")) <= 30 and not re.search('hex"|0x', text)
    stale = Path(finding_of(system[1], "stale-feed")["folder"]) / "Finding.t.sol"
    assert "Finding.publish(etherFeed, " in stale.read_text()


@pytest.mark.thorough(but_one_in=3)
def test_a_target_goes_on_in_verify_and_simulate(system, cli):
    for name in ("HubOracle", "ReportedOracle", "PoolOracle"):
        assert cli("verify", oracle_named(system[1], name)["target"], "--steps", 300)[0] == 0
    target = oracle_named(system[1], "Adapter")["target"]
    status, out, err = cli("simulate", "flash", "--target", target, "--no-search")
    assert (status, "Adapter" in out) == (0, True), err


@pytest.mark.thorough(but_one_in=6)
@pytest.mark.parametrize(
    ("contract", "probe", "old", "new"),
    [
        ("HubOracle", "stale-feed", CHECKED, "block.timestamp - updatedAt < 1 days"),
        ("PoolOracle", "flash-swap", "pool.get_dy(0, 1, 1e18)", "pool.price_oracle()"),
        ("ReportedOracle", "zero-accepted", "level(asset);", "level(asset); require(value > 0);"),
    ],
)
def test_a_finding_is_red_until_its_fix_wherever_that_is_made(
    system, cli, refusal, tmp_path, contract, probe, old, new
):
    original, scan = system
    project, oracle = shutil.copytree(original, tmp_path / "system"), oracle_named(scan, contract)
    failure = project / Path(probes(oracle)[probe]["files"]["failure"]).relative_to(original)
    shutil.copy(failure.with_name("Finding.t.sol"), project / "test")

    def outcomes():
        in_their_folder = forge_test(
            project, "--match-test", "test_finding", "--skip", "findings/*"
        )
        return cli("replay", failure)[0], cli("replay", failure, "--forge")[0], in_their_folder

    assert outcomes() == (1, 1, f"red: hazard: {probe}")
    edit(project / "src/System.sol", old, new)
    assert outcomes() == (0, 0, "green")
    target = project / Path(oracle["target"]).relative_to(original)
    assert "has changed since" in refusal("simulate", "flash", "--target", target)
