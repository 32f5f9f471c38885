"""Memory and disk of a long `verify`, Anvil's included, for each fifth of the run.

python scripts/bench_campaign.py [--seconds 600]
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from _measure import resident_megabytes, start

from oracle_model.report.text import table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=600)
    seconds = parser.parse_args().seconds
    memory, disk = [0.0] * 5, [0] * 5
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TMPDIR"] = folder
        began, process = time.monotonic(), start("verify", "--duration", str(seconds))
        while process.poll() is None:
            fifth = min(int(5 * (time.monotonic() - began) / seconds), 4)
            memory[fifth] = max(memory[fifth], resident_megabytes(process))
            files = (Path(place, name) for place, _, names in os.walk(folder) for name in names)
            disk[fifth] = max(disk[fifth], sum(file.stat().st_size for file in files))
            time.sleep(0.5)
    assert process.returncode == 0, "verify failed"
    rows = [
        (str(n), f"{used:.0f}", f"{used / memory[0]:.2f}", str(stored))
        for n, (used, stored) in enumerate(zip(memory, disk, strict=True), 1)
    ]
    print(table([("fifth", "peak MB", "against the first", "bytes on disk"), *rows], ">>>>"))


if __name__ == "__main__":
    main()
