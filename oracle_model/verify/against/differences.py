"""Where two contracts did something else on the same steps. docs/compare.md states the rules."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from eth_utils.crypto import keccak

from oracle_model.chain.calls import Outcome
from oracle_model.filters.fixed_point import rescale
from oracle_model.findings.mismatch import Role, error_in
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import Abi
from oracle_model.traces.bad_rounds import fault_words
from oracle_model.traces.trial import refuse_if_input_lacks
from oracle_model.verify.against.sides import Played

_SMALL = 10**6
"""A value that differs by one part in so many, or by one in its last digit, differs in rounding."""
_SUCCEEDS: Outcome = (True, b"")


class Change(StrEnum):
    VALUE = "another value"
    NEW_REFUSAL = "a new refusal"
    REFUSAL_GONE = "a refusal that is gone"
    ERROR = "another error"
    DATA = "other return data"
    EVENT = "another event"


@dataclass(frozen=True, kw_only=True)
class Difference:
    step: int
    """Its index, or -1 for the deployment."""
    change: Change
    role: Role
    call: str
    new: Outcome
    old: Outcome
    fault: str | None = None
    """The last thing that was wrong with an input up to then, if anything was."""
    is_small: bool = False
    data: bytes = b""
    """The calldata, if the call is one of those made after the last step."""

    @property
    def kind(self) -> object:
        refusals = {Change.NEW_REFUSAL: self.new, Change.REFUSAL_GONE: self.old}
        refusal = refusals.get(self.change)
        return self.change, self.call, refusal and error_in(refusal, with_its_message=True)

    def covers(self, other: "Difference") -> bool:
        """Whether it is of the same kind, is no smaller, and needs no more to go wrong."""
        is_as_large = other.is_small or not self.is_small
        return self.kind == other.kind and is_as_large and self.fault in (None, other.fault)


def differences_in(played: Played) -> Iterator[Difference]:
    """The first of each kind. They end where only one of the two has refused an update."""
    new, old = played.new.seen, played.old.seen
    if new == old and _reads_alike(played.new.trace.target, played.old.trace.target):
        return
    known: list[Difference] = []
    for difference in _Judge(played).differences():
        if not any(earlier.covers(difference) for earlier in known):
            known.append(difference)
            yield difference


class _Judge:
    def __init__(self, played: Played) -> None:
        self._played = played
        self._new, self._old = played.new.trace.target, played.old.trace.target
        self._errors = _declared_by_both(self._new.abi, self._old.abi, "error")
        self._events = _declared_by_both(self._new.abi, self._old.abi, "event")
        own, others = played.new.deployment.addresses, played.old.deployment.addresses
        self._addresses = {
            others[id_]: own[id_] for id_ in own if others.get(id_, own[id_]) != own[id_]
        }
        self._step = -1
        self._fault: str | None = None
        self._steps_looked_at = 0

    def differences(self) -> Iterator[Difference]:
        played = self._played
        new, old = played.new.seen, played.old.seen
        if new.setup_failure or old.setup_failure:
            own, other = (seen.setup_failure or ("", _SUCCEEDS) for seen in (new, old))
            yield from self._of_a_call(Role.SETUP, "the constructor", own[1], other[1])
            return
        times, is_alike = played.drawn.times(played.new.deployment.start), True
        logs = (_by_time(new.logs), _by_time(old.logs)) if new.logs != old.logs else None
        for index in range(len(times)):
            self._step = index
            if new.calls[index] != old.calls[index]:
                for difference in self._of_the_steps_call():
                    yield difference
                    if difference.change in (Change.NEW_REFUSAL, Change.REFUSAL_GONE):
                        return
                    is_alike = False
            for difference in self._of_the_read(new.reads[index], old.reads[index]):
                if is_alike or difference.change not in (Change.DATA, Change.ERROR):
                    yield difference
                is_alike = False
            ends_a_block = times[index + 1 : index + 2] != [times[index]]
            if logs and is_alike and ends_a_block:
                for difference in self._of_events(*(one.get(times[index], []) for one in logs)):
                    yield difference
                    is_alike = False
        if is_alike:  # otherwise the getters only show the same again
            yield from self._of_the_getters()

    def _of_the_steps_call(self) -> Iterator[Difference]:
        sides = self._played.new, self._played.old
        call, other = (side.trace.steps[self._step].call for side in sides)
        assert call is not None and other is not None
        new, old = (side.seen.calls[self._step] for side in sides)
        if not (new[0] and old[0]) or call.function.outputs == other.function.outputs:
            yield from self._of_a_call(Role.CALL, call.function.signature, new, old)

    def _of_the_read(self, new: Outcome, old: Outcome) -> Iterator[Difference]:
        call, values = self._new.read.function, (self._new.value_of(new), self._old.value_of(old))
        value, other = values
        if value is not None and other is not None:
            decimals = min(self._new.value_decimals, self._old.value_decimals)
            value = rescale(value, self._new.value_decimals, decimals)
            other = rescale(other, self._old.value_decimals, decimals)
            if value != other:
                is_small = abs(value - other) <= max(abs(other) // _SMALL, 1)
                yield self._found(
                    Change.VALUE, Role.READ, call.signature, new, old, is_small=is_small
                )
                return
        elif values != (None, None):
            change = Change.NEW_REFUSAL if value is None else Change.REFUSAL_GONE
            yield self._found(change, Role.READ, call.signature, new, old)
            return
        if new != old and new[0] == old[0] and (not new[0] or _reads_alike(self._new, self._old)):
            yield from self._of_a_call(Role.READ, call.signature, new, old)

    def _of_the_getters(self) -> Iterator[Difference]:
        played = self._played
        outcomes = zip(
            played.closing, played.new.seen.closing, played.old.seen.closing, strict=True
        )
        for data, new, old in outcomes:
            function = self._new.abi.called_by(data)
            assert function is not None
            yield from self._of_a_call(Role.CLOSING, function.signature, new, old, data)

    def _of_a_call(
        self, role: Role, call: str, new: Outcome, old: Outcome, data: bytes = b""
    ) -> Iterator[Difference]:
        old = old[0], self._with_new_addresses(old[1])
        if new[0] != old[0]:
            change = Change.REFUSAL_GONE if new[0] else Change.NEW_REFUSAL
        elif new == old or not (new[0] or {new[1][:4], old[1][:4]} & self._errors):
            return
        else:
            change = Change.DATA if new[0] else Change.ERROR
        yield self._found(change, role, call, new, old, data=data)

    def _of_events(self, new: list[bytes], old: list[bytes]) -> Iterator[Difference]:
        old = list(map(self._with_new_addresses, old))
        own, others = ([log for log in logs if log[:4] in self._events] for logs in (new, old))
        if own != others:
            outcomes = (True, b"".join(new)), (True, b"".join(old))
            yield self._found(Change.EVENT, Role.EVENT, "the last step", *outcomes)

    def _with_new_addresses(self, data: bytes) -> bytes:
        words = (data[start : start + 32] for start in range(len(data) % 32, len(data), 32))
        swapped = (word[:12] + self._addresses.get(word[12:], word[12:]) for word in words)
        return data[: len(data) % 32] + b"".join(swapped)

    def _found(
        self,
        change: Change,
        role: Role,
        call: str,
        new: Outcome,
        old: Outcome,
        *,
        is_small: bool = False,
        data: bytes = b"",
    ) -> Difference:
        refuse_if_input_lacks(self._new, new)
        refuse_if_input_lacks(self._old, old)
        drawn = self._played.drawn
        for step in drawn.steps[self._steps_looked_at : self._step + 1]:
            self._fault = fault_words(drawn.target, step) or self._fault
        self._steps_looked_at = self._step + 1
        return Difference(
            step=self._step,
            change=change,
            role=role,
            call=call,
            new=new,
            old=old,
            fault=self._fault,
            is_small=is_small,
            data=data,
        )


def _reads_alike(new: Target, old: Target) -> bool:
    """Whether the rest of their results can be compared, as the date of a round."""
    own, others = ((one.read.function.outputs, one.value_decimals, one.place) for one in (new, old))
    return own == others


def _by_time(logs: list[tuple[int, str]]) -> dict[int, list[bytes]]:
    by_time: dict[int, list[bytes]] = {}
    for time, content in logs:
        by_time.setdefault(time, []).append(bytes.fromhex(content.replace("0x", "")))
    return by_time


@cache
def _declared_by_both(one: Abi, other: Abi, kind: str) -> set[bytes]:
    """How the data of each such error or event begins."""
    own, others = (
        {entry.signature for entry in abi.entries if entry.kind == kind} for abi in (one, other)
    )
    return {keccak(signature.encode())[:4] for signature in own & others}
