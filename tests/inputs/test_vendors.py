"""Each vendor's stand-in answers as its interface says, and sound readers of vendors pass."""

import pytest
from eth_abi.abi import decode

from oracle_model.calls.functions import Call
from oracle_model.calls.made_up import ArgumentChoice
from oracle_model.chain.chains import open_anvil
from oracle_model.inputs.vendors.registry import READS, VENDORS
from oracle_model.targets.loader import load_target
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, usual_step
from tests.support import hazards, probes, source_target

TAKES = """contract O {
    constructor(address) {}
    function price() external pure returns (uint) { return 1; }
}"""
ONE = 10**18
ELSEWHERE = "0x" + "12" * 20


@pytest.mark.parametrize("vendor", VENDORS)
def test_each_read_of_a_stand_in_decodes_and_follows_the_price(tmp_path, vendor):
    reads = [
        known.read for known in READS if known.vendor.name == vendor and known.read.gives_a_price
    ]
    with open_anvil() as chain:
        for read in reads:
            args = ArgumentChoice(
                numbers=[ONE], addresses=[bytes(20)], flag=True, data=1
            ).arguments_for(read.function)
            data = read.function.encode(args)[4:]
            words = [hex(int.from_bytes(data[at : at + 32])) for at in range(0, len(data), 32)]
            table = {"kind": "answer", "vendor": vendor, "call": read.signature + read.results}
            inputs = [{"id": "source", **table, "arguments": words}]
            target = load_target(
                source_target(tmp_path, TAKES, input=inputs, contract={"args": ["$source"]})
            )
            step = usual_step(target, 0).changed(
                other_reads=(Call(function=read.function, args=args, to="source"),)
            )
            doubled = step.with_quote(0, answer=2 * step.quotes[0].answer)
            seen = run_trace(chain, Trace(target, (step.changed(gap=12), doubled))).seen
            (first,), (second,) = seen.other_reads.values()
            assert first[0] and second[0], read.signature
            values = [decode(read.function.outputs, output) for _, output in (first, second)]
            assert values[0] != values[1], read.signature


CURVE = """interface Pool {
    function get_dy(int128, int128, uint) external view returns (uint);
    function price_oracle() external view returns (uint);
    function get_virtual_price() external view returns (uint);
    function remove_liquidity(uint, uint[2] calldata) external;
    function getPtToAssetRate(address, uint32) external view returns (uint);
}
contract O {
    Pool pool;
    constructor(Pool p) { pool = p; }
    function price() external returns (uint value) { BODY }
}"""
BAND = (
    "value = pool.get_dy(0, 1, 1e18); uint mean = pool.price_oracle(); "
    "require(value * 100 <= mean * {} && mean * 100 <= value * {});"
)
LOCK = "pool.remove_liquidity(0, [uint(0), 0]);"


@pytest.mark.parametrize(
    ("call", "body", "probe", "status"),
    [
        ("price_oracle()", "value = pool.price_oracle();", "flash-swap", "passed"),
        ("price_oracle()", BAND.format(101, 101), "flash-swap", "measured"),
        ("price_oracle()", BAND.format(115, 115), "flash-swap", "hazard"),
        ("get_virtual_price()", "value = pool.get_virtual_price();", "reentrant-read", "hazard"),
        (
            "get_virtual_price()",
            LOCK + "value = pool.get_virtual_price();",
            "reentrant-read",
            "passed",
        ),
        (
            "getPtToAssetRate(address,uint32)",
            "value = pool.getPtToAssetRate(address(0), 900);",
            "flash-swap",
            "passed",
        ),
    ],
    ids=["an average", "a narrow band", "a wide band", "no lock", "a lock", "a window"],
)
def test_only_what_a_stranger_can_move_is_a_hazard(
    cli_json, tmp_path, only_probes, call, body, probe, status
):
    only_probes(probe)
    vendor = "pendle" if "Pt" in call else "curve"
    inputs = [{"id": "pool", "kind": "answer", "vendor": vendor, "call": call, "arguments": [0]}]
    target = source_target(
        tmp_path, CURVE.replace("BODY", body), input=inputs, contract={"args": ["$pool"]}
    )
    audit = cli_json("audit", target)[1]
    assert (probes(audit)[probe]["status"], hazards(audit) - {probe}) == (status, set())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vendor": "curv", "call": "price_oracle()"}, "vendor in the input x"),
        ({"vendor": "curve", "call": "price_oracl()"}, "curve has no function"),
        ({"vendor": "curve", "call": "price_oracle(uint256)"}, "must say which price"),
        (
            {"vendor": "curve", "call": "price_oracle()", "price_word": 1},
            "price_word does not apply",
        ),
        ({"call": "get()"}, "needs the key 'address'"),
        ({"call": "get", "address": "$oracle"}, "must be a signature"),
        ({"call": "get()", "address": "$nobody"}, "is the unknown"),
        ({"call": "get()", "address": ELSEWHERE, "time_words": [-1]}, "time_words"),
        ({"call": "get(uint256)", "address": ELSEWHERE, "arguments": ["$price"]}, "arguments in"),
        ({"call": "get()", "address": "$oracle"}, "a dependency or the contract"),
    ],
)
def test_a_bad_answer_is_named(refusal, tmp_path, keys, message):
    inputs = [{"id": "x", "kind": "answer", **keys}]
    assert message in refusal(
        "audit", source_target(tmp_path, TAKES, input=inputs, contract={"args": ["$x"]})
    )
