"""The kit as its users get it: installed elsewhere, and as an Ape project."""

import json
import os
import re
import shutil
import subprocess
import sys
import time

import pytest

from oracle_model.chain.calls import to_hex
from oracle_model.chain.nodes import _serve
from oracle_model.filters.models.registry import ORACLES
from oracle_model.toolchain import bundled, tools
from oracle_model.toolchain.abi import selector
from tests.sarif import valid_run
from tests.support import EXAMPLES, ROOT


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture
def checkout(tmp_path):
    """A copy of the files that a commit would hold."""
    listed = run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in filter(lambda name: (ROOT / name).is_file(), listed.splitlines()):
        (tmp_path / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "checkout" / name)
    return tmp_path / "checkout"


def scans_audits_and_recommends(command, folder):
    shutil.copytree(EXAMPLES / "project", folder / "client")
    scan = subprocess.run([*command, "scan", "client"], capture_output=True, text=True)
    assert (scan.returncode, "HAZARD flash-swap" in scan.stdout) == (1, True), scan.stderr
    gate = ["--sarif", "a.sarif", "--fail-on", "high"]
    run(*command, "audit", "findings/targets/StakedOracle.toml", *gate)
    assert [each["ruleId"] for each in valid_run("a.sarif")["results"]] == ["stale-feed"]
    assert "Choose" in run(*command, "recommend", "--filter", "spot")
    shutil.rmtree(folder / "findings")


def test_the_wheel_installs_with_all_that_it_needs(checkout, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, checkout)
    shutil.rmtree(checkout)
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python, command = tmp_path / "venv/bin/python", tmp_path / "venv/bin/oracle-model"
    install = [sys.executable, "-m", "pip", "--python", python, "install", "--no-compile"]
    run(*install, next(tmp_path.glob("*.whl")))
    where = "from oracle_model.toolchain import bundled; print(bundled.contracts_folder())"
    assert run(python, "-c", where).startswith(str(tmp_path / "venv"))
    assert "PASS: 3,000 steps" in run(command, "verify", "--steps", "3000")
    scans_audits_and_recommends([command], tmp_path)


@pytest.mark.thorough
def test_it_runs_from_a_wheel_and_from_a_git_url_without_ape(checkout, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, checkout)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], [*identity, "commit", "-m", "test"]):
        run("git", *words, cwd=checkout)
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    pip, command = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/oracle-model"
    for source in (next(tmp_path.glob("*.whl")), f"git+file://{checkout}"):
        run(pip, "install", "--no-compile", source, "numpy>=2", "web3")
        assert "eth-ape" not in run(pip, "freeze").replace("_", "-")
        assert "PASS: 3,000 steps" in run(command, "verify", "--steps", "3000")
        if not isinstance(source, str):
            scans_audits_and_recommends([command], tmp_path)
        faulty = subprocess.run([command, "verify", EXAMPLES / "audit/vault.toml"])
        assert faulty.returncode == 1
        if not isinstance(source, str):
            (folder,) = tmp_path.glob("findings/*")
            red = subprocess.run([command, "replay", folder, "--forge"], capture_output=True)
            assert (red.returncode, b"price(): wrong value" in red.stdout) == (1, True)
            assert "GEMA" in run(command, "simulate", "--filter", "gema", "--report", "page.html")
            assert "0 unknown" in run(command, "prove", "--only", "gema")
            run(pip, "install", "--no-compile", "pytest")  # with the newest web3, unlike Ape's
            shutil.copytree(EXAMPLES, tmp_path / "examples")
            example = ["examples/python/test_vault.py", "-k", "fall or TestVault"]
            assert "2 passed" in run(pip.with_name("pytest"), "--hypothesis-seed=1", *example)
        run(pip, "uninstall", "--yes", "oracle-model")


@pytest.mark.thorough(but_one_in=4)
def test_the_tests_for_ape_pass(checkout):
    tests = ["tests/ape", "examples/python/test_with_ape.py"]
    ape = [sys.executable, "scripts/with_tools.py", "ape", "test", "-o", "addopts=", "-q"]
    assert re.search(r"^\d+ passed", run(*ape, *tests, cwd=checkout), re.MULTILINE)


@pytest.mark.thorough
def test_the_deploy_and_keeper_scripts(checkout):
    with _serve("Anvil", lambda _: [str(tools.anvil()), "--port", "0"]) as rpc:
        mock = bundled.mock("MockFeed")
        feed, sender = "0x" + "fe" * 20, rpc("eth_accounts")[9]
        rpc("anvil_setCode", feed, to_hex(mock.runtime))

        def send(data):
            hash_ = rpc("eth_sendTransaction", {"from": sender, "to": feed, "data": to_hex(data)})
            while rpc("eth_getTransactionReceipt", hash_) is None:
                time.sleep(0.01)

        def ape(*words):
            where = ["--network", "ethereum:local:foundry", "--account", "TEST::0"]
            command = [sys.executable, "scripts/with_tools.py", "ape", "run", *words, *where]
            return run(*command, cwd=checkout, env=os.environ | {"APE_FOUNDRY_HOST": rpc.url})

        send(mock.abi.function("open").encode([bytes(20), 8, 3600, 0, 0, 0]))
        for name in ("tema", "hema", "gema"):
            flags = ["--feed", feed, "--filter", name, "--period", "5", "--max-feed-age", "3900"]
            oracle = re.search(rf"^{name.title()}Oracle (0x\w+)", ape("deploy", *flags), re.M)[1]
        assert "warning: --max-age 4000 is below" in ape("deploy", *flags, "--max-age", "4000")
        assert "not sampled: NonPositiveAnswer" in ape(
            "keeper", "--oracle", oracle, "--rounds", "1"
        )
        send(mock.abi.function("publish").encode([123 * 10**8, 60]))
        said = ape("keeper", "--oracle", oracle, "--rounds", "2", "--poll", "0")
        assert f"sampled {123 * 10**18}\n" in said
        assert "not due" in said
        whole = ape("deploy", *flags, "--market", "aave")
        assert re.search(r"^GemaOracle .*^ScaledFeed (0x\w+).*the market \1", whole, re.M | re.S)
        call = {"to": oracle, "data": to_hex(selector("latestAnswer()"))}
        assert int(rpc("eth_call", call, "latest"), 16) == 123 * 10**18

    # Ape builds the very code that the kit verifies, up to the hash of its metadata.
    built = json.loads((checkout / ".build/__local__.json").read_text())["contractTypes"]
    for name in (*(oracle.name for oracle in ORACLES.values()), "UniswapV3Feed", "ScaledFeed"):
        runtime = bytes.fromhex(built[name]["runtimeBytecode"]["bytecode"][2:])
        assert runtime[:-53] == bundled.bundled(name).runtime[:-53]


@pytest.mark.thorough
def test_the_python_examples_run():
    folder = EXAMPLES / "python"
    assert "5 passed" in run(
        sys.executable, "-m", "pytest", "--hypothesis-seed=1", folder / "test_vault.py"
    )
    assert "Choose" in run(sys.executable, folder / "analysis.py")


def test_importing_the_package_loads_nothing_heavy():
    loaded = run(sys.executable, "-c", "import sys, oracle_model; print(*sys.modules)").split()
    assert not {"numpy", "web3", "hypothesis", "z3", "matplotlib", "eth_abi"} & set(loaded)
