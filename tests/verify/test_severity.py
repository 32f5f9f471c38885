"""A finding is rated by the worst error that was seen, and not by that of its shrunk trace."""

import pytest

from tests.support import source_target


@pytest.mark.parametrize(
    ("value", "severity"),
    [("p / 1e18 * 1e18", "high"), ("p + p / 1e6", "low")],
    ids=["a fraction is dropped", "a millionth too high"],
)
def test_the_severity_comes_from_before_shrinking(cli_json, tmp_path, value, severity):
    source = (
        f"contract O {{ uint public price; function push(uint p) external {{ price = {value}; }} }}"
    )
    target = source_target(tmp_path, source, {"filter": "spot"}, contract={"update": "push"})
    for seed in (1, 2):
        (result,) = cli_json("verify", target, "--seed", seed)[1]["results"]
        assert result["finding"]["severity"] == severity
