"""Several updates, actions, times, refusals by value and dependencies, and mistakes in them."""

import shutil
import tomllib

import pytest

from tests.support import EXAMPLES, FEED, edit, forge_test, hazards, source_target, write_toml

FLAGS = ["--steps", 6_000, "--seed", 1]
EMA = {"filter": "ema", "period": 9}
ADMIN = "0x" + "cd" * 20
TWO_PATHS = f"""
contract O {{
    uint public price; uint period = 9; uint fee;
    function swap(uint p) external {{ take(p); }}
    function shift(bytes32, uint[2] calldata p, uint at) external {{
        require(at == block.timestamp - 60);
        take(p[1]);
    }}
    function setFee(uint f) external {{
        require(uint160(msg.sender) == {int(ADMIN, 16)}); fee = f;
    }}
    function setPeriod(uint n) external {{ require(n <= 90, "too long"); period = n; }}
    function take(uint p) private {{
        price = price == 0 ? p : ((period - 1) * price + 2 * p) / (period + 1);
    }}
}}"""
SHIFT = {"call": "shift", "args": ["0x" + "11" * 32, [7, "$price"], "$time - 60"]}
UPDATES = {"update": [{"call": "swap(uint256)"}, SHIFT]}
SET_FEE = {"call": "setFee", "args": [{"from": 1, "to": 10_000}], "sender": ADMIN}
SET_PERIOD = {"call": "setPeriod", "args": [{"from": 1, "to": 100}]}
MIRROR = """
class Mine:
    period, value = 9, None

    def update(self, price):
        self.value = ((self.period - 1) * (self.value or price) + 2 * price) // (self.period + 1)
        return self.value

    def set_period(self, period, time):
        assert time > 1_700_000_000
        self.period = period
        return self.value
"""


def found_and_fixed(cli, cli_json, tmp_path, target, sound, faulty):
    """The finding that a fault gives, whose replay and test are red until it is undone."""
    assert cli("verify", target, *FLAGS)[0] == 0
    edit(tmp_path / "t.sol", sound, faulty)
    status, run = cli_json("verify", target, "--seed", 1)
    failure = tmp_path / run["files"]["failure"]
    assert (status, cli("replay", failure)[0]) == (1, 1)
    assert forge_test(failure.parent).startswith("red: price()")
    edit(tmp_path / "t.sol", faulty, sound)
    assert (cli("replay", failure)[0], forge_test(failure.parent)) == (0, "green")
    return run["results"][0]


@pytest.mark.thorough(but_one_in=4)
def test_each_update_must_behave_as_a_sample(cli, cli_json, tmp_path):
    target = source_target(tmp_path, TWO_PATHS, EMA, contract=UPDATES)
    result = found_and_fixed(cli, cli_json, tmp_path, target, "take(p[1]);", "price = p[1];")
    assert [step["call"][:5] for step in result["finding"]["trace"]] == ["swap(", "shift"]


@pytest.mark.thorough(but_one_in=4)
def test_an_action_must_not_change_the_value(cli, cli_json, tmp_path):
    target = source_target(tmp_path, TWO_PATHS, EMA, contract=UPDATES, action=[SET_FEE])
    faulty = "fee = f; if (f > 5000) price /= 2;"
    result = found_and_fixed(cli, cli_json, tmp_path, target, "fee = f;", faulty)
    assert result["finding"]["trace"][-1]["call"] == "setFee(10000)"


@pytest.mark.thorough(but_one_in=4)
def test_an_action_may_change_what_the_model_mirrors(cli, cli_json, tmp_path):
    (tmp_path / "m.py").write_text(MIRROR)
    model, tables = {"filter": "m.py:Mine"}, {"contract": UPDATES}
    assert (
        cli("verify", source_target(tmp_path, TWO_PATHS, model, action=[SET_PERIOD], **tables))[0]
        == 1
    )
    mirrored = SET_PERIOD | {"model": "set_period"}
    target = source_target(tmp_path, TWO_PATHS, model, action=[mirrored], **tables)
    assert cli_json("verify", target, *FLAGS)[1]["results"][0]["reverts"]["setPeriod(uint256)"] > 0
    found_and_fixed(cli, cli_json, tmp_path, target, "period = n;", "period = n + 1;")


def test_an_action_that_never_works_is_no_pass(refusal, tmp_path):
    action = SET_FEE | {"sender": None}
    target = source_target(tmp_path, TWO_PATHS, EMA, contract=UPDATES, action=[action])
    assert "setFee(uint256) reverted each of the" in refusal("verify", target, *FLAGS)


@pytest.mark.thorough(but_one_in=4)
def test_a_declared_invalid_value_is_a_refusal(cli, cli_json, tmp_path):
    source = (
        FEED
        + """contract O {
        Feed feed;
        constructor(Feed f, uint since) { feed = f; require(since == block.timestamp - 9); }
        function price() external view returns (uint) {
            (, int a,, uint at,) = feed.latestRoundData();
            return a > 0 && at <= block.timestamp && block.timestamp - at <= 7200 ? uint(a) : 0;
        }
    }"""
    )
    contract = {"args": ["$feed", "$time - 9"], "heartbeat": 3600}
    target = source_target(tmp_path, source, {"filter": "spot"}, contract=contract)
    assert "zero-accepted" in hazards(cli_json("audit", target)[1])
    target = source_target(tmp_path, source, {"filter": "spot"}, contract=contract | {"invalid": 0})
    assert hazards(cli_json("audit", target)[1]) == set()
    result = found_and_fixed(cli, cli_json, tmp_path, target, "<= 7200", "<= 600")
    assert result["finding"]["kind"] == "unexpected revert"


def test_a_current_read_must_include_the_time_since(cli_json, tmp_path):
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples") / "inputs"
    view = "function stored() external view returns (uint256) { return average; }\n"
    edit(folder / "AveragingPool.sol", "function spotPrice", view + "function spotPrice")
    edit(folder / "observed.toml", "averagePrice()", "stored()")
    run = cli_json("verify", folder / "observed.toml", *FLAGS)[1]
    assert "leaves out the time since the last update" in run["results"][0]["cause"]
    edit(folder / "observed.toml", '"current"', '"any"')
    assert cli_json("verify", folder / "observed.toml", *FLAGS)[0] == 0


def test_a_dependency_has_a_setup_and_a_read_may_give_an_array(cli_json, tmp_path):
    source = """
    contract Relay {
        bool public open;
        function unlock() external { open = true; }
        function push(O o, uint p) external { o.take(p); }
    }
    contract O {
        Relay relay; uint value;
        constructor(Relay r) { require(r.open()); relay = r; }
        function take(uint p) external { require(msg.sender == address(relay)); value = p; }
        function price() external view returns (uint[] memory both) {
            both = new uint[](2); both[1] = value;
        }
    }"""
    relay = {"id": "relay", "source": "t.sol", "name": "Relay", "setup": [{"call": "unlock"}]}
    update = [{"to": "$relay", "call": "push", "args": ["$oracle", "$price"]}]
    contract = {"name": "O", "args": ["$relay"], "update": update, "read_index": 1}
    target = source_target(
        tmp_path, source, {"filter": "spot"}, dependency=[relay], contract=contract
    )
    assert cli_json("verify", target, *FLAGS)[1]["verdict"] == "bit-exact"


def test_simulate_runs_a_contract_with_several_inputs(cli_json):
    flags = ["--target", EXAMPLES / "inputs/chainlink.toml", "--filter", "spot", "--no-search"]
    status, result = cli_json("simulate", "crash", "--samples", 20, "--feed", "spot", *flags)
    theirs, ours = result["oracles"]
    assert status == 0
    assert theirs["peak_error_up"] == pytest.approx(ours["peak_error_up"], abs=1e-6)


STUB = {"id": "eth", "kind": "stub"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"eth": {"kind": "chainlnk"}}, "did you mean chainlink?"),
        ({"eth": {"kind": None}}, "the input eth needs the key 'kind'"),
        ({"eth": {"fee": 3000}}, "unknown key 'fee' in the input eth"),
        ({"eth": {"id": "usdc"}}, "the id 'usdc' is already taken"),
        ({"eth": {"id": "a b"}}, "must be letters, digits and _"),
        ({"eth": {"steady": "0"}}, "steady in the input eth must be a price from"),
        ({"eth": {"steady": 1, "min_price": 1}}, "is steady, so it has no min_price"),
        ({"eth": {"min_price": 9, "max_price": 3}}, "eth has no room to move"),
        ({"eth": {"min_answer": "0.5"}}, "min_answer in the input eth must be a whole number"),
        ({"eth": {"steady": 1}, "usdc": {"steady": 1}}, "no input moves"),
        (
            {"eth": {"kind": "uniswap-v3", "heartbeat": None, "fee": 7}},
            "fee in the input eth cannot be 7",
        ),
        ({"eth": STUB | {"returns": {"get": 1}}}, "which is no signature"),
        ({"eth": STUB | {"returns": {"get()": "$prize"}}}, "unknown address '$prize'"),
        ({"eth": STUB | {"returns": {"get()": "$time * 2"}}}, 'must look like "$time"'),
        ({"eth": STUB | {"returns": {"get()": "1.5"}}}, "must be whole"),
        ({"uptime": {"steady": 1}}, "it has no price to set"),
        ({"contract": {"args": ["$eth", "$eth", "$uptime"]}}, "nothing leads to the input usdc"),
        ({"contract": {"update_args": [1]}}, "update_args in [contract] needs update"),
        ({"model": {"price": None}}, "several inputs move, so [model] needs price"),
        ({"model": {"price": "eth / usd"}}, "did you mean usdc?"),
        ({"model": {"price": "uptime"}}, "no input with a price"),
        ({"model": {"price": "eth ** 2"}}, "cannot hold 'eth ** 2'"),
        ({"model": {"price": "__import__('os')"}}, "cannot hold"),
        ({"model": {"price": "eth /"}}, "cannot be 'eth /'"),
        ({"model": {"price": "eth - eth"}}, "cannot be brought within"),
        ({"model": {"price": "eth" + " + eth" * 99}}, "longer than the limit"),
        ({"model": {"clock": "calendar"}}, "needs interval"),
        ({"model": {"excess": "skip"}}, "needs max_move"),
        ({"model": {"initial": 0}}, "initial in [model] for spot must be a price"),
        ({"action": {"call": "price", "model": "reset"}}, "must name a method of your own class"),
        ({"action": {"call": "price", "sender": "$eth"}}, "must be an address, or a stub"),
    ],
)
def test_a_mistake_is_named(refusal, tmp_path, change, message):
    tables = tomllib.loads((EXAMPLES / "inputs/chainlink.toml").read_text())
    tables["contract"]["source"] = EXAMPLES / "inputs/CrossRate.sol"
    tables["input"] = [each | change.get(each["id"], {}) for each in tables["input"]]
    for name in ("contract", "model"):
        tables[name] |= change.get(name, {})
    tables["action"] = [change["action"]] if "action" in change else None
    assert message in refusal("verify", write_toml(tmp_path / "t.toml", **tables))
