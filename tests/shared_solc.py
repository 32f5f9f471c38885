"""A solc for forge that hands each request to the kit's own, which stays up and warm.

forge starts its compiler anew for each build, and solc-js then takes seconds to load.
"""

import json
import shlex
import socketserver
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

from oracle_model.toolchain import solc, tools
from oracle_model.toolchain.compiler import completed

CLIENT = """
import os, socket, sys
line = socket.socket(socket.AF_UNIX)
line.connect(sys.argv[1])
line.sendall("\\0".join([os.getcwd(), *sys.argv[2:]]).encode() + b"\\n" + sys.stdin.buffer.read())
line.shutdown(socket.SHUT_WR)
sys.stdout.buffer.write(line.makefile("rb").read())
"""


class Compiling(socketserver.StreamRequestHandler):
    def handle(self):
        folder, *words = self.rfile.readline().decode().rstrip("\n").split("\0")
        flags = ("--base-path", "--include-path")
        roots = [Path(folder, words[n + 1]) for n, word in enumerate(words) if word in flags]
        request = completed(json.load(self.rfile), [Path(folder), *roots])
        output = solc.compile_json(request, tools.SOLC_VERSION, None)
        self.wfile.write(json.dumps(output).encode())


@contextmanager
def shared_launcher(folder):
    """Gives what takes the place of `tools.solc_launcher`. Other versions start as usual."""
    usual, launcher = tools.solc_launcher, folder / f"solc-v{tools.SOLC_VERSION}"
    client = shlex.join([sys.executable, "-I", "-S", "-c", CLIENT, str(folder / "socket")])
    launcher.write_text(
        f'#!/bin/sh\n[ "$1" = --version ] && exec {shlex.quote(str(usual()))} "$@"\n'
        f'exec {client} "$@"\n'
    )
    launcher.chmod(0o755)

    def solc_launcher(version=tools.SOLC_VERSION):
        return launcher if version == tools.SOLC_VERSION else usual(version)

    with socketserver.UnixStreamServer(str(folder / "socket"), Compiling) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield solc_launcher
        server.shutdown()
