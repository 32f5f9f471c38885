"""Can a stranger move the value with no money, through any function that writes?"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from oracle_model.audit.added_inputs import with_added_input
from oracle_model.audit.calls_made import shortest_settling
from oracle_model.audit.made_up import ArgumentChoice, made_up_arguments
from oracle_model.audit.paths import unlisted_paths, with_call
from oracle_model.audit.probes.manipulation import as_hazard
from oracle_model.audit.results import (
    AfterFix,
    Line,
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
from oracle_model.audit.stranger.attacks import what_a_stranger_can_do
from oracle_model.audit.upgrades import upgrade_by_a_stranger
from oracle_model.calls.arguments import AddressOf, Time, leaves
from oracle_model.calls.functions import ORACLE, Call
from oracle_model.chain.signatures import forged
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import LACKS_FUNCTION, Input, Quote
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.stranger import STRANGER
from oracle_model.inputs.stub import Stub
from oracle_model.toolchain.abi import Entry, selector
from oracle_model.traces.baseline import Baseline, Experiment, NoEvidence
from oracle_model.traces.inner_calls import calls_in
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Step, call_text, usual_step

_DECOY = "false_feed"
"""The id of an attacker's feed: a copy of the lead input, at ten times its price."""
_MOVED = 1e-4
_MOST_CONSTANTS = 100
_SMALL_SETTING = 5
"""A number that most setters of a window or a weight accept."""
_MUCH_ETHER = 10**24


@probe(
    "open-price",
    Severity.HIGH,
    title="lets anyone move or stop its price",
    line=Line.STORES,
    hazard="a stranger moves or stops it through one or two functions that write, or `fallback()`, "
    "or through a function of a contract that it reads",
    impact="Anyone can set the price, and then take whatever the protocol holds.",
    advice="Let only the owner, the keeper or the pool call that function.",
)
def open_price(baseline: Baseline) -> ProbeResult:
    own = _Search(baseline).result()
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


class _Search:
    """Tries the contract's own functions as a stranger, judging each by effect and not by name."""

    def __init__(self, baseline: Baseline) -> None:
        self._baseline, self._target = baseline, baseline.target
        self._is_open_to_trades = self._anyone_may_trade()
        self._meets_a_lacking_stub = False
        self._doubts: list[ProbeResult] = []
        """Hazards that may be false, as a stub gives a stranger the same answer as the owner."""

    def result(self) -> ProbeResult:
        functions = list(_entry_points(self._baseline))
        if self._target.observes and self._target.trades:
            functions = [
                f for f in functions if f not in (each.function for each in self._target.calls)
            ]
        if not functions:
            return passed(
                "no function of its ABI writes" + ", other than its trades" * self._target.observes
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
            working = [each for each in calls if self._works(each)]
            second_calls += working or calls[:1]  # one that reverts alone may work after another
            first_calls += working
            if not working and not self._works_for_its_owner(function, calls):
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
        found = _Search(lenient).result() if lenient.then().last == self._baseline.value else None
        if found and found.status is ProbeStatus.HAZARD:
            return untested(
                f"{found.summary}, if a stub answers true to a function that it lacks; "
                "list that in its returns"
            )
        return found

    # Judging one call.

    def _judge(self, call: Call, first: Call | None = None) -> ProbeResult | None:
        found = self._departure(call, self._run(self._schedule(call, first)))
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

    def _schedule(self, call: Call | None, first: Call | None = None) -> list[Step]:
        """Steps that make the call at steady and moved prices, with samples to show its effect."""
        baseline = self._baseline
        drawn = call.least_drawn if call else ()
        steps = [baseline.step(0).changed(call=first, drawn=first.least_drawn if first else ())]
        if (
            self._target.observes
        ):  # any trade moves a pool's average in time, so only an instant move counts
            return [*steps, baseline.step(baseline.gap).changed(call=call, drawn=drawn)]
        factors: tuple[Fraction | int, ...] = (
            (1, *baseline.move.both_ways) if baseline.move.powers else (1,)
        )
        for factor in factors:
            step = baseline.step(baseline.gap, factor).changed(call=call, drawn=drawn)
            # Repeat the call in the same block, to catch an update that ignores the interval.
            steps += [*baseline.lasting(step), *[step.changed(gap=0)] * baseline.move.samples]
            steps += [*baseline.afterwards(factor), *baseline.lasting(baseline.step(baseline.gap))]
        return steps

    def _run(self, steps: Sequence[Step], settling: Sequence[Step] | None = None) -> Experiment:
        baseline, target, decoy = self._baseline, self._target, self._decoy
        steps = [*(settling or baseline.settling), *steps]
        if AddressOf(decoy.id) not in leaves(tuple(step.call.args for step in steps if step.call)):
            run = baseline.run(steps)
        else:
            highest = min(target.showable(target.lead)[-1], decoy.sound[-1])
            quote = Quote(min(10 * baseline.quotes[target.lead].answer, highest))
            with_decoy = with_added_input(baseline, decoy, quote).target
            run = baseline.run(
                [each.changed(quotes=(*each.quotes, quote)) for each in steps], with_decoy
            )
        self._meets_a_lacking_stub |= any(e.startswith(LACKS_FUNCTION) for _, e in run.seen.calls)
        return run

    def _works(self, call: Call) -> bool:
        run = self._run(self._schedule(call))
        pairs = zip(run.trace.steps, run.seen.calls, strict=True)
        return any(ok for step, (ok, _) in pairs if step.call is call)

    def _works_for_its_owner(self, function: Entry, calls: Sequence[Call]) -> bool:
        """Whether a privileged sender can call it, so that access control stopped the stranger."""
        if any(
            each.function == function and each.to == ORACLE
            for each in (*self._target.setup, *self._target.updates)
        ):
            return True
        owners = dict.fromkeys([None, *(each.sender for each in self._target.calls)])
        return any(
            self._works(replace(call, sender=owner))
            for owner in owners
            for call in calls
            if not call.value
        )

    def _departure(self, call: Call, run: Experiment) -> ProbeResult | None:
        """A hazard if the call has any effect beyond that of an ordinary update, or else None."""
        baseline, target = self._baseline, self._target
        controls = [baseline.then(*self._schedule(None))]
        may_sample = bool(target.inputs[target.lead].traits.artifacts) and not call.takes_price
        if target.updates and (may_sample or self._is_open_to_trades):
            controls.append(baseline.then(*self._schedule(usual_step(target).call)))
        for place in range(len(baseline.settling) + 1, len(run.values)):
            value, allowed = run.values[place], [each.values[place] for each in controls]
            served = [each for each in allowed if each is not None]
            if value in allowed or not served:
                continue
            effect = "makes it give no value"
            after_fix = AfterFix(min(served), may_refuse=None in allowed, up_to=max(served))
            if value is not None:
                nearest = min(max(value, min(served)), max(served))
                change = (value - nearest) / baseline.value
                if abs(change) <= _MOVED:
                    continue
                effect = f"moves it {percent(change)}"
            made = [step for step in run.trace.steps[: place + 1] if step.call is call]
            text = call_text(run.trace.target, made[-1])
            return hazard(f"anyone may call {text}, which {effect}", run, after_fix, place + 1)
        return None

    def _stub_asked_about_the_stranger(self, call: Call, first: Call | None) -> str | None:
        """The id of a stub that is asked about the stranger, and answers alike for everyone."""
        baseline = self._baseline
        stubs = [each for each in self._target.inputs if isinstance(each, Stub)]
        if not stubs:
            return None
        steps = [with_call(each, baseline.step(baseline.gap)) for each in (first, call) if each]
        mined = run_trace(
            baseline.chain, self._run(steps, shortest_settling(baseline)).trace, mined=True
        )
        made = calls_in(mined)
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
        baseline, caller = self._baseline, bytes(reversed(STRANGER))
        step = with_call(replace(call, sender=caller), baseline.step(baseline.gap))
        made = calls_in(
            run_trace(
                baseline.chain, self._run([step], shortest_settling(baseline)).trace, mined=True
            )
        )
        return any(
            e.to == made.deployment.addresses[stub.id] and caller in e.data for e in made.calls
        )

    # Further searches.

    def _with_own_numbers(self, function: Entry) -> ProbeResult | None:
        """Call the function with the constants in the code, as it may act only on a magic number.

        One run tries them all, and a bisection then finds the one that had an effect.
        """
        baseline, target = self._baseline, self._target
        if target.observes or function in (
            e.function for e in (*target.updates, *unlisted_paths(baseline))
        ):
            return None
        price = 2 * baseline.quotes[target.lead].answer
        recipes = (
            ArgumentChoice(numbers=numbers, address=STRANGER, flag=True)
            for number in target.constants[-_MOST_CONSTANTS:]
            for numbers in ([number, price], [price, number])
        )
        choices = dict.fromkeys(made_up_arguments(function, each) for each in recipes)
        calls = [Call(function=function, args=e, sender=STRANGER) for e in choices if e is not None]
        if len(calls) < 2:  # it takes no number
            return None
        moved = baseline.step(baseline.gap, baseline.move.factor if baseline.move.powers else 1)
        after = [*baseline.lasting(moved), *baseline.afterwards()]

        def departs(count: int) -> bool:
            steps = [with_call(each, baseline.step(0)) for each in calls[:count]]
            idle = [baseline.step(0, update=False)] * count
            return baseline.then(*steps, *after).differs_from(baseline.then(*idle, *after))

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

    @property
    def _decoy(self) -> Input:
        target = self._target
        lead = target.inputs[target.lead]
        id_ = f"{_DECOY}_" if any(each.id == _DECOY for each in target.inputs) else _DECOY
        if not lead.traits.artifacts or (lead.address and lead.parts):
            return Chainlink(id=id_, decimals=lead.decimals)
        return replace(lead, id=id_, address=None, pair=None)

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
        choices = dict.fromkeys(made_up_arguments(function, each) for each in self._recipes())
        values = (0, 1, _MUCH_ETHER) if function.payable else (0,)
        for value, args in product(values, choices):
            if args is not None:
                yield Call(function=function, args=args, sender=STRANGER, value=value)

    def _recipes(self) -> Iterator[ArgumentChoice]:
        target, false_feed = self._target, AddressOf(self._decoy.id)
        answer, value = 2 * self._baseline.quotes[target.lead].answer, 2 * self._baseline.value
        yield ArgumentChoice(numbers=[answer], address=false_feed, flag=True)
        yield ArgumentChoice(numbers=[value], address=STRANGER, flag=True)
        yield ArgumentChoice(numbers=[1], address=false_feed, flag=False)
        yield ArgumentChoice(numbers=[_SMALL_SETTING], address=STRANGER, flag=False)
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
            yield ArgumentChoice(numbers=numbers, address=STRANGER, flag=True, known=known)

    def _anyone_may_trade(self) -> bool:
        """Whether a stranger may trade.

        If so, only a move beyond what a trade causes is a hazard.
        """
        baseline, target = self._baseline, self._target
        if not target.trades:
            return False
        trade = replace(target.updates[0], sender=STRANGER)
        return baseline.then(with_call(trade, baseline.step(baseline.gap))).seen.calls[-1][0]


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
