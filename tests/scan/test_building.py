"""Whatever forge builds, the kit builds. What it cannot build takes only its importers along."""

from oracle_model.scan.forge import Forge
from oracle_model.toolchain.compiler import Settings, compile_sources
from tests.support import HEADER


def built(tmp_path, files):
    (tmp_path / "client/src").mkdir(parents=True)
    (tmp_path / "scratch").mkdir()
    (tmp_path / "client/foundry.toml").write_text("[profile.default]\n")
    for name, text in files.items():
        (tmp_path / f"client/src/{name}.sol").write_text(HEADER + text)
    forge = Forge(tmp_path / "client", tmp_path / "scratch")
    names = {each.artifact.name for each in forge.build(forge.files_in("src"), print)}
    return names, {file.stem: reason for file, reason in forge.failures.items()}


def test_sources_of_some_megabytes_compile():
    text = f"pragma solidity 0.8.19; /* {'x' * 3_000_000} */ contract Large {{}}"
    assert "Large" in compile_sources({"Large.sol": text}, Settings(version="0.8.19"))["Large.sol"]


def test_many_importers_of_a_broken_file_do_not_use_up_the_builds(tmp_path):
    files = {f"A{n}": f'import "./Base.sol"; contract A{n} {{}}' for n in range(40)}
    files |= {"Base": 'import "./Broken.sol";', "Broken": "contract B { uint x = y; }"}
    names, failures = built(tmp_path, files | {"Sound": "contract Sound {}"})
    assert (names, failures.keys()) == ({"Sound"}, files.keys())
    assert all("src/Broken.sol" in each for each in failures.values())


def test_a_project_that_counts_on_the_optimizer_gets_it(tmp_path):
    fields = [f"a{n}" for n in range(12)]
    source = (
        f"contract Deep {{ function f({', '.join(f'uint {each}' for each in fields)})"
        f" external pure returns (uint) {{ return {fields[0]}; }} }}"
    )
    assert built(tmp_path, {"Deep": source}) == ({"Deep"}, {})
