"""The results of the attack search as text and JSON. Each verdict states its assumptions."""

import math
from collections.abc import Sequence
from typing import Any

from oracle_model.filters.fixed_point import WAD
from oracle_model.report.amounts import finite, listed, money, signed_percent, wad_money
from oracle_model.report.text import Section
from oracle_model.simulate.attacks.search import PRECISION, Exposure, SearchResult, Trial
from oracle_model.simulate.scenarios.scenario import Attack, Scenario


def verdict_word(exposure: Exposure) -> str:
    if exposure.best:
        return "pays"
    return "too close" if exposure.may_pay else "none pays"


def assumptions(scenario: Scenario) -> str:
    arbitrage = "arbitrage restores the pool after every block"
    if scenario.arbitrage < 1:
        arbitrage = (
            f"arbitrage takes the pool {scenario.arbitrage * 100:g}% of the way back in each block"
        )
    capital = (
        "any capital" if scenario.capital is None else f"a capital of {wad_money(scenario.capital)}"
    )
    interval = scenario.interval // scenario.block_time * scenario.block_time
    keeper = "the keeper is punctual"
    if interval != scenario.interval:
        keeper = f"the keeper samples every {interval} s, which is whole blocks"
    if scenario.floor:
        keeper += ". The feed's floor is left out"
    return (
        f"This assumes that the outside price stays still, the liquidity stays as it is, "
        f"{arbitrage}, and {keeper}. The attacker has {capital}, pays no gas, and takes one loan."
    )


def verdict(search_results: Sequence[SearchResult], scenario: Scenario) -> list[str]:
    lines, blocks = [], search_results[0].blocks
    for condition, exposures in (
        ("If the attacker never has two blocks in a row", [each.alone for each in search_results]),
        (f"With {in_a_row(blocks)}", [each.consecutive for each in search_results]),
    ):
        pairs = [
            (each.spec.label, exposure)
            for each, exposure in zip(search_results, exposures, strict=True)
        ]
        weak = [label for label, each in pairs if each.best]
        close = [label for label, each in pairs if each.may_pay and not each.best]
        gainless = [label for label, each in pairs if math.isinf(each.margin)]
        rest = [
            f"{label} (margin {margin_text(each.margin)})"
            for label, each in pairs
            if not each.may_pay and label not in gainless
        ]
        parts = [f"an attack pays on {listed(weak)}"] if weak else []
        if close:
            parts.append(f"one comes within {PRECISION:.0%} of paying on {listed(close)}")
        if rest:
            parts.append(f"none that was found pays on {listed(rest)}")
        if gainless:
            parts.append(f"no attack on {listed(gainless)} was found that gains anything")
        lines.append(f"{condition}, {'; '.join(parts)}.")
    margin = "A margin is the best attack's cost over its gain, so below 1 it pays."
    trials = (
        t
        for w in search_results
        for e in (w.alone, w.consecutive)
        for t in (e.best, e.nearest)
        if t
    )
    if not all(each.confirmed for each in trials):
        margin += " Some attacks were too long to play exactly, and were worked out in floats."
    return [*lines, f"{margin} {assumptions(scenario)}"]


def in_a_row(blocks: int) -> str:
    return f"{'two' if blocks == 2 else blocks} blocks in a row"


def margin_text(margin: float) -> str:
    """A margin to three digits, rounded down so that an oracle never looks safer than it is."""
    if math.isinf(margin):
        return "no gain"
    if margin < 1e-6:
        return "0"
    unit = 10 ** (math.floor(math.log10(margin)) - 2)
    return f"{math.floor(margin / unit * (1 + 1e-12)) * unit:,.6g}"


def search_sections(search_results: Sequence[SearchResult], scenario: Scenario) -> list[Section]:
    depth = "stops paying at a reserve of"
    if scenario.capital is not None:
        depth = "with any capital, " + depth
    heading = ("oracle", "verdict", "margin", "profit", "cost", "capital", depth, "attack")

    def section(condition: str, exposures: dict[str, Exposure]) -> Section:
        rows = [heading, *(_row(label, each) for label, each in exposures.items())]
        paying = {label: each.may_pay for label, each in exposures.items()}
        return Section(f"The best attack found, with {condition}", rows, "<<>>>>><", paying)

    return [
        section("no two blocks in a row", {each.spec.label: each.alone for each in search_results}),
        section(
            in_a_row(search_results[0].blocks),
            {e.spec.label: e.consecutive for e in search_results},
        ),
    ]


def attack_words(attack: Attack) -> str:
    length = f"{attack.length:,} {attack.unit if attack.length > 1 else attack.unit[:-1]}"
    prices = [each.price for each in attack.moves] or [1 + attack.push]
    low, high = _push_text(min(prices)), _push_text(max(prices))
    level = f"at {low}" if low == high else f"at {low} to {high}"
    if attack.moves and len({each.kind for each in attack.moves}) > 1:
        return f"hold {level} for {length}, {attack.consecutive_blocks} of them in a row"
    return f"{attack.kind} {level} for {length}"


def _push_text(price: float) -> str:
    return signed_percent(price - 1) if 1e-3 < price < 1e4 else f"x{price:.3g}"


def _row(label: str, exposure: Exposure) -> tuple[str, ...]:
    """An oracle's row: its best attack or, if none pays, the one that comes nearest to paying."""
    depth, trial = exposure.safe_reserve, exposure.best or exposure.nearest
    limit = "never" if math.isinf(depth) else money(_rounded_up(depth / WAD)) if depth else "-"
    start = label, verdict_word(exposure), margin_text(exposure.margin)
    if trial is None:
        return *start, "-", "-", "-", limit, "-"
    amounts = map(wad_money, (trial.profit, trial.cost, trial.capital))
    return *start, *amounts, limit, attack_words(trial.attack)


def _rounded_up(amount: float) -> float:
    """Round up to three significant digits."""
    unit = 10.0 ** (math.floor(math.log10(amount)) - 2)
    return math.ceil(amount / unit) * unit


def search_result_json(result: SearchResult) -> dict[str, Any]:
    return _exposure_json(result.assumed) | {
        "without_consecutive_blocks": _exposure_json(result.alone),
        "with_consecutive_blocks": _exposure_json(result.consecutive) | {"blocks": result.blocks},
    }


def _exposure_json(exposure: Exposure) -> dict[str, Any]:
    return {
        "verdict": verdict_word(exposure),
        "best_attack": exposure.best and _trial_json(exposure.best),
        "break_even_reserve": finite(exposure.safe_reserve / WAD),
        "margin": finite(exposure.margin),
        "nearest_attack": exposure.nearest and _trial_json(exposure.nearest),
    }


def _trial_json(trial: Trial) -> dict[str, Any]:
    attack = trial.attack
    return {
        "kind": attack.kind,
        "push": attack.push * 100,
        attack.unit: attack.length,
        **({"moves": [each._asdict() for each in attack.moves]} if attack.moves else {}),
        "capital": trial.capital / WAD,
        "cost": trial.cost / WAD,
        "gain": trial.gain / WAD,
        "profit": trial.profit / WAD,
        "confirmed": trial.confirmed,
    }
