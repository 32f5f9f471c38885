"""An attack's steps as a table, and the capital that they need."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from oracle_model.audit.money.results import Learned
from oracle_model.behaviour.money.moves import Sized
from oracle_model.behaviour.money.plays import Gains, Played, gains_by_move, repeats_in
from oracle_model.behaviour.money.system import System
from oracle_model.durations import elapsed

_HEADINGS = ("step", "time", "call", "pays", "gets")


class Ledger(NamedTuple):
    rows: list[tuple[str, ...]]
    capital: float
    """In the unit's smallest parts."""
    other_capital: Gains
    """Of the tokens that have no price in the unit."""


def ledger_of(learned: Learned, played: Played, unit: bytes | None) -> Ledger:
    system = learned.system
    rows: list[tuple[str, ...]] = []
    other_capital = Counter[bytes]()
    held, capital, step = Counter[bytes](), 0.0, 0
    for repeat in repeats_in(played.taken):
        first_step = step + 1
        for count, turns in enumerate(repeat.times):
            for taken in turns:
                time = elapsed((taken.head.time or 0) - system.time)
                by = " by an arbitrageur" if taken.turn.is_arbitrage else ""
                if taken.turn.other:
                    by = f" by {taken.turn.other.role}"
                for sized, gains in zip(
                    taken.turn.moves, gains_by_move(system, taken), strict=True
                ):
                    if not count:
                        step += 1
                        rows.append((str(step), time, _call(sized) + by, *_flows(system, gains)))
                    if unit and not by:
                        held.update(gains)
                        laid_out = {token: -gain for token, gain in held.items() if gain < 0}
                        capital = max(capital, learned.prices.priced(laid_out, unit))
                        other_capital |= Counter(laid_out)
        if len(repeat.times) > 1:
            words = f"from step {first_step}, {len(repeat.times)} times in all"
            rows.append(("", "", words, "", ""))
    unpriced = (token for token in other_capital if unit and not learned.prices.of(token, unit))
    return Ledger([_HEADINGS, *rows], capital, {token: other_capital[token] for token in unpriced})


def amount_text(system: System, token: bytes, amount: float) -> str:
    """Such as "1,250 usdc"."""
    whole = abs(amount) / system.unit(token)
    number = f"{whole:,.0f}" if 1_000 <= whole < 1e15 else f"{whole:.4g}"
    return f"{number} {system.name_of(token)}"


def _call(sized: Sized) -> str:
    within = "".join(f", and in its callback {inner.move.name}" for inner in sized.within)
    return sized.move.name + within


def _flows(system: System, gains: Gains) -> Iterator[str]:
    for sign in (-1, 1):
        amounts = ((token, gain) for token, gain in gains.items() if gain * sign > 0)
        yield " and ".join(amount_text(system, *amount) for amount in amounts)
