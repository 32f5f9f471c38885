"""`init` drafts inputs, proxies and initializers, and picks the right functions."""

import tomllib

import pytest

from oracle_model.chain.abi import Abi
from oracle_model.targets.drafting.functions import likely_reads, likely_updates
from tests.support import EXAMPLES, FEED, HEADER


@pytest.mark.parametrize(
    ("name", "kinds", "model"),
    [
        (
            "CrossRate",
            ["chainlink", "chainlink", "sequencer"],
            {"filter": "spot", "price": "base / quote"},
        ),
        ("PythAdapter", ["pyth"], {"filter": "spot"}),
        ("PairTwap", ["uniswap-v2"], {"filter": "twap", "period": 1800, "window": "fixed"}),
        ("PoolTwap", ["uniswap-v3"], {"filter": "twap", "period": 1800, "mean": "geometric"}),
        ("ShareFloor", ["stub"], {"filter": "min", "period": 4}),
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
    assert [each.get("steady") for each in drafted["input"]] == ["1", None]
    assert drafted["contract"]["setup"][0]["call"] == "setSources(address,address)"
    assert drafted["contract"]["value_decimals"] == 8
    assert "It behaves as EMA(7) of feed * source, with feed held steady." in text


def test_a_draft_that_cannot_run_yet_says_why(cli_json, tmp_path):
    (tmp_path / "O.sol").write_text(
        HEADER + "contract O { uint public price; constructor(uint mystery) {}"
        " function push(uint p) external { price = p; } }"
    )
    status, result = cli_json("init", "O.sol")
    assert (status, result["behaves_as"]) == (0, None)
    assert tomllib.loads(result["toml"])["contract"]["args"] == ["TODO"]
    assert "fill in each TODO" in result["toml"]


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
def test_the_right_read_and_update_are_picked(reads, writes, has_update):
    contract = abi(reads, writes)
    assert likely_reads(contract)[0].signature == reads.split()[-1]
    picked = [each.signature for each in likely_updates(contract)[:1]]
    assert picked == (writes.split()[-1:] if has_update else [])
