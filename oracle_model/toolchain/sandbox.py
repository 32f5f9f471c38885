"""Running a tool on a client's code, with no rights but those that it is given."""

import json
import multiprocessing
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from subprocess import CompletedProcess
from typing import Any

from oracle_model.files import MEBIBYTE
from oracle_model.toolchain.process import run_tool

MOST_MEMORY = 2_048 * MEBIBYTE
_LARGEST_FILE = 256 * MEBIBYTE
_LIBRARIES = ("/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/local/lib", "/etc/ld.so.cache")
_LIBRARIES_OF_MACOS = ("/usr/lib", "/System/Library", "/System/Volumes/Preboot", "/private/var/db")
_DANGERS = {"files": "read and change your files", "sockets": "open connections"}
_SANDBOX_EXEC = "/usr/bin/sandbox-exec"
_TRIAL_SECONDS = 120


@dataclass(frozen=True, kw_only=True)
class Rights:
    """Each path is a file, or a folder with all that is in it."""

    read: Sequence[Path] = ()
    write: Sequence[Path] = ()
    run: Sequence[Path] = ()
    """The programs that the tool may start."""
    port: int | None = None
    """The one port of this machine that it may connect to."""


def run_contained(
    command: Sequence[str],
    name: str,
    seconds: float,
    rights: Rights,
    *,
    cwd: Path,
    variables: Mapping[str, str],
    **options: Any,
) -> CompletedProcess[str]:
    """Run a tool to its end. It has these `variables`, and none of the user's environment."""
    _warn_once()
    environment = dict(variables)
    if "LD_LIBRARY_PATH" in os.environ:
        environment["LD_LIBRARY_PATH"] = os.environ["LD_LIBRARY_PATH"]
    contained = _contained(command, rights, _limits_that_work())
    return run_tool(contained, name, seconds, cwd=cwd, env=environment, **options)


def can_block_connections() -> bool:
    return "sockets" in _limits_that_work()


@cache
def _warn_once() -> None:
    dangers = [words for limit, words in _DANGERS.items() if limit not in _limits_that_work()]
    if dangers and multiprocessing.parent_process() is None:
        print(
            "warning: this system cannot isolate the project's code, which could "
            f"{', and '.join(dangers)}. That takes Landlock and seccomp on Linux, or sandbox-exec "
            "on macOS. If you do not trust the project, stop now and use a virtual machine.",
            file=sys.stderr,
            flush=True,
        )


@cache
def _limits_that_work() -> tuple[str, ...]:
    """Found by trying each. One that works here and then fails stops the tool."""
    command = ["/usr/bin/true"] if sys.platform == "darwin" else []
    return tuple(
        limit
        for limit in _DANGERS
        if run_tool(_contained(command, Rights(), [limit]), "a trial", _TRIAL_SECONDS).returncode
        == 0
    )


def _contained(command: Sequence[str], rights: Rights, limits: Sequence[str]) -> list[str]:
    programs = [*command[:1], *map(str, rights.run)]
    readable = [*map(str, rights.read), "/dev/urandom"]
    readable += filter(os.path.isabs, os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep))
    writable = [*map(str, rights.write), os.devnull]
    if sys.platform == "darwin" and limits:
        profile = _profile_for_macos(readable, writable, programs, rights.port, limits)
        command, limits = [_SANDBOX_EXEC, "-p", profile, *command], ()
    loaders = [str(each) for folder in ("/lib", "/lib64") for each in Path(folder).glob("ld-*")]
    granted = {
        "limits": limits,
        "read": [*readable, *_LIBRARIES],
        "write": writable,
        "run": [*programs, *loaders],
        "port": rights.port,
        "memory": MOST_MEMORY,
        "file_size": _LARGEST_FILE,
    }
    script = Path(__file__).with_name("confine.py")
    return [sys.executable, "-I", "-S", str(script), json.dumps(granted), *command]


def _profile_for_macos(
    readable: list[str],
    writable: list[str],
    programs: list[str],
    port: int | None,
    limits: Sequence[str],
) -> str:
    """Rules for sandbox-exec, in which a later one wins."""

    def under(paths: Sequence[str]) -> str:
        real = (json.dumps(os.path.realpath(each), ensure_ascii=False) for each in paths)
        return " ".join(f"(subpath {each})" for each in real)

    rules = ["(version 1)", "(allow default)"]
    if "files" in limits:
        everything = [*readable, *writable, *programs, *_LIBRARIES_OF_MACOS]
        rules += [
            "(deny file-read-data file-write* process-exec)",
            f'(allow file-read-data (literal "/") {under(everything)})',
            f"(allow file-write* {under(writable)})",
            # /bin/sh only starts another shell there.
            f"(allow process-exec file-read-data {under([*programs, '/bin/bash'])})",
        ]
    if "sockets" in limits:
        rules.append("(deny network*)")
        if port is not None:
            rules.append(f'(allow network-outbound (remote ip "localhost:{port}"))')
    return "\n".join(rules)
