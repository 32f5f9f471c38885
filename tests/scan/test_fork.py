"""`scan` of an address, with no source and no ABI. The chain is a local Anvil."""

import pytest

from oracle_model.chain.chains import open_chain
from oracle_model.targets.loader import load_target
from oracle_model.toolchain.abi import checksummed
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, usual_step
from tests.support import FEED, hazards, probes, source_target

pytestmark = pytest.mark.own_chains
SOURCE = f"""{FEED} contract O {{
    Feed a; Feed b;
    function initialize(Feed x, Feed y) external {{
        require(address(a) == address(0)); (a, b) = (x, y);
    }}
    function created() external pure returns (uint) {{ return 77; }}
    function howMuch() external view returns (uint) {{
        (, int p,, uint t,) = a.latestRoundData();
        (, int q,, uint u,) = b.latestRoundData();
        require(p > 0 && q > 0 && block.timestamp - t < 90000 && u <= block.timestamp);
        return uint(p) * 1e18 / uint(q);
    }}
}}"""


@pytest.mark.thorough(but_one_in=4)
def test_a_proxy_is_scanned_and_its_chain_is_only_read(cli, cli_json, refusal, tmp_path):
    feeds = [{"id": each, "kind": "chainlink"} for each in "ab"]
    contract = {
        "read": "howMuch",
        "proxy": True,
        "setup": [{"call": "initialize", "args": ["$a", "$b"]}],
    }
    target = load_target(source_target(tmp_path, SOURCE, input=feeds, contract=contract))
    with open_chain() as origin:
        origin._revert = lambda snapshot: None
        run = run_trace(origin, Trace(target, (usual_step(target),)), mined=True)
        before = origin.rpc("eth_blockNumber"), origin.rpc("txpool_status")
        fork = ["--fork-url", f"{origin.rpc.url}/?key=secretkey"]
        status, scan = cli_json("scan", *fork, "--address", checksummed(run.deployment.address))

        (oracle,) = scan["oracles"]
        assert (status, oracle["formula"], hazards(oracle)) == (1, "feed / feed2", {"stale-feed"})
        assert cli("verify", oracle["target"], "--steps", 200, *fork)[0] == 0
        failure = probes(oracle)["stale-feed"]["files"]["failure"]
        assert cli_json("replay", failure, "--forge", *fork)[1]["reason"] == "hazard: stale-feed"
        assert "there is no contract" in refusal("scan", *fork, "--address", "0x" + "12" * 20)
        assert (origin.rpc("eth_blockNumber"), origin.rpc("txpool_status")) == before
    assert "secretkey" not in refusal("scan", *fork, "--address", "0x" + "12" * 20)
    written = (each.read_text() for each in tmp_path.rglob("*") if each.is_file())
    assert not any("secretkey" in each for each in (str(scan), *written))
