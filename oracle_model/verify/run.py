"""Verifying a target, from its file's content to finished results."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from oracle_model.chain.chains import open_chain
from oracle_model.errors import InputError, OracleModelError
from oracle_model.filters.derived import mistake_in_settings, mistake_in_ticks
from oracle_model.filters.models.hema import HemaModel
from oracle_model.targets.kit import KitOracle
from oracle_model.targets.parts import Part
from oracle_model.targets.target import Target
from oracle_model.verify.campaign import Options, run_campaign
from oracle_model.verify.conclusion import with_divergence_marked
from oracle_model.verify.finding import with_finding
from oracle_model.verify.investigation import block_time_note
from oracle_model.verify.recorded import RecordedPrices, replay_prices
from oracle_model.verify.results import Verification

_TICKS_APART = 101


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
    for target in targets:
        if mistake := _mistake_in_the_model(target, vary=vary):
            raise OracleModelError(
                f"the kit's own model is wrong, so there is no verdict: {mistake}"
            )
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


def _mistake_in_the_model(target: Target, *, vary: bool) -> str | None:
    """In a constant that the contract is handed, and that a comparison therefore cannot check."""
    if isinstance(target, KitOracle) and vary:
        return mistake_in_settings(target.kind)
    if isinstance(target, Part) and target.kind == "uniswap-v3-feed":
        return mistake_in_ticks(_TICKS_APART)
    if isinstance(target.model, HemaModel):
        return mistake_in_settings("hema", target.model.period)
    return None
