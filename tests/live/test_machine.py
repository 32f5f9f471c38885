"""A second differential test, through web3 and plain transactions, with Hypothesis's own search."""

from itertools import pairwise

import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st
from hypothesis.stateful import invariant, rule, run_state_machine_as_test

from oracle_model import WAD, OracleModelError
from oracle_model.live.machine import OracleMachine
from oracle_model.strategies import Sample, prices, traces
from tests.support import EXAMPLES, source_target

pytestmark = pytest.mark.own_chains


def run(machine, examples=4, steps=20, **more):
    chosen = settings(
        machine.TestCase.settings, max_examples=examples, stateful_step_count=steps, **more
    )
    run_state_machine_as_test(machine, settings=chosen)


def machine_of(name):
    return type("Machine", (OracleMachine,), {"target": name})


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("name", ["gema", "tema", "hema"])
def test_the_kits_oracles_follow_their_model(name):
    values = set()

    class Machine(machine_of(name)):
        @rule()
        def update_by_hand(self):
            self.oracle.contract.functions.update().transact()

        @invariant()
        def note_the_value(self):
            values.add(self.oracle.read())

    run(Machine, examples=5, steps=20)
    assert len(values) > 3


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize(
    "name", ["chainlink", "observed", "pyth", "stub", "uniswap-v2", "uniswap-v3"]
)
def test_a_sound_contract_on_any_input_passes(name):
    run(machine_of(EXAMPLES / f"inputs/{name}.toml"), examples=3, steps=12)


def test_a_faulty_contract_is_caught():
    with pytest.raises(AssertionError, match=r"model +contract"):
        run(machine_of(EXAMPLES / "audit/vault.toml"), phases=[Phase.generate])


def test_the_users_own_invariant_can_fail():
    class Lagging(machine_of("hema")):
        @invariant()
        def never_overvalues(self):
            assert (self.oracle.read() or 0) <= self.price, "under water"

    with pytest.raises(AssertionError, match="under water"):
        run(Lagging, phases=[Phase.generate])


@given(st.data(), st.integers(0, 18), st.integers(1, 10**6), st.integers(0, 10**9))
def test_a_trace_keeps_its_bounds(data, decimals, low, room):
    ends = low * WAD, (low + room) * WAD
    for gap, price in data.draw(traces(*ends, decimals=decimals, min_gap=5, max_gap=9_000)):
        assert 5 <= gap <= 9_000 and ends[0] <= price <= ends[1]
        assert price % 10 ** (18 - decimals) == 0


def test_they_shrink_to_what_a_person_would_write():
    def halves(trace):
        return any(2 * b.price <= a.price for a, b in pairwise(trace))

    seeded = settings(derandomize=True, database=None, max_examples=500)
    assert find(prices(), lambda price: price > 150 * WAD, settings=seeded) == 151 * WAD
    found = find(traces(), halves, settings=seeded)
    assert len(found) == 2 and Sample(3_600, 100 * WAD) in found
    assert all(each.price % WAD == 0 for each in found)


MEAN = """
class Mean:
    def __init__(self, period):
        self.period, self.last = period, []

    def update(self, price):
        self.last = [*self.last, price][-self.period :]
        return sum(self.last) // self.period if len(self.last) > self.period else None
"""


def pushed(folder, read, model, **check):
    source = f"""contract O {{
        uint last;
        function push(uint p) external {{ last = p; }}
        function price() external view returns (uint) {{ {read} }}
    }}"""
    return source_target(folder, source, model, contract={"update": "push"}, check=check or None)


def test_a_model_that_never_has_a_value_is_no_pass(tmp_path):
    (tmp_path / "mean.py").write_text(MEAN)
    model = {"filter": "mean.py:Mean", "period": 4}
    with pytest.raises(OracleModelError, match="the model had no value"):
        run(machine_of(pushed(tmp_path, "return last;", model, warmup="ignore")))


def test_what_makes_verify_inconclusive_fails_the_machine(cli, tmp_path):
    source = """contract O {
        uint last; uint at;
        function push(uint p) external { (last, at) = (p, block.timestamp); }
        function price() external view returns (uint) {
            require(at == block.timestamp);
            return last;
        }
    }"""
    target = source_target(tmp_path, source, {"filter": "spot"}, contract={"update": "push"})
    assert "NO VERDICT" in cli("verify", target, "--steps", 2_000, "--seed", 1)[1]
    with pytest.raises(OracleModelError, match="NO VERDICT"):
        run(machine_of(target))


def test_a_fault_that_the_examples_miss_still_fails_the_test_case(tmp_path):
    read = "return last == 123_456_789e15 ? 1 : last;"
    machine = machine_of(pushed(tmp_path, read, {"filter": "spot"}))
    machine.TestCase.settings = settings(
        machine.TestCase.settings, max_examples=1, stateful_step_count=1
    )
    with pytest.raises(AssertionError, match="diverges"):
        machine.TestCase().runTest()
