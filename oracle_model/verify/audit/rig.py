"""Running a probe's calls, and learning enough about a target to probe it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import product
from typing import NamedTuple

from oracle_model.chain.abi import word
from oracle_model.chain.calls import Block, Outcome, Program
from oracle_model.chain.chains import Chain
from oracle_model.errors import InputError
from oracle_model.targets.deployment import (
    SET_DECIMALS,
    SET_FEED,
    Deployment,
    Setup,
    describe_revert,
)
from oracle_model.targets.target import Target, rescale

DAY = 86_400
STRANGER = bytes.fromhex("0bad" * 10)
OTHER_FEED = bytes.fromhex("fa4e" * 10)
"""A second mock feed, whose price is ten times the first's."""
_SETTLING_STEPS = 200


class Action(NamedTuple):
    """Wait, set the feed, maybe update, and read. `call` is a stranger's, in the update's place."""

    gap: int
    answer: int
    age: int = 0
    update: bool = True
    call: bytes = b""
    call_text: str = ""


class Seen(NamedTuple):
    action: Action
    update: Outcome
    read: Outcome
    value: int | None


@dataclass(frozen=True)
class Run:
    target: Target
    seen: tuple[Seen, ...]
    deployed: bool = True

    @property
    def values(self) -> list[int | None]:
        return [each.value for each in self.seen]

    @property
    def last(self) -> int | None:
        return self.seen[-1].value


class Status(StrEnum):
    HAZARD = "hazard"
    PASSED = "passed"
    MEASURED = "measured"
    NOT_APPLICABLE = "not applicable"


class Verdict(NamedTuple):
    status: Status
    summary: str
    shown: Run | None = None
    """The calls that show a hazard."""
    figures: tuple[tuple[str, float], ...] = ()


def perform(chain: Chain, target: Target, actions: Sequence[Action], *, mined: bool = False) -> Run:
    """Deploy the target afresh, and do the actions."""
    setup = Setup(chain)
    lane = Deployment(target, setup, actions[0].answer)
    blocks: list[Block] = []
    places, total, time = [], 0, chain.start
    for gap, answer, age, update, call, _ in actions:
        time += gap
        calls = [lane.feed_call(answer, time - age)] if target.feed else []
        if call:
            calls.append((OTHER_FEED, SET_DECIMALS + word(target.price_decimals)))
            calls.append((OTHER_FEED, SET_FEED + word(10 * answer) + word(time)))
            calls.append((lane.address, call))
        elif update:
            calls.append(lane.update_call(answer))
        calls.append(lane.read_call)
        total += len(calls)
        places.append(total - 1)
        if gap:
            blocks.append(Block(time, STRANGER if call else target.sender, calls))
        else:
            blocks[-1] = blocks[-1]._replace(calls=[*blocks[-1].calls, *calls])
    result = (chain.mine if mined else chain.run)(Program(chain.start, setup.transactions, blocks))
    seen = []
    for action, place in zip(actions, places, strict=True):
        called = result.calls[place - 1] if action.update or action.call else (True, b"")
        seen.append(Seen(action, called, result.calls[place], target.value_of(result.calls[place])))
    return Run(target, tuple(seen), lane.first_failure(result.setup) is None)


def differ(one: Run, other: Run, last: int) -> bool:
    """Whether the `last` readings of two runs differ by more than rounding could make them."""
    for a, b in zip(one.values[-last:], other.values[-last:], strict=True):
        if a != b and (a is None or b is None or abs(a - b) > 2 + abs(b) // 10**7):
            return True
    return False


class Rig:
    """A target with a steady price that it has settled on, from which each probe starts."""

    def __init__(self, chain: Chain, target: Target) -> None:
        self.chain, self.target = chain, target
        self.price = target.usual_answer
        self.warm_up = self._settle()
        self.value = self.warm_up.last or 0
        """What it reads when settled."""
        self.settling = [each.action for each in self.warm_up.seen]
        self.now = chain.start + sum(action.gap for action in self.settling)
        self.interval = self._find_interval() if target.interval is None else target.interval
        self.gap = max(self.interval, 12)
        """Seconds after which a sample is surely due."""
        self.patient_gap, self.patience = self._find_patience()
        """So many samples, so far apart, are enough for a sound price to show in the value."""

    def run(self, actions: Sequence[Action], target: Target | None = None) -> Run:
        return perform(self.chain, target or self.target, actions)

    def then(self, *actions: Action) -> Run:
        """The actions, after settling."""
        return self.run([*self.settling, *actions])

    def settled_at(self, answer: int) -> list[Action]:
        return [action._replace(answer=answer) for action in self.settling]

    def lasting(self, action: Action) -> list[Action]:
        """The action, repeated until it would show. A median or a window hides a single sample."""
        first = action._replace(gap=max(action.gap, self.patient_gap))
        return [first, *[action._replace(gap=self.patient_gap)] * (self.patience - 1)]

    def afterwards(self, answer: int) -> list[Action]:
        """Two sound samples, since an average over time shows a price only once time has passed."""
        return [Action(self.patient_gap, answer)] * 2

    def has_effect(self, before: Sequence[Action], gap: int) -> Run | None:
        """The run, if a rise or a fall after `gap` leaves a mark that the wait alone does not."""
        after = [Action(self.settling[0].gap, self.price)] * 2
        for action in (Action(gap, 2 * self.price), Action(gap, self.price // 2)):
            run = self.then(*before, action, *after)
            control = self.then(*before, action._replace(update=False), *after)
            if differ(run, control, 3):
                return run
        return None

    def move(self, value: int | None) -> float | None:
        """How far a value is from the settled one, as a share of it."""
        return None if value is None else value / self.value - 1

    def as_value(self, answer: int) -> int:
        return rescale(answer, self.target.price_decimals, self.target.value_decimals)

    def _settle(self) -> Run:
        target = self.target
        gaps = [max(target.interval, 12)] if target.interval else []
        for count in (_SETTLING_STEPS, 2_000, 31_000):
            for gap in (*gaps, DAY, 30 * DAY):
                if count * gap >= 2**31:
                    continue
                run = self.run([Action(gap, self.price)] * count)
                low, high = (pick(v or 0 for v in run.values[-20:]) for pick in (min, max))
                if low > 0 and high - low <= high // 10**6:
                    return run
                if not any(each.update[0] for each in run.seen) and gap >= DAY:
                    reason = describe_revert(target, run.seen[0].update[1])
                    raise InputError(f"{target.update.function.signature} always reverts: {reason}")
        ok, data = run.seen[-1].read
        state = f"reads {run.last}" if ok else f"reverts: {describe_revert(target, data)}"
        raise InputError(
            f"{target.name} never settles on a steady price, so nothing can be probed; "
            f"in the end {target.read.function.signature} {state}"
        )

    def _find_patience(self) -> tuple[int, int]:
        gaps = sorted({self.gap, *(max(self.gap, each) for each in (600, 3_600, DAY))})
        for count in (1, 4, 16, 64, 256, 1_024):
            for gap, answer in product(gaps, (2 * self.price, self.price // 2)):
                run = self.then(*[Action(gap, answer)] * count, *[Action(gap, self.price)] * 2)
                if any(abs(self.move(value) or 0) > 2e-4 for value in run.values[-count - 2 :]):
                    return gap, count
        raise InputError(f"no price moves {self.target.name}, so nothing can be probed")

    def _find_interval(self) -> int:
        """The least wait after which an update has an effect, or 0 if one alone never has."""
        low, high = -1, self.settling[0].gap + 1
        while low + 1 < high:
            middle = low + 1 if low < 1 else (low + high) // 2
            if self.has_effect([], middle):
                high = middle
            else:
                low = middle
        return high if high <= self.settling[0].gap else 0
