"""A divergence in words: its trace as the rows of a table, and its mismatch as a sentence."""

from oracle_model.chain.calls import Outcome
from oracle_model.durations import elapsed
from oracle_model.findings.mismatch import Kind, Role
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import selector
from oracle_model.traces.steps import Step, call_text
from oracle_model.traces.words import folded, input_remarks, prices_text, reading
from oracle_model.verify.results import Divergence, Row

HEADINGS = ("step", "time", "price", "model", "contract", "")


def trace_rows(divergence: Divergence) -> list[tuple[str, ...]]:
    """A short table. Steps that repeat the one before are folded, and so is a long middle."""
    target, lead_in = divergence.trace.target, divergence.trace.lead_in
    rows = []
    for number, row in enumerate(divergence.rows, 1):
        remarks = [*call_remarks(target, row.step), *input_remarks(target, row.step)]
        model = reading(target, row.model)
        if number <= lead_in:
            remarks, model = [*remarks, "lead-in"], ""
        cells = (prices_text(target, row.step), model, reading(target, row.contract))
        rows.append((str(number), elapsed(row.elapsed), *cells, ", ".join(remarks)))
    return [HEADINGS, *folded(rows, [row.step for row in divergence.rows])]


def call_remarks(target: Target, step: Step) -> list[str]:
    """The call, unless it is the one that every step makes."""
    if step.call is None:
        return ["no update"] if target.updates else []
    if step.updates and len(target.updates) == 1 and not (step.drawn or step.call.words):
        return []
    return [call_text(target, step)]


def mismatch_sentence(divergence: Divergence) -> str:
    mismatch, target = divergence.mismatch, divergence.trace.target
    where = "At deployment" if mismatch.step < 0 else f"At step {mismatch.step + 1}"
    expected = mismatch.expected.outcome
    if mismatch.role is Role.EVENT and expected:
        wanted, got = (event_words(target, data) for data in (expected[1], mismatch.observed[1]))
        return f"{where}, update() logs {got}; the model logs {wanted}."
    if mismatch.role is Role.READ and not (mismatch.kind is Kind.RETURN and expected):
        comparison = _read_against_model(target, divergence.rows[-1], mismatch.kind)
        if mismatch.expected.if_sampled is not None:
            comparison += (
                f". A sample now would give {reading(target, mismatch.expected.if_sampled)}"
            )
        return f"{where}, {mismatch.call} {comparison}."
    should = "the input is valid"
    if expected:
        should = f"the model {outcome_words(target, expected)}"
    elif mismatch.expected.must_fail:
        should = "the model refuses that move, so it must revert"
    return f"{where}, {mismatch.call} {outcome_words(target, mismatch.observed)}; {should}."


def _read_against_model(target: Target, row: Row, kind: Kind) -> str:
    def says(value: int | bytes | None) -> str:
        return (
            reading(target, value)
            if isinstance(value, bytes)
            else f"gives {reading(target, value)}"
        )

    text = f"{says(row.contract)}; the model {says(row.model)}"
    if kind is Kind.ABOVE_PRICE:
        return text + ", and a GEMA is never above its price"
    if kind is Kind.DRIFT:
        return (
            text + ". Its error grows by the same amount with each cycle of prices, without bound"
        )
    if kind is Kind.EARLY:
        return text + ' during warm-up (warmup = "ignore" in [check] allows this)'
    if isinstance(row.model, int) and isinstance(row.contract, int):
        error = row.contract - row.model
        if abs(error) < 10**6 or not row.model:
            return f"{text} ({error:+,} in the last digit)"
        share = error / abs(row.model)
        return f"{text} ({share * 100:+.3g}%)" if abs(share) < 100 else text
    return text


def outcome_words(target: Target, outcome: Outcome) -> str:
    ok, data = outcome
    if not ok:
        return f"reverts: {target.describe_revert(data)}"
    return f"returns ({_words(data)})" if data else "succeeds"


def event_words(target: Target, content: bytes) -> str:
    if not content:
        return "nothing"
    events = (entry for entry in target.abi.entries if entry.kind == "event")
    names = (event.name for event in events if selector(event.signature) == content[:4])
    return f"{next(names, f'0x{content[:4].hex()}...')}({_words(content[32:])})"


def _words(data: bytes) -> str:
    words = (data[at : at + 32] for at in range(0, len(data), 32))
    return ", ".join(str(int.from_bytes(word, signed=True)) for word in words)
