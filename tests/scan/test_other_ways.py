"""One safe way to a price read does not vouch for the others, whatever they are called."""

from pathlib import Path

import pytest

from oracle_model import testing
from tests.scan.projects import FOUNDRY, write
from tests.support import FEED, HEADER, hazards

SOURCE = """
contract Shared {
    Feed feed; mapping(address => uint) debts;
    constructor(Feed given) { feed = given; }
    function raw() private view returns (uint, uint) {
        (, int answer,, uint at,) = feed.latestRoundData();
        require(answer > 0);
        return (uint(answer) * 1e10, at);
    }
    function price() public view returns (uint) {
        (uint value, uint at) = raw();
        require(block.timestamp - at <= 3700);
        return value;
    }
    function threshold() external view returns (uint value) { (value,) = raw(); }
    function borrow(uint amount) external { debts[msg.sender] += amount / price(); }
}
contract Lender {
    Feed feed; mapping(address => uint) debts;
    constructor(Feed given) { feed = given; }
    function raw() private view returns (uint, uint) {
        (, int answer,, uint at,) = feed.latestRoundData();
        return (uint(answer) * 1e10, at);
    }
    function price() public view returns (uint) {
        (uint value, uint at) = raw();
        require(block.timestamp - at <= 3700);
        return value;
    }
    function borrow(uint amount) external { debts[msg.sender] += amount / price(); }
    function liquidate(address user) external { (uint value,) = raw(); debts[user] /= value; }
}
contract Flagged {
    Feed feed;
    constructor(Feed given) { feed = given; }
    function price(bool isStrict) external view returns (uint) {
        (, int answer,, uint at,) = feed.latestRoundData();
        if (isStrict) require(block.timestamp - at <= 3700);
        return uint(answer) * 1e10;
    }
}
contract Source {
    Feed feed;
    constructor(Feed given) { feed = given; }
    function tryPrice() external view returns (uint, bool) {
        (, int answer,, uint at,) = feed.latestRoundData();
        return (uint(answer) * 1e10, block.timestamp - at <= 3700);
    }
}
contract Kettle {
    Source source;
    constructor(Source given) { source = given; }
    function steam() external view returns (uint value) { (value,) = source.tryPrice(); }
}
contract PushedOracle {
    mapping(address => uint) public getPrice;
    function setPrice(address asset, uint value) external { getPrice[asset] = value; }
}
"""
TEST = """import "../src/All.sol";
contract MockFeed {
    function latestRoundData() external view returns (uint80, int, uint, uint, uint80) {
        return (1, 2000e8, block.timestamp, block.timestamp, 1);
    }
}
contract AllTest {
    Flagged flagged;
    function setUp() public {
        Feed feed = Feed(address(new MockFeed()));
        new Shared(feed);
        new Lender(feed);
        new Kettle(new Source(feed));
        new PushedOracle().setPrice(address(feed), 2000e18);
        flagged = new Flagged(feed);
    }
    function test_strict() public view { flagged.price(true); }
}"""


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize("tests", [{}, {"test/All.t.sol": HEADER + TEST}], ids=["draft", "world"])
def test_each_way_with_fewer_checks_is_audited_or_listed(tmp_path, only_probes, tests):
    only_probes("stale-feed", "open-price")
    files = {"foundry.toml": FOUNDRY, "src/All.sol": HEADER + FEED + SOURCE, **tests}
    scan = testing.scan(write(tmp_path / "project", files))
    found = {f"{one['contract']}.{one['calls'][0]}": hazards(one) for one in scan["oracles"]}
    (pushed,) = (call for call in found if call.startswith("PushedOracle"))
    assert found == {
        "Shared.price()": set(),
        "Shared.threshold()": {"stale-feed"},
        "Lender.price()": set(),
        "Flagged.price(true)": set(),
        "Flagged.price(false)": {"stale-feed"},
        "Source.tryPrice()": set(),
        "Kettle.steam()": {"stale-feed"},
        pushed: {"open-price"},
    }
    (reason,) = (read["reason"] for read in scan["price_reads"] if read["status"] != "probed")
    assert "not through Lender.liquidate(), which" in reason

    (blamed,) = (one for one in scan["findings"] if one["contract"] in ("Kettle", "Source"))
    lines = (tmp_path / "project/src/All.sol").read_text().split("\n")
    assert "function steam()" in lines[blamed["line"] - 1]
    assert "In Kettle.steam()" in (Path(blamed["folder"]) / "finding.md").read_text()
