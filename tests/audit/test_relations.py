"""The probes that compare two runs, each on a faulty oracle and on sound ones that are like it."""

import pytest

from tests.support import FEED, hazards, probes, source_target

PARTS = f"""{FEED}
interface Pair {{
    function getReserves() external view returns (uint, uint, uint);
    function totalSupply() external view returns (uint);
}}
interface Pool {{
    function liquidity() external view returns (uint);
    function slot0() external view returns (uint, int, uint, uint slots);
    function observations(uint) external view returns (uint time, int sum, uint, bool written);
    function observe(uint32[] calldata) external view returns (int[] memory, uint[] memory);
}}
function wad(Feed feed) view returns (uint) {{
    (, int answer,,,) = feed.latestRoundData();
    return uint(answer) * 1e10;
}}
function root(uint square) pure returns (uint guess) {{
    guess = square;
    for (uint next = square / 2 + 1; next < guess; next = (square / next + next) / 2) guess = next;
}}
function ratio(Pair pair) view returns (uint) {{
    (uint base, uint quote,) = pair.getReserves();
    return quote * 1e18 / base;
}}
function since(Pool pool, uint time, int sum) view returns (uint) {{
    (int[] memory sums,) = pool.observe(new uint32[](1));
    return uint((sums[0] - sum) / int(block.timestamp - time)) * 1e14 + 1e18;
}}
"""
A, B = ({"id": name, "kind": "chainlink"} for name in "ab")
P, Q = ({"id": name, "kind": "uniswap-v2"} for name in "pq")
V3 = {"id": "v", "kind": "uniswap-v3"}
TYPES = {"chainlink": "Feed", "uniswap-v2": "Pair", "uniswap-v3": "Pool"}
HINT = """(,,, uint slots) = v.slot0();
    (uint time, int sum,, bool written) = v.observations(hint % slots);
    (uint next,,,) = v.observations((hint + 1) % slots);
    require(time + 1800 <= block.timestamp && (next + 1800 > block.timestamp || written));
    CHECK; return since(v, time, sum);"""
SCALE = "function decimals() external pure returns (uint8) { return 18; }"

CASES = {
    # The probe, the inputs, the faulty read, and sound ones.
    "rounded ratio": (
        "proportion",
        [A, B | {"usual_price": "25"}],
        "return wad(a) / wad(b) * 1e18;",
        ["return wad(a) * 1e18 / wad(b);", "return wad(a) < wad(b) ? wad(a) : wad(b);"],
    ),
    "root of one price": (
        "proportion",
        [A, B],
        "return root(wad(a) * 1e18) * wad(b) / 1e18;",
        [
            "return root(wad(a) * wad(b));",
            "return (wad(a) + wad(b)) / 2;",
            "return (9 * wad(a) + 100e18) * 1e18 / wad(b);",
        ],
    ),
    "dropped price": (
        "unused-answer",
        [A, B],
        "require(wad(b) > 0); return wad(a);",
        ["return wad(a) + wad(b) * held;", "require(wad(b) < 50 * wad(a)); return wad(a);"],
    ),
    "ratio of sums": (
        "redenomination",
        [A, B, P, Q],
        "return (wad(a) + wad(b)) * 1e18 / (ratio(p) + ratio(q));",
        [
            "return (wad(a) * 1e18 / ratio(p) + wad(b) * 1e18 / ratio(q)) / 2;",
            """(uint x, uint y,) = p.getReserves(); (uint z, uint w,) = q.getReserves();
            return (x * wad(a) + z * wad(b)) / (y + w);""",
            "return (wad(a) + 1e40 / ratio(p) + wad(b) + ratio(q)) / 4;",
        ],
    ),
    "liquidity in the price": (
        "liquidity-weight",
        [P],
        "(uint x, uint y,) = p.getReserves(); return y * 1e18 / (x + 1e22);",
        ["return ratio(p);"],
    ),
    "unwritten observation": (
        "chosen-argument",
        [V3],
        HINT.replace("CHECK", "written"),
        [
            HINT.replace("CHECK", "require(written)"),
            "(uint x,,,) = v.slot0(); return x * (hint + 1);",
        ],
    ),
    "the feed's decimals": ("declared-scale", [A], "return wad(a) / 1e10;", ["return wad(a);"]),
}


def target(folder, case, read=None):
    probe, inputs, faulty, _ = CASES[case]
    names = [source["id"] for source in inputs]
    parameters = [f"{TYPES[source['kind']]} {source['id']}" for source in inputs]
    hint = "uint hint" if probe == "chosen-argument" else ""
    source = f"""{PARTS}
contract O {{
    {"; ".join(parameters)}; uint held;
    constructor({"_, ".join(parameters)}_) {{ {"".join(f"{one} = {one}_; " for one in names)}}}
    {SCALE if probe == "declared-scale" else ""}
    function price({hint}) external view returns (uint) {{
        {read or faulty}
    }}
}}"""
    contract = {"args": [f"${name}" for name in names], "read": "price"}
    contract["read_args"] = [0] if hint else []
    if probe == "declared-scale" and not read:
        contract["value_decimals"] = 8
    return source_target(folder, source, contract=contract, input=inputs)


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize("case", CASES)
def test_the_fault_is_flagged_and_no_sound_oracle_is(cli_json, tmp_path, case, only_probes):
    probe, _, _, sound = CASES[case]
    only_probes(probe)
    assert probe in hazards(cli_json("audit", target(tmp_path, case))[1])
    for read in sound:
        result = probes(cli_json("audit", target(tmp_path, case, read))[1]).get(probe)
        assert result is None or result["status"] not in ("hazard", "untested"), read


@pytest.mark.thorough(but_one_in=7)
@pytest.mark.parametrize("case", [case for case in CASES if case != "dropped price"])
def test_its_foundry_test_is_red_until_the_fix(cli, cli_json, tmp_path, case, only_probes):
    probe, _, _, (mended, *_) = CASES[case]
    only_probes(probe)
    failure = probes(cli_json("audit", target(tmp_path, case))[1])[probe]["files"]["failure"]
    assert cli("replay", failure, "--forge")[0] == 1
    target(tmp_path, case, mended)
    assert cli("replay", failure, "--forge")[0] == 0


def test_the_fair_price_of_a_pools_share_is_no_misreading(cli_json, tmp_path, only_probes):
    only_probes("steady-price", "one-sample", "flash-swap")
    fair = """(uint x, uint y,) = p.getReserves();
    return 2 * root(x * y) * root(wad(a) * wad(b)) / p.totalSupply();"""
    source = f"""{PARTS}
contract O {{
    Pair p; Feed a; Feed b;
    constructor(Pair p_, Feed a_, Feed b_) {{ (p, a, b) = (p_, a_, b_); }}
    function price() external view returns (uint) {{ {fair} }}
}}"""
    contract = {"args": ["$p", "$a", "$b"], "read": "price"}
    _, audit = cli_json(
        "audit", source_target(tmp_path, source, contract=contract, input=[P, A, B])
    )
    assert not hazards(audit)
    assert probes(audit)["steady-price"]["status"] == "measured"
