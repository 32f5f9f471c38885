"""The check that `oracle-model verify TARGET.toml` makes, as one call for a test suite."""

import os
import warnings
from pathlib import Path

from oracle_model.errors import InputError
from oracle_model.report.text import printable
from oracle_model.report.verification import verification_text
from oracle_model.targets.loader import load_target
from oracle_model.verify.campaign import Options, verify
from oracle_model.verify.results import Verdict

__all__ = ["assert_verified"]


def assert_verified(
    target: str | os.PathLike[str],
    *,
    steps: int | None = None,
    seed: int | None = None,
    chain: str = "anvil",
    fork_url: str | None = None,
) -> str:
    """Compare a target file's contract with its model, on a chain that this call starts and stops.

    Returns "bit-exact" or "within tolerance". Raises AssertionError, with the shrunk trace, its
    cause and the seed, if the contract diverges, and OracleModelError if there is no verdict.
    A pass that has a limit gives a warning.
    """
    __tracebackhide__ = True
    if steps is not None and steps < 1:
        raise InputError(f"steps must be at least 1, not {steps}")
    options = Options(chain=chain, fork_url=fork_url, steps=steps, seed=seed)
    result = verify([load_target(Path(target))], options)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.verdict is Verdict.DIVERGES:
        raise AssertionError(printable(verification_text(result)))
    if result.verdict is Verdict.INCONCLUSIVE:
        raise InputError(printable(verification_text(result)))
    for doubt in result.results[0].doubts:
        warnings.warn(doubt.sentence, stacklevel=2)
    return result.verdict.value
