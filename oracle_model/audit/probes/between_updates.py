"""Can it be read for as long as no update is due?"""

from oracle_model.audit.results import ONLY_A_VIEW, Demand, ProbeResult, hazard, passed
from oracle_model.traces.bench import Bench


def between_updates(bench: Bench) -> ProbeResult:
    target = bench.target
    if not target.updates:
        return ONLY_A_VIEW
    waits = {target.block_time: "a block after an update"}
    if bench.interval > 2 * target.block_time:
        waits[bench.interval - target.block_time] = "a block before the next update is due"
    for wait, words in waits.items():
        run = bench.then(bench.step(wait, update=False))
        if run.last is None:
            return hazard(f"{words} it gives no value", run, Demand(bench.value, may_refuse=False))
    return passed(f"it can be read {' and '.join(waits.values())}")
