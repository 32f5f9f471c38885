"""Child processes that cannot outlive us."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from oracle_model.deadline import require_time, seconds_to_wait
from oracle_model.errors import SetupError


class ToolTimeout(SetupError):
    """A program was stopped, as it took longer than it may."""


@contextmanager
def guarded(
    command: Sequence[str], scratch: Path | None = None, **options: Any
) -> Iterator["subprocess.Popen[str]"]:
    """Run a program until the block ends or this process dies. `scratch` is removed then."""
    guard = [sys.executable, "-I", "-S", str(Path(__file__).with_name("guard.py"))]
    lifeline, our_end = os.pipe()
    with os.fdopen(our_end, "wb") as held:
        try:
            # In a session of its own it does not get the terminal's Ctrl-C, so we can finish first.
            process = subprocess.Popen(
                [*guard, str(lifeline), str(scratch or ""), *command],
                pass_fds=[lifeline],
                start_new_session=True,
                encoding="utf-8",
                errors="replace",
                **options,
            )
        finally:
            os.close(lifeline)
        with process:
            try:
                yield process
            finally:
                held.close()
                process.terminate()  # a forked copy of us may still hold the lifeline open


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder that goes when the block ends, or this process does, even by SIGKILL."""
    with tempfile.TemporaryDirectory(prefix="oracle-model-", ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()
        with guarded(["/bin/sh", "-c", "read _"], folder, stdin=subprocess.PIPE):
            yield folder


def run_tool(
    command: Sequence[str], name: str, seconds: float, stdin: str = "", **options: Any
) -> "subprocess.CompletedProcess[str]":
    """Run a program to its end, and capture what it prints."""
    options = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE) | options
    with guarded(command, **options) as process:
        try:
            output, errors = process.communicate(stdin, timeout=seconds_to_wait(seconds))
        except subprocess.TimeoutExpired:
            require_time()
            raise ToolTimeout(f"{name} did not finish in {seconds:g} s") from None
        return subprocess.CompletedProcess(command, process.returncode, output, errors)
