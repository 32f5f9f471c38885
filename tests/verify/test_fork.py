"""A deployed contract, on a fork of a second local Anvil."""

import json
import shutil
import socket
import threading
import tomllib
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from oracle_model.chain.chains import open_chain
from oracle_model.targets.loader import load_target
from oracle_model.toolchain.abi import checksummed
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, step_at
from tests.support import EXAMPLES, bug_target, forge_test, write_toml

WAD = 10**18
pytestmark = pytest.mark.own_chains


@pytest.fixture
def origin():
    """A chain on which what is mined stays. `origin.live(target)` gives a contract a past."""
    with open_chain() as chain:
        chain._revert = lambda snapshot: None

        def live(path):
            target = load_target(path)
            steps = [step_at(target, price * WAD, 3600) for price in (2_000, 2_600, 1_900, 2_300)]
            addresses = run_trace(
                chain, Trace(target, tuple(steps)), mined=True
            ).deployment.addresses
            for source in target.inputs:  # each mock is now a contract that nobody can set
                if not source.traits.keeps_running_total:
                    chain.rpc("anvil_setCode", checksummed(addresses[source.id]), "0x60006000fd")
            chain.rpc("evm_mine")
            live.head = chain.rpc("eth_blockNumber")
            return {id_: checksummed(address) for id_, address in addresses.items()}

        chain.live = live
        yield chain
        assert chain.rpc("eth_blockNumber") == live.head
        assert chain.rpc("txpool_status")["pending"] == "0x0"


@pytest.fixture
def deployed(tmp_path, origin):
    """Deploys a contract with a past, and gives its target and the flag for its chain."""

    def deploy(name, model, check=None, **more):
        addresses = origin.live(bug_target(tmp_path, name, model))
        place = {"address": addresses["oracle"], "feed": addresses["feed"]}
        path = bug_target(tmp_path, name, model, check, args=None, **place | more)
        return path, "--fork-url", origin.rpc.url

    return deploy


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(
    ("name", "model", "more"),
    [
        ("Gema", {"filter": "gema"}, {"check": {"exact": True}}),
        ("Ema", {"filter": "ema", "period": 20}, {}),
        ("Tema", {"filter": "tema", "period": 10}, {}),
        ("TimeEma", {"filter": "time-ema", "period": 600}, {"interval": None}),
    ],
)
def test_a_sound_contract_with_a_past_passes(cli_json, deployed, name, model, more):
    status, run = cli_json("verify", *deployed(name, model, **more), "--steps", 2_000, "--seed", 1)
    assert status == 0
    assert run["results"][0]["coverage"]["values"] > 500
    assert "were not checked" in run["notes"][0]


def test_a_faulty_one_is_named_replayed_and_handed_over(cli, cli_json, deployed, tmp_path):
    target, *fork = deployed("SwappedWeights", {"filter": "gema"})
    status, run = cli_json("verify", target, *fork, "--seed", 1)
    assert status == 1
    assert "weights swapped" in run["results"][0]["cause"]
    assert cli("replay", run["files"]["failure"], *fork)[0] == 1
    folder = (tmp_path / run["files"]["test"]).parent
    assert forge_test(folder, *fork, "--no-storage-caching") == "red: price(): wrong value"


@pytest.mark.thorough(but_one_in=8)
def test_audit_on_a_fork_does_not_pass_what_it_cannot_see(cli_json, deployed):
    status, audit = cli_json("audit", *deployed("Compounding", None, interval=None))
    statuses = {probe["name"]: probe["status"] for probe in audit["probes"]}
    assert (status, audit["hazards"], statuses["compounding"]) == (1, 1, "hazard")
    assert statuses["unset-value"] == "not applicable"


def test_an_address_needs_its_chain_and_a_key_in_the_url_stays_secret(refusal, deployed):
    target, *_ = deployed("Gema", {"filter": "gema"})
    assert "--fork-url" in refusal("verify", target)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/v2/SECRET"
        message = refusal("verify", target, "--fork-url", url)
    assert "the node did not answer (Connection refused)" in message
    assert "SECRET" not in message


@pytest.mark.parametrize(
    "url", ["http://{}/v2/Se3cret", "http://{}/?apikey=Se3cret", "http://me:Se3cret@{}"]
)
def test_a_key_that_the_provider_repeats_stays_secret(refusal, tmp_path, url):
    class Provider(BaseHTTPRequestHandler):
        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            error = {"code": -32000, "message": "the key se3cret has expired"}
            body = json.dumps({"jsonrpc": "2.0", "id": request["id"], "error": error}).encode()
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        flags = ["--fork-url", url.format(f"127.0.0.1:{server.server_port}")]
        message = refusal("audit", EXAMPLES / "audit/fixed.toml", *flags)
        server.shutdown()
    assert "the key *** has expired" in message
    assert "se3cret" not in message.lower()


@pytest.mark.thorough(but_one_in=5)
@pytest.mark.parametrize("kind", ["chainlink", "pyth", "stub", "uniswap-v2", "uniswap-v3"])
def test_each_kind_of_input_takes_the_place_of_a_deployed_one(cli_json, origin, tmp_path, kind):
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples") / "inputs"
    addresses = origin.live(folder / f"{kind}.toml")
    tables = tomllib.loads((folder / f"{kind}.toml").read_text())
    for source in tables["input"]:
        source["address"] = addresses[source["id"]]
    tables["contract"] |= {"address": addresses["oracle"], "args": None, "setup": None}
    flags = [write_toml(folder / "fork.toml", **tables), "--fork-url", origin.rpc.url]
    status, run = cli_json("verify", *flags, "--steps", 400, "--seed", 1)
    assert status == 0
    assert run["results"][0]["coverage"]["values"] > 200
    assert cli_json("audit", *flags)[0] == 0

    tables["contract"]["value_decimals"] = 17
    write_toml(folder / "fork.toml", **tables)
    run = cli_json("verify", *flags, "--seed", 1, "--steps", 400)[1]
    assert "scaled by 10^1" in run["results"][0]["cause"]
    finding = (tmp_path / run["files"]["test"]).parent
    assert forge_test(finding, *flags[1:], "--no-storage-caching") == "red: price(): wrong value"
