"""An attack as a few phases: its pushes, and what it does in the lending market."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from oracle_model.simulate.exact.lending import Losses
from oracle_model.simulate.scenarios.scenario import Move, Scenario

_MOST_PUSH_PHASES = 6


@dataclass(frozen=True, kw_only=True)
class Push:
    """Moves of one kind to one side. Times are seconds from the attack's start."""

    at: int
    seconds: int
    kind: str
    count: int
    """How many blocks are held, or else how many pushes there are."""
    lowest: float
    highest: float
    is_ramp: bool = False


@dataclass(frozen=True, kw_only=True)
class Action:
    """Something that the attacker does in the lending market. Money is in WAD."""

    at: int
    kind: str
    """"borrow", "liquidate own loan" or "liquidate others"."""
    reading: float
    """The oracle's value then, as a multiple of the outside price."""
    amount: int
    """What is borrowed, or what is repaid."""
    count: int = 1


Phase = Push | Action


def phases_of(
    moves: Sequence[Move], scenario: Scenario, lost: Losses | None = None
) -> tuple[Phase, ...]:
    """`lost` is what the market lost when the moves were played in this scenario."""
    start = (scenario.attack.at * scenario.sample_time if scenario.attack else 0) + moves[0].at
    actions = list(_actions(lost, start)) if lost else []
    pushes = _pushes(moves, scenario.block_time)
    return tuple(sorted([*pushes, *actions], key=lambda each: each.at))


def _pushes(moves: Sequence[Move], block_time: int) -> list[Push]:
    stretches = [list(group) for _, group in groupby(moves, lambda each: each.price > 1)]
    while len(stretches) > _MOST_PUSH_PHASES:  # the slightest joins its neighbour
        place = min(range(1, len(stretches)), key=lambda n: _effort(stretches[n]))
        stretches[place - 1 : place + 1] = [stretches[place - 1] + stretches[place]]
    groups = (
        [each for each in stretch if each.kind == kind]
        for stretch in stretches
        for kind in ("hold", "flash", "proposer")
    )
    return [_push(group, moves[0].at, block_time) for group in groups if group]


def _effort(moves: Sequence[Move]) -> float:
    return sum(each.blocks * abs(math.log(each.price)) for each in moves)


def _push(moves: Sequence[Move], start: int, block_time: int) -> Push:
    prices, last = [each.price for each in moves], moves[-1]
    is_held = last.kind == "hold"
    return Push(
        at=moves[0].at - start,
        seconds=last.at + last.blocks * block_time - moves[0].at,
        kind=last.kind,
        count=sum(each.blocks for each in moves) if is_held else len(moves),
        lowest=min(prices),
        highest=max(prices),
        is_ramp=len(set(prices)) > 2 and prices == sorted(prices, reverse=last.price < 1),
    )


def _actions(lost: Losses, start: int) -> Iterator[Action]:
    if loan := lost.loan:
        reading = loan.reading
        yield Action(
            at=reading.time - start if reading.attacked else -1,
            kind="borrow",
            reading=reading.value / reading.outside,
            amount=loan.position.debt,
        )
    own = [loan.liquidation] if loan and loan.liquidation else []
    others = [each for _, each in lost.wrongful if each.reading.attacked]
    for kind, liquidations in (("liquidate own loan", own), ("liquidate others", others)):
        if liquidations:
            reading = min((each.reading for each in liquidations), key=lambda each: each.value)
            yield Action(
                at=reading.time - start,
                kind=kind,
                reading=reading.value / reading.outside,
                amount=sum(each.repaid for each in liquidations),
                count=len(liquidations),
            )
