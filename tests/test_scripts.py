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
    limits = [8_000, 3_500, 15_000, 6_000, 15_000, 6_000]
    assert all(2_100 < used <= limit for used, limit in zip(gas[:6], limits, strict=True))
