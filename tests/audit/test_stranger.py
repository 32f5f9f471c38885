"""A stranger with money, on a client's own contracts and on a fork."""

import pytest

from oracle_model.chain.chains import open_chain
from oracle_model.targets.loader import load_target
from oracle_model.toolchain.abi import checksummed
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, usual_step
from tests.cases import FEED, FOLDER
from tests.support import hazards, probes, source_target, write_toml

SOURCE = FOLDER / "Clients.sol"


def dependency(id_, name, **keys):
    return {"id": id_, "source": SOURCE, "name": name} | keys


def paying(call, amount):
    return [{"to": f"${each}", "call": call, "args": ["$source", amount]} for each in "ab"]


COINS = [dependency("a", "Coin"), dependency("b", "Coin")]
SEEDING = [*paying("approve", "1e24"), {"call": "seed", "args": ["1e24", "1e24"]}]
EXCHANGE = [*COINS, dependency("source", "Exchange", args=["$a", "$b"], setup=SEEDING)]
VAULT = [dependency("source", "EtherVault", setup=[{"call": "enter", "value": "100e18"}])]
QUEUED = [dependency("source", "QueuedVault", setup=[{"call": "enter", "value": "100e18"}])]
LIMITED = [*COINS, EXCHANGE[-1] | {"setup": [*SEEDING, {"call": "limit", "args": [200]}]}]


def lender(has_password):
    funds = paying("transfer", "1e24")[:1]
    return [*COINS, dependency("source", "Lender", args=["$a", has_password], setup=funds)]


def reader(folder, dependencies, question):
    contract = {"source": SOURCE, "name": "Reader", "read": "price"}
    contract["args"] = ["$feed", "$source", question]
    return write_toml(folder / "t.toml", input=[FEED], dependency=dependencies, contract=contract)


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(
    ("dependencies", "question", "probe", "words"),
    [
        (EXCHANGE, "spotPrice()", "flash-swap", "swapped back, it costs 3,00"),
        (VAULT, "byBooks()", "reentrant-read", "callback of enter() and then leave() on $source"),
        (LIMITED, "spotPrice()", "flash-swap", "20 times barter() on $source"),
        (QUEUED, "rate()", "reentrant-read", "enter() and then ask() and then claim()"),
        (lender(False), "rate()", "reentrant-read", "lend() on $source it reads 50, and 100"),
        (VAULT, "byBalance()", "donation", "+70%, from 100 to 170; it costs 70 ether"),
        ([dependency("source", "OpenRate")], "rate()", "open-price", "call rebase() on $source"),
    ],
)
def test_a_clients_own_contract_is_attacked(
    cli_json, tmp_path, dependencies, question, probe, words, only_probes, thorough
):
    only_probes(probe)
    audit = cli_json("audit", reader(tmp_path, dependencies, question))[1]
    found = probes(audit)[probe]
    assert (hazards(audit), audit["untested"]) == ({probe}, 0)
    assert words in found["summary"]
    if thorough or dependencies is QUEUED:
        replayed = cli_json("replay", found["files"]["failure"], "--forge")[1]
        assert replayed["reason"] == f"hazard: {probe}"


def test_a_price_that_a_swap_cannot_reach_passes_on_evidence(cli_json, tmp_path):
    status, audit = cli_json("audit", reader(tmp_path, EXCHANGE, "openingPrice()"))
    assert status == 0
    assert probes(audit)["flash-swap"]["summary"].endswith("tried: barter() on $source")


def test_a_pool_in_which_nothing_worked_is_untested(cli_json, tmp_path):
    locked = [*COINS, dependency("source", "Locked", setup=paying("transfer", "1e24"))]
    status, audit = cli_json("audit", reader(tmp_path, locked, "rate()"))
    assert (status, probes(audit)["flash-swap"]["status"]) == (2, "untested")


def test_a_callback_that_could_not_be_finished_is_untested(cli_json, tmp_path):
    status, audit = cli_json("audit", reader(tmp_path, lender(True), "rate()"))
    assert status == 2
    assert "lend() on $source calls the stranger back" in probes(audit)["reentrant-read"]["summary"]


def test_a_swap_that_an_update_keeps_for_later_is_found(cli_json, tmp_path):
    source = """
    interface Pair { function getReserves() external view returns (uint, uint); }
    contract O {
        Pair pair; uint next; uint current; uint at;
        constructor(Pair p) { pair = p; }
        function poke() external {
            if (at == block.timestamp) return;
            (uint a, uint b) = pair.getReserves();
            (current, next, at) = (next, b * 1e18 / a, block.timestamp);
        }
        function price() external view returns (uint) { require(current > 0); return current; }
    }"""
    tables = {"input": [{"id": "pair", "kind": "uniswap-v2"}]}
    path = source_target(tmp_path, source, contract={"args": ["$pair"], "update": "poke"}, **tables)
    assert " later on; swapped back" in probes(cli_json("audit", path)[1])["flash-swap"]["summary"]


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.own_chains
def test_on_a_fork_with_no_abi_and_with_a_mistyped_feed(cli_json, refusal, tmp_path):
    with open_chain() as origin:
        origin._revert = lambda snapshot: None
        target = load_target(reader(tmp_path, EXCHANGE, "spotPrice()"))
        run = run_trace(origin, Trace(target, (usual_step(target),)), mined=True)
        addresses = {id_: checksummed(each) for id_, each in run.deployment.addresses.items()}
        fork = ["--fork-url", origin.rpc.url]

        def deployed(feed):
            contract = {"source": SOURCE, "name": "Reader", "read": "price"}
            contract["address"] = addresses["oracle"]
            tables = {"input": [FEED | {"address": feed}], "model": {"filter": "spot"}}
            return write_toml(tmp_path / "fork.toml", contract=contract, **tables)

        audit = cli_json("audit", deployed(addresses["feed"]), *fork)[1]
        assert hazards(audit) == {"flash-swap"}
        failure = probes(audit)["flash-swap"]["files"]["failure"]
        assert cli_json("replay", failure, "--forge", *fork)[1]["reason"] == "hazard: flash-swap"
        assert "needs --fork-url" in refusal("replay", failure, "--forge")

        mistyped = deployed("0x" + "12" * 20)
        assert "never calls the input feed" in refusal("verify", mistyped, *fork)
        assert "never calls feed; check its address" in refusal("audit", mistyped, *fork)
