"""What a call changes, and for whom."""

import pytest

from oracle_model.behaviour.effects import Effect, calling
from oracle_model.behaviour.settling import settle
from oracle_model.calls.functions import Call
from oracle_model.chain.chains import open_anvil
from oracle_model.inputs.stranger import STRANGER
from oracle_model.targets.loader import load_target
from tests.support import source_target

SOURCE = """contract O {
    uint kept; bool stopped; address owner = msg.sender;
    function push(uint p) external { kept = p; }
    function halve() external { require(msg.sender == owner); kept /= 2; }
    function stop() external { stopped = true; }
    function ping() external {}
    function price() external view returns (uint) { require(!stopped); return kept; }
}"""


@pytest.fixture
def effect_of(tmp_path):
    target = load_target(source_target(tmp_path, SOURCE, contract={"update": "push"}))
    with open_anvil() as chain:
        baseline = settle(chain, target)
        schedule = calling([baseline.step(baseline.gap)])
        yield lambda name: Effect(
            baseline, schedule, Call(function=target.abi.function(name), sender=STRANGER)
        )


def test_a_call_is_judged_beside_the_same_steps_without_it(effect_of):
    assert (effect_of("ping").works, list(effect_of("ping").changes())) == (True, [])
    (stop,) = effect_of("stop").moves()
    assert (stop.value, stop.served) == (None, [100 * 10**18])


def test_a_call_that_only_an_owner_may_make(effect_of):
    halve = effect_of("halve")
    assert (halve.works, list(halve.changes())) == (False, [])
    assert [change.share for change in halve.of_an_owner().moves()] == [-0.5]
