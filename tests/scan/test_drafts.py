"""`scan` on projects whose tests deploy no oracle, with vendors and sources that are not known."""

import shutil
import tomllib
from pathlib import Path

import pytest

from oracle_model import testing
from tests.scan.projects import FOUNDRY, write
from tests.support import DATA, FEED, HEADER, edit, hazards, probes

MONEY = ("flash-swap", "donation", "reentrant-read")
OF_FEEDS = ("stale-feed", "zero-accepted", "negative-accepted", "pyth-confidence")


@pytest.fixture
def scanned(tmp_path, only_probes):
    """Gives a project's scan, and its oracles by their first calls."""

    def scan(name):
        only_probes(*MONEY, *OF_FEEDS)
        found = testing.scan(shutil.copytree(DATA / "scan" / name, tmp_path / name))
        calls = (
            (f"{oracle['contract']}.{oracle['calls'][0]}", oracle) for oracle in found["oracles"]
        )
        return found, dict(calls)

    return scan


def with_status(scan, status):
    return {
        (Path(read["file"]).name, read["call"])
        for read in scan["price_reads"]
        if read["status"] == status
    }


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "stubbed-pool",
            {
                "BalanceOracle.price()": set(MONEY),
                "CurveSpotOracle.price()": {"flash-swap"},
                "RouterOracle.price()": {"flash-swap"},
            },
        ),
        (
            "vendors",
            {
                "ChronicleOracle.price()": {"stale-feed"},
                "PendleSpotOracle.price()": {"flash-swap"},
                "RegistryOracle.price()": {"stale-feed"},
                "TellorOracle.price()": {"stale-feed"},
                "V4SpotOracle.price()": {"flash-swap"},
            },
        ),
        ("known-protocol-stub", {"LpOracle.price()": {"reentrant-read"}}),
        (
            "pyth-becomes-stub",
            {
                "PullOracle.latestPrice()": set(OF_FEEDS),
                "PullOracle.freshPrice(3600)": set(OF_FEEDS) - {"stale-feed"},
            },
        ),
        ("struct-config", {'BookOracle.price("name")': set(OF_FEEDS[:3])}),
        (
            "factory-crash",
            {
                "PairQuoter.getQuotes([[$pool.base, $pool.quote, 1000000000000000000]])": {
                    "flash-swap"
                }
            },
        ),
    ],
)
def test_each_oracle_gets_its_hazards_and_every_read_is_probed(scanned, name, expected):
    scan, oracles = scanned(name)
    assert {
        call: hazards(oracle) & {*MONEY, *OF_FEEDS} for call, oracle in oracles.items()
    } == expected
    assert [oracle["untested"] for oracle in oracles.values()] == [0] * len(expected)
    assert (scan["status"], with_status(scan, "not reached")) == (1, set())


def test_a_read_that_no_audit_makes_is_listed_and_withholds_the_pass(scanned, tmp_path):
    scan, oracles = scanned("unseen-oracles")
    assert "flash-swap" in hazards(oracles["SpotOracle.price()"])
    unreached = {
        (name, "getReserves()") for name in ("BytesOutOracle.sol", "Lender.sol", "OracleLib.sol")
    }
    assert with_status(scan, "not reached") == unreached
    assert any("Lender.borrow()" in (read["reason"] or "") for read in scan["price_reads"])

    project = tmp_path / "unseen-oracles"
    only = [project / "src/EtherOracle.sol", project / "src/Lender.sol"]
    assert testing.scan(project, only=only)["status"] == 2
    fetch = "(uint112 a, uint112 b,) = pair.getReserves();"
    edit(only[1], fetch, f"// oracle-model-ignore-next-line all: only for display\n{fetch}")
    scan = testing.scan(project, only=only)
    ignored = [read["reason"] for read in scan["price_reads"] if read["status"] == "ignored"]
    assert (scan["status"], ignored) == (0, ["only for display"])


def test_a_path_for_large_amounts_is_taken_and_a_made_up_source_gives_no_pass(scanned, cli_json):
    _, oracles = scanned("price-not-named-price")
    assert hazards(oracles[f"SpotSleeve.ethPerUnit({10**27})"]) >= {"flash-swap"}
    rate = oracles[f"RateSleeve.ethPerUnit({10**18})"]
    assert [probes(rate)[name]["status"] for name in (*MONEY, "zero-accepted")] == ["untested"] * 4

    edit(Path(rate["target"]), "guessed = true\naddress", "address")
    trusted = cli_json("audit", rate["target"])[1]
    assert (hazards(trusted), trusted["untested"]) == ({"zero-accepted"}, 0)


def test_rewards_and_balances_are_no_prices(scanned):
    scan, oracles = scanned("non-price-listed")
    assert (oracles, scan["price_reads"], scan["others"]) == ({}, [], ["Farm", "WalletView"])


@pytest.mark.thorough(but_one_in=2)
def test_the_projects_own_contracts_are_deployed_for_real(scanned):
    oracle = scanned("backing-price")[1]["BackedShare.unitPrice()"]
    dependencies = tomllib.loads(Path(oracle["target"]).read_text())["dependency"]
    assert [dependency["name"] for dependency in dependencies] == ["Safe", "Safe"]
    assert "a weighted sum of" in oracle["formula"] and "sqrt" not in oracle["formula"]
    assert hazards(oracle) == {"donation"}


@pytest.mark.thorough
def test_a_quorum_of_sources_is_audited(scanned):
    scan, oracles = scanned("quorum-never-ends")
    assert (list(oracles), scan["status"]) == (["NearestTwoOracle.goldPrice()"], 2)


MEDIAN = """
interface Feed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}
contract MedianOracle {
    Feed[] feeds;
    constructor(Feed[] memory given) { require(given.length == 3, "three"); feeds = given; }
    function one(uint256 i) private view returns (uint256) {
        (, int256 answer,,,) = feeds[i].latestRoundData();
        return uint256(answer) * 1e10;
    }
    function price() external view returns (uint256) {
        (uint256 a, uint256 b, uint256 c) = (one(0), one(1), one(2));
        if (a > b) (a, b) = (b, a);
        return c < a ? a : c > b ? b : c;
    }
}
"""


def test_a_median_of_an_array_of_feeds_gets_three_feeds_and_its_decimals(tmp_path, only_probes):
    only_probes("steady-price")
    files = {"foundry.toml": FOUNDRY, "src/MedianOracle.sol": HEADER + MEDIAN}
    (oracle,) = testing.scan(write(tmp_path / "project", files))["oracles"]
    target = tomllib.loads(Path(oracle["target"]).read_text())
    assert [source["kind"] for source in target["input"]] == ["chainlink"] * 3
    assert (target["contract"]["value_decimals"], hazards(oracle)) == (18, set())


REGISTERED = """
interface Registry { function heartbeat() external view returns (uint); }
contract RoundOracle {
    Feed feed; Registry registry;
    constructor(Feed one, Registry other) { (feed, registry) = (one, other); }
    function price(uint80) external view returns (uint) {
        (, int answer,, uint at,) = feed.latestRoundData();
        require(at + registry.heartbeat() >= block.timestamp);
        return uint(answer);
    }
}
contract InterestRateModel {
    uint public baseRate;
    function set(uint rate) external { baseRate = rate; }
}
"""


def test_a_made_up_heartbeat_and_a_rate_of_interest_raise_no_alarm(tmp_path, only_probes):
    only_probes("stale-feed", "stale-value")
    files = {"foundry.toml": FOUNDRY, "src/A.sol": HEADER + FEED + REGISTERED}
    scan = testing.scan(write(tmp_path / "project", files))
    assert [oracle["contract"] for oracle in scan["oracles"]] == ["RoundOracle"]
    assert (scan["findings"], scan["others"]) == ([], ["InterestRateModel"])


BEHIND_A_GATE = """
contract GatedOracle {
    Feed gate; Feed base; mapping(address => Feed) feeds;
    constructor(Feed one, Feed other) { (gate, base) = (one, other); }
    function setFeed(address asset, Feed feed) external { feeds[asset] = feed; }
    function answerOf(Feed feed) private view returns (int answer) {
        (, answer,,,) = feed.latestRoundData();
    }
    function price(address asset) external view returns (int) {
        require(answerOf(gate) == 0, "down");
        int unit = answerOf(base);
        return answerOf(feeds[asset]) * 1e18 / unit;
    }
}
"""


def test_a_sequencer_with_no_telling_name_and_a_feed_that_is_set_later(tmp_path, only_probes):
    only_probes("stale-feed")
    files = {"foundry.toml": FOUNDRY, "src/A.sol": HEADER + FEED + BEHIND_A_GATE}
    (oracle,) = testing.scan(write(tmp_path / "project", files))["oracles"]
    inputs = tomllib.loads(Path(oracle["target"]).read_text())["input"]
    assert {"sequencer", "chainlink"} <= {source["kind"] for source in inputs}
    assert hazards(oracle) == {"stale-feed"}
