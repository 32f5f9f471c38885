"""Asking someone else's node, with patience for its rate limit and its hiccups."""

import json
import re
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import requests

from oracle_model.chain.calls import from_hex, slots_json, to_hex
from oracle_model.chain.rpc import is_revert
from oracle_model.chain.secrets import without_secrets
from oracle_model.deadline import require_time, seconds_to_wait
from oracle_model.errors import ChainError

WAITS = (0.25, 0.5, 1, 2, 4, 8, 15, 30, 30, 30, 30, 30)
"""Seconds before each further try, while a node says that it is busy."""
_TRIES_AFTER_A_FAULT = 4
"""How many of those waits any other failure gets."""
_LONGEST_WAIT, _TIMEOUT = 60, 45
_WAIT_WORTH_A_NOTE = 4
_REFUSALS, _BUSY = (400, 401, 403, 404), (408, 429, 502, 503, 504)
_SAYS_BUSY = re.compile(
    r"rate.?limit|too many requests|limit (exceeded|reached)|per second|capacity|try again|\b429\b",
    re.IGNORECASE,
)
_UNKNOWN_METHOD = -32601


class _Failure(Exception):
    def __init__(self, reason: str, tries: int, wait: float = 0) -> None:
        super().__init__(reason)
        self.tries, self.wait = tries, wait


class Override(NamedTuple):
    """The code and the storage words that one call sees at an address."""

    code: bytes
    storage: Mapping[int, int]


class RemoteNode:
    """It may be asked from several threads."""

    def __init__(self, url: str) -> None:
        self._url, self._own = url, threading.local()
        self._has_noted = False

    def result(self, method: str, *params: object) -> Any:
        reply = self.ask(method, params)
        if "error" in reply:
            raise self.failure(_message(reply["error"]))
        return reply["result"]

    def call(
        self, to: bytes, data: bytes, block: int, overrides: Mapping[str, Override]
    ) -> bytes | None:
        """What a call returns at a block, or None if it reverts."""
        params: list[object] = [{"to": to_hex(to), "data": to_hex(data)}, hex(block)]
        if overrides:
            params.append(
                {
                    address: {"code": to_hex(code), "stateDiff": slots_json(storage)}
                    for address, (code, storage) in overrides.items()
                }
            )
        reply = self.ask("eth_call", params)
        if is_revert(reply.get("error")):
            return None
        try:
            return from_hex(reply["result"])
        except (LookupError, TypeError, ValueError):
            raise self.failure("its reply to eth_call has no result") from None

    def ask(self, method: str, params: Sequence[object], *, insists: bool = True) -> dict[str, Any]:
        """A reply with a `result`, or with the `error` of a revert or of an unknown method.

        Any other failure is the node's, and in the end raises ChainError.
        """
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": list(params)}
        for tried, usual_wait in enumerate((*WAITS, None)):
            try:
                return _checked(method, self._send(request))
            except _Failure as failure:
                gives_up = failure.tries <= tried or (not insists and failure.tries < len(WAITS))
                if usual_wait is None or gives_up:
                    raise self.failure(str(failure)) from None
                self._wait(max(usual_wait, min(failure.wait, _LONGEST_WAIT)))
        raise AssertionError("the last try returns or raises")

    def failure(self, reason: str) -> ChainError:
        return ChainError(f"the node did not answer ({without_secrets(reason, self._url)[:300]})")

    def _wait(self, seconds: float) -> None:
        if seconds >= _WAIT_WORTH_A_NOTE and not self._has_noted:
            self._has_noted = True
            print("note: the node is busy or limits its rate; waiting for it", file=sys.stderr)
        time.sleep(seconds_to_wait(seconds))

    def _send(self, request: Mapping[str, Any]) -> object:
        try:
            if self._url.startswith("ws"):
                return self._send_by_websocket(request)
            return self._send_by_http(request)
        except (requests.Timeout, TimeoutError):
            require_time()
            raise _Failure(f"it was silent for {_TIMEOUT} s", tries=2) from None
        except (OSError, ValueError) as error:
            said = re.search(r"\[Errno -?\d+\] ([\w ]+)", str(error))
            raise _Failure(said[1] if said else str(error), _TRIES_AFTER_A_FAULT) from None

    def _send_by_http(self, request: Mapping[str, Any]) -> object:
        if not hasattr(self._own, "session"):
            self._own.session = requests.Session()
        answer = self._own.session.post(self._url, json=request, timeout=seconds_to_wait(_TIMEOUT))
        status = answer.status_code
        if status in _BUSY:
            wait = answer.headers.get("Retry-After", "")
            raise _Failure(f"HTTP {status}", len(WAITS), int(wait) if wait.isdecimal() else 0)
        if status >= 400 and '"error"' not in answer.text:
            raise _Failure(f"HTTP {status}", 0 if status in _REFUSALS else _TRIES_AFTER_A_FAULT)
        return answer.json()

    def _send_by_websocket(self, request: Mapping[str, Any]) -> object:
        from websockets.exceptions import WebSocketException  # few nodes need it
        from websockets.sync.client import connect

        connection = vars(self._own).pop("connection", None)
        try:
            connection = connection or connect(self._url, max_size=None)
            connection.send(json.dumps(request))
            reply = json.loads(connection.recv(seconds_to_wait(_TIMEOUT)))
        except WebSocketException as error:
            tries = len(WAITS) if _SAYS_BUSY.search(str(error)) else _TRIES_AFTER_A_FAULT
            raise _Failure(str(error), tries) from None
        self._own.connection = connection
        return reply


def _checked(method: str, reply: object) -> dict[str, Any]:
    if not isinstance(reply, dict):
        raise _Failure("its reply is not JSON-RPC", _TRIES_AFTER_A_FAULT)
    if error := reply.get("error"):
        code = error.get("code") if isinstance(error, Mapping) else None
        if (method == "eth_call" and is_revert(error)) or code == _UNKNOWN_METHOD:
            return {"error": error}
        is_busy = code == 429 or _SAYS_BUSY.search(_message(error))
        raise _Failure(_message(error), len(WAITS) if is_busy else _TRIES_AFTER_A_FAULT)
    may_be_missing = method.startswith(("eth_getBlock", "eth_getTransactionBy"))
    if reply.get("result") is None and not (may_be_missing or method.endswith("Receipt")):
        raise _Failure("its reply has no result", _TRIES_AFTER_A_FAULT)
    return {"result": reply.get("result")}


def _message(error: object) -> str:
    return str(error.get("message") if isinstance(error, Mapping) else error)


def block_of(node: RemoteNode, number: int | None) -> dict[str, Any]:
    """The header of a block, or with no number that of the latest."""
    # One URL may be served by several nodes, some of them a block behind.
    for wait in (*WAITS[:3], 0):
        block = node.result(
            "eth_getBlockByNumber", "latest" if number is None else hex(number), False
        )
        if isinstance(block, dict) and all(_is_hex(block.get(key)) for key in ("number", "hash")):
            return block
        time.sleep(wait)
    raise ChainError(
        f"the node does not have block {'latest' if number is None else f'{number:,}'}"
    )


def _is_hex(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch("0x[0-9a-fA-F]{1,64}", value))
