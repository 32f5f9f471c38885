"""Can a stranger move the value, through any function that writes?"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from oracle_model.audit.probes.made_up import Recipe, made_up_arguments
from oracle_model.audit.probes.paths import is_told_of_trades, through, unlisted_paths
from oracle_model.audit.results import Demand, ProbeResult, hazard, not_applicable, passed, percent
from oracle_model.chain.abi import Entry
from oracle_model.chain.arguments import AddressOf, Time, leaves
from oracle_model.chain.functions import ORACLE, Call
from oracle_model.inputs.base import Input, Quote
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.traces.bench import Bench
from oracle_model.traces.runner import Run, run_trace
from oracle_model.traces.steps import Step, Trace, call_text, usual_step

STRANGER = bytes.fromhex("0bad" * 10)
_DECOY = "false_feed"
"""A second input like the first, whose price is ten times as high."""
_MOVED = 1e-4
_MOST_CONSTANTS = 100
_SMALL_SETTING = 5
"""Most windows and weights may be set to this."""


def open_price(bench: Bench) -> ProbeResult:
    target = bench.target
    if target.observes:
        return not_applicable("anyone may trade with it, and so move its price")
    functions = _entry_points(bench)
    if not functions:
        return passed("no function of its ABI writes")
    untried: list[str] = []
    first_calls: list[Call] = []
    second_calls: list[Call] = []
    for function in functions:
        calls = list(_calls(bench, function))
        runs = [_run(bench, _schedule(bench, call)) for call in calls]
        for call, run in zip(calls, runs, strict=True):
            if found := _departure(bench, call, run):
                return found
        if found := _with_own_numbers(bench, function):
            return found
        working = [call for call, run in zip(calls, runs, strict=True) if _succeeds(call, run)]
        second_calls += working or calls[:1]  # one that reverts alone may work after another
        by_sender = (replace(call, sender=None) for call in calls)
        if not working and not any(
            _succeeds(call, _run(bench, _schedule(bench, call))) for call in by_sender
        ):
            untried.append(function.signature)
        first_calls += working
    if found := _in_two_calls(bench, first_calls, second_calls):
        return found
    if len(untried) == len(functions):
        return not_applicable(f"no arguments were found that work for {', '.join(untried)}")
    tried = len(functions) - len(untried)
    summary = f"a stranger cannot move it through the {tried} function(s) tried"
    if _anyone_may_trade(bench):
        summary += ", other than as a trade does"
    if payable := [f.signature for f in functions if f.payable and f.signature not in untried]:
        summary += f"; tried without ether: {', '.join(dict.fromkeys(payable))}"
    if untried:
        summary += (
            f"; not tried, as they revert for the sender too: {', '.join(dict.fromkeys(untried))}"
        )
    return passed(summary)


def _with_own_numbers(bench: Bench, function: Entry) -> ProbeResult | None:
    """A function may act only on a number that is in the code. One run tries them all."""
    target = bench.target
    if function in (each.function for each in (*target.updates, *unlisted_paths(bench))):
        return None
    price = 2 * target.usual_answer
    recipes = (
        Recipe(numbers=numbers, address=STRANGER, flag=True)
        for number in target.constants[-_MOST_CONSTANTS:]
        for numbers in ([number, price], [price, number])
    )
    choices = dict.fromkeys(made_up_arguments(function, each) for each in recipes)
    calls = [Call(function=function, args=e, sender=STRANGER) for e in choices if e is not None]
    if len(calls) < 2:  # it takes no number
        return None
    after = [*bench.lasting(bench.step(bench.gap, bench.lever.size)), *bench.afterwards()]

    def departs(count: int) -> bool:
        steps = [through(each, bench.step(0)) for each in calls[:count]]
        idle = [bench.step(0, update=False)] * count
        return bench.differ(bench.then(*steps, *after), bench.then(*idle, *after))

    if not departs(len(calls)):
        return None
    culprit = calls[bisect_left(range(1, len(calls)), True, key=departs)]
    return _departure(bench, culprit, _run(bench, _schedule(bench, culprit)))


def _in_two_calls(bench: Bench, firsts: list[Call], seconds: list[Call]) -> ProbeResult | None:
    """One call may only prepare another, as when a price is proposed and then accepted."""
    updates = [each.function for each in bench.target.updates]
    for first, second in product(firsts, seconds):
        if first.function in (second.function, *updates):
            continue
        run = _run(bench, _schedule(bench, second, first))
        if found := _departure(bench, second, run):
            text = call_text(run.trace.target, run.trace.steps[len(bench.settling)])
            return replace(found, summary=f"after a call of {text}, {found.summary}")
    return None


def _schedule(bench: Bench, call: Call | None, first: Call | None = None) -> list[Step]:
    """The call at a steady price and at a moved one. Then come samples, for a changed weight."""
    drawn = call.least_drawn if call else ()
    steps = [bench.step(0).changed(call=first, drawn=first.least_drawn if first else ())]
    for factor in (1, *bench.lever.moves):
        step = bench.step(bench.gap, factor).changed(call=call, drawn=drawn)
        # Again in the same block, for a second way of updating that ignores the interval.
        steps += [*bench.lasting(step), *[step.changed(gap=0)] * bench.lever.samples]
        steps += [*bench.afterwards(factor), *bench.lasting(bench.step(bench.gap))]
    return steps


def _run(bench: Bench, steps: Sequence[Step]) -> Run:
    target, decoy = bench.target, _decoy(bench)
    if AddressOf(decoy.id) not in leaves(tuple(step.call.args for step in steps if step.call)):
        return bench.then(*steps)
    false_answer = min(10 * target.usual_answer, target.showable(target.lead)[-1], decoy.sound[-1])
    with_decoy = replace(target, inputs=(*target.inputs, decoy))
    all_steps = (
        each.changed(quotes=(*each.quotes, Quote(false_answer)))
        for each in (*bench.settling, *steps)
    )
    return run_trace(bench.chain, Trace(with_decoy, tuple(all_steps)))


def _succeeds(call: Call, run: Run) -> bool:
    pairs = zip(run.trace.steps, run.seen.calls, strict=True)
    return any(ok for step, (ok, _) in pairs if step.call is call)


def _departure(bench: Bench, call: Call, run: Run) -> ProbeResult | None:
    """A stranger may do nothing, or have it sample its inputs. Any other effect is a hazard."""
    controls = [bench.then(*_schedule(bench, None))]
    target = bench.target
    may_sample = bool(target.inputs[target.lead].artifacts) and not call.takes_price
    if target.updates and (may_sample or (call.takes_price and _anyone_may_trade(bench))):
        controls.append(bench.then(*_schedule(bench, usual_step(target).call)))
    for place in range(len(bench.settling) + 1, len(run.values)):
        value, allowed = run.values[place], [each.values[place] for each in controls]
        served = [each for each in allowed if each is not None]
        if value in allowed or not served:
            continue
        effect = "makes it give no value"
        demand = Demand(min(served), may_refuse=None in allowed, up_to=max(served))
        if value is not None:
            nearest = min(max(value, min(served)), max(served))
            move = (value - nearest) / bench.value
            if abs(move) <= _MOVED:
                continue
            effect = f"moves it {percent(move)}"
        made = [step for step in run.trace.steps[: place + 1] if step.call is call]
        text = call_text(run.trace.target, made[-1])
        return hazard(f"anyone may call {text}, which {effect}", run, demand, place + 1)
    return None


def _decoy(bench: Bench) -> Input:
    lead = bench.target.inputs[bench.target.lead]
    id_ = f"{_DECOY}_" if any(each.id == _DECOY for each in bench.target.inputs) else _DECOY
    if not lead.artifacts or lead.past > bench.target.past or (lead.address and lead.parts):
        return Chainlink(id=id_, decimals=lead.decimals)
    return replace(lead, id=id_, address=None)


def _calls(bench: Bench, function: Entry) -> Iterator[Call]:
    """The calls that the target makes to a function, and then made-up ones, all by the stranger."""
    target = bench.target
    own = [c for c in (*target.updates, *target.actions, *target.setup) if c.function == function]
    for call in own:
        if call.to == ORACLE:
            yield replace(call, sender=STRANGER, samples=False)
    if any(call.to == ORACLE and call.samples and call.takes_price for call in own):
        return
    paths = [each for each in unlisted_paths(bench) if each.function == function]
    if paths and _anyone_may_trade(bench):
        yield replace(paths[0], sender=STRANGER)
        return
    choices = (made_up_arguments(function, each) for each in _recipes(bench))
    for args in dict.fromkeys(each for each in choices if each is not None):
        yield Call(function=function, args=args, sender=STRANGER)


def _recipes(bench: Bench) -> Iterator[Recipe]:
    target, false_feed = bench.target, AddressOf(_decoy(bench).id)
    answer, value = 2 * target.usual_answer, 2 * bench.value
    yield Recipe(numbers=[answer], address=false_feed, flag=True)
    yield Recipe(numbers=[value], address=STRANGER, flag=True)
    yield Recipe(numbers=[1], address=false_feed, flag=False)
    yield Recipe(numbers=[_SMALL_SETTING], address=STRANGER, flag=False)
    # A price may go with its date, and be kept under the key that is read.
    pairs = zip(target.read.function.inputs, target.read.args, strict=True)
    known = {kind: each for kind, each in pairs if kind in ("address", "bytes32", "string")}
    orders: tuple[list[int | Time], ...] = ([answer], [value], [answer, Time()], [Time(), answer])
    for numbers in orders:
        yield Recipe(numbers=numbers, address=STRANGER, flag=True, known=known)


def _entry_points(bench: Bench) -> list[Entry]:
    """The functions that write. A fallback gets no data, a number, and a call of its own."""
    entries = [each for each in bench.target.abi.functions if each.writes]
    for entry in bench.target.abi.entries:
        if entry.kind in ("fallback", "receive"):
            entries.append(replace(entry, inputs=()))
        if entry.kind == "fallback":
            entries.append(replace(entry, inputs=("uint256",)))
            entries.append(replace(entry, kind="function", inputs=("uint256",)))
    return entries


def _anyone_may_trade(bench: Bench) -> bool:
    """A pool's price is open by design. What counts is that nothing moves it faster."""
    if not is_told_of_trades(bench.target):
        return False
    trade = replace(bench.target.updates[0], sender=STRANGER)
    return bench.then(through(trade, bench.step(bench.gap))).seen.calls[-1][0]
