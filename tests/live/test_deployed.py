import json

import pytest
from web3.exceptions import ContractLogicError

from oracle_model import WAD, OracleModelError
from oracle_model.chain.rpc import Rpc
from oracle_model.live.deployed import deployed
from oracle_model.testing import assert_audited
from tests.support import EXAMPLES

pytestmark = pytest.mark.own_chains


def test_time_and_blocks_pass_only_when_asked_and_rounds_age():
    with deployed("gema") as oracle:
        assert oracle.read() is None
        oracle.set_price(100 * WAD)
        before = oracle.web3.eth.get_block("latest")
        receipt = oracle.web3.eth.get_transaction_receipt(
            oracle.contract.functions.update().transact()
        )
        (event,) = oracle.contract.events.Sampled().process_receipt(receipt)
        assert event.args.price == oracle.read() == 100 * WAD
        oracle.wait(7_212)
        after = oracle.web3.eth.get_block("latest")
        assert (after.timestamp - before.timestamp, after.number - before.number) == (7_212, 602)
        assert oracle.contracts["feed"].functions.latestRoundData().call()[3] == before.timestamp
        with pytest.raises(ContractLogicError, match="StaleFeed"):
            oracle.update()
        with pytest.raises(OracleModelError, match="did you mean feed"):
            oracle.set_price(WAD, "fed")


@pytest.mark.parametrize("name", ["chainlink", "pyth", "stub", "uniswap-v2", "uniswap-v3"])
def test_each_kind_of_input_takes_a_price(name):
    with deployed(EXAMPLES / f"inputs/{name}.toml") as oracle:
        for _ in range(5):
            oracle.set_price(250 * WAD)
            oracle.wait(86_400)
            oracle.set_price(250 * WAD)
            if name in ("stub", "uniswap-v2"):
                oracle.update()
        assert oracle.read() == pytest.approx(250 * WAD, rel=2e-4)
        if name == "uniswap-v3":
            assert oracle.contracts["pool"].functions.slot0().call()[1] == 55_217
            assert oracle.contracts["pool.base"].functions.decimals().call() == 18


def test_assert_audited_shows_the_hazards():
    with pytest.raises(AssertionError, match="stale-feed"):
        assert_audited(EXAMPLES / "audit/vault.toml")


def test_a_nodes_error_is_not_taken_for_a_refusal(monkeypatch):
    with deployed("gema") as oracle:
        assert oracle.read() is None
        answer = {"error": {"code": -32603, "message": "failed to get storage: too many requests"}}
        with monkeypatch.context() as patch:
            patch.setattr(Rpc, "send", lambda *_: None)
            patch.setattr(Rpc, "receive", lambda _: json.dumps(answer).encode())
            with pytest.raises(OracleModelError, match="too many requests"):
                oracle.read()
