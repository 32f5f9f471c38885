"""Compiling as the client does, and keeping the result."""

import json

import pytest

from oracle_model.targets.loader import load_target
from oracle_model.toolchain import compiler, vyper
from oracle_model.toolchain.compiler import Settings, compile_sources
from oracle_model.toolchain.versions import SOLC_RELEASES, VYPER_RELEASES, newest_within
from tests.support import HEADER, edit, forge_test, source_target, write_toml

SPOT = "contract O { uint public price; function push(uint p) external { price = p; } }"
PUSH = {"update": "push"}


@pytest.mark.parametrize(
    ("profile", "keys", "described"),
    [
        (None, {}, "solc 0.8.39, optimizer at 200 runs"),
        ("", {}, "solc 0.8.39, optimizer off"),
        ("optimizer_runs = 7", {}, "solc 0.8.39, optimizer at 7 runs"),
        ("optimizer = false\noptimizer_runs = 7", {}, "solc 0.8.39, optimizer off"),
        (
            'optimizer = true\nvia-ir = true\nevm_version = "paris"',
            {},
            "solc 0.8.39, optimizer at 200 runs, via IR, EVM paris",
        ),
        (
            'solc_version = "0.7.6"\nevm_version = "cancun"',
            {},
            "solc 0.7.6, optimizer off, EVM istanbul",
        ),
        ('solc = "/usr/bin/solc"', {}, "solc 0.8.39, optimizer off"),
        ('solc_version = "/usr/bin/solc"', {}, "solc 0.8.39, optimizer off"),
        ('[etherscan]\nmainnet = { key = "${KEY}" }', {}, "solc 0.8.39, optimizer off"),
        (
            'solc = "0.7.6"\nvia_ir = true',
            {"solc": "0.8.39", "via_ir": False, "optimizer_runs": 9},
            "solc 0.8.39, optimizer at 9 runs",
        ),
    ],
)
def test_settings_come_from_the_target_and_then_from_foundry(tmp_path, profile, keys, described):
    if profile is not None:
        (tmp_path / "foundry.toml").write_text(f"[profile.default]\n{profile}\n")
    target = source_target(tmp_path, SPOT, contract=PUSH | keys)
    edit(tmp_path / "t.sol", "^0.8.20", ">=0.7.0")
    assert load_target(target).compiler == described


def test_the_settings_reach_the_code_the_finding_and_its_test(cli, cli_json, tmp_path):
    source = SPOT.replace("price = p;", "assembly { pop(msize()) } price = p + p / 2;")
    target = source_target(tmp_path, source, {"filter": "spot"}, contract=PUSH)
    status, run = cli_json("verify", target, "--seed", 1)
    assert (status, run["results"][0]["compiler"]) == (1, "solc 0.8.39, optimizer off")
    folder = (tmp_path / run["files"]["test"]).parent
    assert "Compiled with solc 0.8.39, optimizer off." in (folder / "finding.md").read_text()
    assert forge_test(folder) == "red: price(): wrong value"


def test_an_imports_narrower_pragma_chooses_the_compiler(tmp_path):
    (tmp_path / "Old.sol").write_text("pragma solidity >=0.5.0 <0.8.0;\ncontract Old {}")
    target = source_target(tmp_path, f'import "./Old.sol"; {SPOT}', contract=PUSH)
    edit(tmp_path / "t.sol", "pragma solidity ^0.8.20;", "// pragma solidity 0.6.1;\n")
    assert load_target(target).compiler.startswith("solc 0.7.6")


@pytest.mark.parametrize(
    ("ranges", "releases", "newest"),
    [
        (["^0.6.0"], SOLC_RELEASES, "0.6.12"),
        ([">= 0.8.4 <0.8.20", "^0.8.0"], SOLC_RELEASES, "0.8.19"),
        (["=0.8.22"], SOLC_RELEASES, "0.8.22"),
        (["^0.4.24"], SOLC_RELEASES, None),
        (["~=0.3.9"], VYPER_RELEASES, "0.3.10"),
        ([">=0.4.0,<0.4.2"], VYPER_RELEASES, "0.4.1"),
        (["soon"], VYPER_RELEASES, None),
    ],
)
def test_the_newest_version_within_the_pragmas(ranges, releases, newest):
    assert newest_within(ranges, releases) == newest


def test_a_result_is_kept_until_the_source_or_an_import_changes(tmp_path, monkeypatch):
    runs, compile_json = [], compiler.compile_json
    monkeypatch.setattr(
        compiler, "compile_json", lambda *args: runs.append(1) or compile_json(*args)
    )
    (tmp_path / "K.sol").write_text(HEADER + "uint constant K = 1;")
    source = 'import "./K.sol";' + SPOT.replace("= p;", "= p * K;")
    target = source_target(tmp_path, source, contract=PUSH)

    def code():
        return load_target(target).contracts[0].code.artifact.code

    first = code()
    count = len(runs)
    assert (code(), len(runs)) == (first, count)
    edit(tmp_path / "K.sol", "K = 1", "K = 2")
    assert code() != first
    (tmp_path / "K.sol").unlink()
    with pytest.raises(ValueError, match="File not found"):
        code()
    (tmp_path / "K.sol").write_text(HEADER + "uint constant K = 1;")
    assert code() == first


def test_two_contracts_of_one_name_are_listed_and_can_be_told_apart(cli_json, refusal, tmp_path):
    sources = {"src/O.sol": SPOT.replace("= p;", "= 2 * p;"), "test/Mocks.sol": SPOT}
    output = compile_sources({name: HEADER + text for name, text in sources.items()}, Settings())
    (tmp_path / "a.json").write_text(json.dumps({"contracts": output}))

    def target(name):
        contract = {"artifact": "a.json", "name": name, "read": "price"} | PUSH
        return write_toml(tmp_path / "t.toml", contract=contract, model={"filter": "spot"})

    for name in ("O", None):
        assert "src/O.sol:O and test/Mocks.sol:O" in refusal("verify", target(name))
    assert cli_json("verify", target("src/O.sol:O"), "--seed", 1)[0] == 1
    assert cli_json("verify", target("test/Mocks.sol:O"), "--steps", 300)[0] == 0


@pytest.mark.parametrize("command", [["verify", "--steps", 300], ["audit"]])
def test_a_contract_too_big_for_mainnet_gets_a_note(cli_json, tmp_path, command):
    padding = (
        f'function text() external pure returns (string memory) {{ return "{"a" * 25_000}"; }}'
    )
    target = source_target(tmp_path, SPOT[:-1] + padding + "}", {"filter": "spot"}, contract=PUSH)
    (note,) = cli_json(command[0], target, *command[1:])[1]["notes"]
    assert "too big for mainnet" in note and "24,576" in note


VYPER_3 = """# @version 0.3.10
price: public(uint256)
@external
def push(p: uint256):
    self.price = p * 2
"""
VYPER_4 = """# pragma version ~=0.4.1
from tools import scale
price: public(uint256)
@external
def push(p: uint256):
    self.price = p * scale.FACTOR
"""


@pytest.mark.thorough(but_one_in=2)
@pytest.mark.parametrize(
    ("text", "version", "faulty"),
    [(VYPER_3, "0.3.10", "O.vy"), (VYPER_4, "0.4.3", "lib/tools/scale.vy")],
    ids=["0.3", "0.4"],
)
def test_vyper_is_built_kept_and_handed_over(
    cli, cli_json, tmp_path, monkeypatch, text, version, faulty
):
    (tmp_path / "lib/tools").mkdir(parents=True)
    (tmp_path / "lib/tools/scale.vy").write_text("FACTOR: constant(uint256) = 1 * 2\n")
    (tmp_path / "O.vy").write_text(text)
    contract = {"source": "O.vy", "search_paths": ["lib"], "read": "price"} | PUSH
    target = write_toml(tmp_path / "t.toml", contract=contract, model={"filter": "spot"})
    status, run = cli_json("verify", target, "--seed", 1)
    assert (status, run["results"][0]["compiler"]) == (1, f"vyper {version}")
    folder = (tmp_path / run["files"]["test"]).parent
    assert forge_test(folder) == "red: price(): wrong value"
    assert cli_json("replay", folder, "--forge")[1]["reason"] == "price(): wrong value"
    edit(tmp_path / faulty, "* 2", "* 1")
    assert cli("replay", folder / "failure.json")[0] == 0
    assert forge_test(folder) == "green"
    monkeypatch.setattr(vyper, "run_contained", None)
    assert cli("replay", folder / "failure.json")[0] == 0


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (VYPER_4, {}, "search_paths"),
        (VYPER_3.replace("p * 2", "q"), {}, "vyper 0.3.10 cannot compile"),
        (VYPER_3.replace("0.3.10", "^0.2.0"), {}, "which the kit does not know"),
        (VYPER_3, {"vyper": "--help"}, "must look like"),
        (VYPER_3, {"via_ir": True}, "via_ir in [contract] applies only to Solidity"),
    ],
    ids=["import", "source", "pragma", "version", "key"],
)
def test_a_mistake_in_vyper_is_named(refusal, tmp_path, text, keys, message):
    (tmp_path / "O.vy").write_text(text)
    contract = {"source": "O.vy", "read": "price"} | PUSH | keys
    assert message in refusal("audit", write_toml(tmp_path / "t.toml", contract=contract))
