"""Can a stranger move the value, through any function that writes?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from eth_abi.exceptions import ParseError
from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.audit.results import ProbeResult, hazard, not_applicable, passed, percent
from oracle_model.chain.abi import Entry, integer_range
from oracle_model.chain.arguments import AddressOf, leaves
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
_SMALL_SETTING = 5
"""Most windows and weights may be set to this."""
_LONGEST_ARRAY = 256


def open_price(bench: Bench) -> ProbeResult:
    target = bench.target
    if target.observes:
        return not_applicable("anyone may trade with it, and so move its price")
    functions = [each for each in target.abi.functions if each.writes]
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
    if untried:
        summary += f"; not tried, as they revert for the sender too: {', '.join(untried)}"
    return passed(summary)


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
    if target.updates and target.inputs[target.lead].artifacts and not call.takes_price:
        controls.append(bench.then(*_schedule(bench, usual_step(target).call)))
    for place in range(len(bench.settling) + 1, len(run.values)):
        value, allowed = run.values[place], [each.values[place] for each in controls]
        served = [each for each in allowed if each is not None]
        if value in allowed or not served:
            continue
        effect = "makes it give no value"
        if value is not None:
            nearest = min(max(value, min(served)), max(served))
            move = (value - nearest) / bench.value
            if abs(move) <= _MOVED:
                continue
            effect = f"moves it {percent(move)}"
        made = [step for step in run.trace.steps[: place + 1] if step.call is call]
        text = call_text(run.trace.target, made[-1])
        return hazard(f"anyone may call {text}, which {effect}", run, place + 1)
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
    false_feed = AddressOf(_decoy(bench).id)
    try:
        kinds = [parse(each) for each in function.inputs]
    except ParseError:
        return
    choices = [
        tuple(_argument(kind, number, address, flag) for kind in kinds)
        for number, address, flag in (
            (2 * target.usual_answer, false_feed, True),
            (2 * bench.value, STRANGER, True),
            (1, false_feed, False),
            (_SMALL_SETTING, STRANGER, False),
        )
    ]
    for args in dict.fromkeys(choices):
        if None not in leaves(args):
            yield Call(function=function, args=args, sender=STRANGER)


def _argument(kind: ABIType, number: int, address: object, flag: bool) -> object:
    """None for a type that cannot be tried."""
    if kind.arrlist:
        length = int(kind.arrlist[-1][0]) if kind.arrlist[-1] else 1
        if length > _LONGEST_ARRAY:
            return None
        return (_argument(kind.item_type, number, address, flag),) * length
    if isinstance(kind, TupleType):
        return tuple(_argument(each, number, address, flag) for each in kind.components)
    name = kind.to_type_str()
    if allowed := integer_range(name):
        return min(number, allowed[-1])
    if name.startswith("bytes"):
        size = int(name.removeprefix("bytes") or 32)
        return (number % 256**size).to_bytes(size)
    return {"address": address, "bool": flag, "string": ""}.get(name)
