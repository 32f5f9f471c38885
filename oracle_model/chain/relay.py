"""A server on loopback between a fork and its node. It only reads, and keeps what it has read.

Anvil and forge get its address, so they never see the node's URL or its key.
"""

import json
import secrets
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from oracle_model.chain.forks import Fork
from oracle_model.chain.remote import RemoteNode
from oracle_model.errors import ChainError
from oracle_model.toolchain.cache import cache_part, drop_oldest

_READS = (
    *("eth_getBalance", "eth_getCode", "eth_getStorageAt", "eth_getTransactionCount"),
    *("eth_getBlockByNumber", "eth_getBlockByHash", "eth_gasPrice"),
    *("eth_getTransactionByHash", "eth_getTransactionReceipt"),
)
_MOVING_BLOCKS = ("latest", "pending", "safe", "finalized")
_MOST_FORKS_KEPT = 100
_LARGEST_REQUEST = 2**20


class _Answers:
    """What one state has answered, in a file with a checksum on each line."""

    def __init__(self, state_id: str | None) -> None:
        self._results: dict[str, Any] = {}
        self._file = cache_part("forks") / f"{state_id}.txt" if state_id else None
        if self._file is None:
            return
        drop_oldest(self._file.parent, _MOST_FORKS_KEPT)
        with suppress(OSError):
            for line in self._file.read_bytes().splitlines():
                checksum, _, entry = line.partition(b" ")
                if checksum == self._checksum(entry):
                    self._results.update([json.loads(entry)])

    def get(self, question: str) -> Any:
        return self._results.get(question)

    def keep(self, question: str, result: Any) -> None:
        self._results[question] = result
        if self._file:
            entry = json.dumps([question, result]).encode()
            with suppress(OSError), self._file.open("ab", buffering=0) as file:
                file.write(b"\n%s %s" % (self._checksum(entry), entry))

    def _checksum(self, entry: bytes) -> bytes:
        assert self._file is not None
        return b"%08x" % zlib.crc32(self._file.name.encode() + entry)


class Relay(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, fork: Fork) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self._fork, self._node, self._answers = fork, RemoteNode(fork.url), _Answers(fork.state_id)
        self.path = f"/{secrets.token_hex(16)}"
        """Another user of this machine does not know it, and so cannot spend the node's key."""
        self.url = f"http://127.0.0.1:{self.server_port}{self.path}"
        self.failure: str | None = None
        """Why the node last failed."""
        self._asking: set[int] = set()
        self._has_asked = False

    def was_asking(self) -> bool:
        """Whether the node has been asked, or waited for, since the last call."""
        has_asked, self._has_asked = self._has_asked, False
        return has_asked or bool(self._asking)

    def reply(self, request: dict[str, Any]) -> dict[str, Any]:
        answer = self._answer(request["method"], list(request.get("params") or ()))
        return {"jsonrpc": "2.0", "id": request.get("id")} | answer

    def _answer(self, method: str, params: list[Any]) -> dict[str, Any]:
        fork = self._fork
        known = {"eth_chainId": hex(fork.chain_id), "eth_blockNumber": hex(fork.block)}
        if method in known:
            return {"result": known[method]}
        if method not in _READS:
            return {"error": {"code": -32601, "message": "Method not found"}}
        params = [hex(fork.block) if each in _MOVING_BLOCKS else each for each in params]
        question = json.dumps([method, params])
        if (result := self._answers.get(question)) is not None:
            return {"result": result}
        self._asking.add(threading.get_ident())
        try:
            answer = self._node.ask(method, params)
        except ChainError as error:
            self.failure = f"{error} about block {fork.block}"
            if any(each in str(error).lower() for each in ("trie", "histor", "archive", "prune")):
                self.failure += "; use an archive node, or give --fork-block latest"
            return {"error": {"code": -32000, "message": self.failure}}
        finally:
            self._asking.discard(threading.get_ident())
            self._has_asked = True
        if answer.get("result") is not None:
            self._answers.keep(question, answer["result"])
        return answer

    def handle_error(self, *_: object) -> None:
        """A chain that is stopped leaves its requests unanswered, which is no news."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Relay

    def do_POST(self) -> None:
        size = int(self.headers.get("Content-Length", 0))
        if self.path != self.server.path or not 0 < size <= _LARGEST_REQUEST:
            self.send_error(404)
            return
        asked = json.loads(self.rfile.read(size))
        is_a_batch = isinstance(asked, list)
        reply = list(map(self.server.reply, asked)) if is_a_batch else self.server.reply(asked)
        body = json.dumps(reply).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def relaying(fork: Fork) -> Iterator[Relay]:
    with Relay(fork) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield relay
        finally:
            relay.shutdown()
