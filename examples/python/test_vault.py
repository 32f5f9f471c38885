"""The kit in a pytest suite. Run it with: pytest examples/python/test_vault.py"""

from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import invariant, rule

from oracle_model import WAD, Gema
from oracle_model.live.deployed import deployed
from oracle_model.live.machine import OracleMachine
from oracle_model.strategies import traces
from oracle_model.testing import assert_audited, assert_verified

TARGET = Path(__file__).parents[1] / "audit/fixed.toml"


def test_the_oracle_follows_its_model():
    assert_verified(TARGET, steps=20_000, seed=1)


def test_the_oracle_has_no_hazard():
    assert assert_audited(TARGET)["stale-feed"] == "passed"


def test_a_fall_shows_at_the_next_sample():
    with deployed(TARGET) as oracle:
        for price in (100, 60):
            oracle.wait(3600)
            oracle.set_price(price * WAD)
            oracle.contract.functions.poke().transact()
        assert oracle.contract.functions.price().call() == 60 * WAD


@given(traces())
def test_gema_never_overvalues(trace):
    gema = Gema()
    assert all(gema.update(sample.price) <= sample.price for sample in trace)


class Vault(OracleMachine):
    """It lends 75% of what the oracle says, just after it has had the oracle updated."""

    target = TARGET

    def __init__(self):
        super().__init__()
        self.loans = []

    @rule(collateral=st.integers(1, 1_000))
    def borrow(self, collateral):
        self.oracle.wait(3600)
        self.oracle.contract.functions.poke().transact()
        debt = collateral * self.oracle.read() * 3 // 4
        self.loans.append((debt, collateral * self.price))

    @invariant()
    def no_loan_starts_under_water(self):
        assert all(debt <= worth for debt, worth in self.loans)


TestVault = Vault.TestCase
TestVault.settings = settings(TestVault.settings, max_examples=5, stateful_step_count=20)
