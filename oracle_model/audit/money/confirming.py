"""From a harm that was played to a finding: it is mined, put into figures, and located."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from oracle_model.audit.money.ledger import Ledger, amount_text, ledger_of
from oracle_model.audit.money.locating import consumers_action, lines_of
from oracle_model.audit.money.reproduction import Limit, Replay, approvals_in, stretches_of
from oracle_model.audit.money.results import Harm, Learned, MoneyProbe
from oracle_model.behaviour.baseline import NoEvidence
from oracle_model.behaviour.money.feeds import codes_with, edited_answers
from oracle_model.behaviour.money.moves import rounded
from oracle_model.behaviour.money.plays import Mined, Played, mine, play
from oracle_model.chain.calls import Answer
from oracle_model.chain.forks import Fork
from oracle_model.findings.finding import Finding
from oracle_model.findings.money import Money
from oracle_model.toolchain.abi import Abi

_LEFT_AFTER_A_FIX = 0.01
"""The part of the gain that a test lets pass, for rounding."""
_WHEN_MINED = 0.9
"""The part of the gain that must remain when its blocks get their real times."""


@dataclass(frozen=True, kw_only=True)
class Origin:
    """Where a search was made, for its findings' files."""

    fork: Fork | None
    file: Path | None
    document: Callable[[str, Path], dict[str, Any]]
    """Gives the saved failure of a probe, for a file in that folder."""


def finding_of(learned: Learned, probe: MoneyProbe, harm: Harm, origin: Origin) -> Finding:
    """Raises NoEvidence if the harm does not show when its transactions are mined."""
    system, consumer = learned.system, harm.consumer
    codes = codes_with(system, harm.edits)
    played = play(system, harm.turns, codes)
    mined = mine(system, played, codes)
    if not _is_confirmed(learned, harm, played, mined):
        raise NoEvidence(f"mined transactions did not confirm {consumer.name} {harm.cause}")
    ledger = ledger_of(learned, played, harm.unit)
    last = next((taken for taken in played.taken if taken.turn.other), played.taken[-1])
    money, summary = None, f"{consumer.name} fails {harm.cause}, though it hardly needs that price"
    if harm.unit:
        money, summary = _in_figures(learned, harm, mined, ledger)
    abi = system.world.abis[consumer.contract.address]
    function = abi.called_by(consumers_action(harm, last)[1].data)
    assert function is not None
    return Finding(
        probe=probe.name,
        severity=probe.severity,
        title=f"{abi.owner} {probe.title}",
        contract=abi.owner,
        read=function.signature,
        affects=(f"{function.name}()",),
        summary=summary,
        impact=probe.impact,
        advice=probe.advice,
        steps=ledger.rows,
        facts=("Confirmed with mined transactions.",),
        evidence="injected" if harm.edits or _new_rounds_for(learned, harm) else "played",
        locations=lines_of(system, harm, last),
        target=origin.file,
        money=money,
        reproduction=_replay(learned, probe, harm, played, origin),
    )


def _new_rounds_for(learned: Learned, harm: Harm) -> list[Answer]:
    moves = (sized.move for turn in harm.turns for sized in turn.moves)
    reached = {address for move in (harm.consumer, *moves) for address, _ in move.reads}
    return [answer for answer in learned.system.new_rounds if answer.to in reached]


def _is_confirmed(learned: Learned, harm: Harm, played: Played, mined: Mined) -> bool:
    system = learned.system
    if harm.unit is None:
        codes = codes_with(system, {feed: off for feed, off in harm.edits.items() if off})
        return not mined.works and mine(system, play(system, harm.turns, codes), codes).works
    expected, seen = (
        learned.prices.worth(gains, harm.unit) - harm.unearned
        for gains in (played.gains, mined.changes[system.stranger])
    )
    return mined.works and seen >= _WHEN_MINED * expected > 0


def _in_figures(learned: Learned, harm: Harm, mined: Mined, ledger: Ledger) -> tuple[Money, str]:
    system, unit = learned.system, harm.unit
    assert unit is not None
    worths = {one: learned.prices.priced(gains, unit) for one, gains in mined.changes.items()}
    gain, loser = worths[system.stranger] - harm.unearned, min(worths, key=worths.__getitem__)
    loss, whole, text = (
        max(-worths[loser], 0),
        system.unit(unit),
        partial(amount_text, system, unit),
    )
    name = system.name_of(loser) if loss else None
    others = (amount_text(system, *amount) for amount in ledger.other_capital.items())
    capital = " and ".join([text(ledger.capital), *others])
    summary = (
        f"a stranger gains {text(gain)} with a capital of {capital}, by "
        f"{harm.consumer.name} {harm.cause}"
    )
    money = Money(system.name_of(unit), gain / whole, ledger.capital / whole, name, loss / whole)
    return money, f"{summary}; {name} loses {text(loss)}" if name else summary


def _replay(
    learned: Learned, probe: MoneyProbe, harm: Harm, played: Played, origin: Origin
) -> Replay:
    system, world = learned.system, learned.system.world
    outer = [sized for turn in harm.turns for sized in turn.moves]
    moves = [one.move for sized in outer for one in (sized, *sized.within)]
    used = {token for move in moves for token in move.pays | move.gets}
    used |= {token for move in moves if move.other for token in move.other.pays}
    approvals, limit = approvals_in(system, played), None
    used |= {token for token, _ in approvals}
    if harm.unit:
        gain = learned.prices.worth(played.gains, harm.unit) - harm.unearned
        prices = {
            token: price for token in sorted(used) if (price := learned.prices.of(token, harm.unit))
        }
        limit = Limit(harm.unit, int(harm.unearned) + rounded(_LEFT_AFTER_A_FIX * gain), prices)
    functions = (function for one in system.contracts.values() for function in one.functions)
    return Replay(
        name=f"{world.abis[harm.consumer.contract.address].owner[:60]}-{probe.name}",
        document=partial(origin.document, probe.name),
        message=f"hazard: {probe.name}",
        world=world,
        fork=origin.fork,
        abi=Abi("the world", tuple(dict.fromkeys(functions))),
        names={address: system.name_of(address) for address in (*system.contracts, *used)},
        stranger=system.stranger,
        start=system.time,
        funds={token: amount for token, amount in system.funds.items() if token in used},
        approvals=approvals,
        stretches=list(stretches_of(system, played)),
        first_answers=_new_rounds_for(learned, harm),
        answers=list(edited_answers(harm.edits)),
        limit=limit,
    )
