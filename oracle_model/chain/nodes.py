"""Starting Anvil and Ganache on a free loopback port."""

import json
import os
import re
import subprocess
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from oracle_model.chain.forks import Fork
from oracle_model.chain.relay import relaying
from oracle_model.chain.rpc import Rpc, timeout_seconds
from oracle_model.deadline import require_time, seconds_to_wait
from oracle_model.errors import ChainError
from oracle_model.toolchain import npm, tools
from oracle_model.toolchain.process import guarded

GENESIS_TIME = 1_700_000_000
BLOCK_GAS = 2**50
_RELAY_MILLISECONDS = 3_600_000
_LISTENING = re.compile(r"Listening on 127\.0\.0\.1:(\d+)")


@contextmanager
def start_anvil(fork: Fork | None = None, genesis: int = GENESIS_TIME) -> Iterator[Rpc]:
    """An Anvil with free gas that mines only when told to. A fork only reads from its origin."""
    command = [str(tools.anvil()), "--host", "127.0.0.1", "--port", "0", "--no-cors"]
    command += ["--accounts", "1", "--auto-impersonate", "--no-mining", "--order", "fifo"]
    command += ["--gas-limit", str(BLOCK_GAS), "--base-fee", "0", "--gas-price", "0"]
    command += ["--no-request-size-limit", "--disable-code-size-limit", "--disable-console-log"]
    command += ["--disable-min-priority-fee", "--prune-history"]
    with ExitStack() as stack:
        relay = stack.enter_context(relaying(fork)) if fork else None
        if relay is None:
            command += ["--timestamp", str(genesis)]
        else:  # the relay is what waits for the node, tries again and keeps its answers
            command += ["--fork-url", relay.url, "--no-storage-caching", "--no-rate-limit"]
            command += ["--retries", "0", "--timeout", str(_RELAY_MILLISECONDS)]
        is_busy = relay.was_asking if relay else _never
        try:
            rpc = stack.enter_context(
                _serve("Anvil", lambda scratch: [*command, "--cache-path", str(scratch)], is_busy)
            )
            rpc("anvil_setLoggingEnabled", False)
            yield rpc
        except ChainError:
            if relay is None or relay.failure is None:
                raise
            raise ChainError(relay.failure) from None


def _never() -> bool:
    return False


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
def _serve(
    name: str, command: Callable[[Path], list[str]], is_busy: Callable[[], bool] = _never
) -> Iterator[Rpc]:
    seconds = timeout_seconds()
    scratch = Path(tempfile.mkdtemp(prefix="oracle-model-"))
    # Foundry takes settings from the environment, and Anvil's host is one of them.
    environment = {
        key: value for key, value in os.environ.items() if not key.startswith(("ANVIL", "FOUNDRY"))
    }
    environment |= {"TMPDIR": str(scratch), "NO_COLOR": "1"}
    environment |= dict.fromkeys(("NO_PROXY", "no_proxy"), "127.0.0.1")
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
        while not settled.wait(seconds_to_wait(seconds)):
            require_time()
            if not is_busy():
                raise ChainError(f"{name} hung: it did not start in {seconds:g} s")
        if not ports:
            raise ChainError(f"{name} did not start: {' '.join(said).strip() or 'it said nothing'}")
        with closing(Rpc(name, ports[0], is_busy)) as rpc:
            yield rpc
