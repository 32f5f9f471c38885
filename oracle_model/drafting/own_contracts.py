"""Deploying the project's own contracts for real, where a draft has stubs for them."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

from oracle_model.drafting.draft import Draft, OwnContract, Subject, guesses_in
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.search import DraftSearch, guessed_deployment
from oracle_model.drafting.subjects import subject_at
from oracle_model.errors import InputError
from oracle_model.inputs.signatures import TOKEN_VIEWS
from oracle_model.toolchain.abi import selector

_MOST_ATTEMPTS, _TRIALS_OF_AN_ATTEMPT = 5, 30
_MOST_CHOICES = 2


def with_own_contracts(learner: Learner, draft: Draft) -> Draft:
    """Each stub that gives a number becomes the contract that it is declared as, if that works."""
    subject, tried = learner.trials.subject, set[tuple[str, ...]]()
    while len(tried) < _MOST_ATTEMPTS:
        untried = (
            pair
            for pair in _replacements(subject, draft)
            if (pair[0].abi.owner, *pair[1]) not in tried
        )
        contract, ids = next(untried, (None, []))
        if contract is None:
            break
        tried.add((contract.abi.owner, *ids))
        with suppress(InputError):  # the stub then stays, and is marked as guessed
            draft = _deployed(learner, draft, contract, ids)
    return draft


def _replacements(subject: Subject, draft: Draft) -> Iterator[tuple[OwnContract, list[str]]]:
    """Each contract with the stubs that it could replace. Sources that must agree go together."""
    choices = {id_: _choices(subject, draft, id_) for id_ in draft.of_kind("stub")}
    for rank in range(_MOST_CHOICES):
        stubs: dict[OwnContract, list[str]] = {}
        for id_, contracts in choices.items():
            if rank < len(contracts):
                stubs.setdefault(contracts[rank], []).append(id_)
        yield from stubs.items()


def _choices(subject: Subject, draft: Draft, id_: str) -> list[OwnContract]:
    """The contracts that have the stub's type and its functions, the simplest first."""
    table = draft.table_of(id_)
    signatures = [key.partition(")")[0] + ")" for key in table["returns"] if "$" not in key]
    prices = [value for key, value in table["returns"].items() if not key.startswith(TOKEN_VIEWS)]
    if "address" in table or not any(_is_wide(guess.value) for guess in guesses_in(prices)):
        return []
    sources = (subject, *(dependency.subject for dependency in draft.dependencies.values()))
    selectors = [selector(signature) for signature in signatures]
    declared = draft.declared_types.get(id_, "")
    types = {declared} | {
        abi.owner
        for source in sources
        for abi in source.code.neighbours
        if not declared and all(map(abi.called_by, selectors))
    }
    fitting = [
        contract
        for contract in subject.project
        if contract.types & types and all(map(contract.abi.called_by, selectors))
    ]
    return sorted(
        fitting,
        key=lambda own: (
            own.abi.owner != declared,
            not own.reads_a_price,
            len(own.abi.constructor.inputs),
        ),
    )


def _is_wide(value: object) -> bool:
    return value == "$price" or (
        isinstance(value, str)
        and value[:1].isdigit()
        and value[:2] != "0x"
        and Decimal(value) > 255
    )


def _deployed(learner: Learner, draft: Draft, contract: OwnContract, ids: Sequence[str]) -> Draft:
    """Raises InputError if no set-up of the contract is found with which the read still works."""
    subject = subject_at(contract.file, learner.trials.subject.folder, contract.abi.owner)
    learner.take_in(subject)
    other = draft.copy()
    read, other.read = other.read, None
    assert read is not None
    for id_ in ids:
        dependency = guessed_deployment(other, subject)
        del other.inputs[id_]
        other.dependencies = {id_: dependency, **other.dependencies}
    return DraftSearch(learner, [read], only=read.function).run(other, _TRIALS_OF_AN_ATTEMPT)
