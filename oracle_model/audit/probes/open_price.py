"""Can a stranger move the value, through any function that takes a number or an address?"""

from collections.abc import Iterator
from dataclasses import replace

from oracle_model.audit.results import ProbeResult, hazard, not_applicable, passed, percent
from oracle_model.chain.abi import Entry, integer_range
from oracle_model.chain.arguments import AddressOf
from oracle_model.chain.functions import ORACLE, Call
from oracle_model.inputs.base import Input, Quote
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.traces.bench import Bench
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Step, Trace, call_text

STRANGER = bytes.fromhex("0bad" * 10)
_DECOY = "false_feed"
"""A second input like the first, whose price is ten times as high."""
_MOVED = 1e-4


def open_price(bench: Bench) -> ProbeResult:
    target = bench.target
    if target.observes:
        return not_applicable("anyone may trade with it, and so move its price")
    decoy = _decoy(bench)
    with_decoy = replace(target, inputs=(*target.inputs, decoy))
    false_answer = min(10 * target.usual_answer, target.showable(target.lead)[-1], decoy.sound[-1])
    attempts = list(_attempts(bench))
    for intrusion in attempts:
        steps = [*bench.settling, *bench.lasting(intrusion), *bench.afterwards()]
        assert intrusion.call is not None
        if AddressOf(decoy.id) in intrusion.call.args:
            steps = [each.changed(quotes=(*each.quotes, Quote(false_answer))) for each in steps]
            run = run_trace(bench.chain, Trace(with_decoy, tuple(steps)))
        else:
            run = bench.run(steps)
        move = bench.largest_move(run)
        # A pushed price is on the input too, where the contract may see it by right.
        idle = bench.lasting(intrusion.changed(call=None, drawn=()))
        if abs(move - bench.largest_move(bench.then(*idle, *bench.afterwards()))) > _MOVED:
            text = call_text(with_decoy, intrusion)
            return hazard(f"anyone may call {text}, which moves it {percent(move)}", run)
    tried = len({each.call.function for each in attempts if each.call})
    if not tried:
        return passed("no function of its ABI writes, and takes a number or an address")
    return passed(f"a stranger cannot move it through the {tried} function(s) tried")


def _decoy(bench: Bench) -> Input:
    lead = bench.target.inputs[bench.target.lead]
    id_ = f"{_DECOY}_" if any(each.id == _DECOY for each in bench.target.inputs) else _DECOY
    if not lead.artifacts or lead.past > bench.target.past or (lead.address and lead.parts):
        return Chainlink(id=id_, decimals=lead.decimals)
    return replace(lead, id=id_, address=None)


def _attempts(bench: Bench) -> Iterator[Step]:
    target, step = bench.target, bench.step(bench.gap)
    pushes = [call for call in target.updates if call.to == ORACLE and call.takes_price]
    for function in target.abi.functions:
        if function.writes and function not in (call.function for call in pushes):
            for args in _arguments(bench, function):
                call = Call(function=function, args=args, sender=STRANGER)
                yield step.changed(call=call, drawn=())
    for push in pushes:
        call = replace(push, sender=STRANGER, samples=False)
        for factor in bench.lever.moves:
            moved = bench.step(bench.gap, factor)
            yield moved.changed(call=call, drawn=tuple(span.low for span in call.ranges))


def _arguments(bench: Bench, function: Entry) -> list[tuple[object, ...]]:
    """A high price for each number, and the false feed or the stranger for each address."""
    if not any(integer_range(kind) or kind == "address" for kind in function.inputs):
        return []
    false_feed = AddressOf(_decoy(bench).id)
    choices = []
    for number, address in (
        (2 * bench.target.usual_answer, false_feed),
        (2 * bench.value, STRANGER),
        (1, false_feed),
    ):
        values = tuple(_argument(kind, number, address) for kind in function.inputs)
        if None not in values:
            choices.append(values)
    return list(dict.fromkeys(choices))


def _argument(kind: str, number: int, address: object) -> object:
    """None for a type that is not tried."""
    if allowed := integer_range(kind):
        return min(number, allowed[-1])
    if kind.endswith("[]"):
        return ()
    plain = {"address": address, "bool": True, "bytes": b"", "bytes32": bytes(32), "string": ""}
    return plain.get(kind)
