"""The one runner of steps."""

from oracle_model.calls.functions import Call
from oracle_model.chain.chains import open_anvil
from oracle_model.targets.loader import load_target
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, usual_step
from tests.support import source_target

SOURCE = """contract O {
    uint public price; uint public count;
    function push(uint p) external { price = p; count++; }
    function refuse() external pure { revert(); }
}"""


def test_other_reads_are_made_at_their_step_and_may_fail(tmp_path):
    target = load_target(source_target(tmp_path, SOURCE, contract={"update": "push"}))
    reads = tuple(Call(function=target.abi.function(name)) for name in ("count", "refuse"))
    step = usual_step(target)
    trace = Trace(target, (step, step.changed(other_reads=reads), step))
    with open_anvil() as chain:
        for mined in (False, True):
            run = run_trace(chain, trace, mined=mined)
            assert run.values == [100 * 10**18] * 3
            assert run.seen.other_reads == {1: [(True, (2).to_bytes(32)), (False, b"")]}
