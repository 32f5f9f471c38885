"""Each function of a library never reverts, and gives what its twin in the model gives."""

from dataclasses import replace

from oracle_model.prove.claims.base import FilterClaims
from oracle_model.prove.code.interpreter import Revert
from oracle_model.prove.code.subjects import Subject, flattened
from oracle_model.prove.symbolic.paths import Path


def never_reverts(claims: FilterClaims, path: Path, subject: Subject) -> None:
    function = path.choice(list(claims.functions))
    arguments = claims.functions[function](path, subject)
    try:
        getattr(subject.library, function)(*arguments)
    except Revert as revert:
        path.prove(False, str(revert))
    else:
        path.prove(True)


def agrees(claims: FilterClaims, function: str, path: Path, subject: Subject) -> None:
    path.arguments = claims.functions[function](path, subject)
    model = getattr(replace(subject, in_solidity=False).code, function)(*path.arguments)
    try:
        library = getattr(subject.library, function)(*path.arguments)
    except Revert as revert:
        path.prove(False, str(revert))
        return
    for one, other in zip(flattened(model), flattened(library), strict=True):
        path.prove(path.term(one) == other, "they differ")
