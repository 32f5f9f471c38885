"""Probes of what it serves: too early, too late, out of range, or too easily moved."""

from oracle_model.filters.fixed_point import format_fixed
from oracle_model.targets.loader import ROUND_DATA
from oracle_model.targets.target import rescale
from oracle_model.verify.audit.rig import DAY, Action, Rig, Run, Status, Verdict
from oracle_model.verify.audit.timing import percent

_DEPLOYED = Verdict(Status.NOT_APPLICABLE, "it is already deployed, so its start cannot be seen")
_MATERIAL = 10**6
"""A stall matters from one part in this many of the price."""


def steady_price(rig: Rig) -> Verdict:
    ratio = rig.value / max(rig.as_value(rig.price), 1)
    if abs(ratio - 1) > 0.01:
        summary = (
            f"a steady price reads {ratio:.3g} times as much; if that is meant, correct "
            "price_decimals or value_decimals"
        )
        return Verdict(Status.HAZARD, summary, rig.warm_up)
    return Verdict(Status.PASSED, "a steady price reads as itself")


def unset_value(rig: Rig) -> Verdict:
    if rig.target.address:
        return _DEPLOYED
    run = rig.run([Action(1, rig.price, update=False), *rig.settling])
    for count, value in enumerate(run.values):
        move = rig.move(value)
        if value is not None and move is not None and abs(move) > 0.01:
            when = f"after {count} update(s) at one price" if count else "before the first update"
            served = format_fixed(value, rig.target.value_decimals)
            shown = Run(run.target, run.seen[: count + 1])
            return Verdict(Status.HAZARD, f"{when} it serves {served}", shown)
    return Verdict(Status.PASSED, "it serves nothing but the price, from deployment on")


def stale_value(rig: Rig) -> Verdict:
    year = 365 * DAY
    # The keeper stops, with or without the feed.
    for age in (year, 0) if rig.target.feed else (0,):
        run = rig.then(Action(year, 2 * rig.price if age == 0 else rig.price, age, update=False))
        move = rig.move(run.last)
        if move is None or abs(move) > 0.5:  # it refuses, or has followed the live feed
            continue
        if rig.target.read.function.outputs == ROUND_DATA:
            dated = int.from_bytes(run.seen[-1].read[1][96:128])
            if dated <= rig.now:
                return Verdict(Status.PASSED, "it serves an old value, but with its true updatedAt")
        return Verdict(Status.HAZARD, "a year after the last update it still serves a value", run)
    return Verdict(Status.PASSED, "a year after the last update it serves no old value")


def non_positive_served(rig: Rig) -> Verdict:
    for share in (10, 1_000):
        low = max(rig.price // share, 1)
        run = rig.then(*[Action(rig.patient_gap, low)] * max(len(rig.settling), 1_000))
        start = len(rig.settling)
        for at, value in enumerate(run.values[start:], start):
            if value is not None and not 0 < value < 3 * rig.value and rig.as_value(low):
                what = (
                    "a huge value, as from a cast" if value > 0 else "a value that is not positive"
                )
                summary = f"{at - start + 1} sample(s) after a fall to 1/{share} it serves {what}"
                return Verdict(Status.HAZARD, summary, Run(run.target, run.seen[: at + 1]))
    return Verdict(Status.PASSED, "after falls of 90% and 99.9% it serves only positive values")


def stall(rig: Rig) -> Verdict:
    target, check = rig.target, rig.target.check
    price = min(max(10**target.price_decimals, check.min_answer), rig.price)
    if target.address:
        price = rig.price
    elif "min_price" in target.tables.get("check", {}):
        price = check.min_answer
    # The smallest move that both the feed and the result can show.
    unit = rescale(1, target.value_decimals, target.price_decimals) or 1

    def stuck(move: int, samples: int) -> Run | None:
        run = rig.run([*rig.settled_at(price), *[Action(rig.patient_gap, price + move)] * samples])
        return run if len(set(run.values[-samples - 1 :])) == 1 and run.last is not None else None

    band = 0
    while (move := band * 10 or unit) <= price and stuck(move, 200 + rig.patience):
        band = move
    at = f"at a price of {format_fixed(price, target.price_decimals)}"
    if (
        band >= 10 * unit
        and band * _MATERIAL >= price
        and (run := stuck(band, 1_000 + rig.patience))
    ):
        summary = f"{at}, a lasting rise of {band:,} units ({percent(band / price)}) never moves it"
        return Verdict(Status.HAZARD, summary, run)
    return Verdict(Status.PASSED, f"{at}, a lasting rise of {move:,} unit(s) moves it")


def wrap_around(rig: Rig) -> Verdict:
    target, top = rig.target, rig.target.check.max_answer
    answers = [rig.price * 10**n for n in range(1, 80) if rig.price * 10**n < top] + [top]
    refused = None
    for answer in answers:
        run = rig.run(rig.settled_at(answer))
        price = format_fixed(answer, target.price_decimals)
        if run.last is None or not run.deployed or not run.seen[-1].update[0]:
            refused = refused or price
        elif abs(run.last * rig.price / (answer * rig.value) - 1) > 0.01:
            if target.address and answer == answers[0]:
                return Verdict(Status.NOT_APPLICABLE, "it leaves its past too slowly to tell")
            served = format_fixed(run.last, target.value_decimals)
            return Verdict(Status.HAZARD, f"a steady price of {price} reads as {served}", run)
    limit = f"; from {refused} it reverts" if refused else ""
    return Verdict(Status.PASSED, f"no steady price up to {price} is misread{limit}")


def undamped_view(rig: Rig) -> Verdict:
    if rig.target.pushed:
        return Verdict(Status.NOT_APPLICABLE, "it is handed its prices, and reads no feed")
    rise = Action(rig.gap, 2 * rig.price)
    run = rig.then(rise._replace(update=False))
    viewed, sampled = rig.move(run.last), rig.move(rig.then(rise).last)
    if viewed is None:
        run = rig.then(rise._replace(gap=0, update=False))
        viewed = rig.move(run.last)
    if viewed is None or sampled is None:
        return Verdict(Status.NOT_APPLICABLE, "it gives no value while the feed has doubled")
    if viewed > max(sampled, 0) + 0.01:
        summary = (
            f"a doubled feed moves the view {percent(viewed)} with no update, "
            f"but only {percent(sampled)} with one"
        )
        return Verdict(Status.HAZARD, summary, run)
    return Verdict(Status.PASSED, "between updates, the feed lifts it no more than a sample would")


def one_sample(rig: Rig) -> Verdict:
    runs, moves, follow = [], [], [Action(rig.patient_gap, rig.price)] * 29
    for answer in (2 * rig.price, rig.price // 2):
        runs.append(rig.then(Action(rig.gap, answer), Action(rig.gap, rig.price), *follow))
        seen = [move for value in runs[-1].values[-31:] if (move := rig.move(value)) is not None]
        moves.append(max(seen, key=abs, default=None))
    up, down = moves
    if up is None or down is None:
        return Verdict(Status.NOT_APPLICABLE, "it gives no value after such a sample")
    summary = (
        f"one sample at +100% moves it {percent(up)}{' (in full)' * (up > 0.99)}; "
        f"one at -50% moves it {percent(down)}{' (in full)' * (down < -0.495)}"
    )
    figures = (("up_percent", 100 * up), ("down_percent", 100 * down))
    if up > 0.99 and down < -0.495:
        return Verdict(Status.HAZARD, summary, Run(rig.target, runs[0].seen[:-29]), figures)
    return Verdict(Status.MEASURED, summary, None, figures)
