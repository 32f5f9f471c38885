"""Running forge's tests in a scratch folder, which holds copies of just what they need."""

import json
import shlex
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from subprocess import CompletedProcess
from typing import Any

import certifi
import msgspec

from oracle_model.errors import InputError
from oracle_model.toolchain import tools
from oracle_model.toolchain.compiler import Settings, completed, run_solc
from oracle_model.toolchain.process import ToolTimeout, scratch_folder
from oracle_model.toolchain.sandbox import MOST_MEMORY, Rights, run_contained

_BUILD_SECONDS = 600
_CERTIFICATES = Path(certifi.where())
"""forge makes no HTTP client without some, even for loopback."""
_CAT = shutil.which("cat", path="/bin:/usr/bin:/run/current-system/sw/bin") or "cat"


class ScratchForge:
    """A forge that may write only in `copy`, and that can start no program while a test runs."""

    def __init__(self, scratch: Path) -> None:
        self.copy = scratch / "copy"
        self._own = scratch / "own"
        """For forge's settings and its compiler. A test can read this folder, but not change it."""
        self._root = self.copy
        for folder in (self.copy, self._own):
            folder.mkdir()

    def write(self, place: Path, content: str | bytes) -> None:
        place.parent.mkdir(parents=True, exist_ok=True)
        place.write_bytes(content.encode() if isinstance(content, str) else content)

    def build(self, root: Path, settings: Mapping[str, Any], solc: Settings) -> None:
        """Build the project at `root` in the copy, with these settings for its foundry.toml.

        The kit compiles, and keeps the result. forge's compiler is a script that first takes down
        forge's request, and then gives it the answer.
        """
        self._root = root
        fixed = {"solc": solc.version, "offline": True, "ffi": False, "libs": []}
        fixed |= {"auto_detect_remappings": False, "lint": {"lint_on_build": False}}
        self.write(self._own / "foundry.toml", foundry_toml({**settings, **fixed}))
        asked, answer = self.copy / ".request.json", self._own / "answer.json"
        result = self._build_with(f"{_CAT} > {shlex.quote(str(asked))}", solc.version)
        if not asked.exists():
            raise InputError(f"forge found nothing to build: {_short(result)}")
        request = completed(json.loads(asked.read_bytes()), [root, self.copy])
        self.write(answer, json.dumps(run_solc(request, solc)))
        script = f"{_CAT} > /dev/null; {_CAT} {shlex.quote(str(answer))}"
        if (result := self._build_with(script, solc.version)).returncode != 0:
            raise InputError(f"forge cannot build it: {_short(result)}")

    def test(
        self,
        words: Sequence[str],
        seconds: float,
        *,
        dotenv: str | None = None,
        port: int | None = None,
    ) -> dict[str, Any]:
        """The results of each test, by its signature. Raises InputError if forge gives none.

        forge itself loads the variables in `dotenv`, so they cannot change how it is started.
        """
        folder = self._root
        if dotenv is not None:  # it takes them from where it runs, which is then not the copy
            folder = self._own
            self.write(folder / ".env", dotenv)
        rights = Rights(read=[self._own, _CERTIFICATES], write=[self.copy], port=port)
        # Its output goes to a file, which cannot grow beyond the sandbox's limit.
        with tempfile.TemporaryFile() as output:
            try:
                result = self._run(["test", "--json", *words], rights, seconds, folder, output)
            except ToolTimeout:
                raise InputError(f"it does not end within {seconds:g} s") from None
            output.seek(0)
            last_line = output.read().strip().rpartition(b"\n")[2]
        try:
            suites = msgspec.json.decode(last_line).values()
            tests = {name: e for suite in suites for name, e in suite["test_results"].items()}
        except (msgspec.DecodeError, LookupError, AttributeError, TypeError):
            tests = {}
        if tests:
            return tests
        if "memory allocation" in result.stderr or "File too large" in result.stderr:
            raise InputError(f"it needs more than {MOST_MEMORY // 2**30} GiB of memory")
        raise InputError(f"forge ran no test: {_short(result)}")

    def _build_with(self, script: str, version: str) -> CompletedProcess[str]:
        # forge takes the version of a compiler in this place on trust, and does not run it to ask.
        compiler = self._own / f".svm/{version}/solc-{version}"
        self.write(compiler, f"#!/bin/sh\n{script}\n")
        compiler.chmod(0o755)
        programs = [compiler, Path("/bin/sh"), Path(_CAT)]
        rights = Rights(read=[self._own], write=[self.copy], run=programs)
        return self._run(["build"], rights, _BUILD_SECONDS, self._own)

    def _run(
        self,
        words: Sequence[str],
        rights: Rights,
        seconds: float,
        folder: Path,
        output: object = None,
    ) -> CompletedProcess[str]:
        own = {"HOME": str(self._own), "FOUNDRY_CONFIG": str(self._own / "foundry.toml")}
        own |= {"TMPDIR": str(self.copy), "NO_COLOR": "1", "RAYON_NUM_THREADS": "2"}
        own |= {"SSL_CERT_FILE": str(_CERTIFICATES)}
        own |= {"TOKIO_WORKER_THREADS": "2"}  # each thread's memory counts against the limit
        return run_contained(
            [str(tools.forge()), *words, "--root", str(self._root)],
            "forge",
            seconds,
            rights,
            cwd=folder,
            variables=own,
            **({"stdout": output} if output else {}),
        )


@contextmanager
def scratch_forge() -> Iterator[ScratchForge]:
    with scratch_folder() as scratch:
        yield ScratchForge(scratch)


def _short(result: CompletedProcess[str]) -> str:
    said = " ".join((result.stderr or result.stdout or "").split())
    return said[-1_000:] or f"it ended with status {result.returncode}"


def foundry_toml(settings: Mapping[str, Any]) -> str:
    """A foundry.toml with these settings in its default profile."""
    lines = (f"{key} = {_toml(value)}" for key, value in settings.items())
    return "\n".join(["[profile.default]", *lines, ""])


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{k if k.isidentifier() else _toml(k)} = {_toml(e)}" for k, e in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
