"""A Hypothesis state machine that holds a target to its model, in real transactions."""

import atexit
import os
import warnings
from contextlib import ExitStack
from functools import cache, wraps
from pathlib import Path
from typing import Any, ClassVar

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from oracle_model.chain.anvil import Anvil
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.inputs.base import Quote
from oracle_model.live.deployed import installed, own_chain, target_named
from oracle_model.live.recording import RecordedOracle
from oracle_model.report.provenance import Provenance
from oracle_model.report.text import printable
from oracle_model.report.verification import provenance_of, verification_text
from oracle_model.strategies import prices
from oracle_model.targets.loader import on_fork
from oracle_model.targets.target import Target
from oracle_model.verify.campaign import Options
from oracle_model.verify.preflight import Ready, preflight
from oracle_model.verify.results import Verdict
from oracle_model.verify.run import verify

_LONGEST_GAP = 2**22
"""The longest gap drawn. Hundreds of them still end before uint32 timestamps overflow in 2106."""
_MOST_REPEATS = 12
_VERIFIED_STEPS = 3_000
_PERCENTS = st.integers(-99, 400)
_OPEN: dict[Anvil, ExitStack] = {}
"""For each chain, the cleanup that reverts the Hypothesis example now running on it."""


@cache
def _prepared(name: str, folder: Path, fork_url: str | None) -> tuple[Anvil, Ready, str | None]:
    """The chain that all examples of one target share, and `verify`'s report if it diverges.

    The chain runs until the process ends. `folder` is only part of the cache key, since a relative
    `name` depends on the working directory.
    """
    target = on_fork(target_named(name), fork_url)
    with ExitStack() as stack:
        chain = stack.enter_context(own_chain(target))
        ready, finding = preflight(chain, target), _verified(target)
        atexit.register(stack.pop_all().close)
    return chain, ready, finding


def _verified(target: Target) -> str | None:
    """Raise InputError if a short `verify` has no verdict, which one example cannot show."""
    if target.takes_bad_rounds:  # every outcome of the kit's own oracles is compared
        return None
    steps = _VERIFIED_STEPS + 4 * target.sampling.warmup_steps
    result = verify([target], Options(steps=steps, seed=1))
    if result.interrupted:
        raise KeyboardInterrupt
    text = printable(verification_text(result, provenance_of(result, Provenance())))
    if result.verdict is Verdict.INCONCLUSIVE:
        raise InputError(text)
    for doubt in result.results[0].doubts:
        warnings.warn(doubt.sentence, stacklevel=1)
    return text if result.verdict is Verdict.DIVERGES else None


class OracleMachine(RuleBasedStateMachine):
    """Set `target` in a subclass, and add rules and invariants of your own.

    Each example starts on a fresh contract that has warmed up at its usual price. The model follows
    all that is done through `self.oracle`, and also an update that your own transaction causes.
    """

    target: ClassVar[str | os.PathLike[str]]
    """A target file, or "gema", "tema" or "hema"."""
    fork_url: ClassVar[str | None] = None
    oracle: RecordedOracle

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.TestCase.settings = settings(
            max_examples=20, deadline=None, suppress_health_check=list(HealthCheck)
        )
        run_examples = cls.TestCase.runTest

        @wraps(run_examples)
        def run_test(case: Any) -> None:
            """The examples go first, since what they find shows the user's own rules too."""
            __tracebackhide__ = True
            run_examples(case)
            if finding := _prepared(os.fspath(cls.target), Path.cwd(), cls.fork_url)[2]:
                raise AssertionError(finding)

        cls.TestCase.runTest = run_test  # type: ignore[method-assign,assignment]

    def __init__(self) -> None:
        super().__init__()
        if not hasattr(self, "target"):
            raise InputError("a subclass of OracleMachine must set target to a target file")
        chain, ready, _ = _prepared(os.fspath(self.target), Path.cwd(), self.fork_url)
        self._target, self._stack = ready.target, ExitStack()
        # An example whose __init__ failed has had no teardown, and still holds the chain.
        _OPEN.pop(chain, self._stack).close()
        _OPEN[chain] = self._stack
        deployment = self._stack.enter_context(installed(chain, self._target))
        self.oracle = RecordedOracle(chain, deployment, ready.lead_in)

    @property
    def price(self) -> int:
        """The WAD price that the inputs show."""
        return self.oracle.price

    @precondition(lambda self: not self._target.prices.are_observed)
    @rule(percent=_PERCENTS, samples=st.integers(1, _MOST_REPEATS))
    def move_and_hold(self, percent: int, samples: int) -> None:
        """The price moves by a share, and the keeper samples it on time."""
        quotes = self._valid_quotes(self.price * (100 + percent) // 100)
        for _ in range(samples):
            self.oracle._take(self._target.sampling.steady_gap, quotes, self._target.updates[:1])

    @precondition(lambda self: not self._target.prices.are_observed)
    @rule(price=prices(), gap=st.integers(0, _LONGEST_GAP), updates=st.booleans(), data=st.data())
    def jump(self, price: int, gap: int, updates: bool, data: st.DataObject) -> None:
        """Any price on any input, at any time, with an update or with a read alone."""
        target = self._target
        position = (
            data.draw(st.sampled_from(target.prices.moving), "input")
            if len(target.prices.moving) > 1
            else None
        )
        self.oracle._take(
            gap, self._valid_quotes(price, position), target.updates[:1] if updates else ()
        )

    @rule(data=st.data(), beside=st.integers(-1, 1))
    def call_at_a_limit(self, data: st.DataObject, beside: int) -> None:
        """Any update or action, on or beside one of the target's durations."""
        target = self._target
        limits = [
            target.sampling.usual_gap,
            *(each for each in target.sampling.clock.limits if each <= _LONGEST_GAP),
        ]
        gap = data.draw(st.sampled_from(limits), "gap") + beside
        calls, drawn = [*target.updates, *target.actions], []
        if calls:
            calls = [calls[data.draw(st.integers(0, len(calls) - 1), "call")]]
            drawn = [data.draw(st.integers(e.low, e.high), "argument") for e in calls[0].ranges]
        self.oracle._take(gap, self.oracle._quotes, calls, tuple(drawn))

    @invariant()
    def follows_its_model(self) -> None:
        __tracebackhide__ = True
        self.oracle._judge()

    def teardown(self) -> None:
        """Revert the chain. A subclass that overrides this must call it."""
        self._stack.close()

    def _valid_quotes(self, price: int, position: int | None = None) -> tuple[Quote, ...]:
        """Valid quotes as near to `price` as possible, or the current ones if there are none."""
        target, before = self._target, self.oracle._quotes
        position = target.prices.lead if position is None else position
        if target.formula and target.inputs[position].id in target.formula.ids:
            quotes = target.prices.quotes_for(price, before, position)
        else:
            answer = target.prices.answers[position].nearest(
                price * 10 ** target.inputs[position].decimals // WAD
            )
            quotes = target.prices.aligned(
                [*before[:position], Quote(answer), *before[position + 1 :]]
            )
        return quotes if target.prices.has_valid_price(quotes) else before
