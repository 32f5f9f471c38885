"""Making Ctrl-C, SIGTERM and SIGHUP end a command cleanly, whatever code is running."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

_SECONDS_UNTIL_RESENT = 0.01


class _Terminated(SystemExit):
    pass


@contextmanager
def ending_on_signals() -> Iterator[None]:
    """Each signal becomes an exception, so that chains and temporary files are cleaned up.

    Python drops an exception that is raised in a finalizer, or in a callback of the garbage
    collector such as Hypothesis has. The signal is then sent again.
    """
    usual_hook = sys.unraisablehook

    def send_again(dropped: "sys.UnraisableHookArgs") -> None:
        number = {KeyboardInterrupt: signal.SIGINT, _Terminated: signal.SIGTERM}.get(
            dropped.exc_type
        )
        if number is None:
            usual_hook(dropped)
            return
        timer = threading.Timer(_SECONDS_UNTIL_RESENT, os.kill, [os.getpid(), number])
        timer.daemon = True
        timer.start()

    terminated = False

    def terminate(number: int, frame: FrameType | None) -> NoReturn:
        nonlocal terminated
        terminated = True
        raise _Terminated(128 + number)

    ending = [signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # under nohup it is ignored
        ending.append(signal.SIGHUP)
    usual_handlers = {number: signal.signal(number, terminate) for number in ending}
    sys.unraisablehook = send_again
    try:
        yield
    except Exception:
        if terminated:  # a library has turned the signal's exception into one of its own
            raise _Terminated(128 + signal.SIGTERM) from None
        raise
    finally:
        sys.unraisablehook = usual_hook
        for number, handler in usual_handlers.items():
            signal.signal(number, handler)
