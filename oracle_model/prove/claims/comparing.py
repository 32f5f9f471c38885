"""Goals that the model and the contract do the same."""

from collections.abc import Callable, Sequence
from typing import Any

from oracle_model.prove.code.interpreter import Revert
from oracle_model.prove.code.subjects import Subject, flattened
from oracle_model.prove.symbolic.paths import Path


def prove_alike(
    path: Path,
    subject: Subject,
    in_model: Callable[[], Any],
    in_contract: Callable[[], Any],
    when: str = "",
) -> bool:
    """Prove that both calls return the same or revert with the same error. True if both return."""
    result, error = None, ()
    try:
        result = in_model()
    except subject.reverted as reverted:
        error = reverted.args
    try:
        theirs = in_contract()
    except Revert as revert:
        model = f"reverts with {error[0]}" if error else "does not revert"
        path.prove(bool(error), f"{when}{revert}, and the model {model},")
        prove_equal(path, error, revert.error, f"{when}{revert}, unlike the model's error,")
        return False
    if error:
        path.prove(False, f"{when}only the model reverts, with {error[0]},")
        return False
    prove_equal(path, result, theirs, f"{when}it returns another value than the model")
    return True


def prove_equal(path: Path, ours: Any, theirs: Any, failure: str) -> None:
    ones: Sequence[Any] = flattened(ours)
    path.prove(len(ones) == len(flattened(theirs)), failure)
    for one, other in zip(ones, flattened(theirs), strict=False):
        is_plain = any(each is None or isinstance(each, str | bool) for each in (one, other))
        path.prove(type(one) is type(other) and one == other if is_plain else one == other, failure)
