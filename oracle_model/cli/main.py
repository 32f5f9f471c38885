"""The `oracle-model` command: dispatch, exit status and the one place that prints errors."""

import argparse
import gc
import importlib
import io
import json
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from oracle_model.chain.secrets import URL, without_secrets
from oracle_model.cli.common import command_text
from oracle_model.cli.signals import ending_on_signals
from oracle_model.errors import InputError, OracleModelError
from oracle_model.report.text import printable
from oracle_model.toolchain.cache import cache_folder

_COMMANDS = {
    "scan": "find the oracles in a project or at an address, and audit them",
    "verify": "compare an oracle contract with its model on a local chain",
    "audit": "probe an oracle contract for hazards, with no model",
    "init": "draft a target file from a contract",
    "replay": "run a saved failure again",
    "smooth": "smooth a price file, and plot it",
    "simulate": "compare oracles under an attack or a crash",
    "attack-cost": "find the cheapest way to move an oracle",
    "recommend": "find the caps and periods at which no attack pays",
    "snapshot": "save a live Uniswap or Curve pool as a pool file",
    "prove": "prove the filters' properties for all inputs",
}
_EXIT_STATUS = "exit status: 0 all holds, 1 a finding, 2 bad input, bad set-up or no verdict"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    sys.stderr = sys.stderr or Path(os.devnull).open("w")  # noqa: SIM115
    if sys.stdout is None:
        print("error: standard output is closed", file=sys.stderr)
        return 2
    # A run keeps millions of small tuples. At Python's default of 700, scanning them again and
    # again for cycles takes a third of its time.
    gc.set_threshold(100_000)
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a user's text may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _keep_libraries_out_of_the_working_folder()
        arguments = _parse(words)
        with ending_on_signals():
            status: int = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (OracleModelError, OSError) as error:
        return _failed(str(error), words)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
    except Exception:
        # Python's own status for a crash is 1, which would read as a finding.
        print(_without_keys(traceback.format_exc(), words), end="", file=sys.stderr)
        return _failed("this is a bug in oracle-model, not a verdict", words)
    return status


def _keep_libraries_out_of_the_working_folder() -> None:
    """It may be a client's. Hypothesis would write there, and matplotlib read its settings."""
    os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", str(cache_folder() / "hypothesis"))
    if os.path.lexists("matplotlibrc"):
        with chdir(cache_folder()):
            importlib.import_module("matplotlib")


def _without_keys(message: str, words: Sequence[str]) -> str:
    """A URL may stand anywhere among the words, as it does after a mistyped flag."""
    for url in (url for word in words for url in URL.findall(word)):
        message = without_secrets(message, url)
    return message


def _failed(message: str, words: Sequence[str]) -> int:
    message = _without_keys(message, words)
    print(f"error: {printable(message)}", file=sys.stderr)
    if "--json" in words:
        print(json.dumps({"error": message}))
    return 2


def _parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="oracle-model",
        description="Simulate, verify and prove on-chain price oracles.",
        epilog=_EXIT_STATUS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version("oracle-model"))
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, epilog=_EXIT_STATUS, allow_abbrev=False
        )
        if words[:1] == [name]:  # only the chosen command's libraries are loaded
            module = importlib.import_module(f"oracle_model.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run, command=command_text(words))
    arguments, unknown = parser.parse_known_args(words)
    if unknown:  # the value of a mistyped flag may be a URL with no scheme, or a bare key
        flags = [each.partition("=")[0] for each in unknown if each.startswith("-")]
        parser.error(f"unrecognized arguments: {' '.join(flags or unknown)}")
    return arguments
