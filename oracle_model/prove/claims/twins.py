"""Each function of a library never reverts, and gives what its twin in the model gives."""

from oracle_model.prove.claims.base import FilterClaims
from oracle_model.prove.interpreter import Revert
from oracle_model.prove.paths import Path
from oracle_model.prove.subjects import MODULES, Library, Subject, flattened


def never_reverts(claims: FilterClaims, path: Path, subject: Subject) -> None:
    function = path.choice(list(claims.functions))
    arguments = claims.functions[function](path, subject)
    try:
        getattr(Library(subject.trees, subject.filter), function)(*arguments)
    except Revert as revert:
        path.prove(False, str(revert))
    else:
        path.prove(True)


def agrees(claims: FilterClaims, function: str, path: Path, subject: Subject) -> None:
    path.arguments = claims.functions[function](path, subject)
    model = getattr(MODULES[subject.filter], function)(*path.arguments)
    try:
        library = getattr(Library(subject.trees, subject.filter), function)(*path.arguments)
    except Revert as revert:
        path.prove(False, str(revert))
        return
    for one, other in zip(flattened(model), flattened(library), strict=True):
        path.prove(path.term(one) == other, "they differ")
