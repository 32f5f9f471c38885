"""Alter the libraries and the model's step functions, and see whether `prove` refutes a claim.

python scripts/bench_mutation_proofs.py [--every N]

A claim that is only unknown does not count. The exit status is 1 if a mutant survives, and
mutation_survivors.toml does not say why.
"""

import argparse
import inspect
import textwrap
import time
from collections.abc import Iterator, Mapping

from _mutants import Fate, Mutant, mutants_of, tally

from oracle_model.chain.chains import open_chain
from oracle_model.errors import InputError
from oracle_model.filters import gema, hema, tema
from oracle_model.filters.models.registry import ORACLES
from oracle_model.prove.results import ProofStatus
from oracle_model.prove.run import all_sources, jobs
from oracle_model.prove.symbolic.solver import WORK_PER_SECOND
from oracle_model.toolchain import bundled
from oracle_model.workers import core_count, map_in_order

MODULES = {"gema": gema, "tema": tema, "hema": hema}
PYTHON_SWAPS = ((" // ", " / "), (" // ", " * "), (" or ", " and "))


def function_source(file: str) -> str:
    """`file` is as in gema.step. It is indented as a Solidity function is, with no docstring."""
    module, name = file.split(".")
    head, _, body = inspect.getsource(getattr(MODULES[module], name)).split('"""')
    return textwrap.indent(head.rstrip() + body, "    ")


def python_mutants() -> Iterator[Mutant]:
    for job in jobs(all_sources(), MODULES):
        if job.function:
            file = f"{job.subject.filter}.{job.function}"
            source = function_source(file)
            # In Solidity, all that follows a // is a comment.
            for each in mutants_of(file, source.replace(" // ", " @ ")):
                code = each.code.replace(" / ", " // ").replace(" @ ", " // ")
                yield Mutant(file, each.line, code)
            for number, line in enumerate(source.splitlines()):
                for old, new in PYTHON_SWAPS:
                    if old in line:
                        yield Mutant(file, number, line.replace(old, new))


def is_refuted(sources: Mapping[str, str], part: str) -> bool:
    chosen = sorted(jobs(sources, [part]), key=lambda job: job.function is None)
    with open_chain() as chain:
        proofs = (job.proof(job.check(WORK_PER_SECOND), chain) for job in chosen)
        return any(each.status is ProofStatus.REFUTED for each in proofs)


def try_mutant(mutant: Mutant) -> Fate:
    sources, began = all_sources(), time.perf_counter()
    try:
        if mutant.file in sources:
            sources[mutant.file] = mutant.applied_to(sources[mutant.file])
            refuted = is_refuted(sources, mutant.file.removeprefix("libraries/")[:4].lower())
        else:
            part = mutant.file.partition(".")[0]
            text = textwrap.dedent(mutant.applied_to(function_source(mutant.file)))
            sources[f"filters/{part}.py"] += f"\n\n{text}"  # the later definition counts
            refuted = is_refuted(sources, part)
    except (InputError, SyntaxError):
        return Fate(mutant, "invalid")
    return Fate(mutant, "prove" if refuted else "survived", time.perf_counter() - began)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take only each Nth mutant")
    arguments = parser.parse_args()
    proved = [f"libraries/{name.title()}.sol" for name in ORACLES]
    libraries = {name: text for name, text in bundled.sources().items() if name in proved}
    mutants = [each for file, text in libraries.items() for each in mutants_of(file, text)]
    mutants += python_mutants()
    fates = map_in_order(try_mutant, mutants[:: arguments.every], core_count())
    return int(tally(fates, "proofs") > 0)


if __name__ == "__main__":
    raise SystemExit(main())
