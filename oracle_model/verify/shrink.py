"""Making a failing trace short and its numbers round, while it fails in the same way."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from oracle_model.chain.chains import Chain
from oracle_model.errors import ChainError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.filters.models import ModelSpec
from oracle_model.targets.kit import parameters
from oracle_model.targets.loader import with_settings
from oracle_model.targets.target import rescale
from oracle_model.verify.batch import Solo
from oracle_model.verify.results import Mismatch, Step, Trace
from oracle_model.verify.rounds import cut
from oracle_model.verify.timelines import Clock


class _OutOfTime(Exception):
    pass


class Shrinker:
    """`trace` is always the simplest failing trace so far."""

    def __init__(self, chain: Chain, trace: Trace, seconds: float) -> None:
        judged = Solo(chain, trace).judge()
        if not isinstance(judged, Mismatch):
            raise ChainError(
                f"{trace.target.name} failed among other instances but not alone, so it depends "
                "on something outside its own state; run again with --mined"
            )
        self.trace = cut(trace, judged.step + 1)
        self._chain = chain
        self._identity = judged.identity
        self._deadline = time.monotonic() + seconds

    def shrink(self) -> None:
        try:
            before = None
            while before != self.trace and self._steps:
                before = self.trace
                self._simplify_all()
                self._drop_steps()
                self._simplify_settings()
                self._simplify_each()
        except _OutOfTime:
            pass

    def triggers(self) -> tuple[str, ...]:
        """What is rare about the shrunk trace: the least price, gap or length that shows it."""
        self._deadline = max(self._deadline, time.monotonic() + 3)
        steps, target = self._steps, self.trace.target
        found = [f"{len(steps)} steps"] if len(steps) > 50 else []
        if not steps or target.whole:
            return tuple(found)
        try:
            top, usual = max(step.answer for step in steps), target.usual_answer
            if top > 1_000 * usual:
                least = self._least(usual, top, lambda s, n: s._replace(answer=min(s.answer, n)))
                units = {target.price_decimals, target.value_decimals, 18}
                mark = _power_of_two([rescale(least, target.price_decimals, d) for d in units])
                price = format_fixed(least, target.price_decimals)
                found += [f"a price of {price}{mark} or more"] * (least > 1_000 * usual)
            top, usual = max(step.gap for step in steps), target.usual_gap
            if top > 4 * usual:
                least = self._least(usual, top, lambda s, n: s._replace(gap=min(s.gap, n)))
                found += [f"a gap of {least} s{_power_of_two([least])} or more"] * (
                    least > 4 * usual
                )
        except _OutOfTime:
            pass
        return tuple(found)

    @property
    def _steps(self) -> tuple[Step, ...]:
        return self.trace.steps[self.trace.settle :]

    def _least(self, low: int, high: int, capped: Callable[[Step, int], Step]) -> int:
        while low + 1 < high:
            middle = (low + high) // 2
            if self._failure(self._with([capped(step, middle) for step in self._steps])):
                high = middle
            else:
                low = middle
        return high

    def _with(self, steps: Sequence[Step]) -> Trace:
        return replace(self.trace, steps=(*self.trace.steps[: self.trace.settle], *steps))

    def _failure(self, trace: Trace) -> Trace | None:
        """The trace up to its mismatch, if it is valid and fails in the same way."""
        if time.monotonic() > self._deadline:
            raise _OutOfTime
        if not is_valid(trace, self._chain.start):
            return None
        judged = Solo(self._chain, trace).judge()
        if isinstance(judged, Mismatch) and judged.identity == self._identity:
            return cut(trace, judged.step + 1)
        return None

    def _try(self, candidate: Sequence[Step] | Trace) -> bool:
        trace = candidate if isinstance(candidate, Trace) else self._with(candidate)
        if _complexity(trace) >= _complexity(self.trace):
            return False
        failing = self._failure(trace)
        self.trace = failing or self.trace
        return failing is not None

    def _simplify_all(self) -> None:
        target = self.trace.target
        usual, gap = target.usual_answer, target.usual_gap
        self._try([step._replace(age=0) for step in self._steps])
        self._try([step._replace(gap=gap, update=True) for step in self._steps])
        self._try([step._replace(answer=usual) for step in self._steps])
        *earlier, last = self._steps or [Step(gap, usual)]
        for percent in (121, 200, 50, 10):
            flat = [step._replace(answer=usual) for step in earlier]
            self._try([*flat, last._replace(answer=usual * percent // 100)])
        # The same shape at an everyday size, and with fewer digits.
        if self._steps:
            digits = len(str(abs(self._steps[0].answer))), len(str(usual))
            self._try([s._replace(answer=rescale(s.answer, *digits)) for s in self._steps])
        for kept in (1, 2, 4):
            self._try([step._replace(answer=_rounded(step.answer, kept)) for step in self._steps])

    def _drop_steps(self) -> None:
        size = max(len(self._steps) // 2, 1)
        while size:
            at = 0
            while at + size < len(self._steps):
                steps = self._steps
                head, (after, *tail) = steps[:at], steps[at + size :]
                waited = after._replace(gap=sum(step.gap for step in steps[at : at + size + 1]))
                if not (self._try([*head, after, *tail]) or self._try([*head, waited, *tail])):
                    at += size
            size //= 2

    def _simplify_settings(self) -> None:
        target = self.trace.target
        if not target.whole or target.path:
            return
        decimals = target.price_decimals
        steps = tuple(s._replace(answer=rescale(s.answer, decimals, 18)) for s in self._steps)
        self._try(Trace(with_settings(target, target.settings, 18), steps))
        for period in (3, 4, 5, 10) if target.whole == "hema" else (1, 2, 3, 5, 10, 20):
            target = self.trace.target
            settings = (*parameters(ModelSpec(target.whole or "", period)), *target.settings[-3:])
            self._try(Trace(with_settings(target, settings, target.price_decimals), self._steps))

    def _simplify_each(self) -> None:
        at = len(self._steps) - 1
        while at >= 0:
            for field in ("answer", "gap", "age", "update"):
                for value in self._simpler(at, field) if at < len(self._steps) else ():
                    steps = self._steps
                    changed = steps[at]._replace(**{field: value})  # type: ignore[arg-type]
                    if self._try([*steps[:at], changed, *steps[at + 1 :]]):
                        break
            at -= 1

    def _simpler(self, at: int, field: str) -> Iterator[int]:
        step, target = self._steps[at], self.trace.target
        if field in ("age", "update"):
            yield field == "update" or 0
            return
        number, usual = step.answer, target.usual_answer
        if field == "gap":
            number, usual = step.gap, target.usual_gap
        yield usual
        if field == "answer":
            yield self._steps[max(at - 1, 0)].answer
            yield from (usual * percent // 100 for percent in (121, 200, 50, 10))
            yield from (self._steps[max(at - 1, 0)].answer - usual // 10**n for n in range(2, 21))
        near, far = len(str(usual)), len(str(abs(number)))
        if far >= near:
            yield from (lead * 10**n for n in range(near - 1, far + 1) for lead in (1, 2, 5))
        else:
            yield from (10**n for n in reversed(range(far - 1, near)))
        for kept in range(1, far):
            yield _rounded(number, kept)
            yield _rounded(number, kept) + 10 ** (far - kept)


def is_valid(trace: Trace, start: int) -> bool:
    """Whether every step is an input that the target must handle."""
    target, steps = trace.target, trace.steps
    if not steps:
        return bool(target.whole)
    clock, check = Clock.of(target), target.check
    times = list(accumulate((step.gap for step in steps), initial=start))[1:]
    if steps[0].gap < 1 or any(step.gap < 0 for step in steps) or times[-1] >= 2**44:
        return False
    if target.whole:
        return all(
            -(2**255) <= step.answer < 2**255 and 0 <= now - step.age < 2**64
            for step, now in zip(steps, times, strict=True)
        )
    return (
        steps[0].update
        and steps[0].gap >= clock.interval
        and all(clock.valid(step.gap) == step.gap and step.age == 0 for step in steps)
        and all(check.min_answer <= step.answer <= check.max_answer for step in steps)
    )


def _complexity(trace: Trace) -> tuple[int, ...]:
    target, steps = trace.target, trace.steps[trace.settle :]
    usual, gap = target.usual_answer, target.usual_gap
    # Lower for a shorter period: the first of a HEMA's settings is its slow weight.
    period = (-1 if target.whole == "hema" else 1) * target.settings[0] if target.whole else 0
    return (
        len(steps),
        target.price_decimals != 18,
        period,
        sum(step.age != 0 or not step.update for step in steps),
        sum(_oddness(step.answer, usual) for step in steps),
        sum(_oddness(step.gap, gap) for step in steps),
        sum(abs(step.answer - usual) for step in steps),
        sum(abs(step.gap - gap) for step in steps),
    )


def _oddness(number: int, usual: int) -> int:
    """Zero for the usual number, and more for each digit and each power of ten away from it."""
    if number == usual:
        return 0
    if number * 100 == usual * 121:  # GEMA(20) takes 100 to exactly 102 on it
        return 1
    return 1 + len(str(abs(number)).rstrip("0")) + abs(len(str(abs(number))) - len(str(usual)))


def _rounded(number: int, digits: int) -> int:
    unit: int = 10 ** max(len(str(abs(number))) - digits, 0)
    return number // unit * unit


def _power_of_two(numbers: Sequence[int]) -> str:
    """A remark, if one of the numbers is within a millionth of a power of two."""
    for number in numbers:
        for bits in (number.bit_length() - 1, number.bit_length()):
            if bits >= 8 and abs(number - 2**bits) <= 1 + 2**bits // 10**6:
                return f" (2^{bits} units)"
    return ""
