"""Starting Anvil and Ganache on a free loopback port."""

import json
import os
import re
import subprocess
import tempfile
import threading
from base64 import b64encode
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import unquote

from oracle_model.chain.rpc import Rpc, timeout_seconds
from oracle_model.errors import ChainError, InputError, OracleModelError
from oracle_model.toolchain import npm, tools
from oracle_model.toolchain.process import guarded

GENESIS_TIME = 1_700_000_000
BLOCK_GAS = 2**50
_LEAST_SECRET = 4
"""Shorter parts of a URL, such as "v2", are no keys."""
_LISTENING = re.compile(r"Listening on 127\.0\.0\.1:(\d+)")


@contextmanager
def start_anvil(fork_url: str | None = None, genesis: int = GENESIS_TIME) -> Iterator[Rpc]:
    """An Anvil with free gas that mines only when told to. A fork only reads from its origin."""
    command = [str(tools.anvil()), "--host", "127.0.0.1", "--port", "0", "--no-cors"]
    command += ["--accounts", "1", "--auto-impersonate", "--no-mining", "--order", "fifo"]
    command += ["--gas-limit", str(BLOCK_GAS), "--base-fee", "0", "--gas-price", "0"]
    command += ["--no-request-size-limit", "--disable-code-size-limit", "--disable-console-log"]
    command += ["--disable-min-priority-fee", "--prune-history"]
    if fork_url is None:
        command += ["--timestamp", str(genesis)]
    else:
        require_fork_url(fork_url)
        command += ["--fork-url", fork_url, "--no-storage-caching", "--retries", "1"]
    try:
        with _serve("Anvil", lambda scratch: [*command, "--cache-path", str(scratch)]) as rpc:
            rpc("anvil_setLoggingEnabled", False)
            yield rpc
    except OracleModelError as error:
        if fork_url is None:
            raise
        raise type(error)(without_secrets(str(error), fork_url)) from None


@contextmanager
def start_ganache(genesis: int = GENESIS_TIME) -> Iterator[Rpc]:
    """A Ganache with free gas that mines only when told to."""
    options = {
        "logging": {"quiet": True},
        "wallet": {"totalAccounts": 1, "deterministic": True},
        "chain": {"time": genesis * 1000, "allowUnlimitedContractSize": True},
        "miner": {"blockGasLimit": hex(BLOCK_GAS), "timestampIncrement": 1},
    }
    script = Path(__file__).with_name("ganache.js")
    package = tools.npm_package("ganache", tools.GANACHE_VERSION)
    command = [str(npm.node()), str(script), str(package), json.dumps(options)]
    with _serve("Ganache", lambda _: command) as rpc:
        rpc("miner_stop")
        yield rpc


@contextmanager
def _serve(name: str, command: Callable[[Path], list[str]]) -> Iterator[Rpc]:
    seconds = timeout_seconds()
    scratch = Path(tempfile.mkdtemp(prefix="oracle-model-"))
    # Foundry takes settings from the environment, and Anvil's host is one of them.
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith(("ANVIL", "FOUNDRY"))
    }
    environment |= {"TMPDIR": str(scratch), "NO_COLOR": "1"}
    said: deque[str] = deque(maxlen=6)
    ports: list[int] = []
    settled = threading.Event()

    def listen(process: "subprocess.Popen[str]") -> None:
        assert process.stdout is not None
        # Read from a duplicate descriptor, so that closing the pipe never waits for this thread.
        with os.fdopen(os.dup(process.stdout.fileno()), errors="replace") as lines:
            for line in lines:
                said.append(line.strip())
                if match := _LISTENING.search(line):
                    ports.append(int(match[1]))
                    settled.set()
        settled.set()

    with guarded(
        command(scratch),
        scratch,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        cwd=scratch,
        env=environment,
    ) as process:
        threading.Thread(target=listen, args=[process], daemon=True).start()
        if not settled.wait(seconds):
            raise ChainError(f"{name} hung: it did not start in {seconds:g} s")
        if not ports:
            raise ChainError(f"{name} did not start: {' '.join(said).strip() or 'it said nothing'}")
        with closing(Rpc(name, ports[0])) as rpc:
            yield rpc


def require_fork_url(text: str) -> None:
    if not re.match(r"(https?|wss?)://\S+$", text):
        raise InputError("the fork URL must start with http://, https://, ws:// or wss://")


def without_secrets(message: str, fork_url: str) -> str:
    """The message with the fork URL, and each part of it that may be an API key, masked.

    Anvil and RPC providers both repeat such parts in their errors.
    """
    message = re.sub(r"(https?|wss?)://[^\s)\"']+", "the fork URL", message)
    address, _, rest = fork_url.partition("://")[2].partition("/")
    login, _, host = address.rpartition("@")
    # The last two labels of the host are the provider's own name.
    own_labels = host.partition("?")[0].split(".")[:-2]
    parts = [*re.split(r"[:/?&=#]", f"{login}/{rest}/{host.partition('?')[2]}"), *own_labels]
    secrets = {form for part in parts for form in (part, unquote(part))}
    secrets.add(b64encode(unquote(login).encode()).decode())
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _LEAST_SECRET:
            message = re.sub(re.escape(secret), "***", message, flags=re.IGNORECASE)
    return message
