"""`init` drafts inputs, proxies and initializers, and picks the right functions."""

import tomllib

import pytest

from oracle_model.drafting.names import reads_in_order, update_score, updates_in_order
from oracle_model.toolchain.abi import Abi
from tests.support import EXAMPLES, FEED, HEADER, hazards


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize(
    ("name", "kinds", "model"),
    [
        (
            "CrossRate",
            ["chainlink", "chainlink", "sequencer"],
            {"filter": "spot", "price": "base_feed / quote_feed"},
        ),
        ("PythAdapter", ["pyth"], {"filter": "spot"}),
        ("PairTwap", ["uniswap-v2"], {"filter": "twap", "period": 1800, "window": "fixed"}),
        ("PoolTwap", ["uniswap-v3"], {"filter": "twap", "period": 1800, "mean": "geometric"}),
        ("ShareFloor", ["erc4626"], {"filter": "min", "period": 4}),
    ],
)
def test_the_draft_of_an_example_runs_as_it_is(cli, tmp_path, name, kinds, model):
    status, _, err = cli("init", EXAMPLES / f"inputs/{name}.sol", "-o", "t.toml")
    drafted = tomllib.loads((tmp_path / "t.toml").read_text())
    assert (status, [each["kind"] for each in drafted["input"]]) == (0, kinds)
    assert drafted["model"].items() >= model.items()
    assert "This describes the code, not its specification." in err
    assert drafted["contract"].get("proxy", False) == (name == "ShareFloor")
    assert cli("verify", "t.toml", "--steps", 1_500, "--seed", 1)[0] == 0


def test_the_smoothed_input_moves_and_a_setter_gives_a_feed(cli, tmp_path):
    (tmp_path / "O.sol").write_text(
        HEADER
        + FEED
        + """
    interface Vault { function convertToAssets(uint) external view returns (uint); }
    contract O {
        Feed feed; Vault vault; uint average;
        function setSources(Feed f, Vault v) external { (feed, vault) = (f, v); }
        function update() external {
            uint share = vault.convertToAssets(1e18);
            average = average == 0 ? share : (3 * average + share) / 4;
        }
        function price() external view returns (uint) {
            (, int a,,,) = feed.latestRoundData();
            return uint(a) * average / 1e18;
        }
    }"""
    )
    text = cli("init", "O.sol")[1]
    drafted = tomllib.loads(text)
    assert [each.get("steady") for each in drafted["input"]] == ["100", None]
    assert drafted["contract"]["setup"][0]["call"] == "setSources(address,address)"
    assert drafted["contract"]["value_decimals"] == 8
    assert "It behaves as EMA(7) of feed * vault, with feed held steady." in text


def test_a_draft_that_cannot_run_yet_says_why_and_has_no_model(cli_json, tmp_path):
    (tmp_path / "Ema.sol").write_text(
        HEADER + "contract Ema { uint public price;"
        ' constructor(uint mystery) { require(mystery == 12345, "wrong"); }'
        " function push(uint p) external { price = p; } }"
    )
    status, result = cli_json("init", "Ema.sol")
    assert (status, result["behaves_as"]) == (0, None)
    assert "model" not in tomllib.loads(result["toml"])
    assert 'It does not run yet: the constructor of Ema reverts: Error("wrong")' in result["toml"]


ANSWER = "function get(address f) view returns (uint) { (, int a,,,) = Feed(f).latestRoundData();"
ANSWER += " return uint(a); }"
BUILT_IN = "0x1234567890123456789012345678901234567890"


@pytest.mark.parametrize(
    ("source", "wanted"),
    [
        (
            f"function price() external view returns (uint) {{ return get({BUILT_IN}); }}",
            f'address = "{BUILT_IN}"',
        ),
        (
            "address x; address y; constructor(address one, address two) { (x, y) = (one, two); }"
            " function price() external view returns (uint) { return get(x) * get(y); }",
            'price = "one * two"',
        ),
        (
            "uint8 public status; uint public last; address f; constructor(address a) { f = a; }"
            " function fetch() external returns (uint) { return last = get(f); }",
            'update = "fetch()"\nread = "last()"',
        ),
        (
            "mapping(address => address) feeds; uint limit;"
            " constructor(uint limit_) { require(limit_ >= 10 && limit_ <= 500); limit = limit_; }"
            " function enrol(address asset, address source) external { feeds[asset] = source; }"
            " function worth(address asset) external view returns (uint) {"
            " return get(feeds[asset]); }",
            'call = "enrol(address,address)", args = ["$token", "$source"]',
        ),
    ],
    ids=["built in", "untyped addresses", "a read that writes", "a setter and a narrow argument"],
)
def test_what_only_running_it_shows_is_drafted(cli, cli_json, tmp_path, source, wanted):
    (tmp_path / "O.sol").write_text(f"{HEADER}{FEED}{ANSWER} contract O {{ {source} }}")
    assert cli("init", "O.sol", "-o", "t.toml")[0] == 0
    assert wanted in (tmp_path / "t.toml").read_text()
    assert "stale-feed" in hazards(cli_json("audit", "t.toml")[1])


@pytest.mark.parametrize("name", ["audit/VaultOracle.sol", "inputs/AveragingPool.sol"])
def test_a_draft_with_an_odd_weight_or_with_trades_passes_its_own_verify(cli, name):
    assert cli("init", EXAMPLES / name, "-o", "t.toml")[0] == 0
    assert cli("verify", "t.toml", "--steps", 1_500, "--seed", 1)[0] == 0


def test_an_older_compiler_that_the_pragma_allows_is_tried(cli, tmp_path):
    (tmp_path / "Old.sol").write_text(
        "pragma solidity >=0.6.0; contract Old { uint public price;"
        " function push(uint p) external { require(uint(msg.sender) != 0); price = p; } }"
    )
    assert 'filter = "spot"' in cli("init", "Old.sol")[1]
    assert 'solc = "0.6.12"' in cli("init", "Old.sol", "--solc", "0.6.12")[1]


@pytest.mark.parametrize("command", ["verify", "audit"])
def test_a_source_in_the_place_of_a_target_names_the_commands_for_it(refusal, command):
    message = refusal(command, EXAMPLES / "audit/VaultOracle.sol")
    assert "oracle-model init" in message and "oracle-model scan" in message


def abi(reads, writes):
    def entry(signature, mutability):
        name, _, kinds = signature[:-1].partition("(")
        inputs = [{"type": kind} for kind in filter(None, kinds.split(","))]
        outputs = [{"type": "uint256"}]
        return {"name": name, "inputs": inputs, "outputs": outputs, "stateMutability": mutability}

    entries = [entry(each, "view") for each in reads.split()]
    return Abi.parse(entries + [entry(each, "nonpayable") for each in writes.split()], "O")


# In each, the right function comes last.
@pytest.mark.parametrize(
    ("reads", "writes", "has_update"),
    [
        ("last_price() ma_exp_time() ext_price_oracle() price()", "price_w()", True),
        (
            "D_oracle() get_virtual_price() ema_price(uint256) price_oracle(uint256)",
            "withdraw_admin_fees() stop_ramp_A() exchange(int128,int128,uint256,uint256)",
            True,
        ),
        (
            "getCurrentPrice() getLastPrice() movingAverageDuration() getMovingAverage()",
            "INIT() changeObservationFrequency(uint48) updateMovingAverage()",
            True,
        ),
        (
            "PERIOD() price0CumulativeLast() price0Average() consult(address,uint256)",
            "update()",
            True,
        ),
        (
            "fixedPrices(address) viewPrice(address,uint256)",
            "claimOperator() setFixedPrice(address,uint256) getPrice(address,uint256)",
            True,
        ),
        ("hop() zzz() peep() read()", "stop() start() void() step(uint16) poke()", True),
        ("getSnapshotRatio() getRatio() latestAnswer()", "updateMaxAge(uint256) pause()", False),
    ],
)
def test_the_right_read_and_update_are_tried_first(reads, writes, has_update):
    contract = abi(reads, writes)
    assert reads_in_order(contract)[0].signature == reads.split()[-1]
    picked = [each.signature for each in updates_in_order(contract)[:1] if update_score(each) > 0]
    assert picked == (writes.split()[-1:] if has_update else [])
