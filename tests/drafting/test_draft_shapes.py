"""Drafts of the shapes that real oracles have: limits, shares of pools, and pools themselves."""

import tomllib

import pytest

from tests.support import FEED, HEADER, hazards, probes, source_target

TOKEN = """interface Token {
    function balanceOf(address) external view returns (uint);
    function decimals() external view returns (uint8);
}"""
FRESH = """function fresh(Feed f) view returns (int) {
    (, int a,, uint t,) = f.latestRoundData();
    require(a > 0 && block.timestamp - t < 4000);
    return a;
}"""


@pytest.fixture
def drafted(cli, tmp_path):
    def draft(source):
        (tmp_path / "O.sol").write_text(HEADER + source)
        assert cli("init", "O.sol", "--name", "O", "-o", "t.toml")[0] == 0
        return tomllib.loads((tmp_path / "t.toml").read_text())

    return draft


@pytest.mark.parametrize(
    ("body", "price", "bounds"),
    [
        ("return a < 900e8 ? a : int(900e8);", "min(feed, 900)", set()),
        ("return a > 3e8 ? a : int(3e8);", "max(feed, 3)", set()),
        ("require(a > 2e8 && a < 5000e8); return a;", None, {"min_price", "max_price"}),
    ],
    ids=["a cap", "a floor", "bounds"],
)
def test_limits_beyond_the_usual_prices_are_drafted(cli, drafted, body, price, bounds):
    draft = drafted(
        f"{FEED}{FRESH} contract O {{ Feed feed; constructor(Feed feed_) {{ feed = feed_; }}"
        f" function price() external view returns (int) {{ int a = fresh(feed); {body} }} }}"
    )
    assert draft["model"].get("price") == price
    assert draft["input"][0].keys() & {"min_price", "max_price"} == bounds
    assert cli("verify", "t.toml", "--steps", 1_500, "--seed", 1)[0] == 0


def test_an_overflow_is_not_drafted_as_a_bound(cli, drafted):
    drafted(
        f"{FEED}{FRESH} contract O {{ Feed feed; constructor(Feed feed_) {{ feed = feed_; }}"
        " function price() external view returns (int) { return fresh(feed) * 1e62 / 1e62; } }"
    )
    assert cli("verify", "t.toml", "--steps", 1_500, "--seed", 1)[0] == 1


def test_a_feed_that_is_declared_unsigned_is_still_a_feed(cli_json, drafted):
    drafted(
        "interface Old { function latestAnswer() external view returns (uint); }"
        " contract O { Old feed; constructor(Old feed_) { feed = feed_; }"
        " function price() external view returns (uint a) {"
        " require((a = feed.latestAnswer()) > 0); } }"
    )
    assert hazards(cli_json("audit", "t.toml")[1]) == {
        "stale-feed",
        "future-feed",
        "negative-accepted",
    }


def test_a_price_in_bytes32_is_followed(drafted):
    draft = drafted(
        "interface Value { function peek() external view returns (bytes32, bool); }"
        " contract O { Value src; constructor(Value src_) { src = src_; }"
        " function read() external view returns (bytes32 a) { (a,) = src.peek(); } }"
    )
    assert draft["input"][0]["returns"] == {"peek()(uint256,bool)": ["$price", True]}


def test_a_share_of_an_unknown_pool_gets_no_pass(cli_json, drafted):
    drafted(
        """interface Vault {
            function token0() external view returns (address);
            function token1() external view returns (address);
            function totalSupply() external view returns (uint);
            function amounts() external view returns (uint, uint);
        }
        interface Base { function priceOf(address) external view returns (uint); }
        contract O {
            Base base; Vault vault;
            constructor(Base base_, Vault vault_) { (base, vault) = (base_, vault_); }
            function price() external view returns (uint) {
                (uint a, uint b) = vault.amounts();
                a = a * base.priceOf(vault.token0()) / 1e18;
                b = b * base.priceOf(vault.token1()) / 1e18;
                return (a + b) * 1e18 / vault.totalSupply();
            }
        }"""
    )
    audit = cli_json("audit", "t.toml")[1]
    assert probes(audit)["flash-swap"]["status"] == "untested"
    assert "vault" in probes(audit)["flash-swap"]["summary"]


def test_a_pair_that_its_factory_initialises_is_driven_by_its_reserves(drafted):
    draft = drafted(
        TOKEN
        + """interface Factory { function fee() external view returns (uint); }
        contract O {
            Token a; Token b; uint fee; uint average;
            function initialize(Token token0, Token token1) external {
                (a, b, fee) = (token0, token1, Factory(msg.sender).fee());
            }
            function sync() external {
                uint spot = b.balanceOf(address(this)) * 1e18 / a.balanceOf(address(this));
                average = average == 0 ? spot : (3 * average + spot) / 4;
            }
            function price() external view returns (uint) { return average; }
        }"""
    )
    assert [each.get("held_by") for each in draft["input"]] == ["$oracle", "$oracle", None]
    assert (draft["contract"]["trade"], draft["model"]["filter"]) == (True, "ema")


@pytest.mark.parametrize(
    ("choice", "status"), [("a > b ? a : b", "passed"), ("a < b ? a : b", "hazard")]
)
def test_a_rate_of_zero_is_no_hazard_if_another_is_served(cli_json, tmp_path, choice, status):
    source = f"""interface Rate {{ function rate() external view returns (uint); }}
    contract O {{
        Rate x; Rate y;
        constructor(Rate one, Rate two) {{ (x, y) = (one, two); }}
        function price() external view returns (uint) {{
            (uint a, uint b) = (x.rate(), y.rate());
            return {choice};
        }}
    }}"""
    rates = [{"id": each, "kind": "stub", "returns": {"rate()": "$price"}} for each in "xy"]
    target = source_target(tmp_path, source, input=rates, contract={"args": ["$x", "$y"]})
    assert probes(cli_json("audit", target)[1])["zero-accepted"]["status"] == status


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "token", "held_by": "$nobody"}, "held_by in the input x"),
        ({"kind": "token", "held_by": ["$oracle"]}, "held_by in the input x"),
        ({"kind": "stub", "returns": {"get()": "$nobody.get()"}}, "nobody"),
    ],
)
def test_an_unknown_holder_or_source_is_named(refusal, tmp_path, table, message):
    source = "contract O { function price() external pure returns (uint) { return 1; } }"
    assert message in refusal(
        "audit", source_target(tmp_path, source, input=[{"id": "x", **table}])
    )
