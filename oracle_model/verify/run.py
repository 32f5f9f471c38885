"""Verifying a target, from its file's content to finished results."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from oracle_model.chain.chains import open_chain
from oracle_model.errors import InputError
from oracle_model.targets.target import Target
from oracle_model.verify.campaign import Options, run_campaign
from oracle_model.verify.conclusion import with_divergence_marked
from oracle_model.verify.finding import with_finding
from oracle_model.verify.investigation import block_time_note
from oracle_model.verify.recorded import RecordedPrices, replay_prices
from oracle_model.verify.results import Verification


def verify(
    targets: Sequence[Target],
    options: Options,
    *,
    recorded: RecordedPrices | None = None,
    vary: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Verification:
    """Compare targets with their models, on `recorded` prices or else on generated traces.

    With `vary`, the targets are the kit's oracles, and their constructor arguments are drawn too.
    """
    began = time.monotonic()
    if options.jobs > 1 and targets[0].fork and not recorded:
        raise InputError("a fork runs on one chain, so --fork-url goes without --jobs")
    with open_chain(options.chain, targets[0].fork, targets[0].genesis) as chain:
        if options.mined:
            chain.uses_driver = False
        if recorded:
            run = replay_prices(chain, targets, recorded, options, progress)
        else:
            run = run_campaign(chain, targets, options, progress, vary=vary)
        results = [with_finding(chain, result) for result in run.results]
        if options.marks_source:
            results = [with_divergence_marked(chain, result) for result in results]
    notes = (block_time_note(result.divergence) for result in results if result.divergence)
    return replace(
        run,
        results=tuple(results),
        seconds=time.monotonic() - began,
        notes=(*run.notes, *filter(None, notes)),
    )
