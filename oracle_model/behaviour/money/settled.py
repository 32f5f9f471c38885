"""A sandbox on a mined copy of a settled target. The stranger reads the oracle between calls."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from oracle_model.behaviour.added_inputs import with_added_input
from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.behaviour.money.sandbox import Action, Sandbox, SandboxRead
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import Outcome
from oracle_model.chain.head import Head
from oracle_model.inputs.base import Quote
from oracle_model.inputs.stranger import STRANGERS_CONTRACT, Stranger
from oracle_model.targets.deployment import Deployment
from oracle_model.traces.mined import mined
from oracle_model.traces.steps import Step, Trace


class SettledSandbox(Sandbox):
    def __init__(self, baseline: Baseline, deployment: Deployment, head: Head, time: int) -> None:
        super().__init__(head, deployment.addresses[STRANGERS_CONTRACT])
        self.baseline, self.deployment, self.time = baseline, deployment, time

    def step(self, actions: Sequence[Action], kept: SandboxRead, words: str) -> Step:
        """The transaction as a step for `play`, whose read then gives the kept reading."""
        call = replace(self._attack(actions, kept, self.tokens), words=words)
        return self.baseline.step(self.baseline.gap).changed(call=call, drawn=())

    def play(self, *steps: Step) -> Experiment:
        """Run steps after settling, with the stranger's money. The sandbox must be closed."""
        target = self.baseline.target
        funded = target.with_input(len(target.inputs) - 1, balances=tuple(self.balances))
        return self.baseline.run([*self.baseline.settling, *steps], funded)

    def _value_of(self, read: Outcome) -> int | None:
        return self.baseline.target.value_of(read)

    def _read(self) -> bytes:
        deployment = self.deployment
        return deployment.message(self.baseline.target.read, deployment.first_answer, self.time)[1]


@contextmanager
def sandbox(settled: Baseline) -> Iterator[SettledSandbox]:
    """Open a sandbox in the block of the next sample, with the inputs set and nothing read yet.

    Nothing else may run on the chain while it is open.
    """
    baseline = with_added_input(
        replace(settled, settling=settled.shortest_settling), Stranger(), Quote(0)
    )
    target, chain = baseline.target, baseline.chain
    assert isinstance(chain, Anvil)
    # Reads go through the stranger's contract, so that it can return a value seen mid-attack.
    baseline = replace(
        baseline, target=replace(target, read=replace(target.read, to=STRANGERS_CONTRACT))
    )
    steps = (*baseline.settling, baseline.step(baseline.gap, update=False))
    with mined(chain, Trace(baseline.target, steps), but_last=1) as (deployment, tracer, (last,)):
        (bundle,) = last.bundles
        shows = bundle.messages[: -1 - len(deployment.watches)]
        tracer.mine(last._replace(bundles=[bundle._replace(messages=shows)]))
        yield SettledSandbox(baseline, deployment, Head(chain, last.time), last.time)
