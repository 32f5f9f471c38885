"""A wrong value is put on the lines that compute it, and never on a check that merely ran."""

import pytest

from tests.support import FEED, probes, source_target

SPOT, EMA = {"filter": "spot"}, {"filter": "ema", "period": 9}
FETCH = """(, int answer,, uint at,) = feed.latestRoundData();
        require(answer > 0 && block.timestamp - at < 2 hours, "feed");
        uint spot = uint(answer) * 1e10;"""
# Each has its model and its functions, in which the faulty line is marked.
CASES = {
    "a view with a named result": (
        SPOT,
        f"""function price() external view returns (uint value) {{
        {FETCH}
        value = spot * 997 / 1000; // faulty
        require(value > 0, "zero");
        }}""",
    ),
    "a library": (
        SPOT,
        f"""function price() external view returns (uint) {{
        {FETCH}
        uint value = Units.toWad(spot);
        if (value == 0) revert("zero");
        return value;
        }}""",
    ),
    "a slot that is shared with a time": (
        EMA,
        f"""uint192 average; uint64 last;
        function poke() external {{
        {FETCH}
        require(block.timestamp > last, "early");
        if (last == 0) average = uint192(spot);
        else average = uint192((2 * spot + 9 * uint(average)) / 11); // faulty
        last = uint64(block.timestamp);
        }}
        function price() external view returns (uint) {{
        require(last != 0, "unset");
        return average;
        }}""",
    ),
    "a struct in memory": (
        EMA,
        f"""struct Step {{ uint kept; uint taken; }} uint public price;
        function poke() external {{
        {FETCH}
        Step memory step;
        step.kept = (price == 0 ? spot : price) * 8;
        step.taken = spot * 2 - spot / 50; // faulty
        require(step.taken > 0, "none");
        price = total(step);
        }}
        function total(Step memory step) private pure returns (uint) {{
        return (step.kept + step.taken) / 10;
        }}""",
    ),
}
UNITS = """library Units {
    function toWad(uint value) internal pure returns (uint) {
        return value / 1e18 * 1e18 + 1e17; // faulty
    }
}"""


def target(folder, functions, model=None, **contract):
    source = f"""{FEED}{UNITS}
    contract O {{
        Feed immutable feed;
        constructor(Feed f) {{ feed = f; }}
        {functions}
    }}"""
    contract |= {"name": "O", "args": ["$feed"], "price_decimals": 8, "heartbeat": 3600}
    contract["update"] = "poke" if "poke" in functions else None
    return source_target(folder, source, model, contract=contract)


@pytest.mark.parametrize("via_ir", [False, pytest.param(True, marks=pytest.mark.thorough)])
@pytest.mark.parametrize("name", CASES)
def test_verify_gives_the_faulty_line_first(cli_json, tmp_path, name, via_ir):
    model, functions = CASES[name]
    status, run = cli_json("verify", target(tmp_path, functions, model, via_ir=via_ir), "--seed", 1)
    (finding,) = run["findings"]
    lines = [line["text"] for line in finding["lines"]]
    assert (status, finding["probe"], finding["contract"]) == (1, "model", "O")
    assert lines[0].endswith("// faulty")
    assert run["results"][0]["finding"]["location"]["line"] == finding["line"]
    assert "uint spot = uint(answer) * 1e10;" in lines
    assert not [line for line in lines if "require(" in line or "revert(" in line]
    assert not [line for line in lines if line.startswith("last =")]


def test_audit_gives_the_line_that_scales_wrongly_and_the_one_that_serves(
    cli_json, tmp_path, only_probes
):
    only_probes("steady-price", "stale-value")
    functions = f"""uint kept;
        function poke() external {{
        {FETCH}
        kept = spot * 1e8 / 1e6;
        }}
        function price() external view returns (uint value) {{
        value = kept;
        require(value > 0, "unset");
        }}"""
    found = probes(cli_json("audit", target(tmp_path, functions))[1])
    assert found["steady-price"]["location"]["text"] == "kept = spot * 1e8 / 1e6;"
    assert found["stale-value"]["location"]["text"] == "value = kept;"
