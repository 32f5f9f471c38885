"""Whatever a project's own tool builds, the kit builds, and it builds no more than it needs."""

import json

import pytest

from oracle_model.scan.candidates import candidates_in
from oracle_model.scan.clients import clients_of
from oracle_model.scan.layout import Scope, layouts_in
from oracle_model.toolchain import compiler
from oracle_model.toolchain.compiler import Settings, compile_sources
from oracle_model.toolchain.solidity import ProjectBuilder
from tests.scan.projects import (
    FOUNDRY,
    SOUND,
    client,
    found_in,
    foundry_project,
    oracle,
    reasons,
    write,
)
from tests.support import HEADER, hazards

pytestmark = pytest.mark.own_chains


@pytest.fixture(autouse=True)
def one_probe(only_probes):
    only_probes("stale-feed")


def planned(folder):
    """The candidates by name, the tests that would be built, and what would be skipped."""
    names, tests, skipped = {}, [], {}
    for layout in layouts_in(folder, Scope()):
        builder = ProjectBuilder(layout.project)
        candidates = candidates_in(layout, builder, Scope())
        clients, not_run = clients_of(layout, builder, candidates.in_scope)
        names |= {each.name: each for each in candidates.in_scope}
        tests += clients
        for each in (*layout.skipped, *candidates.rest.skipped, *not_run):
            skipped[each.contract] = each
    return names, tests, skipped


def test_sources_of_some_megabytes_compile():
    text = f"pragma solidity 0.8.19; /* {'x' * 3_000_000} */ contract Large {{}}"
    assert "Large" in compile_sources({"Large.sol": text}, Settings(version="0.8.19"))["Large.sol"]


def test_a_broken_file_takes_only_its_importers_along(tmp_path):
    files = {f"A{n}": f'import "./Base.sol"; contract A{n} {{}}' for n in range(40)}
    files |= {
        "Base": 'import "./Broken.sol"; contract Base {}',
        "Broken": "contract B { uint x = y; }",
    }
    foundry_project(tmp_path, {f"src/{name}.sol": HEADER + text for name, text in files.items()})
    names, _, skipped = planned(tmp_path)
    assert (set(names), set(skipped)) == ({"Plain"}, files.keys() - {"Broken"} | {"B"})
    assert all("src/Broken.sol" in e.reason and e.may_hide_a_hazard for e in skipped.values())


def test_a_project_that_counts_on_the_optimizer_gets_it(cli_json, tmp_path):
    fields = [f"a{n}" for n in range(12)]
    deep = (
        f"function f({', '.join(f'uint {each}' for each in fields)})"
        f" external pure returns (uint) {{ return {fields[0]}; }} }}"
    )
    files = {"src/Plain.sol": oracle()[:-1] + deep, "test/T.t.sol": client("T")}
    status, scan = cli_json("scan", foundry_project(tmp_path, files))
    assert (status, found_in(scan), scan["skipped"]) == (1, {"Plain": "T"}, [])


def test_a_solc_whose_release_on_npm_is_broken(cli_json, tmp_path):
    project = foundry_project(tmp_path, {"foundry.toml": f'{FOUNDRY}solc = "0.8.14"'})
    (found,) = cli_json("scan", project)[1]["oracles"]
    assert (found["compiler"][:12], hazards(found)) == ("solc 0.8.14,", {"stale-feed"})


def test_forges_settings_for_single_files(cli_json, tmp_path):
    names = [f"a{n}" for n in range(20)]
    deep = "".join(f"int {each} = a;" for each in names) + f"a = ({'+'.join(names)}) / 20;"
    settings = (
        f"{FOUNDRY}optimizer = true\noptimizer_details = {{ constantOptimizer = false }}\n"
        'additional_compiler_profiles = [{ name = "ir", via_ir = true }]\n'
        'compilation_restrictions = [{ paths = "src/**/Pl*.sol", via_ir = true }]\n'
    )
    files = {"foundry.toml": settings, "src/Plain.sol": oracle(more=deep)}
    project = foundry_project(tmp_path, files | {"test/T.t.sol": client("T")})
    (found,) = cli_json("scan", project)[1]["oracles"]
    assert (found["found_in"], found["compiler"].endswith("via IR")) == ("T", True)
    assert hazards(found) == {"stale-feed"}


@pytest.mark.parametrize(
    "sources",
    ['["contracts", "./oracles", "gone"]', "{ solidity: ['contracts', 'oracles', 'gone'] }"],
)
def test_each_of_hardhats_source_folders_is_scanned_or_named(tmp_path, sources):
    config = f'export default {{ solidity: "0.8.39", paths: {{ sources: {sources} }} }};'
    files = {"contracts/A.sol": oracle("A"), "oracles/B.sol": oracle("B"), "x/C.sol": oracle("C")}
    names, _, skipped = planned(write(tmp_path, files | {"hardhat.config.ts": config}))
    assert (set(names), set(skipped)) == ({"A", "B"}, {"gone", "x/C.sol"})


def test_with_no_source_folder_the_oracle_that_a_test_deploys_is_scanned(cli_json, tmp_path):
    files = {"foundry.toml": f'{FOUNDRY}src = "contracts"', "test/T.t.sol": client("T")}
    status, scan = cli_json("scan", foundry_project(tmp_path, files))
    assert (status, found_in(scan)) == (1, {"Plain": "T"})
    assert "is missing" in reasons(scan)["contracts"]


@pytest.mark.parametrize("setting", ['skip = ["src/x/**"]', 'libs = ["src"]', 'test = "."', ""])
def test_no_setting_and_no_hidden_folder_keeps_an_oracle_out(tmp_path, setting):
    files = {"src/x/A.sol": oracle("A"), "src/.y/B.sol": oracle("B"), "test/T.t.sol": client("T")}
    foundry_project(tmp_path, files | {"src/testnet/C.sol": oracle("C")})
    names, (test,), _ = planned(write(tmp_path, {"foundry.toml": FOUNDRY + setting}))
    assert (set(names), test.name) == ({"Plain", "A", "B", "C"}, "T")


def test_an_oracle_outside_the_source_folders_is_scanned_or_named(tmp_path):
    deployed = oracle("Plain").replace("contract Plain", "contract Plain /* elsewhere */")
    files = {"src/Plain.sol": oracle("A"), "periphery/Plain.sol": deployed}
    files |= {"test/T.t.sol": client("T", source="../periphery/Plain.sol")}
    files |= {"packages/x/foundry.toml": FOUNDRY, "packages/x/src/B.sol": oracle("B")}
    files |= {"v2/C.sol": oracle("C"), "docs/D.sol": "contract D { no Solidity }"}
    names, (test,), skipped = planned(foundry_project(tmp_path, files | {"src/E\nF.sol": ""}))
    assert (set(names), test.name) == ({"A", "B", "Plain"}, "T")
    assert set(skipped) == {"v2/C.sol", "'src/E\\nF.sol'"}
    assert all(each.may_hide_a_hazard for each in skipped.values())


def test_a_call_to_a_feed_that_no_audited_read_makes_is_no_pass(cli_json, tmp_path):
    unchecked = "(, int a,,,) = feed.latestRoundData();"
    hidden = f"""function getPrice(bytes32 id) external view returns (int) {{
        require(id == keccak256(abi.encode(block.chainid))); {unchecked} return a; }} }}"""
    by_fallback = f"""contract Hidden {{ IPlain feed;
        fallback(bytes calldata) external returns (bytes memory) {{
            {unchecked} return abi.encode(a); }} }}"""
    status, scan = cli_json("scan", foundry_project(tmp_path, {"src/Plain.sol": SOUND}))
    assert (status, scan["skipped"]) == (0, [])
    write(tmp_path, {"src/Plain.sol": SOUND[:-1] + hidden + by_fallback})
    status, scan = cli_json("scan")
    unreached = [read for read in scan["price_reads"] if read["status"] == "not reached"]
    assert (status, [read["line"] for read in unreached]) == (2, [16, 18])
    assert "Hidden.fallback()" in unreached[1]["reason"]


def test_a_deployment_that_cannot_be_run_is_named(tmp_path):
    imports = f'{HEADER}import "../src/Plain.sol";'
    files = {
        "script/S.s.sol": "contract S { function run(address f) public { new Plain(f); } }",
        "test/T.t.sol": "contract T { function testIt() public { new Plain(address(1)); } }",
    }
    project = foundry_project(tmp_path, {name: imports + text for name, text in files.items()})
    _, tests, skipped = planned(project)
    assert {name: e.may_hide_a_hazard for name, e in skipped.items()} == {"S": True}
    assert [test.name for test in tests] == ["T"]


def test_a_packages_exports_and_an_import_in_another_case_resolve(tmp_path):
    package = {"exports": {"./*.sol": "./src/*.sol"}}
    files = {"hardhat.config.ts": "", "package.json": '{"dependencies": {"ex": "1"}}'}
    files |= {"node_modules/ex/package.json": json.dumps(package)}
    files |= {"node_modules/ex/src/M.sol": 'import "./n.sol";', "node_modules/ex/src/N.sol": ""}
    files |= {"contracts/A.sol": oracle("A") + 'import "ex/\\x4d.sol";'}
    names, _, skipped = planned(write(tmp_path, files))
    assert (set(names), skipped) == ({"A"}, {})


def test_linked_folders_and_projects_below_the_top_are_found(tmp_path, monkeypatch):
    foundry_project(tmp_path / "top/one", {"test/T.t.sol": client("T")})
    write(tmp_path, {"top/two/hardhat.config.js": "", "top/two/contracts/B.sol": oracle("B")})
    write(tmp_path, {"top/shared/C.sol": oracle("C"), "far/D.sol": oracle("D")})
    (tmp_path / "top/one/src/far").symlink_to(tmp_path / "far")
    (tmp_path / "top/one/src/up").symlink_to("../..")
    (tmp_path / "top/one/src/gone").symlink_to("nowhere")
    names, (test,), skipped = planned(tmp_path / "top")
    assert (set(names), test.name) == ({"Plain", "B", "C", "D"}, "T")
    assert {name.rpartition("/")[2] for name in skipped} == {"up", "gone"}

    (tmp_path / "top/.git").mkdir()
    names, _, skipped = planned(tmp_path / "top/one")
    assert set(names) == {"Plain"} and "out of the repository" in skipped["src/far"].reason
    monkeypatch.setenv("ORACLE_MODEL_ALLOW_PATHS", str(tmp_path / "far"))
    assert set(planned(tmp_path / "top/one")[0]) == {"Plain", "D"}


@pytest.mark.parametrize(
    ("files", "imported", "words"),
    [
        ({".gitmodules": "path = lib/dep"}, "../lib/dep/A.sol", "submodule lib/dep is missing"),
        ({"package.json": "{}"}, "@a/b/A.sol", "package @a/b is missing"),
        ({"remappings.txt": "d/=lib/d/src/", "lib/x": ""}, "d/A.sol", "folder lib/d is missing"),
    ],
)
def test_what_an_import_lacks_is_named(tmp_path, files, imported, words):
    source = {"src/B.sol": f'import "{imported}"; contract B {{}}'}
    assert words in planned(foundry_project(tmp_path, files | source))[2]["B"].reason


def test_price_reads_are_found_however_the_call_is_written(tmp_path):
    source = """
    interface I { function slot0() external view returns (uint160); function level() external view returns (uint); function balanceOf(address) external view returns (uint); }
    library L { function take(I i) internal view returns (uint) { return i.slot0(); } }
    abstract contract Base { I i; function f() external view returns (uint) { return g(); } function g() internal view virtual returns (uint) { return 1; } }
    contract ByLibrary is Base { using L for I; function g() internal view override returns (uint) { return i.take(); } }
    contract ByText is Base { function g() internal view override returns (uint) { (, bytes memory b) = address(i).staticcall(abi.encodeWithSignature("getReserves()")); return b.length; } }
    contract ByAssembly is Base { function g() internal view override returns (uint v) { assembly { mstore(0, shl(224, 0xfeaf968c)) v := staticcall(gas(), 1, 0, 4, 0, 0) } } }
    contract Unknown is Base { function g() internal view override returns (uint) { return i.level(); } }
    contract Holds is Base { function g() internal view override returns (uint) { return i.balanceOf(address(this)); } }
    contract Constant is Base {}
    """  # noqa: E501
    names, _, _ = planned(foundry_project(tmp_path, {"src/Plain.sol": HEADER + source}))
    assert {name: each.is_likely for name, each in names.items()} == {
        **dict.fromkeys(("ByLibrary", "ByText", "ByAssembly"), True),
        "Unknown": False,
    }
    (read,) = names["ByLibrary"].outline.price_reads
    assert (read.unit, read.line, read.call) == ("src/Plain.sol", 5, "slot0()")


def test_only_the_tests_that_deploy_an_oracle_are_built(tmp_path):
    imports = f'{HEADER}import "../src/Plain.sol"; import "./Support.sol";'
    base = "abstract contract B { Plain p; function setUp() public { p = new Plain(address(1)); } }"
    tests = {
        "Other": f"{HEADER}contract Other {{ function setUp() public {{ }} }}",
        "Imports": f"{imports} contract Imports {{ function setUp() public {{ }} }}",
        "Shared": f"""{imports} {base}
            contract Quiet is B {{ function test() public {{}} }}
            contract Asks is B {{ function test() public view {{ p.price(); }} }}""",
        "Helped": f"""{imports}
            contract H {{ function go() public {{ new Plain(msg.sender); }} }}
            contract Helped {{ constructor() {{ new H().go(); }} function test() public {{}} }}""",
    }
    foundry_project(tmp_path, {f"test/{name}.t.sol": text for name, text in tests.items()})
    _, clients, skipped = planned(tmp_path)
    assert sorted(each.name for each in clients) == ["Asks", "Helped"]
    assert {name: e.may_hide_a_hazard for name, e in skipped.items()} == dict.fromkeys(
        ("Other", "Imports"), False
    )


def test_an_oracle_that_is_loaded_by_name_gets_its_world_and_is_compiled_once(
    cli_json, tmp_path, monkeypatch
):
    loads = f"""{HEADER}import "./Support.sol";
    contract Loads {{
        function setUp() public {{
            bytes memory code = bytes.concat(vm.getCode("Plain.sol:Plain"), abi.encode(new MockFeed()));
            assembly {{ pop(create(0, add(code, 32), mload(code))) }}
        }}
        function testUnused(uint x) public pure {{ require(x > 0, "not worth compiling"); }}
    }} // {tmp_path}"""  # noqa: E501
    unrelated = {"test/Other.t.sol": f"{HEADER}contract Other {{ function test() public {{}} }}"}
    foundry_project(tmp_path, {"test/Loads.t.sol": loads} | unrelated)
    requests, compile_json = [], compiler.compile_json
    monkeypatch.setattr(
        compiler, "compile_json", lambda *args: requests.append(args[0]) or compile_json(*args)
    )
    assert found_in(cli_json("scan")[1]) == {"Plain": "Loads"}
    built = json.dumps(
        [each for each in requests if "evm" in str(each["settings"]["outputSelection"])]
    )
    assert "Loads.t.sol" in built and "not worth compiling" not in built
    assert "Other.t.sol" not in json.dumps(requests)
    requests.clear()
    assert (found_in(cli_json("scan")[1]), requests) == ({"Plain": "Loads"}, [])


def test_a_test_gets_its_variables_from_the_example_and_without_them_is_no_pass(cli_json, tmp_path):
    wanted = """require(vm.envUint("AGE") == 3900 && vm.envUint("PRIVATE_KEY") > 0);
        require(keccak256(bytes(vm.envString("NAME"))) == keccak256('a "b" #c'));"""
    example = "KEY=<your key>\nPRIVATE_KEY=\nexport AGE = 3900 # seconds\r\nNAME='a \"b\" #c'\n"
    files = {"src/Plain.sol": SOUND, "test/T.t.sol": client("T", wanted), ".env.example": example}
    status, scan = cli_json("scan", foundry_project(tmp_path, files))
    assert (status, found_in(scan)) == (0, {"Plain": "T"})
    (tmp_path / ".env.example").rename(tmp_path / ".env")
    status, scan = cli_json("scan", "--sarif", "scan.sarif")
    assert (status, found_in(scan)) == (2, {"Plain": "a draft"})
    assert '"AGE" not found' in reasons(scan)["T"] and ".env.example" in reasons(scan)["T"]
    (result,) = json.loads((tmp_path / "scan.sarif").read_text())["runs"][0]["results"]
    assert result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"] == "test/T.t.sol"
