"""A call that never ends costs a few calls' gas, and is named."""

import pytest

from oracle_model.chain.chains import open_chain
from oracle_model.chain.gas import OutOfGas
from oracle_model.targets.loader import load_target
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, step_at
from tests.support import FEED, edit, source_target

WAD = 10**18


def failing_above_150(folder, failure):
    source = f"""{FEED} contract O {{
        Feed f; constructor(Feed g) {{ f = g; }}
        function price() external view returns (uint v) {{
            (, int a,,,) = f.latestRoundData();
            v = uint(a) * 1e10;
            if (a > 150e8) this.fail();
        }}
        function fail() external pure {{ {failure} }}
    }}"""
    contract = {"args": ["$feed"], "price_decimals": 8, "heartbeat": 3600}
    return source_target(folder, source, {"filter": "spot"}, contract=contract)


def test_audit_and_verify_say_that_the_read_runs_out_of_gas(cli_json, refusal, tmp_path):
    target = failing_above_150(tmp_path, "while (true) {}")
    assert "with feed at 200, O.price() runs out of gas" in refusal("audit", target)
    status, run = cli_json("verify", target, "--seed", 1)
    assert status == 1 and "runs out of gas" in run["results"][0]["cause"]


@pytest.mark.parametrize("mined", [False, True])
def test_a_run_stops_at_the_fourth_such_call_and_knows_the_first(tmp_path, mined):
    target = load_target(failing_above_150(tmp_path, "while (true) {}"))
    steps = [step_at(target, price * WAD, 60) for price in (100, 151, 120, 152, 153, 154)]
    with open_chain() as chain:
        chain.stops_at_exhaustion = True
        short = run_trace(chain, Trace(target, tuple(steps[:5])), mined=mined)
        assert short.values == [100 * WAD, None, 120 * WAD, None, None]
        with pytest.raises(OutOfGas, match="with feed at 151,"):
            run_trace(chain, Trace(target, (*steps, *steps[-1:] * 2_000)), mined=mined)


@pytest.mark.parametrize("mined", [False, True])
def test_an_old_compilers_assert_uses_all_gas_too_and_is_only_a_refusal(tmp_path, mined):
    path = failing_above_150(tmp_path, "assert(false);")
    edit(tmp_path / "t.sol", "^0.8.20", "^0.7.0")
    target = load_target(path)
    steps = tuple(step_at(target, price * WAD, 60) for price in (*[200] * 9, 120))
    with open_chain() as chain:
        chain.stops_at_exhaustion = True
        assert run_trace(chain, Trace(target, steps), mined=mined).values == [None] * 9 + [
            120 * WAD
        ]
