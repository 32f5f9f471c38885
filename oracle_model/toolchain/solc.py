"""Running solc: the user's native one, or else solc-js, which stays up between compilations."""

import atexit
import json
import re
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from oracle_model.deadline import require_time, seconds_to_wait
from oracle_model.errors import SetupError
from oracle_model.toolchain import tools
from oracle_model.toolchain.process import guarded, run_tool

NOT_ON_NPM = {"0.8.1": "0.8.2"}
"""For each release that npm lacks, the one that takes its place in solc-js."""
_COMPILE_SECONDS = 3_600
_MOST_KEPT = 2
"""Each version that stays up holds some hundred megabytes."""
_running: dict[tuple[str, ...], "_SolcJs"] = {}
_lock = threading.Lock()


def compile_json(request: Mapping[str, Any], version: str, native: Path | None) -> dict[str, Any]:
    """solc's standard JSON output. The request must hold every source that it needs."""
    if native:
        return _compile_natively(request, native)
    if version in NOT_ON_NPM:
        request, version = _without_pragmas(request), NOT_ON_NPM[version]
    command = tuple(tools.solc_command(version))
    with _lock:
        solc = _running.pop(command, None) or _SolcJs(command)
        try:
            output = solc.ask(request, version)
        except BaseException:  # it may be left in the middle of an answer
            solc.close()
            raise
        _running[command] = solc
        while len(_running) > _MOST_KEPT:
            _running.pop(next(iter(_running))).close()
    return output


def _compile_natively(request: Mapping[str, Any], program: Path) -> dict[str, Any]:
    # solc may read an import from the folder that it runs in, so that is empty.
    with tempfile.TemporaryDirectory(prefix="oracle-model-") as empty:
        command = [str(program), "--standard-json"]
        result = run_tool(command, "solc", _COMPILE_SECONDS, json.dumps(request), cwd=empty)
    try:
        output: dict[str, Any] = json.loads(result.stdout)
    except ValueError:
        said = " ".join(result.stderr.split())[-300:] or f"status {result.returncode}"
        raise SetupError(f"{program} failed: {said}") from None
    return output


def _without_pragmas(request: Mapping[str, Any]) -> dict[str, Any]:
    """The request with spaces for each version's pragma, so that no line or byte moves."""

    def blanked(text: str) -> str:
        pragma = r"pragma\s+solidity[\s\d.^~<>=|*xX-]*;"
        return re.sub(pragma, lambda found: re.sub(r"\S", " ", found[0]), text)

    sources = {unit: {"content": blanked(e["content"])} for unit, e in request["sources"].items()}
    return {**request, "sources": sources}


@atexit.register
def _close_all() -> None:
    while _running:
        _running.popitem()[1].close()


class _SolcJs:
    def __init__(self, command: Sequence[str]) -> None:
        self._stack, pipe = ExitStack(), subprocess.PIPE
        self._complaints = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._process = self._stack.enter_context(
            guarded(
                [*command, "--serve"], stdin=pipe, stdout=pipe, stderr=self._complaints, cwd="/"
            )
        )

    def ask(self, request: Mapping[str, Any], version: str) -> dict[str, Any]:
        process = self._process
        assert process.stdin is not None and process.stdout is not None
        timer = threading.Timer(seconds_to_wait(_COMPILE_SECONDS), process.terminate)
        timer.daemon = True
        timer.start()
        try:
            process.stdin.write(json.dumps(request) + "\n")
            process.stdin.flush()
            output: dict[str, Any] = json.loads(process.stdout.readline())
        except RecursionError:
            raise SetupError("the source is nested too deeply to be read") from None
        except (OSError, ValueError):
            require_time()
            if timer.finished.is_set():
                raise SetupError(f"solc did not finish in {_COMPILE_SECONDS:,} s") from None
            self._complaints.seek(0)
            said = self._complaints.read().decode(errors="replace")
            errors = re.findall(r"(?m)^\w*Error\b.*", said) or [" ".join(said.split())]
            raise SetupError(f"solc-js {version} failed: {errors[0][:300]}") from None
        finally:
            timer.cancel()
        return output

    def close(self) -> None:
        with suppress(OSError):  # its input cannot be flushed once it has gone
            self._stack.close()
