"""Probes of when samples are taken, and how much each one weighs."""

from oracle_model.verify.audit.rig import DAY, Action, Rig, Status, Verdict, differ


def compounding(rig: Rig) -> Verdict:
    first = Action(rig.gap, 2 * rig.price)
    bursts = {"in one block": 0} | ({"a second apart": 1} if rig.interval > 50 else {})
    for words, gap in bursts.items():
        more = first._replace(gap=gap)
        many = rig.then(first, *[more] * 49)
        once = rig.then(first, *[more._replace(update=False)] * 49)
        if differ(many, once, 1) and many.last is not None:
            return Verdict(
                Status.HAZARD,
                f"50 updates {words} at twice the price move it {percent(rig.move(many.last))}, "
                f"where one moves it {percent(rig.move(once.last))}",
                many,
            )
    return Verdict(Status.PASSED, "50 updates in one block weigh no more than one")


def idle_time(rig: Rig) -> Verdict:
    prompt = rig.move(rig.then(Action(rig.gap, 2 * rig.price)).last)
    answered = False
    for idle in (10 * rig.gap, max(100 * rig.gap, DAY), max(1_000 * rig.gap, 30 * DAY)):
        run = rig.then(Action(min(idle, 2**30), 2 * rig.price))
        late = rig.move(run.last)
        if prompt is not None and late is not None:
            answered = True
            if abs(late) > 1.2 * abs(prompt) + 1e-6:
                return Verdict(
                    Status.HAZARD,
                    f"after {idle:,} s idle, one sample at twice the price moves it "
                    f"{percent(late)} at once, against {percent(prompt)} after {rig.gap:,} s",
                    run,
                )
    if not answered:
        return Verdict(Status.NOT_APPLICABLE, "it gives no value after a late sample")
    return Verdict(Status.PASSED, "a sample after a long wait weighs no more than a prompt one")


def calendar_buckets(rig: Rig) -> Verdict:
    interval = rig.interval
    if interval < 8:
        return Verdict(Status.NOT_APPLICABLE, "it has no interval between samples to get around")
    if not rig.has_effect([], interval):
        return Verdict(Status.NOT_APPLICABLE, "one sample alone leaves no mark on its value")
    marks = []
    # Buckets count from 1970, from the deployment, or from the last sample that was on time.
    for origin in dict.fromkeys((0, rig.chain.start % interval, rig.now % interval)):
        edge = rig.now + 3 * interval - (rig.now - origin) % interval
        for time in (edge - 1, edge + interval // 2):
            marks.append(rig.has_effect([Action(time - rig.now, rig.price)], 2))
    if all(marks):
        return Verdict(Status.HAZARD, f"its interval of {interval:,} s is not enforced", marks[0])
    if any(marks):
        summary = f"two samples 2 s apart both count when a multiple of {interval:,} s is between"
        return Verdict(Status.HAZARD, summary, next(filter(None, marks)))
    return Verdict(Status.PASSED, f"its {interval:,} s count from the last sample")


def outage(rig: Rig) -> Verdict:
    run = rig.then(Action(365 * DAY, rig.price), *rig.settling)
    move = rig.move(run.last)
    if move is None or abs(move) > 0.01:
        return Verdict(Status.HAZARD, "after a year without updates it does not recover", run)
    return Verdict(Status.PASSED, "it recovers after a year without updates")


def percent(move: float | None) -> str:
    return "to no answer" if move is None else f"{move * 100:+.4g}%"
