"""Each kind of input in verify, audit, replay and the Foundry test, on its example."""

import json
import shutil

import pytest

from tests.support import (
    DATA,
    EXAMPLES,
    FEED,
    edit,
    forge_test,
    hazards,
    probes,
    source_target,
)

# The example, its source, a sound line, that line with a fault, and words of the cause.
FAULTS = [
    ("chainlink", "CrossRate", "read(base, 1 hours) * 1e18 / read(quote, 1 days)",
     "read(base, 1 hours) * read(quote, 1 days) / 1e18", "of eth * usdc, not of eth / usdc"),
    ("pyth", "PythAdapter", "* 1e18 /", "* 1e17 /", "scaled by 10^-1"),
    ("stub", "ShareFloor", "samples[i] < lowest", "samples[i] > lowest", "the highest sample"),
    ("observed", "AveragingPool", "(average, tradedAt) = (averagePrice(), block.timestamp);",
     "tradedAt = 0 + block.timestamp;", "unexplained"),
    ("uniswap-v2", "PairTwap", "/ elapsed *", "/ window *", "unexplained"),
    ("uniswap-v3", "PoolTwap", "(totals[1] - totals[0])", "(totals[0] - totals[1])", "of 1 / pool"),
]  # fmt: skip
KINDS = [each[0] for each in FAULTS]


@pytest.fixture
def examples(tmp_path):
    return shutil.copytree(EXAMPLES, tmp_path / "examples") / "inputs"


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize("kind", KINDS)
def test_the_example_passes_and_has_no_hazard(cli_json, kind):
    target = EXAMPLES / f"inputs/{kind}.toml"
    status, run = cli_json("verify", target, "--steps", 6_000, "--seed", 1)
    coverage = run["results"][0]["coverage"]
    assert status == 0
    assert min(coverage["rises"], coverage["falls"], coverage["mined"]) > 10
    assert coverage["values"] > 4_000
    status, audit = cli_json("audit", target)
    assert (status, hazards(audit)) == (0, set())


@pytest.mark.thorough(but_one_in=15)
@pytest.mark.parametrize("kind", ["chainlink", "pyth", "stub", "observed", "uniswap-v2"])
def test_the_example_passes_on_ganache(cli_json, kind):
    flags = ["--chain", "ganache", "--steps", 40, "--seed", 1]
    assert cli_json("verify", EXAMPLES / f"inputs/{kind}.toml", *flags)[0] == 0


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize(("kind", "name", "sound", "faulty", "cause"), FAULTS, ids=KINDS)
def test_a_fault_is_found_replayed_and_handed_over(
    cli, cli_json, examples, tmp_path, kind, name, sound, faulty, cause
):
    source = examples / f"{name}.sol"
    edit(source, sound, faulty)
    status, run = cli_json("verify", examples / f"{kind}.toml", "--seed", 1)
    result = run["results"][0]
    assert (status, len(result["finding"]["trace"]) <= 5) == (1, True)
    assert cause in result["cause"]
    failure = tmp_path / run["files"]["failure"]
    assert cli("replay", failure)[0] == 1
    assert forge_test(failure.parent).endswith("(): wrong value")
    edit(source, faulty, sound)
    assert cli("replay", failure)[0] == 0
    assert forge_test(failure.parent) == "green"


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(
    ("kind", "name", "old", "new", "expected"),
    [
        ("chainlink", "CrossRate", "down == 0 && ", "", {"sequencer-down"}),
        (
            "chainlink",
            "CrossRate",
            " && block.timestamp - since > 1 hours",
            "",
            {"sequencer-grace"},
        ),
        ("chainlink", "CrossRate", "read(quote, 1 days)", "read(quote, 1000 days)", {"stale-feed"}),
        ("pyth", "PythAdapter", "quote.conf) * 50", "quote.conf) * 0", {"pyth-confidence"}),
        ("pyth", "PythAdapter", "(id, 120)", "(id, 1e9)", {"stale-feed", "future-feed"}),
        ("stub", "ShareFloor", "sample > 0", "true", {"zero-accepted"}),
        (
            "uniswap-v2",
            "PairTwap",
            " && block.timestamp - checkpoint <= 4 * window",
            "",
            {"stale-value"},
        ),
    ],
)
def test_audit_flags_a_missing_check_and_nothing_else(
    cli_json, examples, kind, name, old, new, expected, only_probes
):
    only_probes(*expected)
    edit(examples / f"{name}.sol", old, new)
    audit = cli_json("audit", examples / f"{kind}.toml")[1]
    assert hazards(audit) == expected
    if "quote, 1000" in new:
        assert probes(audit)["stale-feed"]["summary"].startswith("usdc: ")


def test_a_quiet_pool_is_not_stale_and_a_vault_has_no_timestamp(cli_json):
    for kind in ("uniswap-v3", "observed"):
        found = probes(cli_json("audit", EXAMPLES / f"inputs/{kind}.toml")[1])
        assert found["stale-value"]["status"] == found["stale-feed"]["status"] == "not applicable"
    found = probes(cli_json("audit", EXAMPLES / "inputs/stub.toml")[1])
    assert found["stale-feed"]["summary"] == "none of its inputs has a timestamp"


def adapter(body):
    return (
        FEED + "interface Bounds { function aggregator() external view returns (Bounds);"
        " function minAnswer() external view returns (int192); }"
        "contract O { Feed feed; constructor(Feed f) { feed = f; }"
        " function price() external view returns (uint) {"
        " (uint80 id, int answer, uint started, uint updated, uint80 answered)"
        f" = feed.latestRoundData(); {body} }} }}"
    )


def run_adapter(cli_json, tmp_path, body, command="verify", model=None, **keys):
    target = source_target(
        tmp_path,
        adapter(body),
        model or {"filter": "spot"},
        input=[{"id": "eth", "kind": "chainlink", "heartbeat": 3600} | keys],
        contract={"args": ["$eth"], "value_decimals": 8},
    )
    flags = ["--steps", 6_000, "--seed", 1] if command == "verify" else []
    return cli_json(command, target, *flags)


@pytest.mark.parametrize(
    ("check", "status"),
    [
        ("block.timestamp - updated <= 3600 && answered >= id && started != 0", 0),
        ("block.timestamp - updated <= 3000", 1),  # a sound round can be older than that
        ("block.timestamp - id <= 7200", 1),  # the round's id is no time
        ("id < 2**64", 1),  # it has a phase
        ("started == updated", 1),
    ],
)
def test_rounds_are_as_on_mainnet(cli_json, tmp_path, check, status):
    assert run_adapter(cli_json, tmp_path, f"require({check}); return uint(answer);")[0] == status


def test_a_view_of_past_rounds_is_an_sma(cli_json, tmp_path):
    body = (
        "for (uint80 i = 1; i < 5; i++) { (, int a,,,) = feed.getRoundData(id - i); answer += a; }"
        "return uint(answer) / 5;"
    )
    status, run = run_adapter(cli_json, tmp_path, body, model={"filter": "sma", "period": 5})
    assert (status, run["results"][0]["coverage"]["values"]) == (0, 6_000)
    run = run_adapter(cli_json, tmp_path, body, model={"filter": "sma", "period": 6})[1]
    assert run["results"][0]["cause"] == "as period 5, not 6"


def test_a_feed_stuck_at_its_floor(cli_json, tmp_path):
    fresh = "require(answer > 0 && block.timestamp - updated < 7200);"
    checks = "require(answer > Bounds(address(feed)).aggregator().minAnswer());"
    with_room = checks.replace("minAnswer()", "minAnswer() * 11 / 10")
    found = {fresh: {"feed-bound"}, fresh + checks: {"feed-bound"}, fresh + with_room: set()}
    for body, expected in found.items():
        audit = run_adapter(
            cli_json, tmp_path, f"{body} return uint(answer);", "audit", min_answer="10e8"
        )
        assert hazards(audit[1]) == expected
    assert (
        run_adapter(cli_json, tmp_path, f"{checks} return uint(answer);", min_answer="10e8")[0] == 0
    )


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize("command", ["verify", "audit"])
@pytest.mark.parametrize(
    ("kind", "asks", "named"),
    [
        ("chainlink", "Bounds(address(feed)).minAnswer();", "minAnswer() on $eth (chainlink)"),
        ("pyth", "", "latestRoundData() on $eth (pyth)"),
        ("uniswap-v2", "", "latestRoundData() on $eth (uniswap-v2)"),
        (
            "chainlink",
            '(bool ok,) = address(feed).staticcall(hex"12345678"); require(ok);',
            "0x12345678",
        ),
    ],
)
def test_a_function_that_an_input_lacks_is_named(refusal, tmp_path, command, kind, asks, named):
    target = source_target(
        tmp_path,
        adapter(f"{asks} return uint(answer);"),
        {"filter": "spot"},
        input=[{"id": "eth", "kind": kind}],
        contract={"args": ["$eth"]},
    )
    assert named in refusal(command, target)


def test_a_lack_that_the_contract_survives_is_a_note(cli_json, tmp_path):
    body = "try Bounds(address(feed)).minAnswer() {} catch {} return uint(answer);"
    status, run = run_adapter(cli_json, tmp_path, body)
    assert status == 0
    assert "calls minAnswer() on $eth" in run["notes"][0]


@pytest.mark.thorough(but_one_in=4)
def test_a_stub_returns_tuples_times_addresses_and_arrays_and_can_send(cli_json, tmp_path):
    source = """
    interface S {
        function report(uint) external view returns (int, uint, bool, address, string memory);
        function reserves() external view returns (uint[] memory);
    }
    contract O {
        S s; uint public price;
        constructor(S s_) { s = s_; }
        function poke(uint[] calldata given) external {
            (int p, uint at, bool ok, address who, string memory text) = s.report(7);
            require(p > 0 && block.timestamp - at <= 7200 && block.timestamp - at >= 60);
            require(ok && who == address(this) && bytes(text).length == 3);
            require(msg.sender == address(s) && s.reserves()[1] == uint(p) && given[0] == 5);
            price = uint(p);
        }
    }"""
    returns = {
        "report(uint)": ["$price", "$time - 60", True, "$oracle", "ETH"],
        "reserves()(uint256[])": [1, "$price"],
    }
    tables = {
        "input": [{"id": "s", "kind": "stub", "returns": returns, "heartbeat": 3600}],
        "contract": {"args": ["$s"], "update": [{"call": "poke", "args": [[5]], "sender": "$s"}]},
    }
    target = source_target(tmp_path, source, {"filter": "spot"}, **tables)
    assert cli_json("verify", target, "--steps", 3_000, "--seed", 1)[1]["verdict"] == "bit-exact"
    assert probes(cli_json("audit", target)[1])["stale-feed"]["status"] == "passed"
    edit(tmp_path / "t.sol", "price = uint(p);", "price = uint(p) * 2;")
    folder = (tmp_path / cli_json("verify", target, "--seed", 1)[1]["files"]["test"]).parent
    assert forge_test(folder) == "red: price(): wrong value"
    edit(tmp_path / "t.sol", "uint(p) * 2;", "uint(p);")
    assert forge_test(folder) == "green"


def test_trades_that_never_work_or_never_move_the_price_are_no_pass(refusal, examples):
    source = examples / "AveragingPool.sol"
    edit(source, "if (buy) (base", 'require(amount == 0, "closed");\n        if (buy) (base')
    assert 'it was not tested: Error("closed")' in refusal(
        "verify", examples / "observed.toml", "--steps", 900
    )
    edit(source, 'require(amount == 0, "closed");', "amount = 0;")
    assert "no trade moved the price" in refusal(
        "verify", examples / "observed.toml", "--steps", 900
    )


def test_a_failure_is_saved_in_the_lowest_version_that_holds_it(cli, cli_json, examples, tmp_path):
    edit(examples / "CrossRate.sol", *FAULTS[0][2:4])
    for target, version in (
        (examples / "chainlink.toml", 2),
        (examples / "../audit/vault.toml", 1),
    ):
        run = cli_json("verify", target, "--seed", 1)[1]
        assert json.loads((tmp_path / run["files"]["failure"]).read_text())["version"] == version


def test_failures_of_format_version_2_still_replay(cli, examples):
    for name, (kind, source, sound, faulty, _) in (("inputs", FAULTS[0]), ("calls", FAULTS[3])):
        saved = DATA / f"releases/2/findings/v2-{name}"
        assert cli("replay", saved)[0] == 0
        edit(examples / f"{source}.sol", sound, faulty)
        assert cli("replay", saved, "--target", examples / f"{kind}.toml")[0] == 1
