"""Can a stranger move the value with no money, through any function that writes?"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product

from oracle_model.audit.attacks import what_a_stranger_can_do
from oracle_model.audit.probes.manipulation import as_hazard
from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    ProbeStatus,
    assuming,
    hazard,
    passed,
    percent,
    probe,
    untested,
    worst_of,
)
from oracle_model.audit.upgrades import upgrade_by_a_stranger
from oracle_model.behaviour.baseline import Baseline, NoEvidence
from oracle_model.behaviour.effects import (
    Effect,
    calling,
    false_feed,
    with_call,
    with_its_false_feed,
)
from oracle_model.behaviour.inner_calls import CallsMade, calls_in
from oracle_model.behaviour.paths import unlisted_paths
from oracle_model.calls.arguments import AddressOf, Time, leaves
from oracle_model.calls.functions import ORACLE, Call
from oracle_model.calls.made_up import ArgumentChoice
from oracle_model.chain.signatures import forged
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import LACKS_FUNCTION
from oracle_model.inputs.stranger import STRANGER
from oracle_model.inputs.stub import Stub
from oracle_model.toolchain.abi import Entry, selector
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Step, call_text

_MOST_CONSTANTS = 100
_SMALL_SETTING = 5
"""A number that most setters of a window or a weight accept."""
_MUCH_ETHER = 10**24


@probe(
    "open-price",
    Severity.HIGH,
    title="lets anyone move or stop its price",
    sets_prices=False,
    line=Line.STORES,
    hazard="a stranger moves or stops it through one or two functions that write, or `fallback()`, "
    "or through a function of a contract that it reads",
    impact="Anyone can set the price, and then take whatever the protocol holds.",
    advice="Let only the owner, the keeper or the pool call that function.",
)
def open_price(baseline: Baseline) -> ProbeResult:
    own = _OpenCalls(baseline).result()
    if own.status is ProbeStatus.HAZARD:
        return own
    try:
        attacks = what_a_stranger_can_do(baseline).free_calls.attacks
    except NoEvidence as error:
        return untested(str(error))
    for (attack,) in attacks:
        effect = (
            "makes it give no value"
            if attack.change is None
            else f"moves it {percent(attack.change)}"
        )
        return worst_of([as_hazard(attack, f"anyone may call {attack.words}, which {effect}"), own])
    return own


class _OpenCalls:
    """Tries the contract's own functions as a stranger, judging each by effect and not by name."""

    def __init__(self, baseline: Baseline) -> None:
        self._baseline, self._target = baseline, baseline.target
        self._is_open_to_trades = self._anyone_may_trade()
        self._meets_a_lacking_stub = False
        self._doubts: list[ProbeResult] = []
        """Hazards that may be false, as a stub gives a stranger the same answer as the owner."""

    def result(self) -> ProbeResult:
        functions = list(_entry_points(self._baseline))
        if self._target.prices.are_observed and self._target.trades:
            functions = [
                f for f in functions if f not in (each.function for each in self._target.calls)
            ]
        if not functions:
            return passed(
                "no function of its ABI writes"
                + ", other than its trades" * self._target.prices.are_observed
            )
        untried: list[Entry] = []
        first_calls: list[Call] = []
        second_calls: list[Call] = []
        for function in functions:
            if upgrade := upgrade_by_a_stranger(self._baseline, function):
                if upgrade.run:
                    return upgrade
                continue
            calls = list(self._calls(function))
            found = next(filter(None, (self._judge(each) for each in calls)), None)
            if found := found or self._with_own_numbers(function):
                return found
            working = [each for each in calls if self._effect(each).works]
            second_calls += working or calls[:1]  # one that reverts alone may work after another
            first_calls += working
            if not working and not self._is_for_its_owner(function, calls):
                untried.append(function)
        if found := self._in_two_calls(first_calls, second_calls):
            return found
        if self._meets_a_lacking_stub and (found := self._behind_lacking_stubs()):
            return found
        return next(iter(self._doubts), None) or self._without_a_hazard(functions, untried)

    def _without_a_hazard(
        self, functions: Sequence[Entry], untried: Sequence[Entry]
    ) -> ProbeResult:
        names = ", ".join(dict.fromkeys(each.signature for each in untried))
        if len(untried) == len(functions):
            return untested(f"no arguments were found that work for {names}")
        summary = (
            "a stranger cannot move it through the "
            f"{len(functions) - len(untried)} function(s) tried"
        )
        if self._is_open_to_trades:
            summary += ", other than as a trade does"
        if not untried:
            return passed(summary)
        result = passed(f"{summary}; not tried, as they revert for the sender too: {names}")
        return assuming(
            result, f"a stranger can do no harm through {names}, which reverted on each try"
        )

    def _behind_lacking_stubs(self) -> ProbeResult | None:
        """Search again with stubs that return true, and do not revert, for functions they lack."""
        target = self._target
        stubs = [
            n for n, e in enumerate(target.inputs) if isinstance(e, Stub) and not e.answers_all
        ]
        if not stubs:
            return None
        for position in stubs:
            target = target.with_input(position, answers_all=True)
        lenient = replace(self._baseline, target=target)
        found = (
            _OpenCalls(lenient).result() if lenient.then().last == self._baseline.value else None
        )
        if found and found.status is ProbeStatus.HAZARD:
            return untested(
                f"{found.summary}, if a stub answers true to a function that it lacks; "
                "list that in its returns"
            )
        return found

    # Judging one call.

    def _judge(self, call: Call, first: Call | None = None) -> ProbeResult | None:
        found = self._as_hazard(self._effect(call, first))
        if found is None or found.run is None:
            return None
        if first:
            text = call_text(
                found.run.trace.target, found.run.trace.steps[len(self._baseline.settling)]
            )
            found = replace(found, summary=f"after a call of {text}, {found.summary}")
        if question := self._stub_asked_about_the_stranger(call, first):
            self._doubts.append(
                untested(
                    f"{found.summary}, but only because the stub {question} gives a "
                    "stranger the same "
                    'answer as the owner; have it answer by argument, as with "may($sender)" = true'
                )
            )
            return None
        return found

    def _effect(self, call: Call, first: Call | None = None) -> Effect:
        """Of a call, maybe after another. What an ordinary update or trade does is harmless."""
        target, harmless = self._target, []
        may_sample = target.inputs[target.prices.lead].traits.artifacts and not call.takes_price
        if may_sample or self._is_open_to_trades:
            harmless = list(target.updates[:1])
        effect = Effect(self._baseline, partial(self._schedule, first), call, harmless)
        outputs = (output for _, output in effect.run.seen.calls)
        self._meets_a_lacking_stub |= any(output.startswith(LACKS_FUNCTION) for output in outputs)
        return effect

    def _schedule(self, first: Call | None, call: Call | None) -> list[Step]:
        """Steps that make the call at steady and moved prices, with samples to show its effect."""
        baseline = self._baseline
        steps = [with_call(first, baseline.step(0))]
        if self._target.prices.are_observed:
            # Any trade moves a pool's average in time, so only an instant move counts.
            return [*steps, with_call(call, baseline.step(baseline.gap))]
        factors = [Fraction(1)]
        if baseline.move.powers:
            factors += baseline.move.both_ways
        for factor in factors:
            step = with_call(call, baseline.step(baseline.gap, factor))
            # Repeat the call in the same block, to catch an update that ignores the interval.
            steps += [*baseline.lasting(step), *[step.changed(gap=0)] * baseline.move.samples]
            steps += [*baseline.afterwards(factor), *baseline.lasting(baseline.step(baseline.gap))]
        return steps

    def _is_for_its_owner(self, function: Entry, calls: Sequence[Call]) -> bool:
        """Whether it was access control that stopped the stranger, and not their arguments."""
        if any(
            each.function == function and each.to == ORACLE
            for each in (*self._target.setup, *self._target.updates)
        ):
            return True
        effects = [self._effect(call) for call in calls if not call.value]
        if effects and effects[0].caller_check and effects[-1].caller_check:
            return True
        return any(effect.of_an_owner() for effect in effects)

    def _as_hazard(self, effect: Effect) -> ProbeResult | None:
        change, run = next(effect.moves(), None), effect.run
        if change is None:
            return None
        what = (
            "makes it give no value"
            if change.share is None
            else f"moves it {percent(change.share)}"
        )
        made = [step for step in run.trace.steps[: change.place + 1] if step.call is effect.call]
        summary = f"anyone may call {call_text(run.trace.target, made[-1])}, which {what}"
        served, may_refuse = change.served, None in change.controls
        after_fix = AfterFix(min(served), may_refuse=may_refuse, up_to=max(served))
        return hazard(summary, run, after_fix, change.place + 1)

    def _calls_made_by(self, calls: Sequence[Call]) -> CallsMade:
        baseline = replace(self._baseline, settling=self._baseline.shortest_settling)
        steps = [with_call(call, baseline.step(baseline.gap)) for call in calls]
        trace = with_its_false_feed(baseline, steps).trace
        return calls_in(run_trace(baseline.chain, trace, mined=True))

    def _stub_asked_about_the_stranger(self, call: Call, first: Call | None) -> str | None:
        """The id of a stub that is asked about the stranger, and answers alike for everyone."""
        stubs = [each for each in self._target.inputs if isinstance(each, Stub)]
        if not stubs:
            return None
        made = self._calls_made_by([first, call] if first else [call])
        for asked, stub in product(made.calls, stubs):
            if (
                asked.ok
                and asked.to == made.deployment.addresses[stub.id]
                and STRANGER in asked.data
            ):
                answers = [e for e in stub.answers if asked.data.startswith(selector(e.signature))]
                is_argument = STRANGER in leaves(call.args) and not self._is_asked_anyway(
                    call, stub
                )
                if not is_argument and not any(each.arguments for each in answers):
                    return stub.id
        return None

    def _is_asked_anyway(self, call: Call, stub: Stub) -> bool:
        """Whether the stub is asked about msg.sender, and not only about an address argument."""
        caller = bytes(reversed(STRANGER))
        made = self._calls_made_by([replace(call, sender=caller)])
        return any(
            e.to == made.deployment.addresses[stub.id] and caller in e.data for e in made.calls
        )

    # Further searches.

    def _with_own_numbers(self, function: Entry) -> ProbeResult | None:
        """Call the function with the constants in the code, as it may act only on a magic number.

        One run tries them all, and a bisection then finds the one that had an effect.
        """
        baseline, target = self._baseline, self._target
        if target.prices.are_observed or function in (
            e.function for e in (*target.updates, *unlisted_paths(baseline))
        ):
            return None
        price = 2 * baseline.quotes[target.prices.lead].answer
        recipes = (
            ArgumentChoice(numbers=numbers, addresses=[STRANGER], flag=True)
            for number in target.constants[-_MOST_CONSTANTS:]
            for numbers in ([number, price], [price, number])
        )
        choices = dict.fromkeys(each.arguments_for(function) for each in recipes)
        calls = [Call(function=function, args=e, sender=STRANGER) for e in choices if e is not None]
        if len(calls) < 2:  # it takes no number
            return None
        moved = baseline.step(baseline.gap, baseline.move.factor if baseline.move.powers else 1)
        after = [*baseline.lasting(moved), *baseline.afterwards()]

        def departs(count: int) -> bool:
            def schedule(call: Call | None) -> list[Step]:
                made = [made if call else None for made in calls[:count]]
                return [*(with_call(one, baseline.step(0)) for one in made), *after]

            return any(Effect(baseline, schedule, calls[0]).changes())

        if not departs(len(calls)):
            return None
        return self._judge(calls[bisect_left(range(1, len(calls)), True, key=departs)])

    def _in_two_calls(self, firsts: list[Call], seconds: list[Call]) -> ProbeResult | None:
        """Try pairs of calls, as when a price is proposed by one and accepted by another."""
        updates = [each.function for each in self._target.updates]
        pairs = (
            e for e in product(firsts, seconds) if e[0].function not in (e[1].function, *updates)
        )
        return next(filter(None, (self._judge(second, first) for first, second in pairs)), None)

    # Making calls up.

    def _calls(self, function: Entry) -> Iterator[Call]:
        """The target's own calls of a function, and then made-up ones, all by the stranger."""
        target = self._target
        own = [
            e
            for e in (*target.updates, *target.actions, *target.setup)
            if e.function == function and e.to == ORACLE
        ]
        for call in own:
            # Anyone may bring a report that the signer has signed. A stranger has to forge one.
            yield replace(
                call.signed_with(forged()) if call.is_signed else call,
                sender=STRANGER,
                samples=False,
            )
        if any(call.samples and call.takes_price and not call.is_signed for call in own):
            return
        paths = [each for each in unlisted_paths(self._baseline) if each.function == function]
        if paths and self._is_open_to_trades:
            yield replace(paths[0], sender=STRANGER)
            return
        choices = dict.fromkeys(each.arguments_for(function) for each in self._recipes())
        values = (0, 1, _MUCH_ETHER) if function.payable else (0,)
        for value, args in product(values, choices):
            if args is not None:
                yield Call(function=function, args=args, sender=STRANGER, value=value)

    def _recipes(self) -> Iterator[ArgumentChoice]:
        target, feed = self._target, AddressOf(false_feed(self._target).id)
        answer, value = (
            2 * self._baseline.quotes[target.prices.lead].answer,
            2 * self._baseline.value,
        )
        yield ArgumentChoice(numbers=[answer], addresses=[feed], flag=True)
        yield ArgumentChoice(numbers=[value], addresses=[STRANGER], flag=True)
        yield ArgumentChoice(numbers=[1], addresses=[feed], flag=False)
        yield ArgumentChoice(numbers=[_SMALL_SETTING], addresses=[STRANGER], flag=False)
        # A price may go with its date, and be kept under the key that is read.
        pairs = zip(target.read.function.inputs, target.read.args, strict=True)
        known = {kind: each for kind, each in pairs if kind in ("address", "bytes32", "string")}
        orders: tuple[list[int | Time], ...] = (
            [answer],
            [value],
            [answer, Time()],
            [Time(), answer],
        )
        for numbers in orders:
            yield ArgumentChoice(numbers=numbers, addresses=[STRANGER], flag=True, known=known)

    def _anyone_may_trade(self) -> bool:
        """Whether a stranger may trade.

        If so, only a move beyond what a trade causes is a hazard.
        """
        baseline, target = self._baseline, self._target
        if not target.trades:
            return False
        trade = replace(target.updates[0], sender=STRANGER)
        return Effect(baseline, calling([baseline.step(baseline.gap)]), trade).works


def _entry_points(baseline: Baseline) -> Iterator[Entry]:
    """The functions that write, with `receive` and `fallback`.

    A fallback is tried with no data, with a bare number, and with a selector and a number.
    """
    abi = baseline.target.abi
    yield from (each for each in abi.functions if each.writes)
    for entry in abi.entries:
        if entry.kind in ("fallback", "receive"):
            yield replace(entry, inputs=())
        if entry.kind == "fallback":
            yield replace(entry, inputs=("uint256",))
            yield replace(entry, kind="function", inputs=("uint256",))
