"""A source is compiled with the settings of its project's own tool."""

import pytest

from oracle_model.errors import InputError
from oracle_model.toolchain.projects import open_project
from oracle_model.toolchain.solidity import ProjectBuilder

HARDHAT = """
// solidity: "0.8.1",
module.exports = {
  networks: { main: { url: "https://example.invalid/*" } },
  paths: { sources: "./code" },
  solidity: {
    compilers: [
      { version: "0.8.20", settings: { viaIR: true, optimizer: { enabled: true, runs: 10_000 } } },
      { version: "0.7.6", settings: { optimizer: { enabled: false } } },
    ],
    overrides: {
      "code/Big.sol": { version: "0.8.19", settings: { optimizer: { enabled: true, runs: 1 } } },
    },
  },
};"""
TRUFFLE = """module.exports = { compilers: { solc: { version: "0.8.6",
  // settings: { optimizer: { enabled: true } }
} } };"""
APE = "solidity:\n  version: 0.8.21\n  evm_version: paris\n  via_ir: True\n"


@pytest.mark.parametrize(
    ("name", "text", "file", "pragma", "wanted"),
    [
        ("hardhat.config.js", HARDHAT, "A.sol", "^0.8.0", ("0.8.20", True, 10_000, True, None)),
        ("hardhat.config.js", HARDHAT, "A.sol", "^0.7.0", ("0.7.6", False, None, False, None)),
        ("hardhat.config.ts", HARDHAT, "code/Big.sol", "^0.8.0", ("0.8.19", True, 1, False, None)),
        ("truffle-config.js", TRUFFLE, "A.sol", "^0.8.0", ("0.8.6", None, None, False, None)),
        ("ape-config.yaml", APE, "A.sol", "^0.8.0", ("0.8.21", True, None, True, "paris")),
    ],
    ids=["hardhat", "its second compiler", "its override", "truffle", "ape"],
)
def test_another_tools_settings_are_read(tmp_path, name, text, file, pragma, wanted):
    (tmp_path / name).write_text(text)
    found = open_project(tmp_path).settings_for(file, [file], [pragma])
    assert (found.solc, found.optimizer, found.runs, found.via_ir, found.evm_version) == wanted


@pytest.mark.parametrize(
    ("name", "text", "version"),
    [
        ("truffle-config.js", TRUFFLE.replace("0.8.6", "^0.8.0"), "0.8.39"),
        ("truffle-config.js", TRUFFLE.replace("0.8.6", ">=0.7.0 <0.8.20"), "0.8.19"),
        ("truffle-config.js", TRUFFLE.replace("0.8.6", "0.7"), "0.7.6"),
        ("truffle-config.js", TRUFFLE.replace("0.8.6", "pragma"), "0.8.39"),
        ("ape-config.yaml", "dependencies:\n  - name: a\n    version: 0.6.1\n", "0.8.39"),
        ("ape-config.yaml", f"plugins:\n  - name: a\n    version: 0.8.30\n{APE}", "0.8.21"),
        (
            "foundry.toml",
            '[profile.default]\ncompilation_restrictions = [{paths = "*.sol", version = "<0.8.9"}]',
            "0.8.8",
        ),
    ],
)
def test_a_range_is_no_version_and_nor_is_a_dependencys(tmp_path, name, text, version):
    (tmp_path / name).write_text(text)
    (tmp_path / "A.sol").write_text("pragma solidity >=0.6.0;")
    builder = ProjectBuilder(open_project(tmp_path))
    assert builder.choices_for(builder.files.add(tmp_path / "A.sol")).settings().version == version


def test_forge_gives_the_profile_what_it_extends_and_the_remappings(tmp_path, monkeypatch):
    for folder in ("dependencies/outer/src", "dependencies/outer/lib/inner/src"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "A.sol").write_text("")
    (tmp_path / "base.toml").write_text('[profile.ci]\nsolc = "0.8.24"\n')
    (tmp_path / "foundry.toml").write_text(
        '[profile.default]\nlibs = ["dependencies"]\n'
        '[profile.ci]\nextends = "base.toml"\noptimizer_runs = 7\n'
    )
    monkeypatch.setenv("FOUNDRY_PROFILE", "ci")
    project = open_project(tmp_path)
    found = project.settings_for("src/A.sol", [], [])
    assert (found.solc, found.optimizer, found.runs) == ("0.8.24", True, 7)
    assert project.remappings["inner/"] == "dependencies/outer/lib/inner/src/"


def test_a_foundry_file_that_forge_refuses_is_named(tmp_path):
    (tmp_path / "foundry.toml").write_text("[profile.default]\noptimizer_runs = true\n")
    with pytest.raises(InputError, match=r"forge cannot read .*foundry\.toml"):
        open_project(tmp_path)
