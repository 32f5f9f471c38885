"""Runs a program with only the rights that it is given, which Linux enforces.

Usage: python confine.py RIGHTS_AS_JSON [PROGRAM [ARGUMENT...]]

Landlock limits the files that the program may read, write and run, and seccomp takes away its
sockets. Neither needs a privilege. With no program, this only tries them. It runs as a bare
script, so it imports nothing of the kit.
"""

import contextlib
import ctypes
import errno
import fcntl
import json
import os
import platform
import resource
import socket
import stat
import struct
import subprocess
import sys
import threading
from typing import Any, NamedTuple

_libc = ctypes.CDLL(None, use_errno=True)
_NO_NEW_PRIVILEGES = 38

# From linux/landlock.h.
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_EXECUTE, _WRITE_FILE, _READ_FILE, _READ_FOLDER, _TRUNCATE = 1, 2, 4, 8, 1 << 14
_REMOVE, _MAKE_FOLDER, _MAKE_FILE, _MOVE = 0b11 << 4, 1 << 7, 1 << 8, 1 << 13
_READ = _READ_FILE | _READ_FOLDER
_ACCESS = {
    "read": _READ,
    "run": _READ | _EXECUTE,
    "write": _READ | _WRITE_FILE | _TRUNCATE | _REMOVE | _MAKE_FOLDER | _MAKE_FILE | _MOVE,
}
_OF_A_FILE = _EXECUTE | _WRITE_FILE | _READ_FILE | _TRUNCATE
_KNOWN_BITS = {1: 13, 2: 14}
"""How many kinds of access each early version of Landlock knows. Later ones know 15 or more."""

# From linux/seccomp.h and linux/filter.h.
_LOAD, _IF_EQUAL, _IF_AT_LEAST, _RETURN = 0x20, 0x15, 0x35, 0x06
_ALLOW, _ASK_US, _ERROR = 0x7FFF0000, 0x7FC00000, 0x00050000
_SET_FILTER, _NEW_LISTENER = 1, 8
_RECEIVE, _ANSWER, _ADD_DESCRIPTOR = 0xC0502100, 0xC0182101, 0x40182103
_IO_URING_SETUP, _FIRST_X32_CALL = 425, 0x40000000


class _Processor(NamedTuple):
    """Its number in a filter, and the numbers of its system calls."""

    architecture: int
    seccomp: int
    socket: int
    connect: int


_PROCESSORS = {
    "x86_64": _Processor(0xC000003E, 317, 41, 42),
    "aarch64": _Processor(0xC00000B7, 277, 198, 203),
}


def _system_call(number: int, *arguments: int | bytes) -> int:
    words = (ctypes.c_long(each) if isinstance(each, int) else each for each in arguments)
    result: int = _libc.syscall(ctypes.c_long(number), *words)
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def _limit_files(rights: dict[str, Any]) -> None:
    version = _system_call(_CREATE_RULESET, 0, 0, 1)
    known = (1 << _KNOWN_BITS.get(version, 15)) - 1
    rules = _system_call(_CREATE_RULESET, struct.pack("Q", known), 8, 0)
    for kind, access in _ACCESS.items():
        for path in filter(os.path.exists, rights[kind]):
            place = os.open(path, os.O_PATH)
            fitting = known if stat.S_ISDIR(os.fstat(place).st_mode) else known & _OF_A_FILE
            _system_call(_ADD_RULE, rules, 1, struct.pack("=Qi", access & fitting, place), 0)
            os.close(place)
    _system_call(_RESTRICT_SELF, rules, 0)


def _limit_sockets(*, asks_us: bool) -> int:
    """Refuse every socket, or else ask us for each. Returns the descriptor that is then asked."""
    processor, refuse = _PROCESSORS[platform.machine()], _ERROR | errno.EACCES
    instructions = [(_LOAD, 0, 0, 4), (_IF_EQUAL, 1, 0, processor.architecture)]
    instructions += [(_RETURN, 0, 0, refuse), (_LOAD, 0, 0, 0)]
    for comparison, call, answer in (
        (_IF_AT_LEAST, _FIRST_X32_CALL, refuse),
        (_IF_EQUAL, _IO_URING_SETUP, refuse),
        (_IF_EQUAL, processor.socket, _ASK_US if asks_us else refuse),
        # A socket from us is connected already, so this does nothing and reports success.
        (_IF_EQUAL, processor.connect, _ERROR if asks_us else refuse),
    ):
        instructions += [(comparison, 0, 1, call), (_RETURN, 0, 0, answer)]
    instructions.append((_RETURN, 0, 0, _ALLOW))
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *e) for e in instructions))
    program = struct.pack("HP", len(instructions), ctypes.addressof(code))
    return _system_call(processor.seccomp, _SET_FILTER, _NEW_LISTENER * asks_us, program)


def _confine_this_thread(rights: dict[str, Any]) -> int:
    _libc.prctl(_NO_NEW_PRIVILEGES, *map(ctypes.c_ulong, (1, 0, 0, 0)))
    listener = -1
    if "sockets" in rights["limits"]:
        listener = _limit_sockets(asks_us=rights["port"] is not None)
    if "files" in rights["limits"]:
        _limit_files(rights)
    return listener


def _hand_out_sockets(listener: int, port: int) -> None:
    """Answer each request for a TCP socket with one that is connected to our own port."""
    while True:
        with contextlib.suppress(OSError):  # the thread that asked has gone
            request = fcntl.ioctl(listener, _RECEIVE, bytes(80))
            (number,), (family, kind) = (
                struct.unpack_from("Q", request),
                struct.unpack_from("QQ", request, 32),
            )
            descriptor, error = 0, -errno.EACCES
            if family == socket.AF_INET and kind & 0xF == socket.SOCK_STREAM:
                with contextlib.suppress(OSError), socket.socket() as ours:
                    ours.connect(("127.0.0.1", port))
                    ours.setblocking(not kind & socket.SOCK_NONBLOCK)
                    gift = bytearray(struct.pack("QIIII", number, 0, ours.fileno(), 0, 0))
                    descriptor, error = fcntl.ioctl(listener, _ADD_DESCRIPTOR, gift), 0
            fcntl.ioctl(listener, _ANSWER, struct.pack("QqiI", number, descriptor, error, 0))


def _run_with_one_port(rights: dict[str, Any], command: list[str]) -> int:
    """The limits hold for one thread and its children, so a thread from before stays free."""
    listeners: list[int] = []
    is_confined = threading.Event()

    def serve() -> None:
        is_confined.wait()
        _hand_out_sockets(listeners[0], rights["port"])

    threading.Thread(target=serve, daemon=True).start()
    listeners.append(_confine_this_thread(rights))
    is_confined.set()
    status = subprocess.call(command)
    return status if status >= 0 else 128 - status


def _main(rights: dict[str, Any], command: list[str]) -> int:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    for kind, most in (
        (resource.RLIMIT_DATA, rights["memory"]),
        (resource.RLIMIT_FSIZE, rights["file_size"]),
    ):
        with contextlib.suppress(ValueError, OSError):  # the user's own limit is lower
            resource.setrlimit(kind, (most, most))
    if command and rights["port"] is not None and "sockets" in rights["limits"]:
        return _run_with_one_port(rights, command)
    if rights["limits"]:
        _confine_this_thread(rights)
    if command:
        os.execv(command[0], command)
    return 0


if __name__ == "__main__":
    try:
        sys.exit(_main(json.loads(sys.argv[1]), sys.argv[2:]))
    except OSError as error:
        sys.exit(f"cannot confine the program: {error}")
