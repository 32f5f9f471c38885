"""Is a price or a pool's balance fetched, and then left out of the value?"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from oracle_model.audit.results import ANOTHER_VALUE, ProbeResult, hazard, probe, worst_of
from oracle_model.behaviour.added_inputs import with_added_input
from oracle_model.behaviour.baseline import Baseline, NoEvidence, can_show, moved
from oracle_model.behaviour.dependence import Dependence, alone
from oracle_model.behaviour.evidence import where_it_matters
from oracle_model.behaviour.following import dependence_of
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import InnerCall
from oracle_model.filters.fixed_point import WAD
from oracle_model.findings.call_sites import calls_with_callers
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import Quote
from oracle_model.inputs.edited import EditedAnswer
from oracle_model.inputs.signatures import PRICE_SELECTORS
from oracle_model.inputs.vendors.base import Form, Price, Read
from oracle_model.toolchain.abi import UNNAMED
from oracle_model.traces.data_flow import lines_behind
from oracle_model.traces.mined import mined
from oracle_model.traces.steps import Trace

_FAR = (Fraction(2), Fraction(1, 2), Fraction(1_000), Fraction(1, 1_000))
_UNEVEN = Fraction(3)
_COINS = range(3, 9)
_LEAST_BALANCE, _ALIKE_WITHIN = 10**6, 100


@probe(
    "unused-answer",
    Severity.MEDIUM,
    title="fetches an answer and leaves it out",
    line=Line.TAKES,
    sets_prices=False,
    hazard="a price or a pool's balance is fetched, and changes nothing at any prices",
    impact="The value is right only while the answer that it leaves out stays where it is today.",
    advice="Use the answer, or else check that it is the right one to leave out.",
)
def unused_answer(baseline: Baseline) -> ProbeResult | None:
    if baseline.target.read.function.writes:
        return None
    found = [*_unused_prices(baseline), *_unused_balances(baseline)]
    return worst_of(found) if found else None


def _unused_prices(baseline: Baseline) -> Iterator[ProbeResult]:
    target = baseline.target
    for position, source in enumerate(target.inputs):
        if not source.traits.has_price or source.guessed or target.takes_no_price:
            continue
        try:
            where_it_matters(baseline, position)
            continue
        except NoEvidence:
            far = (moved(baseline.quotes, alone(position), factor) for factor in _FAR)
        runs = [baseline.run(baseline.settled_on(at)) for at in far if can_show(target, at)]
        results = {run.seen.reads[-1] for run in (*runs, baseline.then())}
        if runs and len(results) == 1 and _is_dropped(baseline, source.id):
            summary = f"it fetches the price of {source.id}, which changes nothing at any prices"
            run = baseline.then(*runs[0].trace.steps)
            yield replace(hazard(summary, run, ANOTHER_VALUE), about=source.id)


def _is_dropped(baseline: Baseline, id_: str) -> bool:
    """Whether the read itself fetches the input's price, and none of that flows into its value.

    A price that is multiplied by an amount of zero does flow into it.
    """
    chain, target = baseline.chain, baseline.target
    assert isinstance(chain, Anvil)
    steps = (*baseline.shortest_settling, baseline.step(baseline.valid(1), update=False))
    with mined(chain, Trace(target, steps), but_last=1) as (deployment, tracer, (last,)):
        traced = list(tracer.trace_block(last, deployment.address))[-1:]
    fetches = {
        id(callers[-1].ran[-1])
        for read in traced
        for call, callers in calls_with_callers(read)
        if call.to == deployment.addresses[id_] and call.data[:4] in PRICE_SELECTORS
    }
    flows = lines_behind(traced, target.place.word, lambda step: id(step) in fetches and id_)
    return bool(fetches) and not flows


def _unused_balances(baseline: Baseline) -> Iterator[ProbeResult]:
    """On a curve such as a stable pool's, the price of one coin rests on the balances of all.

    In a weighted pool it is the ratio of just two, so that is no fault.
    """
    made = calls_made(baseline)
    calls = {(call.to, call.data): call for call in made.calls if call.to in made.other_contracts}
    for call in calls.values():
        for words in _lists_of_balances(call.output):
            edited, dependence = _with_each_edited(baseline, call, words)
            first = len(baseline.target.inputs)
            positions = range(first, first + len(words))
            used = [one for one in positions if dependence.follows(alone(one), _FAR[:2])]
            if len(used) < 2 or all(dependence.power(alone(one)) % 1 == 0 for one in used):
                continue
            uneven = moved(edited.quotes, alone(used[0]), _UNEVEN)
            for position in (position for position in positions if position not in used):
                drained = moved(uneven, alone(position), 1 / _UNEVEN)
                run = edited.run([*edited.settled_on(uneven), *edited.settled_on(drained)])
                if run.last and run.last == edited.fresh_value(uneven):
                    summary = (
                        f"it fetches {len(words)} balances from {made.name_of(call.to)}, and "
                        f"balance {position - first} changes nothing, though the others lie on a "
                        "curve"
                    )
                    yield hazard(summary, run, ANOTHER_VALUE)
                    return


def _lists_of_balances(output: bytes) -> Iterator[range]:
    """The places among an answer's words of each list of amounts that are alike in size."""
    words = [int.from_bytes(output[start : start + 32]) for start in range(0, len(output), 32)]
    for offset in words[:4]:
        length_at = offset // 32
        if offset % 32 == 0 and 0 < length_at < len(words) and words[length_at] in _COINS:
            places = range(length_at + 1, length_at + 1 + words[length_at])
            amounts = words[places.start : places.stop]
            is_whole = len(amounts) == len(places) and min(amounts) > _LEAST_BALANCE
            if is_whole and max(amounts) < min(_ALIKE_WITHIN * min(amounts), 2**128):
                yield places


def _with_each_edited(
    baseline: Baseline, call: InnerCall, words: range
) -> tuple[Baseline, Dependence[int]]:
    signature = f"{UNNAMED}{call.data[:4].hex()}()"
    for number, place in enumerate(words):
        read = Read(signature, "(uint256)", (*[0] * place, Form.PRICE))
        source = EditedAnswer(
            id=f"balance_{number}",
            contract=call.to,
            vendor=None,
            price=Price(reads=(read,), least=1),
            key=(),
            usual=WAD,
        )
        baseline = with_added_input(baseline, source, Quote(WAD))
    return baseline, dependence_of(baseline)
