"""Faults that lie on one of the code's own numbers, or that only mined transactions show."""

import pytest

from tests.support import forge_test, source_target

EMA = {"filter": "ema", "period": 7}
PUSHED = {"update": "push"}


def skipping(folder, condition):
    """EMA(7), which takes a sample in full if the condition holds."""
    source = f"""contract O {{
        uint public price; uint at; uint previous; uint falls;
        function push(uint p) external {{
            falls = p < previous ? falls + 1 : 0;
            if (price == 0 || ({condition})) price = p;
            else price = p >= price ? price + (p - price) / 4 : price - (price - p) / 4;
            (at, previous) = (block.timestamp, p);
        }}
    }}"""
    return source_target(folder, source, EMA, contract=PUSHED)


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    "condition",
    [
        "block.timestamp - at == 1234567",
        "p * 10000 / price == 6180",
        "p > 3.1415e18 && p < 3.1416e18",
    ],
)
def test_a_fault_on_a_constant_is_found_in_two_steps(cli_json, tmp_path, condition, seed):
    status, run = cli_json("verify", skipping(tmp_path, condition), "--seed", seed)
    assert status == 1
    assert len(run["results"][0]["finding"]["trace"]) == 2


@pytest.mark.thorough
def test_a_fault_after_a_counted_streak_is_found(cli_json, tmp_path):
    status, run = cli_json("verify", skipping(tmp_path, "falls == 83"), "--seed", 1)
    assert (status, len(run["results"][0]["finding"]["trace"])) == (1, 84)


def test_a_price_is_not_called_necessary_if_lower_ones_fail_too(cli_json, tmp_path):
    (tmp_path / "high.csv").write_text("price\n5000000\n6000000\n")
    target = skipping(tmp_path, "p > 1e24 || (p < 1e16 && p < price)")
    status, run = cli_json("verify", target, "--prices", "high.csv", "--decimals", 0)
    assert (status, run["results"][0]["finding"]["triggers"]) == (1, [])


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("flags", [["--prices", "flat.csv"], ["--seed", 1]])
def test_a_value_that_no_later_transaction_can_read_is_a_finding(cli_json, tmp_path, flags):
    source = """contract O {
        uint[45] ring; uint count;
        function push(uint p) external {
            uint old = ring[count % 45];
            ring[count++ % 45] = p;
            assembly { tstore(0, old) }
        }
        function price() external view returns (uint p) {
            assembly { p := tload(0) }
            require(p > 0);
        }
    }"""
    (tmp_path / "flat.csv").write_text("price\n" + "100\n" * 50)
    target = source_target(tmp_path, source, {"filter": "delay", "period": 45}, contract=PUSHED)
    status, run = cli_json("verify", target, *flags)
    assert (status, len(run["results"][0]["finding"]["trace"])) == (1, 46)
    finding = (tmp_path / run["files"]["test"]).parent
    assert forge_test(finding) == "red: price(): unexpected revert"
