"""A solc that stays up between compilations, since it takes a second to load and warm up."""

import atexit
import json
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from oracle_model.errors import SetupError
from oracle_model.toolchain import tools
from oracle_model.toolchain.process import guarded

_COMPILE_SECONDS = 600
_MOST_KEPT = 2
"""Each version that stays up holds some hundred megabytes."""
_running: dict[tuple[str, ...], "_Solc"] = {}
_lock = threading.Lock()


def compile_json(
    request: Mapping[str, Any], version: str, roots: Sequence[Path] = ()
) -> tuple[dict[str, Any], dict[str, str | None]]:
    """solc's standard JSON output, and the hash of each file that it asked for under `roots`."""
    command = tuple(tools.solc_command(version))
    places = [str(each.absolute()) for each in (*roots, Path())]
    with _lock:
        solc = _running.pop(command, None) or _Solc(command)
        try:
            answer = solc.ask({"request": request, "roots": places}, version)
        except BaseException:  # it may be left in the middle of an answer
            solc.close()
            raise
        _running[command] = solc
        while len(_running) > _MOST_KEPT:
            _running.pop(next(iter(_running))).close()
    return json.loads(answer["output"]), answer["imports"]


@atexit.register
def _close_all() -> None:
    while _running:
        _running.popitem()[1].close()


class _Solc:
    def __init__(self, command: Sequence[str]) -> None:
        self._stack, pipe = ExitStack(), subprocess.PIPE
        self._complaints = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._process = self._stack.enter_context(
            guarded(
                [*command, "--serve"], stdin=pipe, stdout=pipe, stderr=self._complaints, cwd="/"
            )
        )

    def ask(self, question: Mapping[str, Any], version: str) -> Any:
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        deadline = threading.Timer(_COMPILE_SECONDS, process.terminate)
        deadline.daemon = True
        deadline.start()
        try:
            process.stdin.write(json.dumps(question) + "\n")
            process.stdin.flush()
            return json.loads(process.stdout.readline())
        except (OSError, ValueError):
            if deadline.finished.is_set():
                raise SetupError(f"solc did not finish in {_COMPILE_SECONDS} s") from None
            self._complaints.seek(0)
            said = self._complaints.read().decode(errors="replace")
            raise SetupError(f"solc {version} failed: {said[-300:]}") from None
        finally:
            deadline.cancel()

    def close(self) -> None:
        with suppress(OSError):  # its input cannot be flushed once it has gone
            self._stack.close()
