"""The time of a scan of ten oracles, beside that of `make verify`.

python scripts/bench_scan.py

The project is the example's, with seven of the other examples' oracles and no test for those. Each
command runs twice, and the second run counts, so that the kit's own builds are in its cache. forge
builds the project anew each time, and that is the part that is taken off.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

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


def timed(folder: str, *words: str) -> tuple[str, float, float]:
    """What it printed, its seconds, and those of them that were forge's build."""
    began = built = time.perf_counter()
    command = [sys.executable, "-m", "oracle_model", *words, "--json"]
    with tempfile.TemporaryFile("w+") as out:
        with subprocess.Popen(command, cwd=folder, stdout=out, stderr=subprocess.PIPE) as process:
            for line in process.stderr or ():
                if line.startswith(b"running each"):
                    built = time.perf_counter()
        out.seek(0)
        return out.read(), time.perf_counter() - began, built - began


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        project = shutil.copytree(EXAMPLES / "project", Path(folder, "project"))
        for each in OTHERS:
            shutil.copy(EXAMPLES / each, project / "src")
        _, verifying, _ = [timed(folder, "verify") for _ in range(2)][-1]
        printed, scanning, building = [timed(folder, "scan", "project") for _ in range(2)][-1]
    count = len(json.loads(printed)["oracles"])
    print(f"verify: {verifying:.1f} s")
    print(f"scan of {count} oracles: {scanning:.1f} s, of which {building:.1f} s are forge's build")
    print(f"scan / verify, beyond the build: {(scanning - building) / verifying:.2f}")


if __name__ == "__main__":
    main()
