"""`scan PROJECT --fork-url`: fork tests and deployed contracts, on a local Anvil."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from oracle_model.chain.chains import open_anvil
from oracle_model.chain.nodes import start_anvil
from oracle_model.toolchain import npm, tools
from oracle_model.toolchain.compiler import Settings, compile_sources
from tests.node_proxy import node_proxy
from tests.scan.projects import SUPPORT, found_in, foundry_project, oracle, reasons, write
from tests.support import HEADER, edit, hazards, probes

pytestmark = pytest.mark.own_chains
FEED = "0x" + "12" * 20
FORK_TEST = f"""{HEADER}import "../src/Plain.sol"; import "./Support.sol";
contract ForkTest {{
    Plain plain;
    function setUp() public {{
        string memory url = vm.envString("MAINNET_RPC_URL");
        vm.createSelectFork(url);
        require({FEED}.code.length > 0, "no feed");
        plain = new Plain({FEED});
    }}
}}"""


def runtime_of(source, name):
    contracts = compile_sources({"A.sol": source}, Settings())["A.sol"]
    return "0x" + contracts[name]["evm"]["deployedBytecode"]["object"]


def methods_asked(proxy):
    return {request["method"] for request in proxy.asked}


def test_a_fork_test_runs_on_the_chain_that_is_given_and_sends_it_nothing(cli, cli_json, tmp_path):
    foundry_project(tmp_path, {"test/Fork.t.sol": FORK_TEST})
    with open_anvil() as origin, node_proxy(origin.rpc.url) as proxy:
        origin.rpc("anvil_setCode", FEED, runtime_of(HEADER + SUPPORT, "MockFeed"))
        proxy.fails_every, fork = 10**9, ["--fork-url", proxy.url]
        status, scan = cli_json("scan", *fork)
        assert (status, found_in(scan), scan["skipped"]) == (1, {"Plain": "ForkTest"}, [])
        assert hazards(scan["oracles"][0]) == {"stale-feed", "future-feed"}

        failure = probes(scan["oracles"][0])["stale-feed"]["files"]["failure"]
        assert cli("replay", failure, *fork)[0] == 1
        edit(tmp_path / "src/Plain.sol", "a > 0", "a > 0 && block.timestamp - t < 4000")
        assert cli("replay", failure, *fork)[0] == 0
        assert not any("send" in method.lower() for method in methods_asked(proxy))
    assert not any(
        "SECRETKEY" in file.read_text() for file in tmp_path.rglob("*") if file.is_file()
    )


def test_a_record_finds_a_contract_on_a_long_chain(cli_json, tmp_path):
    write(tmp_path, {"hardhat.config.js": "module.exports = { solidity: '0.8.39' };"})
    source, address = (
        oracle().replace("IPlain feed;", f"IPlain constant feed = IPlain({FEED});"),
        "0x" + "34" * 20,
    )
    source = source.replace("feed = IPlain(f);", "")
    record = json.dumps({"address": address, "args": [FEED]})
    write(tmp_path, {"contracts/Plain.sol": source, "deployments/main/Plain.json": record})
    built = compile_sources({"A.sol": source}, Settings(optimizer=False))["A.sol"]["Plain"]
    with open_anvil() as origin:
        origin.rpc("anvil_setCode", FEED, runtime_of(HEADER + SUPPORT, "MockFeed"))
        origin.rpc("anvil_setCode", address, "0x" + built["evm"]["deployedBytecode"]["object"])
        status, scan = cli_json("scan", "--fork-url", origin.rpc.url)
    assert (status, found_in(scan), reasons(scan)) == (1, {"Plain": "the chain"}, {})
    assert f'address = "{address}"' in Path(scan["oracles"][0]["target"]).read_text()
    assert [read["status"] for read in scan["price_reads"]] == ["probed"]


HARDHAT_CONFIG = """
const {{ subtask }} = require("{hardhat}/config");
subtask("compile:solidity:solc:get-build", async () => (
    {{ compilerPath: "{soljson}", isSolcJs: true, version: "0.8.39", longVersion: "0.8.39" }}
));
module.exports = {{ solidity: "0.8.39", networks: {{ local: {{ url: "{url}" }} }} }};
"""
DEPLOY = """
async function deploy(name, address = "") {
    const { bytecode } = await artifacts.readArtifact(name);
    const data = bytecode + (address && address.slice(2).padStart(64, "0"));
    const send = (method, ...params) => network.provider.send(method, params);
    const [from] = await send("eth_accounts");
    const hash = await send("eth_sendTransaction", { from, data });
    return (await send("eth_getTransactionReceipt", hash)).contractAddress;
}
deploy("SettableFeed").then((feed) => deploy("Plain", feed));
"""
SETTABLE = f"""{HEADER}contract SettableFeed {{
    int answer = 2000e8;
    function set(int answer_) external {{ answer = answer_; }}
    function latestRoundData() external view returns (uint80, int, uint, uint, uint80) {{
        return (1, answer, block.timestamp, block.timestamp, 1);
    }}
}}"""


@pytest.mark.thorough
def test_what_hardhat_has_deployed_to_a_local_node_is_scanned(cli_json, tmp_path):
    hardhat, solc = tools.npm_package("hardhat", "2.26.3"), tools.npm_package("solc", "0.8.39")
    files = {"contracts/Plain.sol": oracle(), "contracts/mocks/Feed.sol": SETTABLE}
    with start_anvil() as node:
        node("evm_setAutomine", True)
        config = HARDHAT_CONFIG.format(hardhat=hardhat, soljson=solc / "soljson.js", url=node.url)
        write(tmp_path, files | {"hardhat.config.js": config, "deploy.js": DEPLOY})
        variables = {"CI": "true", "HARDHAT_EXPERIMENTAL_ALLOW_NON_LOCAL_INSTALLATION": "true"}
        words = [
            npm.node(),
            hardhat / "internal/cli/cli.js",
            "run",
            "deploy.js",
            "--network",
            "local",
        ]
        subprocess.run(words, cwd=tmp_path, env=os.environ | variables, check=True, timeout=600)
        before = node("eth_blockNumber")
        status, scan = cli_json("scan", "--fork-url", node.url)
        assert (before, node("eth_blockNumber")) == ("0x2", "0x2")
    assert (status, found_in(scan), reasons(scan)) == (1, {"Plain": "the chain"}, {})
    assert hazards(scan["oracles"][0]) == {"stale-feed", "future-feed"}
