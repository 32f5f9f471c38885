"""Probes of what it takes in: bad feed rounds, other decimals and strangers' calls."""

from dataclasses import replace

from oracle_model.chain.abi import Entry, checksummed
from oracle_model.targets.arguments import integer_range
from oracle_model.targets.deployment import Deployment, Setup, accepts
from oracle_model.targets.target import rescale
from oracle_model.verify.audit.rig import (
    DAY,
    OTHER_FEED,
    STRANGER,
    Action,
    Rig,
    Run,
    Status,
    Verdict,
    differ,
)
from oracle_model.verify.audit.timing import percent

_NO_FEED = Verdict(Status.NOT_APPLICABLE, "it is handed its prices, and reads no feed")
_LATE_BY = 12


def stale_feed(rig: Rig) -> Verdict:
    if rig.target.pushed:
        return _NO_FEED
    if run := _used(rig, 365 * DAY):
        return Verdict(Status.HAZARD, "a feed round that is a year old is used", run)
    return Verdict(Status.PASSED, "a feed round that is a year old is not used")


def future_feed(rig: Rig) -> Verdict:
    if rig.target.pushed:
        return _NO_FEED
    if run := _used(rig, -365 * DAY):
        return Verdict(Status.HAZARD, "a feed round dated a year ahead is used", run)
    return Verdict(Status.PASSED, "a feed round dated a year ahead is not used")


def heartbeat(rig: Rig) -> Verdict:
    beat = rig.target.heartbeat
    if rig.target.pushed:
        return _NO_FEED
    if beat is None:
        return Verdict(Status.NOT_APPLICABLE, "give the feed's heartbeat in [contract]")
    late = f"a round {_LATE_BY} s past the heartbeat of {beat:,} s"
    if _used(rig, beat + _LATE_BY):
        return Verdict(Status.PASSED, f"{late} is still used")
    run = rig.then(Action(max(rig.gap, beat + 2 * _LATE_BY), 2 * rig.price, beat + _LATE_BY))
    return Verdict(Status.HAZARD, f"{late} is refused, and sound feeds are often that late", run)


def _used(rig: Rig, age: int) -> Run | None:
    """The run, if a round of this age is sampled or shows in the value."""
    for answer in (2 * rig.price, rig.price // 2):
        # The round is newer than the last one sampled, so only its age can be held against it.
        action = Action(max(rig.gap, age + _LATE_BY), answer, age)
        after = rig.afterwards(rig.price)
        run = rig.then(*rig.lasting(action), *after)
        control = rig.then(*rig.lasting(action._replace(answer=rig.price)), *after)
        if differ(run, control, rig.patience + 2):
            return run
    return None


def zero_accepted(rig: Rig) -> Verdict:
    return _accepted(rig, 0, "a price of zero")


def negative_accepted(rig: Rig) -> Verdict:
    return _accepted(rig, -rig.price, "a negative price")


def _accepted(rig: Rig, answer: int, words: str) -> Verdict:
    if not accepts(rig.target, answer):
        return Verdict(Status.NOT_APPLICABLE, f"its {rig.target.price_type} cannot be negative")
    bad, after = Action(rig.gap, answer), rig.afterwards(2 * rig.price)
    run = rig.then(*rig.lasting(bad), *after)
    served = rig.move(run.values[-3])
    if served is not None and abs(served) > 1e-6:
        return Verdict(Status.HAZARD, f"{words} moves the value {percent(served)}", run)
    # It may skip the sample, or take the last good price again.
    controls = (bad._replace(update=False), bad._replace(answer=rig.price))
    if all(differ(run, rig.then(*rig.lasting(control), *after), 2) for control in controls):
        return Verdict(Status.HAZARD, f"{words} is sampled, and skews later values", run)
    return Verdict(Status.PASSED, f"{words} is neither sampled nor served")


def feed_decimals(rig: Rig) -> Verdict:
    target = rig.target
    if target.pushed:
        return _NO_FEED
    if target.address:
        return Verdict(Status.NOT_APPLICABLE, "a deployed contract keeps its feed")
    relabelled = rig.run(rig.settling, replace(target, price_decimals=target.price_decimals + 1))
    if relabelled.last == rig.value:
        return Verdict(
            Status.NOT_APPLICABLE,
            f"it never asks the feed for its decimals, so any but {target.price_decimals} "
            "would be misread",
        )
    refused = []
    for decimals in (6, 8, 18, 24):
        answer = rescale(rig.price, target.price_decimals, decimals)
        if rescale(answer, decimals, target.price_decimals) != rig.price:
            continue
        run = rig.run(rig.settled_at(answer), replace(target, price_decimals=decimals))
        move = rig.move(run.last)
        if not run.deployed:
            refused.append(str(decimals))
        elif move is None or abs(move) > 0.01:
            result = "gives no value" if move is None else f"reads {move + 1:.3g} times as much"
            return Verdict(Status.HAZARD, f"on a feed of {decimals} decimals it {result}", run)
    rest = f", or it refuses to be deployed ({', '.join(refused)})" * bool(refused)
    return Verdict(Status.PASSED, f"feeds of 6, 8, 18 and 24 decimals give one value{rest}")


def open_price(rig: Rig) -> Verdict:
    target = rig.target
    attempts = [
        attempt
        for function in target.abi.functions
        if function.writes and (function != target.update.function or not target.pushed)
        for attempt in _attempts(rig, function)
    ]
    if target.pushed:
        lane = Deployment(target, Setup(rig.chain), rig.price)
        for answer in (2 * rig.price, rig.price // 2):
            attempts.append(
                (lane.update_call(answer)[1], f"{target.update.function.name}({answer})")
            )
    for data, text in attempts:
        intrusion = Action(rig.gap, rig.price, call=data, call_text=text)
        run = rig.then(*rig.lasting(intrusion), *rig.afterwards(rig.price))
        moves = [move for v in run.values[len(rig.settling) :] if (move := rig.move(v)) is not None]
        if any(abs(move) > 1e-4 for move in moves):
            most = percent(max(moves, key=abs))
            return Verdict(Status.HAZARD, f"anyone may call {text}, which moves it {most}", run)
    tried = len({data[:4] for data, _ in attempts})
    if not tried:
        return Verdict(Status.PASSED, "no function of its ABI takes a number or an address")
    return Verdict(
        Status.PASSED, f"a stranger cannot move it through the {tried} function(s) tried"
    )


def _attempts(rig: Rig, function: Entry) -> list[tuple[bytes, str]]:
    """Calls with a high price for each number, and a false feed or stranger for each address."""
    if not any(integer_range(kind) or kind == "address" for kind in function.inputs):
        return []
    attempts = {}
    for number, address in (
        (2 * rig.price, OTHER_FEED),
        (2 * rig.value, STRANGER),
        (1, OTHER_FEED),
    ):
        plain = {"address": checksummed(address), "bool": True, "bytes": b"", "string": ""}
        values: list[object] = []
        for kind in function.inputs:
            allowed = integer_range(kind)
            empty = () if kind.endswith("[]") else bytes(32) if kind == "bytes32" else None
            values.append(min(number, allowed[-1]) if allowed else plain.get(kind, empty))
        if None not in values:
            text = f"{function.name}({', '.join(map(str, values))})"
            attempts[function.encode(values)] = text
    return list(attempts.items())
