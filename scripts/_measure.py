"""Running the command line under a stopwatch, for the benchmarks."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil


def start(*words: str) -> psutil.Popen:
    quiet = subprocess.DEVNULL
    return psutil.Popen([sys.executable, "-m", "oracle_model", *words], stdout=quiet, stderr=quiet)


def resident_megabytes(process: psutil.Process) -> float:
    """Of a process and all that it has started."""
    total = 0
    with suppress(psutil.NoSuchProcess):
        for each in (process, *process.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                total += each.memory_info().rss
    return total / 1e6


def measure(*words: str) -> tuple[float, float]:
    """A command's seconds, and its peak memory in MB as seen 20 times a second."""
    began, process, peak = time.perf_counter(), start(*words), 0.0
    while process.poll() is None:
        peak = max(peak, resident_megabytes(process))
        time.sleep(0.05)
    assert process.returncode == 0, f"{words} failed"
    return time.perf_counter() - began, peak
