"""Alter the kit's contracts mechanically, and see whether `verify` notices.

python scripts/bench_mutation.py [--seed 1] [--every N] [--against] [--only PATTERN]

Each mutant is one change to one place: an operator, a constant, a comparison, a cast, two swapped
arguments or tuple fields, or a dropped check or statement. It is run with the default budget,
without shrinking. The exit status is 1 if one survives, and mutation_survivors.toml does not
say why. With --against, it is compared with the unchanged contract and not with the model.
"""

import argparse
import posixpath
import re
import time
from dataclasses import replace

from _mutants import Fate, Mutant, mutants_of, tally

from oracle_model.chain.gas import OutOfGas
from oracle_model.errors import InputError
from oracle_model.targets.other import Other
from oracle_model.targets.target import Target
from oracle_model.targets.usual import USUAL_MODELS, kit_oracle, usual_parts
from oracle_model.toolchain import bundled
from oracle_model.verify.against.run import compare
from oracle_model.verify.campaign import Options
from oracle_model.verify.results import Verdict
from oracle_model.verify.run import verify
from oracle_model.workers import core_count, map_in_order

_SHORT_RUN = 1_000


def try_mutant(job: tuple[Mutant, int, bool]) -> Fate:
    mutant, seed, against = job
    sources = {k: v for k, v in bundled.sources().items() if not k.startswith("testing/")}
    sources[mutant.file] = mutant.applied_to(sources[mutant.file])
    options, seconds = Options(seed=seed, shrink_seconds=0), 0.0
    for original in (*map(kit_oracle, USUAL_MODELS), *usual_parts()):
        needed = _imported_by(f"{original.name}.sol", sources)
        if mutant.file not in needed:
            continue
        try:
            built = bundled.build({name: sources[name] for name in needed})[original.name]
        except InputError:
            return Fate(mutant, "invalid")
        (contract,), code = original.contracts, replace(original.code, artifact=built)
        target = replace(original, code=code, contracts=(replace(contract, code=code),))
        began = time.perf_counter()
        is_caught = _differs(target, original if against else None, options)
        seconds += time.perf_counter() - began
        if is_caught:
            return Fate(mutant, "verify", seconds)
    return Fate(mutant, "survived")


def _differs(target: Target, original: Target | None, options: Options) -> bool:
    try:
        if original is None:
            return verify([target], options, vary=True).verdict is Verdict.DIVERGES
        # A short run first, since a comparison does not stop at a difference.
        runs = (replace(options, steps=_SHORT_RUN), options)
        return any(compare(target, Other(original), run, vary=True).found for run in runs)
    except OutOfGas:  # the run ends, and names the call
        return True


def _imported_by(file: str, sources: dict[str, str]) -> list[str]:
    paths = re.findall(r'from "(.*)";', sources[file])
    names = (posixpath.normpath(posixpath.join(posixpath.dirname(file), path)) for path in paths)
    return sorted({file, *(other for name in names for other in _imported_by(name, sources))})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="take only each Nth mutant")
    parser.add_argument("--against", action="store_true", help="use verify --against")
    parser.add_argument("--only", default="", help="a pattern for the names of the files")
    arguments = parser.parse_args()
    jobs = [
        (mutant, arguments.seed, arguments.against)
        for file, text in bundled.sources().items()
        if not file.startswith(("testing/", "interfaces/")) and re.search(arguments.only, file)
        for mutant in mutants_of(file, text)
    ]
    return int(tally(map_in_order(try_mutant, jobs[:: arguments.every], core_count()), "kit") > 0)


if __name__ == "__main__":
    raise SystemExit(main())
