"""The gas snapshot."""

import subprocess
import sys

from tests.support import ROOT


def script(name, *flags):
    result = subprocess.run(
        [sys.executable, ROOT / "scripts" / name, *flags], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_gas_equals_the_snapshot_and_is_within_its_limits():
    measured = script("bench_gas.py")
    assert measured == (ROOT / "gas-snapshot.txt").read_text()
    gas = [int(line.split()[-1]) for line in measured.splitlines()]
    limits = [8_000, 3_500, 15_000, 6_000, 15_000, 6_000, 7_000, 1_500, 2_000]
    assert all(500 < used <= limit for used, limit in zip(gas[:-1], limits, strict=True))
