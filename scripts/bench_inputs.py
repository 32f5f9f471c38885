"""The speed of verify on each kind of input, and the time that audit takes beside it.

python scripts/bench_inputs.py [--steps N]

Each is the whole command on one of the examples, with a warm cache.
"""

import argparse
import json
import subprocess
import sys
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


def timed(*words: str) -> tuple[Any, float]:
    """A command's result, which must be a pass, and its seconds."""
    began = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-m", "oracle_model", *words, "--json"])
    return json.loads(output), time.perf_counter() - began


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


if __name__ == "__main__":
    main()
