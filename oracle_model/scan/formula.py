"""What an oracle's value is made of, found by changing each answer that it gets."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from oracle_model.behaviour.dependence import Shape, alone
from oracle_model.behaviour.inner_calls import CallsMade
from oracle_model.behaviour.real_answers import RealAnswer, dependence_on_answers
from oracle_model.chain.call_trees import CallTree
from oracle_model.chain.calls import Transaction, to_hex
from oracle_model.chain.head import Head
from oracle_model.drafting.draft import Draft
from oracle_model.drafting.following import draft_dependence, priced
from oracle_model.drafting.trials import Trials
from oracle_model.inputs.signatures import KNOWN_FUNCTIONS
from oracle_model.scan.results import Part
from oracle_model.traces.mined import mined
from oracle_model.traces.steps import Trace
from oracle_model.verify.diagnosis.fit import Identity

_MOST_CALLS, _MOST_WORDS, _MOST_STEPS = 24, 6, 50


def on_inputs(trials: Trials, draft: Draft) -> tuple[list[Part], Shape[str] | None]:
    """Each input that has a price, and the sum or the product that they make."""
    target, dependence = trials.baseline(draft).target, draft_dependence(trials, draft)
    ids = {position: target.inputs[position].id for position in priced(target)}
    parts = [
        Part(id_, target.inputs[position].label, round(dependence.power(alone(position)), 2))
        for position, id_ in ids.items()
    ]
    shape = dependence.shape([alone(position) for position in ids])
    return parts, shape.with_names(ids) if shape else None


def on_real_contracts(trials: Trials, draft: Draft) -> list[Part]:
    """The innermost answers that the value follows, of the contracts that no input stands for."""
    baseline = trials.baseline(draft)
    target = baseline.target
    if not (target.address or draft.dependencies):
        return []
    with mined(trials.chain, Trace(target, baseline.shortest_settling[-_MOST_STEPS:])) as (
        deployment,
        *_,
    ):
        head, made = Head(trials.chain), CallsMade(deployment, [])
        read = Transaction(
            target.sender,
            *deployment.message(target.read, deployment.first_answer, head.block_time()),
        )
        inputs = {*deployment.setup.placed, *deployment.setup.routes}
        inputs |= {deployment.addresses.get(source.id, b"") for source in target.inputs}
        dependence, found = dependence_on_answers(head, read, target.place), []
        calls = dict.fromkeys(_innermost(head.call_tree(read), inputs))
        for to, data, words in list(calls)[:_MOST_CALLS]:
            for number in range(min(words, _MOST_WORDS) if trials.chain.code(to) else 0):
                if power := dependence.power(alone(RealAnswer(to, data, number))):
                    name = _name(made, to, data) + (f"[{number}]" if words > 1 else "")
                    found.append(Part(name, "contract", round(power, 2)))
    return found


def in_words(parts: Sequence[Part], shape: Shape[str] | None, identity: Identity | None) -> str:
    """As in "eth x rate / usdc". `shape` is that of the parts that are inputs."""
    counted = [part for part in parts if part.power]
    if not counted:
        return f"a choice among {', '.join(part.name for part in parts)}"
    real = {part.name: part.power for part in counted if part.kind == "contract"}
    if shape is None or _may_be_terms(real, counted):
        words = f"a blend of {', '.join(part.name for part in counted)}"
    else:
        words = _product([*shape.factors.items(), *real.items()])
        if shape.terms:
            terms = f"a weighted sum of {', '.join(_product(term.powers) for term in shape.terms)}"
            words = terms if words == "1" else f"{words} x ({terms})"
    if identity and identity.model.smooths:
        words = f"{identity.model.label} of {words}"
    others = ", ".join(part.name for part in parts if not part.power)
    return f"{words}, with {others} as a check, a limit or a backup" if others else words


def _may_be_terms(real: Mapping[str, float], counted: Sequence[Part]) -> bool:
    """A real answer is only moved alone, so a half power may be a root or half of a sum."""
    are_halves = len(counted) > 1 and all(part.power == 0.5 for part in counted)
    return any(power % 0.5 or are_halves for power in real.values())


def _product(powers: Sequence[tuple[str, float]]) -> str:
    def factor(name: str, power: float) -> str:
        return {1: name, 0.5: f"sqrt({name})"}.get(power, f"{name}^{power:g}")

    above = " x ".join(factor(name, power) for name, power in powers if power > 0) or "1"
    return above + "".join(f" / {factor(name, -power)}" for name, power in powers if power < 0)


def _innermost(tree: CallTree, inputs: Collection[bytes]) -> Iterator[tuple[bytes, bytes, int]]:
    """The innermost calls to real contracts in a trace, as (address, calldata, words returned)."""
    for call in (call for call in tree.calls if call.to not in inputs):
        if call.is_delegated or any(not inner.is_delegated for inner in call.below()):
            deeper = list(_innermost(call, inputs))
            yield from deeper
            if deeper or call.is_delegated or any(inner.to in inputs for inner in call.below()):
                continue
        if call.ok:
            yield call.to, call.data, len(call.output) // 32


def _name(made: CallsMade, to: bytes, data: bytes) -> str:
    """A call's name, such as "pool.reserves(1)". Only a small number shows as its argument."""
    target = made.deployment.target
    abis = (
        *target.code.neighbours,
        *target.abis,
        *(target.world.abis.values() if target.world else ()),
    )
    function = next(
        filter(None, (abi.called_by(data) for abi in abis)), KNOWN_FUNCTIONS.get(data[:4])
    )
    index = data[35] if len(data) == 36 and not any(data[4:35]) else ""
    name = function.name if function else to_hex(data[:4])
    return f"{made.name_of(to).removeprefix('$')}.{name}({index})"
