"""Runs a program for as long as its owner lives.

Usage: python guard.py LIFELINE_FD SCRATCH_FOLDER PROGRAM [ARGUMENT...]

The owner holds the other end of the lifeline pipe. However it ends, even by SIGKILL, the pipe
closes; this process then kills the program's whole group and removes the scratch folder. It runs
as a bare script, so it imports nothing of the kit.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import threading


def _guard(lifeline: int, scratch: str, command: list[str]) -> int:
    try:
        program = subprocess.Popen(command, start_new_session=True)
    except OSError as error:
        print(f"{command[0]}: {error.strerror}", file=sys.stderr)
        return 127

    def kill(*_: object) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(program.pid, signal.SIGKILL)

    def watch() -> None:
        os.read(lifeline, 1)
        kill()

    signal.signal(signal.SIGTERM, kill)
    threading.Thread(target=watch, daemon=True).start()
    status = program.wait()
    kill()
    if scratch:
        shutil.rmtree(scratch, ignore_errors=True)
    return status if status >= 0 else 128 - status


if __name__ == "__main__":
    sys.exit(_guard(int(sys.argv[1]), sys.argv[2], sys.argv[3:]))
