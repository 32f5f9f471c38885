"""`scan` on projects: the example, and one with each way in which a client wires an oracle up."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from oracle_model import OracleModelError, testing
from tests.sarif import valid_run
from tests.scan.projects import contents
from tests.support import EXAMPLES, FEED, HEADER, edit, hazards, probes

pytestmark = pytest.mark.own_chains
CLIENT = Path(__file__).parents[1] / "data/client"


def command(*words):
    return [sys.executable, "-m", "oracle_model", *map(str, words)]


def test_the_example_is_scanned_and_its_targets_go_on(cli, cli_json, tmp_path):
    project = shutil.copytree(EXAMPLES / "project", tmp_path / "client")
    before = contents(project)
    status, scan = cli_json("scan", project, "--report", "scan.html", "--sarif", "scan.sarif")
    oracles = {each["contract"]: each for each in scan["oracles"]}
    assert (status, scan["skipped"], scan["others"]) == (1, [], ["Lender", "Pool"])
    assert {name: (each["formula"], hazards(each)) for name, each in oracles.items()} == {
        "EtherOracle": ("feed", set()),
        "StakedOracle": ("rate_feed x feed", {"stale-feed"}),
        "CoinOracle": ("feed x pool.reserves(1) / pool.reserves(0)", {"flash-swap"}),
    }
    evidence = {each["probe"]: each["evidence"] for each in scan["findings"]}
    assert evidence == {"flash-swap": "played", "profit": "played", "stale-feed": "injected"}
    assert contents(project) == before
    results = valid_run("scan.sarif")["results"]
    places = {each["ruleId"]: each["locations"][0]["physicalLocation"] for each in results}
    assert places["stale-feed"]["artifactLocation"]["uri"] == "client/src/Oracles.sol"
    assert "rateFeed.latestRoundData()" in places["stale-feed"]["region"]["snippet"]["text"]
    assert "pool.reserves(1)" in places["flash-swap"]["region"]["snippet"]["text"]
    assert "swap() on pool" in (tmp_path / "scan.html").read_text()
    for each in oracles.values():
        assert cli("verify", each["target"], "--steps", 300)[0] == 0
    assert "world = " in Path(oracles["EtherOracle"]["target"]).read_text()

    failure = probes(oracles["StakedOracle"])["stale-feed"]["files"]["failure"]
    assert [cli("replay", failure, *flag)[0] for flag in ([], ["--forge"])] == [1, 1]
    edit(
        project / "src/Oracles.sol",
        "updatedAt <= block.timestamp",
        "block.timestamp - updatedAt < 4000",
    )
    assert [cli("replay", failure, *flag)[0] for flag in ([], ["--forge"])] == [0, 0]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """The folder, and its scan."""
    folder = tmp_path_factory.mktemp("scan")
    project = shutil.copytree(CLIENT, folder / "client")
    (project / "src/Broken.sol").write_text(HEADER + "contract BrokenOracle { uint x = y; }")
    before = contents(project)
    result = subprocess.run(command("scan", project, "--json"), cwd=folder, capture_output=True)
    assert result.returncode == 1, result.stderr
    assert contents(project) == before
    return project, json.loads(result.stdout)


def test_each_way_of_wiring_an_oracle_is_followed(client):
    found = [(each["contract"], each["found_in"], hazards(each)) for each in client[1]["oracles"]]
    assert sorted(found, key=lambda each: (*each[:2], sorted(each[2]))) == [
        ("Mocked", "ClientTest", {"zero-accepted"}),
        ("PairSpot", "ClientTest", {"flash-swap", "donation"}),
        ("Pushed", "ClientTest", {"open-price"}),
        ("Router", "ClientTest", set()),
        ("Router", "ClientTest", {"stale-feed"}),
        ("Scripted", "Deploy", set()),
        ("Undeployed", "a draft", set()),
        ("Undeployed", "a draft", {"stale-feed"}),
        ("Upgradeable", "ClientTest", {"zero-accepted"}),
        ("Valuer", "ClientTest", {"zero-accepted"}),
    ]
    reasons = {each["contract"]: each["reason"] for each in client[1]["skipped"]}
    assert set(reasons) == {"ForkTest", "FfiTest", "BrokenOracle", "DeadOracle"}
    assert "--fork-url" in reasons["ForkTest"]
    assert "FFI is disabled" in reasons["FfiTest"]
    assert "cannot compile" in reasons["BrokenOracle"]
    assert 'always reverts: Error("dead")' in reasons["DeadOracle"]
    start = (client[0].parent / "findings/targets/DeadOracle.t.sol").read_text()
    assert "function setUp() public" in start and "oracle = new DeadOracle(" in start
    assert client[1]["others"] == ["Market"]


def test_a_project_with_no_oracle_has_no_verdict(cli, tmp_path):
    (tmp_path / "A.sol").write_text(HEADER + "contract A { uint public count; }")
    status, out, _ = cli("scan")
    assert status == 2 and "No oracle was found" in out


def test_a_hardhat_project_is_drafted_and_an_edited_target_is_kept(cli_json, tmp_path):
    (tmp_path / "hardhat.config.js").write_text("module.exports = { solidity: '0.8.24' };")
    (tmp_path / "contracts").mkdir()
    (tmp_path / "contracts/A.sol").write_text(
        f"{HEADER}{FEED} contract A {{ Feed f; constructor(Feed g) {{ f = g; }}"
        " function price() external view returns (int a) { (, a,,,) = f.latestRoundData(); } }"
    )
    (oracle,) = cli_json("scan")[1]["oracles"]
    assert oracle["compiler"] == "solc 0.8.24, optimizer off" and "stale-feed" in hazards(oracle)
    edit(Path(oracle["target"]), "# heartbeat = 3600,", "heartbeat = 3600 #")
    assert cli_json("scan")[1]["oracles"][0]["target"] != oracle["target"]
    assert "heartbeat = 3600 #" in Path(oracle["target"]).read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere"], "there is no folder nowhere"),
        ([EXAMPLES / "audit/VaultOracle.sol"], "init takes one file"),
        (["--address", "0x" + "12" * 20], "both --fork-url and --address"),
        (["--fork-url", "http://127.0.0.1:1", "--address", "0x12"], "--address"),
    ],
)
def test_bad_arguments_are_named(refusal, words, message):
    assert message in refusal("scan", *words)


@pytest.mark.thorough
def test_ctrl_c_leaves_no_process_behind(tmp_path):
    (tmp_path / "tmp").mkdir()

    def processes():
        """Each that the scan starts inherits its folder for temporary files."""
        mark, found = str(tmp_path / "tmp").encode(), []
        for each in Path("/proc").glob("[0-9]*/environ"):
            try:
                found += [each] if mark in each.read_bytes() else []
            except OSError:
                continue
        return found

    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp")}
    words = command("scan", EXAMPLES / "project")
    with subprocess.Popen(words, cwd=tmp_path, env=environment, stderr=subprocess.PIPE) as scan:
        assert any(b"contract 2 of" in line for line in scan.stderr)
        assert len(processes()) > 1
        scan.send_signal(signal.SIGINT)
        assert scan.wait() == 130
    deadline = time.monotonic() + 300
    while processes() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not processes()


@pytest.mark.thorough(but_one_in=4)
def test_a_consumer_and_a_setting_are_not_taken_for_oracles(cli_json, tmp_path):
    (tmp_path / "A.sol").write_text(
        f"""{HEADER}{FEED}
        contract EtherOracle {{
            Feed f; constructor(Feed g) {{ f = g; }}
            function getPrice() external view returns (int a) {{ (, a,,,) = f.latestRoundData(); }}
        }}
        contract Viewer {{
            EtherOracle o; constructor(EtherOracle p) {{ o = p; }}
            function priceInDollars() external view returns (int) {{ return o.getPrice(); }}
        }}
        contract Liquidator {{
            uint public buffer;
            function setBuffer(uint b) external {{ buffer = b; }}
            function priceOf(uint id) external pure returns (uint) {{ return id * 0; }}
        }}"""
    )
    scan = cli_json("scan")[1]
    assert [each["contract"] for each in scan["oracles"]] == ["EtherOracle"]
    assert scan["others"] == ["Liquidator", "Viewer"]


def test_scan_from_python_and_at_a_level(cli, tmp_path, only_probes):
    only_probes("stale-feed")
    (tmp_path / "p/src").mkdir(parents=True)
    (tmp_path / "p/foundry.toml").write_text("[profile.default]\n")
    source = tmp_path / "p/src/O.sol"
    source.write_text(HEADER + "contract Counter { uint public count; }")
    with pytest.raises(OracleModelError, match=r"(?i)no oracle"):
        testing.assert_scanned("p")
    source.write_text(f"""{HEADER}{FEED}
    contract Oracle {{
        Feed feed;
        constructor(Feed f) {{ feed = f; }}
        function price() external view returns (uint) {{
            (, int answer,,,) = feed.latestRoundData();
            require(answer > 0);
            return uint(answer) * 1e10;
        }}
    }}""")
    found = testing.scan("p")
    assert (found["status"], "stale-feed" in hazards(found["oracles"][0])) == (1, True)
    with pytest.raises(AssertionError, match="HAZARD stale-feed"):
        testing.assert_scanned("p")
    assert cli("scan", "p", "--fail-on", "high")[0] == 0
