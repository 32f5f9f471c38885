"""Running a handed-over test with the kit's own forge, and the compiler that the test names."""

import json
import os
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oracle_model.chain.nodes import require_fork_url, without_secrets
from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE, read_text
from oracle_model.tables import Table, read_toml, shown
from oracle_model.toolchain import tools
from oracle_model.toolchain.process import run_tool

_SECONDS = 1_800
_VYPER_IN_TEST = re.compile(r"/vyper-(0\.\d{1,2}\.\d{1,3}(?:(?:a|b|rc)\d{1,2})?)-python")


@dataclass(frozen=True)
class ForgeResult:
    passed: bool
    reason: str | None
    solc: str


def run_forge(folder: Path, fork_url: str | None) -> ForgeResult:
    """Run the folder's test in forge's own EVM. The chain at `fork_url` is only read."""
    version = _solc_version(folder)
    environment = {
        key: e for key, e in os.environ.items() if not key.startswith(("FOUNDRY", "DAPP"))
    }
    # The test has the path of Vyper on the machine that wrote it, so point it at the same version
    # here.
    if vyper := _VYPER_IN_TEST.search(read_text(folder / "Finding.t.sol", 64 * MEBIBYTE)):
        environment.setdefault("VYPER", "\n".join(tools.vyper_command(vyper[1])))
    with tempfile.TemporaryDirectory(prefix="oracle-model-") as scratch:
        command = [str(tools.forge()), "test", "--root", ".", "--offline", "--json"]
        command += ["--use", str(tools.solc_launcher(version))]
        command += ["--out", f"{scratch}/out", "--cache-path", f"{scratch}/cache"]
        environment["FOUNDRY_TEST_FAILURES_FILE"] = f"{scratch}/failures"
        if fork_url:
            require_fork_url(fork_url)
            command += ["--fork-url", fork_url, "--no-storage-caching"]
        result = run_tool(command, "forge", _SECONDS, cwd=folder, env=environment)

    def safe(text: str) -> str:
        return without_secrets(text, fork_url) if fork_url else text

    tests = _tests(result.stdout)
    if not tests:
        said = safe((result.stderr or result.stdout).strip())[-2_000:] or "it found none"
        raise InputError(f"forge ran no test in {folder}: {said}")
    failed = [each for each in tests if each.get("status") != "Success"]
    return ForgeResult(not failed, safe(str(failed[0].get("reason"))) if failed else None, version)


def _solc_version(folder: Path) -> str:
    path = folder / "foundry.toml"
    profiles = Table(read_toml(path).get("profile", {}), f"profile in {path}", None)
    version = Table(profiles.values.get("default", {}), str(path), None).text(
        "solc", tools.SOLC_VERSION
    )
    if not re.fullmatch(r"0\.\d{1,2}\.\d{1,3}", version):
        raise InputError(f'solc in {path} must look like "0.8.30", not {shown(version)}')
    return version


def _tests(output: str) -> list[dict[str, Any]]:
    try:
        suites = json.loads(output.strip().splitlines()[-1])
        return [test for suite in suites.values() for test in suite["test_results"].values()]
    except (ValueError, LookupError, AttributeError, TypeError):
        return []
