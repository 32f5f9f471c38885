"""Running a function's witnesses for real: in Python, and compiled on a chain.

That confirms a counterexample. For a proof, it checks the prover's own reading of both languages
on one input for each path.
"""

from collections.abc import Sequence
from typing import Any

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import Block, Bundle
from oracle_model.chain.setup import SENDER, Setup
from oracle_model.prove.checking import Checked, Witness
from oracle_model.prove.code.subjects import Subject, flattened
from oracle_model.prove.code.trees import parameters, type_name
from oracle_model.prove.results import ProofStatus
from oracle_model.toolchain import bundled
from oracle_model.toolchain.abi import word
from oracle_model.toolchain.artifacts import Artifact

_CALLER = """
contract {name}Caller {{
    fallback(bytes calldata data) external returns (bytes memory) {{
        ({declarations}) = abi.decode(data, ({types}));
        return abi.encode({library}.{function}({arguments}));
    }}
}}
"""


def callers(subject: Subject, functions: Sequence[str]) -> dict[str, Artifact]:
    """For each function of the library, a contract that decodes its calldata and calls it."""
    library = subject.filter.title()
    unit = f"libraries/{library}.sol"
    text = f'// SPDX-License-Identifier: MIT\npragma solidity ^0.8.20;\nimport "{unit}";\n'
    for name in functions:
        function = subject.library.function(name)
        types = [type_name(each).removeprefix("struct ") for each in parameters(function)]
        places = ["memory " if "." in each else "" for each in types]
        text += _CALLER.format(
            name=name,
            library=library,
            function=function["name"],
            declarations=", ".join(f"{each} {places[n]}a{n}" for n, each in enumerate(types)),
            types=", ".join(types),
            arguments=", ".join(f"a{n}" for n in range(len(types))),
        )
    libraries = {k: v for k, v in subject.trees.sources.items() if k.startswith("libraries/")}
    built = bundled.build({**libraries, "Callers.sol": text})
    return {name: built[f"{name}Caller"] for name in functions}


def confirmed(
    chain: Chain, caller: Artifact, subject: Subject, function: str, checked: Checked
) -> Checked:
    witnesses = [each for each in checked.witnesses if each.path.arguments]
    calls = [_concrete(each.path.arguments, each) for each in witnesses]
    setup = Setup(chain)
    address = setup.create(SENDER, caller, ())
    messages = [(address, b"".join(map(word, flattened(each)))) for each in calls]
    blocks = [Block(setup.start + 1, [Bundle(SENDER, messages)])] if messages else []
    outcomes = chain.run(setup.program(blocks)).calls
    for witness, arguments, (ok, data) in zip(witnesses, calls, outcomes, strict=True):
        words = (int.from_bytes(data[at : at + 32], signed=True) for at in range(0, len(data), 32))
        on_chain = ", ".join(map(str, words)) if ok else "a revert"
        in_model = _model_result(subject, function, arguments)
        if in_model != on_chain:
            detail = f"with {witness.text}, the model gives {in_model} and Anvil gives {on_chain}"
            return Checked(ProofStatus.REFUTED, detail)
    if checked.status is ProofStatus.REFUTED:
        return Checked(ProofStatus.UNKNOWN, f"{checked.detail}, which Anvil does not confirm")
    return checked


def _model_result(subject: Subject, function: str, arguments: tuple[Any, ...]) -> str:
    module = subject.plain_python.module(f"filters.{subject.filter}")
    given = (
        getattr(module, type(e).__name__)(*e) if isinstance(e, tuple) else e for e in arguments
    )
    try:
        return ", ".join(map(repr, flattened(getattr(module, function)(*given))))
    except Exception as error:  # the model's code is run as it is, and may do anything
        return repr(error)


def _concrete(value: Any, witness: Witness) -> Any:
    if not isinstance(value, tuple):
        return witness.path.term(value).polynomial.at(witness.values)
    parts = [_concrete(each, witness) for each in value]
    return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
