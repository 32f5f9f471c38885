"""The time of a scan of ten oracles: at first, with tests that have no oracle, and a second time.

python scripts/bench_scan.py [--turns 3]

The project is the example's, with seven of the other examples' oracles and no test for those. Each
turn changes a comment in every file, so that none of the project's builds is in the cache.
"""

import argparse
import json
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from oracle_model.toolchain.cache import cache_part

EXAMPLES = Path(__file__).parents[1] / "examples"
OTHERS = (
    *("audit/VaultOracle.sol", "audit/VaultOracleFixed.sol", "inputs/CrossRate.sol"),
    *(
        "inputs/PythAdapter.sol",
        "inputs/PairTwap.sol",
        "inputs/PoolTwap.sol",
        "inputs/ShareFloor.sol",
    ),
)


def timed(folder: Path, *words: str) -> tuple[float, int, str]:
    """Its seconds, how often it ran a compiler, and what it printed. Each such run is kept."""
    before, began = set(cache_part("builds").iterdir()), time.perf_counter()
    command = [sys.executable, "-m", "oracle_model", *words, "--json"]
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    return time.perf_counter() - began, len(set(cache_part("builds").iterdir()) - before), printed


def unrelated_test(number: int) -> str:
    """Sixty tests that deploy no oracle. Every other such file imports the oracles all the same."""
    imports = 'import "../src/Oracles.sol";' if number % 2 else ""
    tests = "".join(
        f"function test{case}(string memory key) public {{ seen[key].push({case}); "
        f'require(keccak256(abi.encode(key, seen[key])) != 0, "case {number}.{case}"); }}\n'
        for case in range(60)
    )
    return (
        f"pragma solidity ^0.8.20; {imports}\ncontract Other{number}Test {{\n"
        f"mapping(string => uint256[]) seen; function setUp() public {{}}\n{tests}}}\n"
    )


def new_project(parent: Path, unrelated_tests: int) -> Path:
    project = shutil.copytree(EXAMPLES / "project", parent / secrets.token_hex(4))
    for each in OTHERS:
        shutil.copy(EXAMPLES / each, project / "src")
    for number in range(unrelated_tests):
        (project / f"test/Other{number}.t.sol").write_text(unrelated_test(number))
    for file in project.rglob("*.sol"):
        file.write_text(f"{file.read_text()}// {project.name}\n")
    return project


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--turns", type=int, default=3)
    runs: dict[str, list[tuple[float, int, str]]] = {}
    with tempfile.TemporaryDirectory() as scratch:
        timed(new_project(Path(scratch), 0), "scan")  # this builds the kit's own contracts
        for _ in range(parser.parse_args().turns):
            plain, padded = (new_project(Path(scratch), count) for count in (0, 12))
            for name, project in (
                ("first scan", plain),
                ("with 12 tests that have no oracle", padded),
                ("second scan", padded),
            ):
                runs.setdefault(name, []).append(timed(project, "scan"))
    first = median(seconds for seconds, _, _ in runs["first scan"])
    for name, turns in runs.items():
        seconds, compiled = median(each[0] for each in turns), max(each[1] for each in turns)
        oracles = min(len(json.loads(each[2])["oracles"]) for each in turns)
        print(
            f"{name}: {oracles} oracles, {seconds:.1f} s, {seconds / first:.2f} of the first, "
            f"{compiled} runs of the compiler"
        )


if __name__ == "__main__":
    main()
