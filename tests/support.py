"""What several test modules share."""

import json
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

from oracle_model.toolchain import tools
from oracle_model.toolchain.compiler import Settings, compile_sources

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
DATA = ROOT / "tests/data"
COMMAND = [sys.executable, "-m", "oracle_model"]
FEED = """
interface Feed {
    function decimals() external view returns (uint8);
    function getRoundData(uint80) external view returns (uint80, int, uint, uint, uint80);
    function latestRoundData() external view returns (uint80, int, uint, uint, uint80);
}
"""
HEADER = "// SPDX-License-Identifier: MIT\npragma solidity ^0.8.20;\n"


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml_value(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(str(value) if isinstance(value, Path) else value)


def write_toml(path, **tables):
    """Write tables to a file. A key or a table that is None is left out."""
    lines = []
    for name, table in tables.items():
        for each in table if isinstance(table, list) else [table] if table is not None else []:
            lines.append(f"[[{name}]]" if isinstance(table, list) else f"[{name}]")
            lines += [f"{key} = {toml_value(v)}" for key, v in each.items() if v is not None]
    path.write_text("\n".join(lines) + "\n")
    return path


def source_target(folder, source, model=None, name="t", **tables):
    """A target file for Solidity source. `contract` and the other tables are as in the file."""
    (folder / f"{name}.sol").write_text(HEADER + source)
    contract = {"source": f"{name}.sol", "read": "price()"} | tables.pop("contract", {})
    return write_toml(folder / f"{name}.toml", contract=contract, model=model, **tables)


def edit(path, old, new):
    text = path.read_text()
    assert text.count(old) == 1, old
    path.write_text(text.replace(old, new))


def probes(audit):
    return {probe["name"]: probe for probe in audit["probes"]}


def hazards(audit):
    return {probe["name"] for probe in audit["probes"] if probe["status"] == "hazard"}


@cache
def compiled_bugs():
    """solc's output for every contract in tests/data/bugs."""
    sources = {path.name: path.read_text() for path in (DATA / "bugs").glob("*.sol")}
    return {"contracts": compile_sources(sources, Settings(evm_version="shanghai"))}


def bug_target(folder, name, model=None, check=None, **contract):
    """A target file for one of the contracts in tests/data/bugs."""
    artifact = folder / "bugs.json"
    artifact.write_text(json.dumps(compiled_bugs()))
    contract = {
        "artifact": artifact.name,
        "name": name,
        "args": ["$feed"],
        "update": "poke()",
        "read": "price()",
        "interval": 3600,
    } | contract
    return write_toml(folder / f"{name}.toml", contract=contract, model=model, check=check)


def forge_test(folder, *more, solc=tools.SOLC_VERSION):
    """Run a handed-over test with real forge. Gives "red: why" or "green", or fails."""
    command = [tools.forge(), "test", "--root", ".", "--offline", "--force", *more]
    command += ["--use", tools.solc_launcher(solc)]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    if result.returncode == 0 and "1 tests passed, 0 failed" in result.stdout:
        return "green"
    assert "0 tests passed, 1 failed" in result.stdout, result.stdout + result.stderr
    assert result.returncode == 1
    return "red: " + result.stdout.partition("[FAIL: ")[2].partition("] test_finding")[0]


POSITIONS = [
    (197_400, 202_800, 3 * 10**18),
    (199_980, 200_640, 2 * 10**19),
    (204_000, 230_040, 10**18),
]


def pool_document(positions=POSITIONS, tick=200_311):
    """A made-up V3 pool as a subgraph gives it. One ETH is about 2,000 USD."""
    nets = Counter()
    for lower, upper, amount in positions:
        nets.update({lower: amount, upper: -amount})
    return {
        "token0": {"symbol": "USD", "decimals": "6"},
        "token1": {"symbol": "ETH", "decimals": "18"},
        "feeTier": "3000",
        "sqrtPrice": str(int(1.0001 ** ((tick + 0.5) / 2) * 2**96)),
        "tick": str(tick),
        "liquidity": str(sum(net for each, net in nets.items() if each <= tick)),
        "ticks": [{"tickIdx": str(each), "liquidityNet": str(nets[each])} for each in sorted(nets)],
    }
