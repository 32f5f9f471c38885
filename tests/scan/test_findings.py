"""One mistake is one finding, however many assets and reads show it."""

import pytest

from tests.sarif import valid_run
from tests.scan.projects import foundry_project
from tests.support import FEED, HEADER

pytestmark = pytest.mark.own_chains
HUB = f"""{HEADER}{FEED}
contract Hub {{
    address immutable owner = msg.sender;
    mapping(address => Feed) feeds;
    function list(address asset, Feed f) external {{ require(msg.sender == owner); feeds[asset] = f; }}
    function getPrice(address asset) external view returns (uint) {{
        (, int answer,,,) = feeds[asset].latestRoundData();
        require(answer > 0);
        return uint(answer);
    }}
}}"""  # noqa: E501
TEST = f"""{HEADER}import "../src/Plain.sol"; import "./Support.sol";
contract Coin {{ mapping(address => uint) public balanceOf; }}
contract HubTest {{
    function setUp() public {{
        Hub hub = new Hub();
        for (uint i; i < 4; i++) hub.list(address(new Coin()), Feed(address(new MockFeed())));
    }}
}}"""


def test_four_assets_are_one_oracle_with_two_findings(cli, cli_json, tmp_path, only_probes):
    only_probes("stale-feed", "future-feed", "zero-accepted")
    foundry_project(tmp_path, {"src/Plain.sol": HUB, "test/Hub.t.sol": TEST})
    status, scan = cli_json("scan", "--sarif", "scan.sarif")
    (oracle,), findings = scan["oracles"], scan["findings"]
    assert (status, len(oracle["targets"])) == (1, 4)
    assert [each["probe"] for each in findings] == ["stale-feed", "future-feed"]
    for finding in findings:
        assert (finding["file"], finding["evidence"]) == ("src/Plain.sol", "injected")
        assert "feeds[asset].latestRoundData()" in HUB.split("\n")[finding["line"] - 1]
        assert len(set(finding["affects"])) == 4
    assert len(valid_run("scan.sarif")["results"]) == 2
    assert cli("replay", findings[0]["folder"])[0] == 1

    audit = cli_json("audit", *oracle["targets"][:2])[1]
    assert (audit["hazards"], [len(each["affects"]) for each in audit["findings"]]) == (4, [2, 2])
