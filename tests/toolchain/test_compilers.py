"""Which solc compiles: the user's own if there is one, and never the client's."""

import shlex

import pytest

from oracle_model.errors import SetupError
from oracle_model.targets.loader import load_target
from oracle_model.toolchain import native_solc, tools
from oracle_model.toolchain.compiler import Settings, compile_sources
from oracle_model.toolchain.versions import SOLC_RELEASES
from tests.support import edit, source_target

SPOT = "contract O { uint public price; function push(uint p) external { price = p; } }"


def stand_in(path, version="0.8.19"):
    """A program that behaves as native solc, and gives the file in which it notes its runs."""
    path.parent.mkdir(parents=True, exist_ok=True)
    log, launcher = path.with_name("log"), shlex.quote(str(tools.solc_launcher(version)))
    path.write_text(f'#!/bin/sh\necho "$1" >> {shlex.quote(str(log))}\nexec {launcher} "$@"\n')
    path.chmod(0o755)
    return log


@pytest.fixture
def target(tmp_path, monkeypatch):
    monkeypatch.setenv("ORACLE_MODEL_CACHE", str(tools.cache_folder()))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "client").mkdir()
    (tmp_path / "client/foundry.toml").write_text("")
    path = source_target(tmp_path / "client", SPOT, contract={"update": "push"})
    edit(tmp_path / "client/t.sol", "^0.8.20", "^0.8.0")
    return path


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize(
    ("place", "variable"),
    [
        ("bin/solc", "bin/solc"),
        ("compilers/solc-0.8.19", "compilers"),
        ("home/.solcx/solc-v0.8.19", None),
        ("home/.svm/0.8.19/solc-0.8.19", None),
        ("home/.solc-select/artifacts/solc-0.8.19/solc-0.8.19", None),
        ("home/.cache/hardhat-nodejs/compilers-v2/linux-amd64/solc-linux-amd64-v0.8.19+c.7d", None),
    ],
)
def test_a_native_solc_is_used_once_and_its_build_kept(
    target, tmp_path, monkeypatch, own_compilers, place, variable
):
    log = stand_in(tmp_path / place)
    if variable:
        monkeypatch.setenv("ORACLE_MODEL_SOLC", str(tmp_path / variable))
    assert load_target(target).compiler.startswith("solc 0.8.19,")
    runs = log.read_text()
    assert "--standard-json" in runs and load_target(target).compiler.startswith("solc 0.8.19,")
    edit(tmp_path / "client/t.sol", "^0.8.0", "^0.8.20")
    assert load_target(target).compiler.startswith(f"solc {tools.SOLC_VERSION}")
    assert log.read_text() == runs


def test_a_solc_in_the_clients_folder_never_runs(target, tmp_path, monkeypatch, own_compilers):
    log = stand_in(tmp_path / "client/.venv/.solc-select/artifacts/solc-0.8.19/solc-0.8.19")
    monkeypatch.setenv("VIRTUAL_ENV", str(tmp_path / "client/.venv"))
    assert load_target(target).compiler.startswith(f"solc {tools.SOLC_VERSION}")
    monkeypatch.setenv("ORACLE_MODEL_SOLC", str(log.parent))
    with pytest.raises(SetupError, match="in the project's folder"):
        load_target(target)
    assert not log.exists()


def test_a_program_that_is_another_version_than_its_name_is_passed_over(tmp_path, monkeypatch):
    stand_in(tmp_path / "solc-0.8.20")
    monkeypatch.setenv("ORACLE_MODEL_SOLC", str(tmp_path))
    assert native_solc.native_solc("0.8.20", None) is None
    monkeypatch.setenv("ORACLE_MODEL_SOLC", str(tmp_path / "gone"))
    with pytest.raises(SetupError, match="neither a solc nor a folder"):
        native_solc.native_solc("0.8.20", None)


def compiles_as(version):
    text = f"pragma solidity {version}; contract A {{}}"
    runtime = compile_sources({"A.sol": text}, Settings(version=version))["A.sol"]["A"]["evm"]
    return ".".join(map(str, bytes.fromhex(runtime["deployedBytecode"]["object"])[-5:-2]))


def test_the_releases_that_npm_lacks_or_has_broken_compile():
    assert [compiles_as(each) for each in ("0.8.7", "0.8.1")] == ["0.8.7", "0.8.2"]
    assert Settings(version="0.8.1").description.startswith("solc 0.8.2 in the place of 0.8.1")


@pytest.mark.thorough
@pytest.mark.parametrize("version", [each for each in SOLC_RELEASES if each != "0.8.1"])
def test_every_release_compiles_as_itself(version):
    assert compiles_as(version) == version
