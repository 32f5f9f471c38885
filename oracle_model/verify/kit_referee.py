"""The referees for the kit's own contracts. Return data, reverts and events must match exactly."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from eth_utils.crypto import keccak

from oracle_model.chain.calls import Outcome
from oracle_model.filters.oracles.base import Oracle, Reverted
from oracle_model.findings.mismatch import Expected, Kind, Mismatch, Role
from oracle_model.targets.parts import Part
from oracle_model.targets.whole import WholeContract
from oracle_model.toolchain.abi import selector, word
from oracle_model.traces.steps import Observation, Step
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Coverage

_ERRORS = {
    "InvalidTiming": "uint256,uint256,uint256",
    "InvalidFeedDecimals": "uint8",
    "InvalidPeriod": "uint256",
    "InvalidSmoothing": "uint256",
    "InvalidWeights": "int256,int256,int256",
    "FutureFeed": "uint256,uint256",
    "StaleFeed": "uint256,uint256",
    "NonPositiveAnswer": "int256",
    "AnswerOutOfRange": "int256",
    "NotReady": "uint256,uint256",
    "StaleValue": "uint256,uint256",
    "NonPositiveValue": "int256",
    "RoundNotKept": "uint80,uint80",
    "InvalidDuration": "uint256",
    "InvalidDecimals": "uint8,uint8",
    "SequencerDown": "",
    "InvalidUptime": "uint256",
    "InGracePeriod": "uint256,uint256",
    "InvalidWindow": "uint32,uint32",
    "NotInPool": "",
    "TooFewObservations": "uint256,uint256",
    "PriceTooLow": "int256",
    "Panic": "uint256",
}
_SELECTORS = {name: selector(f"{name}({types})") for name, types in _ERRORS.items()}
_SAMPLED = f"0x{keccak(b'Sampled(uint256)').hex()}0x"
_TRUE, _FALSE, _NOTHING = (True, word(1)), (True, word(0)), (True, b"")
_NO_LOG = (2**64, "")
_ANSWER = slice(32, 64)
"""The bytes of `answer` in the return data of latestRoundData()."""


class _WholeReferee(Referee):
    target: WholeContract
    _answer_getters: tuple[str, ...] = ("latestAnswer()",)

    def __init__(self, target: WholeContract, start: int, delay: int) -> None:
        super().__init__(target, start, delay=delay)
        self._time = self.start
        self._samples: list[int] = []
        self._updates: list[Outcome] = []
        self._reads: list[Outcome] = []
        self._logs: list[tuple[int, str]] = []
        self._reverts: Counter[str] = Counter()
        self._recoveries = 0
        self._negative = False
        self._model: Any = None
        self._refusal: Outcome | None = None
        try:
            self._model = target.construct()
        except Reverted as revert:
            self._refusal = self._revert(*revert.args)

    def closing_calls(self) -> list[bytes]:
        return [data for _, data, _ in self._rest_of_interface(defaultdict(bytes))]

    def judge(self, seen: Observation, addresses: Mapping[str, bytes]) -> Mismatch | Coverage:
        label, deployed = seen.setup_failure or (f"the constructor of {self.target.name}", _NOTHING)
        if deployed != (self._refusal or _NOTHING):
            return _mismatch(-1, Role.SETUP, label, self._refusal or _NOTHING, deployed)
        if (seen.calls, seen.reads, seen.logs) != (self._updates, self._reads, self._logs):
            return self._first_difference(seen)
        rest = self._rest_of_interface(addresses)
        for (call, data, expected), observed in zip(rest, seen.closing, strict=True):
            if observed != expected:
                mismatch = _mismatch(len(self.steps) - 1, Role.CLOSING, call, expected, observed)
                return replace(mismatch, data=data)
        coverage = self._coverage(self._samples)
        coverage.reverts = self._reverts
        coverage.counts.update(
            values=sum([ok for ok, _ in self._reads]),
            early_updates=self._updates.count(_FALSE),
            warmups=int(self.value is not None),
            recoveries=self._recoveries,
        )
        return coverage

    def _model_reading(self, index: int) -> int | bytes | None:
        return self._reading(self._reads[index])

    def _revert(self, name: str, *values: int) -> Outcome:
        self._reverts[name] += 1
        return _failure(name, *values)

    def _rest_of_interface(
        self, addresses: Mapping[str, bytes]
    ) -> list[tuple[str, bytes, Outcome]]:
        """For each other getter: its signature, calldata and outcome after the last step."""
        if not self.steps:
            return []
        name, constants = self.target.title, self.target.getters(addresses) | {"version": 1}
        answers: list[tuple[str, bytes, Outcome]]
        answers = [(f"{getter}()", b"", (True, word(n))) for getter, n in constants.items()]
        text = word(32) + word(len(name)) + name.encode().ljust(32, b"\0")
        answers.append(("description()", b"", (True, text)))
        ok, data = read = self._reads[-1]
        for call in self._answer_getters:
            answers.append((call, b"", (True, data[_ANSWER]) if ok else read))
        latest = int.from_bytes(data[:32]) if ok else 1
        for asked in (latest - 1, latest, latest + 1):
            outcome = _failure("RoundNotKept", asked, latest) if ok and asked != latest else read
            answers.append(("getRoundData(uint80)", word(asked), outcome))
        return [(call, selector(call) + args, outcome) for call, args, outcome in answers]

    def _first_difference(self, seen: Observation) -> Mismatch:
        pairs = zip_longest(self._logs, seen.logs, fillvalue=_NO_LOG)
        ours, theirs = next(((a, b) for a, b in pairs if a != b), (_NO_LOG, _NO_LOG))
        log_time = min(ours[0], theirs[0])
        times = self.trace.times(self.start)
        for index, time in enumerate(times):
            for role, call, expected, observed in (
                (Role.CALL, "update()", self._updates[index], seen.calls[index]),
                (Role.READ, "latestRoundData()", self._reads[index], seen.reads[index]),
            ):
                if expected != observed:
                    return _mismatch(index, role, call, expected, observed)
            # A log is identified only by its block's time, so it is judged at the block's last
            # step.
            if time == log_time and times[index + 1 : index + 2] != [time]:
                return Mismatch(
                    step=index,
                    kind=Kind.EVENT,
                    role=Role.EVENT,
                    call="update()",
                    expected=Expected(outcome=(True, _logged_at(time, ours))),
                    observed=(True, _logged_at(time, theirs)),
                )
        raise AssertionError("the observations differ, but at no step")


class OracleReferee(_WholeReferee):
    def take(self, step: Step) -> None:
        oracle: Oracle | None = self._model
        assert oracle is not None, "an oracle that cannot be deployed takes no steps"
        self.steps.append(step)
        now = self._time = self._time + step.gap
        quote = step.quotes[0]
        answer, dated = quote.answer, now - quote.age
        outcome = _NOTHING
        if step.call:
            try:
                price = oracle.update(now, answer, dated)
            except Reverted as revert:
                outcome = self._revert(*revert.args)
            else:
                outcome = _FALSE if price is None else _TRUE
                if price is not None:
                    self._samples.append(price)
                    self._logs.append((now, _SAMPLED + price.to_bytes(32).hex()))
                    self.value = oracle.filter.value
        self._updates.append(outcome)
        try:
            value, sampled_at, updated_at = oracle.read(now, answer, dated)
        except Reverted as revert:
            self._negative |= revert.args[0] == "NonPositiveValue"
            self._reads.append(self._revert(*revert.args))
        else:
            if self._negative:
                self._negative = False
                self._recoveries += 1
            self._reads.append(_round_data(sampled_at, value, updated_at))


class PartReferee(_WholeReferee):
    def __init__(self, target: Part, start: int, delay: int) -> None:
        super().__init__(target, start, delay)
        if target.kind == "scaled-feed":
            self._answer_getters += ("price()",)

    def take(self, step: Step) -> None:
        self.steps.append(step)
        self._time += step.gap
        self._updates.append(_NOTHING)
        try:
            answer, updated_at = self._model(self._time, step.quotes)
        except Reverted as revert:
            self._reads.append(self._revert(*revert.args))
        else:
            self._samples.append(answer)
            self._reads.append(_round_data(updated_at, answer, updated_at))


def _round_data(round_id: int, answer: int, updated_at: int) -> Outcome:
    id_, time = round_id.to_bytes(32), updated_at.to_bytes(32)
    return True, id_ + answer.to_bytes(32) + time + time + id_


def _logged_at(time: int, log: tuple[int, str]) -> bytes:
    logged_at, content = log
    return bytes.fromhex(content.replace("0x", "")) if logged_at == time else b""


def _mismatch(index: int, role: Role, call: str, expected: Outcome, observed: Outcome) -> Mismatch:
    (should_succeed, wanted), (succeeded, got) = expected, observed
    if should_succeed != succeeded:
        kind = Kind.REVERT if should_succeed else Kind.NO_REVERT
    elif not should_succeed:
        kind = Kind.WRONG_REVERT
    elif role is Role.READ and wanted[_ANSWER] != got[_ANSWER]:
        kind = Kind.VALUE
    else:
        kind = Kind.RETURN
    return Mismatch(
        step=index,
        kind=kind,
        role=role,
        call=call,
        expected=Expected(outcome=expected),
        observed=observed,
    )


def _failure(name: str, *values: int) -> Outcome:
    return False, _SELECTORS[name] + b"".join(map(word, values))
