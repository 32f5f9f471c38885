"""Chainlink as it really fails."""

import pytest

from tests.support import edit, hazards, probes, source_target

DIRECT = """interface Feed {
    function latestRoundData() external view returns (uint80, int, uint, uint, uint80);
    function aggregator() external view returns (Feed);
    function minAnswer() external view returns (int192);
}
contract O {
    Feed feed;
    constructor(Feed f) { feed = f; }
    function price() external view returns (uint) {
        (, int answer,, uint at,) = feed.aggregator().latestRoundData();
        require(answer > feed.aggregator().minAnswer() && block.timestamp - at <= 90000);
        return uint(answer) * 1e10;
    }
}"""


def target(folder, **facts):
    feed = {"id": "feed", "kind": "chainlink"} | facts
    return source_target(folder, DIRECT, contract={"args": ["$feed"]}, input=[feed])


@pytest.mark.thorough(but_one_in=2)
def test_reading_the_aggregator_and_checking_only_its_floor_are_red_until_they_are_mended(
    cli, cli_json, tmp_path
):
    path = target(tmp_path, heartbeat=86_400, min_answer=10**7)
    status, audit = cli_json("audit", path)
    assert (status, hazards(audit)) == (1, {"direct-aggregator", "feed-bound"})
    assert "has stopped 7% above its min_answer is used" in probes(audit)["feed-bound"]["summary"]
    failure = probes(audit)["direct-aggregator"]["files"]["failure"]
    assert cli_json("replay", failure, "--forge")[1]["reason"] == "hazard: direct-aggregator"
    edit(tmp_path / "t.sol", "feed.aggregator().latestRoundData", "feed.latestRoundData")
    edit(tmp_path / "t.sol", "minAnswer() &&", "minAnswer() * 11 / 10 &&")
    assert (cli("audit", path)[0], cli("replay", failure, "--forge")[0]) == (0, 0)


def test_a_probe_that_lacks_a_fact_says_how_to_try_it(cli_json, tmp_path, only_probes):
    only_probes("heartbeat", "feed-bound")
    found = probes(cli_json("audit", target(tmp_path))[1])
    for name, key in (("heartbeat", "heartbeat"), ("feed-bound", "min_answer")):
        assert (found[name]["status"], key in found[name]["summary"]) == ("not tried", True)


REGISTRY = """interface Registry {
    function latestRoundData(address, address) external view returns (uint, int, uint, uint, uint);
}
contract O {
    Registry registry;
    constructor(Registry r) { registry = r; }
    function price() external view returns (uint) {
        (, int answer,,,) = registry.latestRoundData(address(1), address(840));
        require(answer > 0);
        return uint(answer) * 1e10;
    }
}"""


def test_a_feed_behind_the_registry_has_bounds_too(cli_json, refusal, tmp_path, only_probes):
    only_probes("feed-bound")
    feed = {"id": "feed", "kind": "answer", "vendor": "feed-registry", "arguments": [1, 840]}
    feed |= {"call": "latestRoundData(address,address)"}

    def target(source, **facts):
        return source_target(tmp_path, source, contract={"args": ["$feed"]}, input=[feed | facts])

    def status(source, **facts):
        return probes(cli_json("audit", target(source, **facts))[1])["feed-bound"]["status"]

    mended = REGISTRY.replace("answer > 0", "answer > 1.1e8")
    assert status(REGISTRY) == "not tried"
    assert status(REGISTRY, min_answer=10**8) == "hazard"
    assert status(mended, min_answer=10**8, min_price=2) == "passed"
    curve = {"vendor": "curve", "call": "price_oracle()", "arguments": [], "min_answer": 1}
    assert "is no Chainlink feed" in refusal("audit", target(REGISTRY, **curve))
