"""`snapshot`, on pools of Uniswap's own bytecode behind a node that sometimes fails."""

import json
from pathlib import Path

import pytest

from oracle_model.chain import remote
from oracle_model.chain.chains import open_chain
from oracle_model.chain.script import Script
from oracle_model.simulate.exact.world import play
from oracle_model.simulate.scenarios import loader
from oracle_model.toolchain import bundled
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.compiler import Settings
from tests.node_proxy import node_proxy
from tests.support import DATA, pool_document

OTHERS = [("OtherPair", 2_500, False), ("OtherPair", 500, True), ("Stable", 100), ("Stable", 103)]


@pytest.fixture
def live(monkeypatch, pool_file):
    """A node with a V3 pool and a V2 pair. Both tokens of each have 18 decimals."""
    monkeypatch.setattr(remote, "WAITS", (0,) * 5)
    v3, v2 = (
        play(loader.parse_scenario("", tables, Path(), None))
        for tables in ({"pool": {"file": pool_file()}}, {"seed": 1})
    )
    with open_chain() as chain:
        script = Script(chain)
        ticks, pair = (e.scenario.pool.on_chain(script, [e.first_state], 2) for e in (v3, v2))
        addresses = ticks._pool, pair._pair
        built = bundled.build({"Pools.sol": (DATA / "Pools.sol").read_text()}, Settings())
        others = {key: script.create(built[key[0]], *key[1:]) for key in OTHERS}
        with chain.set_up(script.setup.program([])), node_proxy(chain.rpc.url) as proxy:
            proxy.others = {key: f"0x{each.address.hex()}" for key, each in others.items()}
            yield proxy, *(f"0x{each.address.hex()}" for each in addresses)


def test_it_reads_every_tick_at_one_block_and_sends_nothing(cli_json, live, tmp_path):
    proxy, pool, pair = live
    status, facts = cli_json("snapshot", "--rpc-url", proxy.url, "--address", pool, "-o", "p.json")
    written, made = json.loads((tmp_path / "p.json").read_text())["data"]["pool"], pool_document()
    assert (status, facts["version"]) == (0, 3)
    for key in ("ticks", "liquidity", "sqrtPrice", "tick", "feeTier"):
        assert written[key] == made[key]
    calls = [each for each in proxy.asked if each["method"] == "eth_call"]
    assert {each["params"][1] for each in calls} == {hex(facts["block"])}
    reading = {"eth_call", "eth_blockNumber", "eth_getBlockByNumber", "eth_chainId"}
    assert {each["method"] for each in proxy.asked} <= reading

    cli_json("snapshot", "--rpc-url", proxy.url, "--address", pair, "-o", "q.json")
    flags = ["--filter", "spot", "--move", 44, "--pool", "q.json", "--fee", 0]
    assert cli_json("attack-cost", *flags)[1]["cost"] == pytest.approx(1e7 * (1.2 + 1 / 1.2 - 2))


def test_a_failure_is_named_without_the_key_and_spares_the_file(refusal, live, tmp_path):
    proxy, pool, _ = live
    (tmp_path / "p.json").write_text("old")
    words = ["snapshot", "--rpc-url", proxy.url, "-o", "p.json", "--address"]
    assert "no Uniswap pool" in refusal(*words, "0x" + "12" * 20)
    assert "does not have block" in refusal(*words, pool, "--block", 10**9)
    proxy.fails_every = 1
    message = refusal(*words, pool)
    assert "429" in message and "SECRETKEY" not in message
    assert (tmp_path / "p.json").read_text() == "old"


def test_each_pool_is_checked_against_its_own_quote(cli_json, refusal, live, tmp_path):
    proxy, pool, _ = live
    words = ["snapshot", "--rpc-url", proxy.url, "-o", "p.json", "--address"]
    other_fee, stable_pair, curve, with_rate = proxy.others.values()
    assert cli_json(*words, other_fee)[1]["fee"] == 0.25
    assert "not those of x * y = k" in refusal(*words, stable_pair)
    assert "does not trade as a plain StableSwap pool" in refusal(*words, with_rate)

    assert cli_json(*words, curve)[1]["kind"] == "Curve StableSwap"
    written = json.loads((tmp_path / "p.json").read_text())
    assert (written["A"], written["fee"]) == (150, 0.04)
    assert list(map(float, written["balances"])) == [4e6, 6e6]

    def other_fee_tier(request):
        is_fee = f"'0x{selector('fee()').hex()}'" in str(request["params"])
        return is_fee and {"result": f"0x{10_000:064x}"}

    proxy.alter = other_fee_tier
    assert "does not trade as a Uniswap V3 pool" in refusal(*words, pool)


@pytest.mark.parametrize(
    "reply",
    [
        {"error": {"code": -32000, "message": "missing trie node 0xabc", "data": "0x"}},
        {"error": {"code": -32005, "message": "daily limit exceeded"}},
        {"error": "upstream is down"},
        {"result": None},
    ],
)
def test_a_nodes_error_is_no_verdict_on_the_pool(refusal, live, reply):
    proxy, pool, _ = live
    proxy.alter = lambda request: request["method"] == "eth_call" and reply
    message = refusal("snapshot", "--rpc-url", proxy.url, "-o", "p.json", "--address", pool)
    assert "the node did not answer" in message and "no Uniswap pool" not in message
