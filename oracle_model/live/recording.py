"""A deployed oracle that records each action as a step, so that a referee can judge the trace."""

import operator
from collections.abc import Sequence

from oracle_model.calls.functions import Call
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import Message, Outcome, Transaction, to_hex
from oracle_model.errors import InputError
from oracle_model.findings.mismatch import Mismatch
from oracle_model.inputs.base import Quote
from oracle_model.live.deployed import DeployedOracle
from oracle_model.report.text import printable, table
from oracle_model.targets.deployment import Deployment
from oracle_model.toolchain.abi import selector
from oracle_model.traces.runner import as_it_happened
from oracle_model.traces.steps import NO_CALL, Observation, Step, Trace
from oracle_model.verify.judging import referee_of
from oracle_model.verify.results import Coverage, Divergence
from oracle_model.verify.words import mismatch_sentence, trace_rows


class RecordedOracle(DeployedOracle):
    """Keeps its steps valid for the target. For example, the inputs publish again after a wait."""

    def __init__(self, chain: Anvil, deployment: Deployment, lead_in: Sequence[Step]) -> None:
        super().__init__(chain, deployment)
        target = self._target
        self._steps: list[Step] = []
        self._seen = Observation(
            None, [], [], [], [], [self._watched()] if target.prices.are_observed else []
        )
        self._time = self._updated_at = deployment.start
        self._lead_in = len(lead_in)
        for step in lead_in:
            self._take(step.gap, step.quotes, [step.call] if step.call else [], step.drawn)
        for _ in range(target.sampling.warmup_steps + 1):
            self._take(target.sampling.steady_gap, self._quotes, target.updates[:1])

    @property
    def price(self) -> int:
        """The WAD price that the inputs show."""
        return self._target.prices.price_of(
            as_it_happened(self._trace, self._seen).steps[-1].quotes
        )

    def set_price(self, price: int, input: str | None = None) -> None:
        quotes = self._quotes_at(operator.index(price), input)
        if not (self._target.takes_bad_rounds or self._target.prices.allows(quotes, 0)):
            raise InputError(f"a price of {price} wei is outside what the target's model covers")
        self._take(0, quotes, ())

    def wait(self, seconds: int) -> None:
        self._take(operator.index(seconds), self._quotes, ())

    def update(self) -> None:
        """Make the target's first update call. A revert is not raised: the referee judges it."""
        self._take(0, self._quotes, [self._first_update()])

    @property
    def _trace(self) -> Trace:
        return Trace(
            self._target, tuple(self._steps), self._lead_in, self._target.prices.usual_quotes
        )

    def _take(
        self,
        gap: int,
        quotes: tuple[Quote, ...],
        calls: Sequence[Call],
        drawn: tuple[int, ...] = (),
    ) -> None:
        """Run and record a step, at the nearest valid gap. It updates if `max_gap` runs out."""
        target, clock = self._target, self._target.sampling.clock
        # Each transaction has a block of its own, which a contract may tell from a shared one.
        gap = clock.nearest_valid(max(gap, 0 if target.takes_bad_rounds else 1))
        time_left = clock.nearest_valid(clock.max_gap) - (self._time - self._updated_at)
        if target.updates and time_left - gap < clock.nearest_valid(1):
            gap = min(gap, time_left)
            if not (calls and calls[0].samples):
                calls, drawn = target.updates[:1], ()
        super().wait(max(self._time + gap - self._now, 0))
        self._publish(quotes)
        call, outcome = calls[0] if calls else None, NO_CALL
        if call:
            drawn = drawn or call.least_drawn
            outcome, transaction = self._send_call(call, drawn)
            self._note_events(transaction)
        self._record(call, drawn if call else (), outcome)

    def _mine(self, transaction: str) -> None:
        """Mine a user's transaction, and record each update or action that it makes on the way.

        A vault, for example, may update the oracle before it lends.
        """
        super()._mine(transaction)
        target, deployment = self._target, self._deployment
        for made in self._head.mined_call_tree(transaction).not_undone():
            for call in (*target.updates, *target.actions):
                listed = deployment.addresses[call.to], selector(call.function.signature)
                if (made.to, made.data[:4]) != listed:
                    continue
                if call.numbers:
                    raise InputError(
                        f"the model cannot follow your own call of {call.function.signature}, "
                        "since it has arguments; leave that call to the machine"
                    )
                self._record(call, (), (True, made.output))
                break
        self._note_events(transaction)

    def _record(self, call: Call | None, drawn: tuple[int, ...], outcome: Outcome) -> None:
        now = self._now
        self._steps.append(Step(now - self._time, self._quotes, call, drawn))
        self._time = now
        if call and call.samples:
            self._updated_at = now
        self._seen.calls.append(outcome)
        self._seen.reads.append(self._read())
        if self._target.prices.are_observed:
            self._seen.watched.append(self._watched())

    def _note_events(self, transaction: str) -> None:
        for time, address, content in self._head.mined_events(transaction):
            if address == to_hex(self._deployment.address):
                self._seen.logs.append((time, content))

    def _watched(self) -> list[Outcome]:
        return [self._view(message) for message in self._deployment.watches]

    def _view(self, message: Message) -> Outcome:
        return self._head.call(Transaction(self._target.sender, *message))

    def _judge(self) -> Coverage:
        """Judge the steps so far. Raises AssertionError, with the trace, on a mismatch."""
        __tracebackhide__ = True
        deployment = self._deployment
        referee = referee_of(self._trace, deployment.start)
        closing = [self._view((deployment.address, data)) for data in referee.closing_calls()]
        seen = self._seen._replace(closing=closing)
        outcome = referee.judge(seen, deployment.addresses)
        if isinstance(outcome, Mismatch):
            rows = referee.rows(seen)[: outcome.step + 1]
            divergence = Divergence(
                trace=self._trace.cut(len(rows)),
                mismatch=outcome,
                rows=rows,
                deployment=deployment,
                shrunk_from=len(rows),
            )
            steps = table(trace_rows(divergence), ">>>>><", "  ")
            raise AssertionError(printable(f"{mismatch_sentence(divergence)}\n{steps}"))
        return outcome
