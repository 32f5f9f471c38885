"""Does it serve zero, or a value that starts from zero, before it is ready?"""

from oracle_model.audit.results import Demand, ProbeResult, hazard, not_applicable, passed
from oracle_model.filters.fixed_point import format_fixed, rescale
from oracle_model.traces.bench import Bench


def unset_value(bench: Bench) -> ProbeResult:
    target = bench.target
    if target.address:
        return not_applicable("it is already deployed, so its start cannot be seen")
    initial = target.model.rules.initial if target.model else None
    run = bench.run([bench.step(1, update=False), *bench.settling])
    if isinstance(initial, int) and run.values[0] == rescale(initial, 18, target.value_decimals):
        return passed(f"it starts from {format_fixed(initial)}, as its model says")
    for count, value in enumerate(run.values):
        if value is not None and abs(bench.move(value) or 0) > 0.01:
            when = f"after {count} update(s) at one price" if count else "before the first update"
            served = format_fixed(value, target.value_decimals)
            return hazard(f"{when} it serves {served}", run, Demand(bench.value), count + 1)
    return passed("it serves nothing but the price, from deployment on")
