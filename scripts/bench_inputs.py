"""The speed of verify on each kind of input, and the time that audit takes beside it.

python scripts/bench_inputs.py [--steps N]

Each is the whole command on one of the examples, with a warm cache. The last line compares the
audit of a mean of 30 feeds with that of 3.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from oracle_model.report.text import table

EXAMPLES = Path(__file__).parents[1] / "examples"
TARGETS = {
    "one Chainlink feed": "audit/fixed.toml",
    "two feeds and a sequencer": "inputs/chainlink.toml",
    "Pyth": "inputs/pyth.toml",
    "stub, behind a proxy": "inputs/stub.toml",
    "observed pool": "inputs/observed.toml",
    "Uniswap V2": "inputs/uniswap-v2.toml",
    "Uniswap V3": "inputs/uniswap-v3.toml",
}
MEAN = """pragma solidity ^0.8.20;
interface Feed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}
contract Mean {
    Feed[] feeds;
    constructor(Feed[] memory given) { feeds = given; }
    function price() external view returns (uint256 sum) {
        for (uint256 i; i < feeds.length; i++) {
            (, int256 answer,, uint256 updatedAt,) = feeds[i].latestRoundData();
            require(answer > 0 && block.timestamp - updatedAt <= 3900);
            sum += uint256(answer) * 1e10;
        }
        return sum / feeds.length;
    }
}
"""


def timed(*words: str) -> tuple[Any, float]:
    """A command's result, which must be a pass, and its seconds."""
    began = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-m", "oracle_model", *words, "--json"])
    return json.loads(output), time.perf_counter() - began


def audit_of_a_mean(folder: Path, feeds: int) -> float:
    """Its seconds, when it is compiled already."""
    ids = [f"feed{number}" for number in range(feeds)]
    inputs = "".join(f'[[input]]\nid = "{id_}"\nkind = "chainlink"\n' for id_ in ids)
    args = json.dumps([[f"${id_}" for id_ in ids]])
    (folder / "Mean.sol").write_text(MEAN)
    target = folder / "mean.toml"
    target.write_text(f'{inputs}[contract]\nsource = "Mean.sol"\nargs = {args}\nread = "price()"\n')
    return min(timed("audit", str(target))[1] for _ in range(2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", help="for verify, in the place of its default")
    steps = parser.parse_args().steps
    rows = [("input", "steps", "steps/s", "verify, s", "audit, s", "audit / verify")]
    for name, file in TARGETS.items():
        target = str(EXAMPLES / file)
        timed("verify", target, "--steps", "200")  # so that it is compiled
        run, verifying = timed(
            "verify", target, "--seed", "1", *(["--steps", steps] if steps else [])
        )
        _, auditing = timed("audit", target)
        rate = f"{run['steps'] / run['seconds']:,.0f}"
        seconds = (f"{verifying:.1f}", f"{auditing:.1f}", f"{auditing / verifying:.2f}")
        rows.append((name, f"{run['steps']:,}", rate, *seconds))
    print(table(rows, "<>>>>>"))
    with tempfile.TemporaryDirectory() as folder:
        few, many = (audit_of_a_mean(Path(folder), feeds) for feeds in (3, 30))
    print(f"audit of 3 feeds: {few:.1f} s, of 30: {many:.1f} s, {many / few:.1f} times as long")


if __name__ == "__main__":
    main()
