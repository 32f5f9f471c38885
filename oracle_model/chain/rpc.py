"""JSON-RPC to a chain that we started. It speaks only to loopback, and never through a proxy."""

import http.client
import os
import re
import selectors
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import msgspec

from oracle_model.deadline import require_time, seconds_to_wait
from oracle_model.errors import ChainError, ChainLost, SetupError

_DEFAULT_TIMEOUT = 120.0
_LONGEST_IDLE = 1.0
_REVERT_CODE = 3
_REVERT = re.compile(r"revert|invalid ?(fe)?opcode|invalid ?jump|VM execution error", re.IGNORECASE)


class Refused(ChainError):
    """The chain answered a request with this JSON-RPC error."""

    def __init__(self, message: str, error: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.error = error or {}


@cache
def _reply_decoder(shape: Any) -> msgspec.json.Decoder[Any]:
    """A decoder for a reply with a result of type `shape`, in one pass, as replies are large."""
    fields = [("result", shape, None), ("error", dict[str, Any] | None, None)]
    return msgspec.json.Decoder(msgspec.defstruct("Reply", fields))


def timeout_seconds() -> float:
    """How long a chain may stay silent before it counts as hung."""
    text = os.environ.get("ORACLE_MODEL_TIMEOUT")
    try:
        seconds = float(text) if text else _DEFAULT_TIMEOUT
    except ValueError:
        seconds = 0
    if not 0 < seconds <= 86_400:
        raise SetupError(f"ORACLE_MODEL_TIMEOUT must be seconds, up to 86400, not {text!r}")
    return seconds


class Rpc:
    """One connection. `send` and `receive` are apart so that we can work while the chain does."""

    def __init__(self, name: str, port: int, is_busy: Callable[[], bool] = lambda: False) -> None:
        """A silent chain is not hung while it `is_busy`, as a fork is that waits for its node."""
        self.name, self._is_busy = name, is_busy
        self.url = f"http://127.0.0.1:{port}"
        self._timeout = timeout_seconds()
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=self._timeout)
        self._method = ""
        self._used_at = time.monotonic()

    def __call__(self, method: str, *params: object) -> Any:
        self.send(method, self.encode(method, *params))
        return self.decode(method, self.receive(), Any)

    @staticmethod
    def encode(method: str, *params: object) -> bytes:
        return msgspec.json.encode({"jsonrpc": "2.0", "id": 1, "method": method, "params": params})

    def send(self, method: str, request: bytes) -> None:
        self._method = method
        # Ganache drops a connection that has been idle for a few seconds. A new one is opened then.
        if time.monotonic() - self._used_at > _LONGEST_IDLE:
            self._connection.close()
        try:
            self._connection.request("POST", "/", request, {"Content-Type": "application/json"})
        except (OSError, http.client.HTTPException) as error:
            raise self._lost(error) from None

    def has_answer(self, seconds: float = 0) -> bool:
        """Whether an answer starts to come within so long."""
        with selectors.PollSelector() as selector:
            selector.register(self._connection.sock, selectors.EVENT_READ)
            return bool(selector.select(seconds))

    def receive(self) -> bytes:
        try:
            while not self.has_answer(seconds_to_wait(self._timeout)):
                require_time()
                if not self._is_busy():
                    raise TimeoutError
            body = self._connection.getresponse().read()
        except (OSError, http.client.HTTPException) as error:
            raise self._lost(error) from None
        self._used_at = time.monotonic()
        return body

    def decode(self, method: str, body: bytes, shape: Any) -> Any:
        try:
            reply = _reply_decoder(shape).decode(body)
        except msgspec.DecodeError as error:
            raise ChainError(f"{self.name} garbled its answer to {method}: {error}") from None
        if reply.error is not None:
            message = f"{self.name} refused {method}: {reply.error.get('message')}"
            raise Refused(message, reply.error)
        if reply.result is None and shape is not Any:
            raise ChainError(f"{self.name} garbled its answer to {method}: it has no result")
        return reply.result

    def another(self) -> "Rpc":
        """A second connection to the same chain."""
        return Rpc(self.name, self._connection.port, self._is_busy)

    def close(self) -> None:
        self._connection.close()

    def _lost(self, error: Exception) -> ChainLost:
        self.close()
        if isinstance(error, TimeoutError):
            return ChainLost(
                f"{self.name} hung: no answer to {self._method} in {self._timeout:g} s "
                "(ORACLE_MODEL_TIMEOUT sets the wait)"
            )
        return ChainLost(f"{self.name} died during {self._method}: {error}")


def is_revert(error: object) -> bool:
    """Whether a JSON-RPC error says that the contract refused, and not that the node failed."""
    if not isinstance(error, Mapping):
        return False
    return error.get("code") == _REVERT_CODE or bool(_REVERT.search(str(error.get("message"))))
