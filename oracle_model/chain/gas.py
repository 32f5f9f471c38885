"""Telling a call that never ends from one that merely fails.

Each such call takes as long as thousands of others, so a program is stopped after a few.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from oracle_model.chain.calls import GAS_PER_CALL, Message, Program
from oracle_model.errors import InputError

MOST_EXHAUSTED = 4
"""A program stops when so many of its calls have run out of gas. Driver.sol has the same number."""
DRIVER_STOPPED = "0xc1"
"""What the driver then returns."""
_OUT_OF_GAS = re.compile("out ?of ?gas|OOG", re.IGNORECASE)


class OutOfGas(InputError):
    """A program was stopped. `place` is the index of the first such call among all of its calls."""

    def __init__(self, program: Program, place: int, subject: str = "a call") -> None:
        super().__init__(
            f"{subject} runs out of gas: it uses all of {GAS_PER_CALL:,}, "
            "as a loop that never ends does"
        )
        self.program, self.place = program, place

    @property
    def message(self) -> Message:
        return [each for bundle in self.program.bundles for each in bundle.messages][self.place]

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)  # a worker sends only the words


def exhausted_calls(traces: Sequence[dict[str, Any]], depth: int) -> Iterator[int]:
    """Of the calls at this depth in a block's traces, the indexes of those that run out of gas.

    Before solc 0.8, a failed assert uses all gas too. It does so at once, and is not counted.
    """
    place, found = -1, -1
    for trace in traces:
        place += len(trace["traceAddress"]) == depth
        is_endless = _OUT_OF_GAS.search(trace.get("error") or "")
        if is_endless and found < place and int(trace["action"]["gas"], 16) > GAS_PER_CALL // 2:
            found = place
            yield place
