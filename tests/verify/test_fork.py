"""A deployed contract, on a fork of a second local Anvil."""

import socket

import pytest

from oracle_model.chain.abi import checksummed
from oracle_model.chain.calls import transaction_json
from oracle_model.chain.chains import _padded, open_chain
from oracle_model.targets.deployment import Deployment, Setup, prepare
from oracle_model.targets.loader import load_target
from tests.support import bug_target, forge_test

WAD = 10**18


@pytest.fixture
def deployed(tmp_path):
    """Deploys a contract with a past, and gives its target and the flag for its chain."""
    with open_chain() as origin:

        def mine(time, transactions):
            fields = [transaction_json(each) | {"gasPrice": "0x0"} for each in transactions]
            origin._mine_block(time, fields)

        def deploy(name, model, check=None, **more):
            target = load_target(bug_target(tmp_path, name, model))
            prepare(origin, target)
            setup = Setup(origin)
            lane = Deployment(target, setup, WAD)
            mine(origin.start, _padded(setup.transactions)[0])
            for hour, price in enumerate((2_000, 2_600, 1_900, 2_300), 1):
                time, setup = origin.start + 3600 * hour, Setup(origin)
                setup.call(target.sender, *lane.feed_call(price * WAD, time))
                setup.call(target.sender, *lane.update_call(0))
                mine(time, setup.transactions)
            # The feed on the origin is now one that nobody can set.
            origin.rpc("anvil_setCode", checksummed(target.feed), "0x60006000fd")
            origin.rpc("evm_mine")
            deploy.head = origin.rpc("eth_blockNumber")
            place = {"address": checksummed(lane.address), "feed": checksummed(target.feed)}
            path = bug_target(tmp_path, name, model, check, args=None, **place | more)
            return path, "--fork-url", origin.rpc.url

        yield deploy
        assert origin.rpc("eth_blockNumber") == deploy.head
        assert origin.rpc("txpool_status")["pending"] == "0x0"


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
    assert "Anvil did not start" in message
    assert "SECRET" not in message
