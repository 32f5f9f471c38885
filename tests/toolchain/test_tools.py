import json
import os
import socket
import subprocess
import sys

import pytest

from oracle_model.errors import SetupError
from oracle_model.inputs.erc4626 import OPENZEPPELIN_VERSION
from oracle_model.pools.packages import UNISWAP_VERSION
from oracle_model.toolchain import npm, tools
from oracle_model.toolchain.abi import created_address
from tests.support import COMMAND

INSTALL = [sys.executable, "-c", "from oracle_model.toolchain.tools import anvil; print(anvil())"]


@pytest.fixture
def fresh(tmp_path):
    return os.environ | {"ORACLE_MODEL_CACHE": str(tmp_path / "cache")}


def through(registry, environment, tmp_path):
    """An environment whose npm knows only this socket of ours."""
    return environment | {
        "npm_config_registry": f"http://127.0.0.1:{registry.getsockname()[1]}",
        "npm_config_cache": str(tmp_path / "npm"),
        "npm_config_noproxy": "127.0.0.1",
    }


def test_no_network_says_what_to_do(fresh, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        environment = through(closed, fresh, tmp_path)
        result = subprocess.run(
            [*COMMAND, "verify"], env=environment, capture_output=True, text=True
        )
    assert (result.returncode, result.stdout) == (2, "")
    assert "ECONNREFUSED" in result.stderr
    assert "Connect to the network" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_killed_install_and_two_at_once_leave_the_cache_sound(fresh, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(120)
        first = subprocess.Popen(INSTALL, env=through(silent, fresh, tmp_path))
        with silent.accept()[0]:
            first.kill()
            first.wait()
    assert list((tmp_path / "cache/npm").glob(".*draft*"))

    pipe = subprocess.PIPE
    both = [subprocess.Popen(INSTALL, env=fresh, stdout=pipe, stderr=pipe, text=True) for _ in "ab"]
    outputs = [process.communicate(timeout=600) for process in both]
    assert outputs[0][0] == outputs[1][0]
    assert sum("Installing @foundry-rs/anvil" in err for _, err in outputs) == 1
    assert "1.7.1" in subprocess.check_output([outputs[0][0].strip(), "--version"], text=True)
    assert not list((tmp_path / "cache/npm").glob(".*draft*"))


def test_the_kits_own_tools_are_pinned_by_hash_and_with_no_address():
    for name, version in [
        ("@foundry-rs/anvil-darwin-arm64", tools.FOUNDRY_VERSION),
        ("@foundry-rs/forge-linux-amd64", tools.FOUNDRY_VERSION),
        ("ganache", tools.GANACHE_VERSION),
        ("solc", tools.SOLC_VERSION),
        ("@uniswap/v3-core", UNISWAP_VERSION),
        ("@openzeppelin/contracts", OPENZEPPELIN_VERSION),
    ]:
        assert npm.lock_file(name, version).is_file()
    for lock in npm.LOCKS.iterdir():
        assert "://" not in lock.read_text()
        for path, entry in json.loads(lock.read_text())["packages"].items():
            assert not path or entry.get("inBundle") or entry["integrity"].startswith("sha512-")


def test_a_package_that_does_not_match_its_hash_is_not_installed(tmp_path, monkeypatch):
    package = "@uniswap/v2-core", UNISWAP_VERSION
    lock = json.loads(npm.lock_file(*package).read_text())
    lock["packages"]["node_modules/@uniswap/v2-core"]["integrity"] = f"sha512-{'A' * 86}=="
    monkeypatch.setattr(npm, "LOCKS", tmp_path)
    npm.lock_file(*package).write_text(json.dumps(lock))
    monkeypatch.setenv("ORACLE_MODEL_CACHE", str(tmp_path / "cache"))
    with pytest.raises(SetupError, match="does not match its pinned hash"):
        tools.npm_package(*package)
    assert not list(tmp_path.glob("cache/npm/*/node_modules"))


@pytest.mark.parametrize("nonce", [0, 1, 127, 128, 255, 256, 70_000])
def test_created_addresses_follow_rlp(nonce):
    import rlp
    from eth_hash.auto import keccak

    sender = bytes(range(20))
    assert created_address(sender, nonce) == keccak(rlp.encode([sender, nonce]))[12:]
