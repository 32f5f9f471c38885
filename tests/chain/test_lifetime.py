"""Chains listen on loopback, die with us, and never turn their own death into a verdict."""

import json
import os
import pty
import signal
import subprocess
import sys
import time

import psutil
import pytest

from oracle_model.chain.chains import open_chain
from oracle_model.toolchain import tools
from tests.support import COMMAND

pytestmark = pytest.mark.own_chains


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return found


def listeners(process):
    found = []
    for child in process.children(recursive=True):
        try:
            found += [(child, c.laddr) for c in child.net_connections() if c.status == "LISTEN"]
        except psutil.NoSuchProcess:
            continue
    return found


def gone(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return wait_for(lambda: all(map(ended, processes)), 20)


@pytest.fixture
def campaign(tmp_path):
    """Starts a long run, and gives it once its progress shows on a terminal."""
    started = []

    def start(*flags, **environment):
        (tmp_path / "tmp").mkdir()
        screen, terminal = pty.openpty()
        process = psutil.Popen(
            [*COMMAND, "verify", "--duration", "5m", "--json", *flags],
            stdout=subprocess.PIPE,
            stderr=terminal,
            env=os.environ | {"TMPDIR": str(tmp_path / "tmp")} | environment,
            start_new_session=True,
            # A shell that starts the tests in the background has them ignore Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        os.close(terminal)
        started.append(process)
        shown = b""
        while b"steps agree" not in shown:
            shown += os.read(screen, 4096)
        process.screen = screen
        return process

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
        os.close(process.screen)


def rest_of_screen(process):
    shown = b""
    try:
        while chunk := os.read(process.screen, 4096):
            shown += chunk
    except OSError:
        pass
    return shown.decode()


@pytest.mark.parametrize("name", ["anvil", "ganache"])
def test_a_chain_listens_on_loopback_and_stops_after_an_error(name, monkeypatch):
    monkeypatch.setenv("ANVIL_IP_ADDR", "127.0.0.2")
    with pytest.raises(ZeroDivisionError), open_chain(name) as chain:
        port = int(chain.rpc.url.rpartition(":")[2])
        owner = next(child for child, at in listeners(psutil.Process()) if at.port == port)
        assert {at.ip for child, at in listeners(psutil.Process()) if child == owner} == {
            "127.0.0.1"
        }
        raise ZeroDivisionError
    assert gone([owner])


@pytest.mark.thorough(but_one_in=3)
@pytest.mark.parametrize("jobs", ["1", "2"])
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_a_signal(campaign, tmp_path, number, jobs):
    process = campaign("--jobs", jobs)
    family = process.children(recursive=True)
    assert any("anvil" in child.name() for child in family)
    process.send_signal(number)
    assert process.wait(60) in (128 + number, -number)
    assert gone(family)
    assert not list((tmp_path / "tmp").glob("oracle-model-*"))


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c_prints_what_was_covered_and_is_no_pass(campaign, jobs):
    process = campaign("--jobs", jobs)
    family = process.children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    run = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, run["verdict"], run["interrupted"]) == (130, "unfinished", True)
    assert run["steps"] >= 3_000
    assert "Traceback" not in rest_of_screen(process)
    assert gone(family)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_strikes_in_a_finalizer_is_not_lost(number):
    program = f"""
import signal, time
from oracle_model.cli.signals import ending_on_signals
class Struck:
    def __del__(self):
        signal.raise_signal({int(number)})
signal.signal(signal.SIGINT, signal.default_int_handler)
with ending_on_signals():
    Struck()
    time.sleep(30)
"""
    result = subprocess.run([sys.executable, "-c", program], capture_output=True)
    assert result.returncode in (128 + number, -number)


@pytest.mark.thorough(but_one_in=4)
@pytest.mark.parametrize(("number", "word"), [(signal.SIGKILL, "died"), (signal.SIGSTOP, "hung")])
def test_a_chain_that_dies_or_hangs_is_no_verdict(campaign, number, word):
    process = campaign(ORACLE_MODEL_TIMEOUT="5")
    anvils = [anvil for anvil, _ in listeners(process)]
    for anvil in anvils:
        anvil.send_signal(number)
    assert list(json.loads(process.communicate(timeout=60)[0])) == ["error"]
    assert process.returncode == 2
    assert f"error: Anvil {word}" in rest_of_screen(process)
    assert gone(anvils)


def test_the_users_own_anvil_is_used(cli, refusal, tmp_path, monkeypatch):
    own = tmp_path / "my anvil"
    own.write_text(f'#!/bin/sh\ntouch "{tmp_path}/used"\nexec "{tools.anvil()}" "$@"\n')
    own.chmod(0o755)
    monkeypatch.setenv("ORACLE_MODEL_ANVIL", str(own))
    assert cli("verify", "--steps", 600, "--seed", 1)[0] == 0
    assert (tmp_path / "used").exists()
    own.write_text("#!/bin/sh\necho unknown flag\nexit 1\n")
    assert "Anvil did not start: unknown flag" in refusal("verify")
    monkeypatch.setenv("ORACLE_MODEL_ANVIL", str(tmp_path / "absent"))
    assert "ORACLE_MODEL_ANVIL" in refusal("verify")
