"""Every way of naming and driving a contract, and every way of getting the file wrong."""

import json
import subprocess
import tomllib

import pytest

from oracle_model.toolchain import tools
from oracle_model.toolchain.compiler import Settings, compile_sources
from tests.support import DATA, EXAMPLES, HEADER, bug_target, forge_test, write_toml

PUSHED = """
contract Pushed {
    uint256 public price;
    function push(uint256 p) external { price = price == 0 ? p : (19 * price + 2 * p) / 21; }
}
"""
EMA = {"filter": "ema", "period": 20}
KEEPER = "0x" + "ab" * 20
ADMIN = "0x" + "cd" * 20


@pytest.fixture
def verify(cli_json, tmp_path):
    def run(contract, model=EMA, source=None, steps=3_000, **tables):
        if source:
            (tmp_path / "O.sol").write_text(HEADER + source)
            contract = {"source": "O.sol"} | contract
        contract = {"update": "push(uint256)", "read": "price()"} | contract
        target = write_toml(tmp_path / "t.toml", contract=contract, model=model, **tables)
        return cli_json("verify", target, "--steps", steps, "--seed", 1)[1]

    return run


@pytest.mark.parametrize("layout", ["hardhat", "ape", "ape manifest", "vyper", "combined"])
def test_each_tools_artifact(verify, tmp_path, layout):
    built = compile_sources({"O.sol": HEADER + PUSHED}, Settings())["O.sol"]["Pushed"]
    abi, code = built["abi"], built["evm"]["bytecode"]["object"]
    ape = {"contractName": "Pushed", "abi": abi, "deploymentBytecode": {"bytecode": f"0x{code}"}}
    document = {
        "hardhat": {"contractName": "Pushed", "abi": abi, "bytecode": f"0x{code}"},
        "ape": ape,
        "ape manifest": {"manifest": "ethpm/3", "contractTypes": {"Pushed": ape}},
        "vyper": {"Pushed.vy": {"abi": abi, "bytecode": f"0x{code}"}, "version": "0.4.0"},
        "combined": {"contracts": {"O.sol:Pushed": {"abi": json.dumps(abi), "bin": code}}},
    }[layout]
    (tmp_path / "a.json").write_text(json.dumps(document))
    assert verify({"artifact": "a.json"})["verdict"] == "within tolerance"


@pytest.fixture
def project(tmp_path):
    """A Foundry project whose oracle uses a library, a package and a file of its own."""
    files = {
        "foundry.toml": '[profile.default]\nremappings = ["@math/=vendor/math"]\n',
        "vendor/math/Mix.sol": HEADER
        + 'import "./inner/Two.sol";\nlibrary Mix { function mix(uint a, '
        "uint b) external pure returns (uint) { return (18 * a + TWO * b) / 20; } }",
        "vendor/math/inner/Two.sol": HEADER + "uint constant TWO = 2;",
        "lib/solo/src/Zero.sol": HEADER + "uint constant ZERO = 0;",
        "src/Store.sol": HEADER + "contract Store { uint public price; }",
        "src/oracles/O.sol": HEADER + 'import "@math/Mix.sol"; import "solo/Zero.sol";\n'
        'import "../Store.sol";\ncontract O is Store { function push(uint p) external {\n'
        "price = price == ZERO ? p : Mix.mix(price, p); } }",
    }
    for name, text in files.items():
        (tmp_path / "p" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "p" / name).write_text(text)
    return tmp_path / "p"


def test_source_with_imports_remappings_and_a_linked_library(verify, project, tmp_path):
    run = verify({"source": "p/src/oracles/O.sol"})
    assert run["results"][0]["cause"] == "as period 19, not 20"
    folder = (tmp_path / run["files"]["test"]).parent
    assert forge_test(folder) == "red: price(): wrong value"
    mix = project / "vendor/math/Mix.sol"
    mix.write_text(mix.read_text().replace("18 *", "19 *").replace("/ 20", "/ 21"))
    assert forge_test(folder) == "green"


def test_remappings_in_the_target(verify, project, tmp_path):
    (project / "foundry.toml").unlink()
    remappings = ["@math/=p/vendor/math/", "solo/=p/lib/solo/src/"]
    run = verify({"source": "p/src/oracles/O.sol", "remappings": remappings})
    assert forge_test((tmp_path / run["files"]["test"]).parent) == "red: price(): wrong value"


def test_an_artifact_that_real_forge_built(verify, project, tmp_path):
    command = [tools.forge(), "build", "--offline", "--use", tools.solc_launcher()]
    subprocess.run(command, cwd=project, check=True, capture_output=True)
    library = [{"id": "Mix", "artifact": "p/out/Mix.sol/Mix.json"}]
    run = verify({"artifact": "p/out/O.sol/O.json"}, dependency=library)
    assert run["results"][0]["cause"] == "as period 19, not 20"
    assert forge_test((tmp_path / run["files"]["test"]).parent) == "red: price(): wrong value"


def test_a_pinned_older_compiler_is_fetched(verify, tmp_path):
    (tmp_path / "Old.sol").write_text("pragma solidity 0.7.6;\n" + PUSHED)
    run = verify({"source": "Old.sol"}, {"filter": "ema", "period": 21})
    assert run["results"][0]["cause"] == "as period 20, not 21"
    assert forge_test((tmp_path / run["files"]["test"]).parent, solc="0.7.6").startswith("red")


def test_setup_calls_a_sender_arguments_and_a_signed_tuple(verify, tmp_path):
    source = f"""
    contract O {{
        struct Quote {{ bool ok; int128 value; uint64 time; }}
        address keeper; int256 value; int256 period;
        constructor(uint8[2] memory, Quote memory) {{}}
        function allow(address k, int256 n) external {{
            require(uint160(msg.sender) == {int(ADMIN, 16)}); (keeper, period) = (k, n);
        }}
        function set(bytes32, int96 p, uint8[] calldata) external {{
            require(msg.sender == keeper && tx.origin == keeper);
            value = value == 0 ? p : value + (p - value) * 2 / (period + 1);
        }}
        function get(uint256 k) external view returns (Quote memory) {{
            require(msg.sender == keeper && k == 3);
            return Quote(true, int128(value / 1e12), 0);
        }}
    }}"""
    contract = {
        "args": [[1, 2], [True, -1, "0xff"]],
        "sender": KEEPER,
        "setup": [{"call": "allow", "args": ["$sender", 20], "sender": ADMIN}],
        "update": "set",
        "update_args": ["0x" + "11" * 32, "$price", [7]],
        "read": "get",
        "read_args": [3],
        "read_index": 1,
        "value_decimals": 6,
    }
    assert verify(contract, source=source)["verdict"] == "bit-exact"
    for period, colour in ((20, "red: get(uint256): wrong value"), (5, "green")):
        if period == 20:
            run = verify(contract, {"filter": "ema", "period": 5}, source)
        (tmp_path / "O.sol").write_text(HEADER + source.replace("(period + 1)", f"{period + 1}"))
        assert forge_test((tmp_path / run["files"]["test"]).parent) == colour


def test_a_contract_that_refuses_callers_with_code_is_mined(verify):
    source = PUSHED.replace("{ price =", "{ require(msg.sender.code.length == 0); price =")
    run = verify({}, source=source, steps=400)
    assert run["verdict"] == "within tolerance"
    assert run["results"][0]["coverage"]["mined"] == 400


def test_a_first_sample_in_the_constructor(verify):
    source = """
    contract O {
        uint256 total; uint256 count;
        constructor(uint256 first) { push(first); }
        function push(uint256 p) public {
            total = ++count <= 4 ? total + p : (3 * total + 2 * p) / 5;
            if (count == 4) total /= 4;
        }
        function price() external view returns (uint256) { require(count >= 4); return total; }
    }"""
    model = {"filter": "ema", "period": 4, "seed": "mean"}
    assert verify({"args": ["$price"]}, model, source)["verdict"] == "within tolerance"
    result = verify({"args": ["$price"], "seeded": False}, model, source)["results"][0]
    assert result["finding"]["kind"] == "value during warm-up"
    assert "seeded = true" in result["cause"]


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("stated", [None, 60, 3599, 3601, 86_400])
def test_an_interval_that_the_target_gets_wrong_is_measured(cli_json, tmp_path, stated):
    run = cli_json("verify", bug_target(tmp_path, "Ema", EMA, interval=stated), "--seed", 1)[1]
    assert "at most once in 3600 s" in run["results"][0]["cause"]


def test_a_rounded_weight_is_fitted(verify):
    run = verify(
        {}, source=PUSHED.replace("(19 * price + 2 * p) / 21", "(9048 * price + 952 * p) / 1e4")
    )
    assert "weight 0.0952" in run["results"][0]["cause"]


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("name", ["Gema", "Tema", "Hema"])
@pytest.mark.parametrize("decimals", [8, 24])
def test_the_kits_oracles_are_ordinary_targets(verify, cli_json, name, decimals):
    from oracle_model import Hema

    parameters = {"Gema": [7, "2e18"], "Tema": [7], "Hema": list(Hema(7).weights)}[name]
    contract = {
        "source": f"oracle-model:{name}Oracle.sol",
        "args": ["$feed", *parameters, 3600, 7200, 14400],
        "update": "update()",
        "read": "latestRoundData()",
        "price_decimals": decimals,
        "interval": 3600,
        "heartbeat": 3600,
    }
    assert verify(contract, {"oracle": name.lower()})["verdict"] == "bit-exact"
    assert verify(contract, {"filter": name.lower(), "period": 7})["verdict"] == "bit-exact"
    status, audit = cli_json("audit", "t.toml")
    assert (status, audit["hazards"]) == (0, 0)
    # After a long gap TEMA and HEMA give no value, so there is none to probe.
    untried = {each["name"] for each in audit["probes"] if each["status"] == "not applicable"}
    assert untried == (set() if name == "Gema" else {"idle-time", "top-price"})


def test_the_users_own_model(verify, refusal, tmp_path):
    code = """
class Mine:
    def __init__(self, period):
        self.period, self.value = period, 0

    def update(self, price):
        self.value = ((self.period - 1) * (self.value or price) + 2 * price) // (self.period + 1)
        return self.value
"""
    (tmp_path / "m.py").write_text(code)
    assert verify({}, {"filter": "m.py:Mine", "period": 20}, PUSHED)["verdict"] == "bit-exact"
    assert verify({}, {"filter": "m.py:Mine", "period": 9}, PUSHED)["verdict"] == "diverges"
    (tmp_path / "m.py").write_text(code.replace("//", "/"))
    assert "returned a float" in refusal("verify", "t.toml")
    (tmp_path / "m.py").write_text(code.replace("return self.value", "raise KeyError(7)"))
    assert "m.py:Mine failed on the price" in refusal("verify", "t.toml")
    (tmp_path / "m.py").write_text(code.replace("return self.value", "return None"))
    write_toml(
        tmp_path / "t.toml",
        **tomllib.loads((tmp_path / "t.toml").read_text()),
        check={"warmup": "ignore"},
    )
    assert "no value of Pushed was compared" in refusal(
        "verify", "t.toml", "--steps", 500, "--seed", 1
    )


def test_uniswaps_real_pair_agrees_with_the_twap_model(cli_json):
    status, run = cli_json(
        "verify", DATA / "releases/1/examples/uniswap/twap.toml", "--steps", 20_000, "--seed", 1
    )
    assert (status, run["results"][0]["worst_error_units"]) == (0, "1")
    assert run["results"][0]["coverage"]["values"] > 10_000


def test_audit_is_not_fooled_by_a_window_or_a_median_that_hides_one_sample(cli_json, tmp_path):
    source = """
    contract O {
        uint256[3] seen; uint256 count;
        function push(uint256 p) external { seen[count++ % 3] = p; }
        function price() external view returns (uint256) {
            (uint256 a, uint256 b, uint256 c) = (seen[0], seen[1], seen[2]);
            return a < b ? (b < c ? b : a < c ? c : a) : (a < c ? a : b < c ? c : b);
        }
    }"""
    (tmp_path / "O.sol").write_text(HEADER + source)
    contract = {"source": "O.sol", "update": "push", "read": "price"}
    for target in (
        write_toml(tmp_path / "t.toml", contract=contract),
        DATA / "releases/1/examples/uniswap/twap.toml",
    ):
        statuses = {p["name"]: p["status"] for p in cli_json("audit", target)[1]["probes"]}
        assert statuses["zero-accepted"] == "hazard"
        assert statuses["open-price"] == ("passed" if "twap" in target.name else "hazard")
        assert (statuses["stall"], statuses["calendar-buckets"]) == ("passed", "not applicable")


def test_audit_sees_that_anyone_may_push(cli_json, tmp_path, verify):
    verify({}, source=PUSHED)
    status, audit = cli_json("audit", "t.toml")
    probes = {probe["name"]: probe for probe in audit["probes"]}
    assert (status, probes["open-price"]["status"]) == (1, "hazard")
    assert (
        probes["stale-feed"]["status"] == probes["negative-accepted"]["status"] == "not applicable"
    )
    assert audit["passed"] == sum(probe["status"] == "passed" for probe in audit["probes"])
    assert probes["one-sample"]["figures"]["up_percent"] == pytest.approx(200 / 21)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"updat": "x"}, "unknown key 'updat' in [contract]; did you mean update?"),
        ({"update": "pok()"}, "Gema has no function 'pok()'; did you mean poke()?"),
        ({"read": None}, "[contract] needs the key 'read'"),
        ({"read": "feed()"}, "no number to read"),
        ({"name": "Gemma"}, "no contract 'Gemma'; did you mean Gema?"),
        ({"name": "Base"}, "Base has no bytecode"),
        ({"args": []}, "takes 1 argument(s), but args in [contract] gives 0"),
        ({"args": ["$fed"]}, "unknown address '$fed'; did you mean $feed?"),
        ({"args": [KEEPER]}, "no price can reach Gema"),
        ({"artifact": "absent.json"}, "cannot read"),
        ({"source": "x.sol"}, "exactly one of the keys source, artifact and abi"),
        ({"interval": "soon"}, "interval in [contract] must be a number"),
        ({"price_decimals": 8.5}, "price_decimals in [contract] must be a whole number"),
        ({"sender": "me"}, "sender in [contract] must be an address"),
        ({"setup": [{"call": "price()"}]}, 'the setup call price() reverts: Error("not ready")'),
        ({"model": {"filter": "gemma"}}, "did you mean gema?"),
        ({"model": {"filter": "tema"}}, "needs the key 'period'"),
        ({"model": {"filter": "hema", "period": 2}}, "must be a whole number from 3"),
        ({"model": {"filter": "gema", "window": "all"}}, "unknown key 'window'"),
        ({"model": {"filter": "absent.py:M"}}, "absent.py"),
        ({"model": None}, "verify needs a [model]"),
        ({"check": {"tolerance": 5}}, "tolerance in [check]"),
        ({"check": {"exact": "yes"}}, "exact in [check] must be true or false"),
        ({"check": {"min_price": "9e13"}}, "must be below max_price"),
        ({"check": {"max_price": "1e16"}}, "at most 1000000000000000"),
    ],
)
def test_a_mistake_is_named(refusal, tmp_path, change, message):
    settings = {"name": "Gema", "model": {"filter": "gema"}} | change
    assert message in refusal("verify", bug_target(tmp_path, **settings))


@pytest.mark.parametrize("command", ["verify", "audit"])
def test_a_reverting_constructor_is_named(refusal, tmp_path, command):
    source = PUSHED.replace(
        "uint256 public", "error Bad(int n); constructor() { revert Bad(-4); } uint public"
    )
    (tmp_path / "O.sol").write_text(HEADER + source)
    contract = {"source": "O.sol", "update": "push", "read": "price"}
    target = write_toml(tmp_path / "t.toml", contract=contract, model=EMA)
    assert "the constructor of Pushed reverts: Bad(-4)" in refusal(command, target)


def test_source_that_does_not_compile_or_a_file_that_is_no_toml(refusal, tmp_path):
    (tmp_path / "O.sol").write_text(HEADER + 'import "gone/X.sol";')
    write_toml(tmp_path / "t.toml", contract={"source": "O.sol", "update": "a", "read": "b"})
    assert "remappings" in refusal("verify", "t.toml")
    (tmp_path / "t.toml").write_text("[contract\n")
    assert "line 1" in refusal("verify", "t.toml")
    (tmp_path / "t.toml").write_text("#" * 2**21)
    assert "limit of 1 MiB" in refusal("verify", "t.toml")


def test_init_drafts_a_file_that_runs_and_overwrites_nothing(cli, refusal, tmp_path):
    (tmp_path / "O.sol").write_text(HEADER + PUSHED)
    (tmp_path / "targets").mkdir()
    assert cli("init", "O.sol", "-o", "targets/t.toml")[0] == 0
    assert cli("verify", "targets/t.toml", "--steps", 500, "--seed", 1)[0] == 0
    assert "exists already" in refusal("init", "O.sol", "-o", "targets/t.toml")
    drafted = tomllib.loads(cli("init", EXAMPLES / "audit/VaultOracle.sol")[1])["contract"]
    assert (drafted["args"], drafted["interval"]) == (["$feed", 20, 3600], 3600)
    assert (drafted["update"], drafted["read"]) == ("poke()", "price()")


def test_words_are_read_in_any_letter_case(cli, tmp_path):
    text = (
        (EXAMPLES / "inputs/uniswap-v3.toml")
        .read_text()
        .replace('source = "', f'source = "{EXAMPLES}/inputs/')
    )
    for word in ("uniswap-v3", "twap", "geometric"):
        assert f'"{word}"' in text
        text = text.replace(f'"{word}"', f'"{word.upper()}"')
    (tmp_path / "t.toml").write_text(text)
    assert cli("verify", "t.toml", "--steps", 600)[0] == 0
    scenario = 'extends = "Dump"\n[sampling]\nfeed = "SPOT"\n[attack]\nkind = "Flash"\npush = 5'
    (tmp_path / "s.toml").write_text(scenario)
    assert cli("simulate", "s.toml", "--no-search")[0] == 0
