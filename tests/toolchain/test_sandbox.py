"""The system itself holds a tool to its rights, whatever the tool tries."""

import sys
from pathlib import Path

import pytest

from oracle_model.toolchain.sandbox import Rights, run_contained
from tests.scan.projects import listener

PYTHON = Path(sys.executable).resolve()


def run(code, folder, **rights):
    rights["read"] = [Path(sys.base_prefix), *rights.get("read", ())]
    command = [str(PYTHON), "-I", "-S", "-c", f"import os, socket\n{code}"]
    result = run_contained(command, "python", 600, Rights(**rights), cwd=folder, variables={})
    return result.stdout.strip() or result.stderr.strip().rpartition("\n")[2].partition(":")[0]


@pytest.mark.parametrize(
    "code",
    [
        "open('secret').read()",
        "open('own/link').read()",
        "os.listdir('.')",
        "open('readable', 'w')",
        "open('new', 'w')",
        "os.remove('readable')",
        "os.link('secret', 'own/secret')",
        "os.execv('/bin/sh', ['sh'])",
        "open(f'/proc/{os.getppid()}/environ').read()",
        "socket.socket()",
        "socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)",
        "socket.socket(socket.AF_UNIX)",
    ],
)
def test_what_is_not_granted_is_denied(tmp_path, code):
    (tmp_path / "own").mkdir()
    for name in ("secret", "readable"):
        (tmp_path / name).write_text(name)
    (tmp_path / "own/link").symlink_to("../secret")
    rights = {"read": [tmp_path / "readable"], "write": [tmp_path / "own"]}
    granted = "open('own/copy', 'w').write(open('readable').read())"
    assert run(f"{granted}\n{code}", tmp_path, **rights) in ("PermissionError", "OSError")
    assert (tmp_path / "own/copy").read_text() == (tmp_path / "readable").read_text() == "readable"


def test_it_has_none_of_the_environment_and_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setenv("MY_KEY", "secret")
    assert run("print(os.environ.get('MY_KEY'))", tmp_path) == "None"
    assert run("bytearray(3 * 2**30)", tmp_path) == "MemoryError"


def test_with_a_port_every_connection_leads_there(tmp_path):
    with listener() as (ours, reached), listener() as (other, not_reached):
        code = f"s = socket.socket(); s.connect(('127.0.0.1', {other})); s.send(b'hi'); s.recv(1)"
        assert run(f"{code}; print('sent')", tmp_path, port=ours) == "sent"
        assert run("socket.socket(socket.AF_UNIX)", tmp_path, port=ours) == "PermissionError"
    assert (reached, not_reached) == ([b"hi"], [])
