"""Saved failures, write-ups and Foundry tests."""

import json
import shutil

import pytest

from oracle_model.testing import assert_verified
from oracle_model.toolchain.compiler import Settings, compile_sources
from tests.support import DATA, EXAMPLES, HEADER, bug_target, forge_test, write_toml

SWAPPED = "(gamma * price + (1e18 - gamma) * spot) / 1e18"
RIGHT = "spot < price ? spot : price + gamma * (spot - price) / 1e18"


@pytest.fixture
def client(tmp_path):
    return shutil.copytree(EXAMPLES / "audit", tmp_path / "a client")


def fix(source):
    source.write_text(source.read_text().replace(SWAPPED, RIGHT))


@pytest.mark.thorough
def test_the_manuals_audit_from_start_to_finish(cli, client, tmp_path):
    status, out, _ = cli("verify", client / "vault.toml", "--seed", 1)
    assert status == 1
    assert "It behaves as GEMA(20) with its weights swapped" in out
    (folder,) = (tmp_path / "findings").iterdir()
    assert "weights swapped" in (folder / "finding.md").read_text()
    assert str(tmp_path) not in (folder / "failure.json").read_text()
    assert cli("replay", folder / "failure.json")[0] == 1
    assert cli("replay", folder / "failure.json", "--target", client / "fixed.toml")[0] == 0
    assert forge_test(folder) == "red: price(): wrong value"

    status, out, _ = cli("audit", client / "vault.toml")
    assert status == 1
    assert "HAZARD unset-value: before the first update it serves 0" in out
    assert cli("audit", client / "fixed.toml")[0] == 0

    fix(client / "VaultOracle.sol")
    assert cli("replay", folder / "failure.json")[0] == 0
    assert forge_test(folder) == "green"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 6}, "later oracle-model"),
        ({"format": "other"}, "not a failure"),
        ({"target": "moved.toml"}, "--target"),
        ({"steps": []}, "outside what the target allows"),
        ({"steps": [{"gap": 3600, "answer": "1.5"}]}, "answer in step 1"),
        ({"steps": [{"gap": 3600, "answer": "0"}]}, "outside what the target allows"),
    ],
)
def test_a_damaged_failure_is_refused(refusal, tmp_path, change, message):
    saved = json.loads((DATA / "releases/1/findings/v1/failure.json").read_text())
    saved["target"] = str(EXAMPLES / "audit/vault.toml")
    (tmp_path / "f.json").write_text(json.dumps(saved | change))
    assert message in refusal("replay", "f.json")


def test_a_finding_that_cannot_be_saved_is_still_reported(cli, client, tmp_path):
    (tmp_path / "findings").write_text("in the way")
    status, out, err = cli("verify", client / "vault.toml", "--seed", 1)
    assert status == 1
    assert "diverges" in out
    assert "not saved" in err


@pytest.mark.parametrize("form", ["artifact", "bytecode"])
def test_the_foundry_test_reads_a_built_contract_afresh(cli_json, client, tmp_path, form):
    def build():
        output = compile_sources({"V.sol": (client / "VaultOracle.sol").read_text()}, Settings())
        built = output["V.sol"]["VaultOracle"]
        (client / "V.json").write_text(json.dumps({"contracts": output}))
        (client / "V.abi").write_text(json.dumps(built["abi"]))
        (client / "V.bin").write_text(built["evm"]["bytecode"]["object"] + "\n")

    build()
    where = 'artifact = "V.json"\nname = "VaultOracle"'
    where = where if form == "artifact" else 'abi = "V.abi"\nbytecode = "V.bin"'
    target = client / "vault.toml"
    target.write_text(target.read_text().replace('source = "VaultOracle.sol"', where))
    folder = (tmp_path / cli_json("verify", target, "--seed", 1)[1]["files"]["test"]).parent
    assert forge_test(folder) == "red: price(): wrong value"
    fix(client / "VaultOracle.sol")
    build()
    assert forge_test(folder) == "green"


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(
    ("name", "twin", "model", "more", "failure"),
    [
        ("RevertsPast64Bits", "Gema", "gema", {"price_decimals": 8}, "poke(): unexpected revert"),
        ("NegativeCast", "Tema", "tema", {}, "price(): wrong value"),
        ("BlockTimeAssumed", "TimeEma", "time-ema", {"interval": None}, "price(): wrong value"),
        ("UndampedView", "Gema", "gema", {}, "price(): wrong value"),
    ],
)
def test_the_foundry_test_is_red_on_the_fault_and_green_on_its_twin(
    cli_json, tmp_path, name, twin, model, more, failure
):
    period = {"gema": 20, "tema": 10, "time-ema": 600}[model]
    target = bug_target(tmp_path, name, {"filter": model, "period": period}, **more)
    folder = (tmp_path / cli_json("verify", target, "--seed", 1)[1]["files"]["test"]).parent
    assert forge_test(folder) == f"red: {failure}"
    built = json.loads((tmp_path / "bugs.json").read_text())
    built["contracts"]["Faulty.sol"][name] = built["contracts"]["Sound.sol"][twin]
    (tmp_path / "bugs.json").write_text(json.dumps(built))
    assert forge_test(folder) == "green"


def test_a_contracts_text_stays_text(cli, tmp_path):
    nasty = r"*/ } \x1b[2J <script>\n``` \" [a](b)"
    (tmp_path / "N.sol").write_text(
        HEADER + "contract N { uint public price; constructor(string memory) {}\n"
        f'function push(uint p) external {{ require(p < 1e24, "{nasty}"); price = p; }} }}'
    )
    contract = {"source": "N.sol", "args": ['"); } /* \n'], "update": "push", "read": "price"}
    status, out, _ = cli(
        "verify",
        write_toml(tmp_path / "t.toml", contract=contract, model={"filter": "ema", "period": 1}),
        "--seed",
        1,
    )
    assert status == 1
    assert "\x1b" not in out
    (folder,) = (tmp_path / "findings").iterdir()
    assert r"\<script\>" in (folder / "finding.md").read_text()
    assert forge_test(folder) == "red: push(uint256): unexpected revert"


def test_one_call_runs_the_check_in_a_test_suite(client):
    assert assert_verified(client / "fixed.toml", steps=5_000, seed=1) == "within tolerance"
    with pytest.raises(AssertionError, match=r"(?s)weights swapped.*seed 5"):
        assert_verified(str(client / "vault.toml"), seed=5)
