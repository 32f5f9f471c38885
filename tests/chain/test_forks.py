"""A fork is pinned to one block, keeps what it has read, and waits for a busy node."""

import json
import threading
from pathlib import Path

import pytest
import requests
from websockets.sync.server import serve

from oracle_model.chain import remote
from oracle_model.chain.chains import open_chain
from oracle_model.chain.forks import pin
from oracle_model.chain.relay import relaying
from oracle_model.errors import ChainError
from oracle_model.targets.loader import load_target
from oracle_model.toolchain.abi import checksummed
from oracle_model.toolchain.cache import cache_part
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, usual_step
from tests.node_proxy import node_proxy
from tests.scan.projects import oracle
from tests.support import probes, write_toml

pytestmark = pytest.mark.own_chains
SOMEONE = "0x" + "ab" * 20


@pytest.fixture
def node(monkeypatch, tmp_path):
    """A node behind a proxy. Its state is this test's own, so no cache has it."""
    monkeypatch.setattr(remote, "WAITS", (0,) * len(remote.WAITS))
    with open_chain() as chain, node_proxy(chain.rpc.url) as proxy:
        chain.rpc("anvil_setCode", "0x" + "cd" * 20, "0x" + bytes(tmp_path).hex())
        chain.rpc("anvil_setCode", SOMEONE, "0x01")
        chain.rpc("evm_mine")
        proxy.chain, proxy.fails_every = chain, 10**9
        yield proxy


def code_on(fork):
    with open_chain("anvil", fork) as chain:
        return chain.code(bytes.fromhex(SOMEONE[2:]))


def state_reads(node):
    methods = [each["method"] for each in node.asked]
    node.asked.clear()
    return sum(each in ("eth_getCode", "eth_getBalance", "eth_getStorageAt") for each in methods)


def test_what_was_read_is_kept_until_the_state_changes_or_the_cache_is_damaged(node):
    fork = pin(node.url, None)
    assert code_on(fork) == b"\1" and state_reads(node) > 0
    assert code_on(pin(node.url, fork.block)) == b"\1" and state_reads(node) == 0
    kept = cache_part("forks") / f"{fork.state_id}.txt"
    kept.write_bytes(kept.read_bytes().replace(b'"0x01"', b'"0x02"') + b"\xff\n{")
    assert code_on(fork) == b"\1"
    node.chain.rpc("anvil_setCode", SOMEONE, "0x03")
    assert code_on(pin(node.url, None)) == b"\3"


def test_a_rate_limit_is_waited_out_and_one_that_lasts_is_named(node):
    fork = pin(node.url, None)
    node.busy_for = len(remote.WAITS) - 1
    assert code_on(fork) == b"\1"
    with pytest.raises(ChainError, match="HTTP 429") as raised, open_chain("anvil", fork) as chain:
        node.fails_every = 1
        chain.code(bytes(range(20)))
    assert "SECRETKEY" not in str(raised.value)


def test_a_busy_node_is_not_waited_for_beyond_the_time_limit(cli, node, monkeypatch):
    monkeypatch.setattr(remote, "WAITS", (100_000,) * 2)
    node.fails_every = 1
    words = ["scan", "--fork-url", node.url, "--address", SOMEONE, "--time-limit", "1s"]
    status, _, err = cli(*words)
    assert status == 2 and "within the time limit" in err


def test_the_relay_only_reads_and_only_for_those_who_know_its_address(node):
    fork = pin(node.url, None)
    node.chain.rpc("evm_mine")
    node.asked.clear()
    with relaying(fork) as relay:

        def ask(method, url=relay.url):
            return requests.post(url, json={"id": 1, "method": method, "params": []}, timeout=600)

        assert ask("eth_blockNumber").json()["result"] == hex(fork.block)
        assert "error" in ask("eth_sendRawTransaction").json()
        assert ask("eth_gasPrice", relay.url[:-1]).status_code == 404
    assert node.asked == []


def test_a_node_on_a_websocket_is_forked(node):
    def answer(connection):
        for message in connection:
            connection.send(requests.post(node.node, json=json.loads(message), timeout=600).text)

    with serve(answer, "127.0.0.1", 0, max_size=None) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        assert code_on(pin(f"ws://127.0.0.1:{server.socket.getsockname()[1]}", None)) == b"\1"


def test_each_report_target_and_test_states_the_block(cli, cli_json, node, tmp_path, only_probes):
    only_probes("stale-feed")
    (tmp_path / "O.sol").write_text(oracle())
    contract = {"source": "O.sol", "args": ["$feed"], "read": "price", "price_decimals": 8}
    contract["evm_version"] = "paris"  # as Arbitrum had at this chain's date
    target = load_target(write_toml(tmp_path / "t.toml", contract=contract))
    node.chain._revert = lambda snapshot: None
    deployed = run_trace(node.chain, Trace(target, (usual_step(target),)), mined=True).deployment
    block, fork = int(node.chain.rpc("eth_blockNumber"), 16), ["--fork-url", node.url]
    node.alter = lambda request: request["method"] == "eth_chainId" and {"result": "0xa4b1"}

    status, scan = cli_json("scan", *fork, "--address", checksummed(deployed.address))
    (found,), (stated,) = scan["oracles"], scan["provenance"]["forks"]
    assert (status, stated["block"], stated["chain_id"]) == (1, block, 42161)
    assert "block.number is not right" in stated["note"]
    folder = Path(probes(found)["stale-feed"]["files"]["failure"]).parent
    assert f"fork_block = {block}" in Path(found["target"]).read_text()
    for name in ("finding.md", "failure.json", "Finding.t.sol", "foundry.toml"):
        assert str(block) in (folder / name).read_text()

    node.chain.rpc("evm_mine")
    for words in (["audit", found["target"]], ["replay", folder]):
        status, out, err = cli(*words, *fork)
        assert f"chain 42161 at block {block}." in out and status == 1, err
    assert (
        f"at block {block + 1}."
        in cli("audit", found["target"], *fork, "--fork-block", "latest")[1]
    )
