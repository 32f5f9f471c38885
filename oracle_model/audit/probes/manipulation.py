"""Can a stranger with money move the value: by a swap, by a gift, or from inside a callback?"""

from collections.abc import Iterator
from dataclasses import replace

from oracle_model.audit.attacks import Attack, Attacks, Outcomes, what_a_stranger_can_do
from oracle_model.audit.guessed import unknown_contracts
from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    assuming,
    hazard,
    measured,
    not_applicable,
    passed,
    percent,
    probe,
    untested,
    value_text,
    worst_of,
)
from oracle_model.audit.vendor_attacks import vendor_attacks
from oracle_model.behaviour.baseline import Baseline
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import IN_A_CALLBACK, SWAPPED

_SMALL_SWAP, _SMALL_GIFT = 0.021, 0.05
"""If no amount moves the value further than this, the result is `measured` and not a hazard."""
_KEPT_FOR_LATER = 0.05
"""The least later move that counts. An undone swap shifts the pool by less, through its fees."""


@probe(
    "flash-swap",
    Severity.HIGH,
    title="can be moved by a flash swap",
    sets_prices=False,
    line=Line.TAKES,
    hazard="a swap moves the value within its own transaction, by more than fees explain, or an "
    "update within it keeps that price for later. A move that a band keeps within 2% is `measured`",
    impact="With a flash loan, anyone can borrow against an inflated price, "
    "or liquidate sound loans.",
    advice="Use an average over time or a feed, and value a pool's shares by its invariant.",
)
def flash_swap(baseline: Baseline) -> ProbeResult | None:
    found = what_a_stranger_can_do(baseline)
    results = [
        *_moves(found.swaps, _SMALL_SWAP),
        *_kept_for_later(found),
        *_own_trades(baseline),
        *vendor_attacks(baseline, SWAPPED, _SMALL_SWAP),
        *_of_unknown_contracts(baseline),
    ]
    if not results and not found.swaps.tried and not found.reaches_others:
        return _unreached(found.swaps)
    done = "no swap moves it within its own transaction"
    return _concluded(found, found.swaps, results, done, "nothing that it reads takes a swap")


@probe(
    "donation",
    Severity.HIGH,
    title="can be moved by a donation",
    sets_prices=False,
    line=Line.TAKES,
    hazard="a gift of tokens or ether moves the value within its own transaction. A move that a "
    "cap on growth keeps within 5% is `measured`",
    impact="Whoever holds most of the shares gets the gift back, "
    "and borrows against its higher price.",
    advice="Cap how fast the rate may grow, or count only what was deposited.",
)
def donation(baseline: Baseline) -> ProbeResult | None:
    found = what_a_stranger_can_do(baseline)
    results = [*_moves(found.gifts, _SMALL_GIFT), *_of_unknown_contracts(baseline)]
    if not results and not found.reaches_others:
        return _unreached(found.gifts)
    return _concluded(
        found, found.gifts, results, "no gift moves it", "nothing that it reads holds money"
    )


@probe(
    "reentrant-read",
    Severity.HIGH,
    title="can be read in the middle of a callback",
    sets_prices=False,
    line=Line.TAKES,
    hazard="a read from inside a callback differs from the reads before and after it",
    impact="In the middle of their own withdrawal, "
    "anyone can borrow or liquidate at a false price.",
    advice="Before reading the pool, call a function of it that fails while its lock is held.",
)
def reentrant_read(baseline: Baseline) -> ProbeResult | None:
    found = what_a_stranger_can_do(baseline)
    attacks = [each for sizes in found.callbacks.attacks for each in sizes]
    results = []
    if attacks:
        attack = max(attacks, key=lambda each: abs(each.change or 0))
        target = baseline.target
        summary = (
            f"inside a callback of {attack.words} it reads "
            f"{value_text(target, attack.seen.value)}, "
            f"and {value_text(target, attack.right)} before it"
        )
        results.append(as_hazard(attack, summary))
    results += [
        *vendor_attacks(baseline, IN_A_CALLBACK, _SMALL_SWAP),
        *_of_unknown_contracts(baseline),
    ]
    if not results and not found.callbacks.tried and not found.reaches_others:
        return _unreached(found.callbacks)
    done = "inside a callback it refuses, or reads as it does before or after"
    return _concluded(
        found, found.callbacks, results, done, "nothing that it reads calls a stranger back"
    )


def as_hazard(attack: Attack, summary: str) -> ProbeResult:
    run = attack.box.play(attack.box.step(attack.actions, attack.seen, attack.words))
    if run.baseline.values_differ(run.last, attack.seen.value):
        return untested(f"it could not be repeated that {summary}")
    after_fix = AfterFix(attack.right, may_refuse=attack.seen.value is not None)
    return replace(
        hazard(f"{summary}; {attack.cost.words}", run, after_fix), figures=_figures(attack)
    )


def _figures(attack: Attack) -> dict[str, float]:
    move = {} if attack.change is None else {"move_percent": 100 * attack.change}
    return move | attack.cost.figures


def _moves(outcomes: Outcomes, small: float) -> Iterator[ProbeResult]:
    """The result for the attacks that moved the value: a hazard if any move exceeds `small`.

    Of each operation it takes the first size that does, and of those the one that leaves the value
    highest. If none does, the largest move is `measured`.
    """
    far = [
        moving
        for sizes in outcomes.attacks
        if (moving := [e for e in sizes if abs(e.change or 0) > small])
    ]
    if far:
        attack = max((each[0] for each in far), key=lambda each: each.change or 0)
        target = attack.box.baseline.target
        before, after = (value_text(target, each) for each in (attack.right, attack.seen.value))
        yield as_hazard(
            attack, f"{attack.words} moves it {percent(attack.change)}, from {before} to {after}"
        )
    elif outcomes.attacks:
        attacks = (each for sizes in outcomes.attacks for each in sizes)
        attack = max(attacks, key=lambda each: round(abs(each.change or 0), 6))
        summary = (
            f"{attack.words} moves it {percent(attack.change)}, and no amount further; "
            f"{attack.cost.words}"
        )
        yield measured(summary, **_figures(attack))


def _kept_for_later(found: Attacks) -> Iterator[ProbeResult]:
    for attack in found.sampled_swaps:
        box = attack.box
        step, baseline = box.step(attack.actions, attack.seen, attack.words), box.baseline
        after = [baseline.step(0, update=False), *baseline.until_it_shows()]
        run = box.play(step, *after)
        for place, value in enumerate(run.later_values, len(baseline.settling) + 1):
            if abs(change := baseline.change(value) or 0) > _KEPT_FOR_LATER:
                summary = f"{attack.words} moves it {percent(change)} later on; {attack.cost.words}"
                result = hazard(summary, run, AfterFix(baseline.value), place)
                yield replace(result, figures={"move_percent": 100 * change, **attack.cost.figures})
                return


def _own_trades(baseline: Baseline) -> Iterator[ProbeResult]:
    """If the contract is itself a pool, test whether one of its trades moves the value at once."""
    target = baseline.target
    if not target.trades:
        return
    control = baseline.then(baseline.step(baseline.gap)).last
    for factor in baseline.move.both_ways:
        run = baseline.then(baseline.step(baseline.gap, factor))
        if run.last is not None and control and abs(change := run.last / control - 1) > _SMALL_SWAP:
            summary = (
                f"one trade moves it {percent(change)} at once; traded back, "
                "it costs only the pool's fees"
            )
            yield replace(
                hazard(summary, run, AfterFix(control)), figures={"move_percent": 100 * change}
            )
            return
    yield passed("none of its own trades moves it at once")


def _of_unknown_contracts(baseline: Baseline) -> Iterator[ProbeResult]:
    if ids := ", ".join(unknown_contracts(baseline)):
        yield untested(
            f"nothing is known of what stands behind {ids}; give the real contract, "
            "or remove guessed if no stranger can move it"
        )


def _unreached(outcomes: Outcomes) -> ProbeResult | None:
    return untested("; ".join(outcomes.unreached)) if outcomes.unreached else None


def _concluded(
    found: Attacks, outcomes: Outcomes, results: list[ProbeResult], done: str, absent: str
) -> ProbeResult:
    results += filter(None, [_unreached(outcomes)])
    if not results and outcomes.tried:
        results.append(passed(f"{done}; tried: {', '.join(dict.fromkeys(outcomes.tried))}"))
    return assuming(worst_of(results or [not_applicable(absent)]), *found.assumes)
