"""Alter the kit's contracts mechanically, and see whether `verify` notices.

python scripts/bench_mutation.py [--seed 1] [--every N]

Each mutant is one change to one place: an operator, a constant, a comparison, a cast, two swapped
arguments or tuple fields, or a dropped check or statement. It is run with the default budget,
without shrinking. The exit status is 1 if one survives, and mutation_survivors.toml does not
say why.
"""

import argparse
import time
from dataclasses import replace

from _mutants import Fate, Mutant, mutants_of, tally

from oracle_model.errors import InputError
from oracle_model.filters.models.registry import ORACLES
from oracle_model.targets.usual import USUAL_MODELS, kit_oracle
from oracle_model.toolchain import bundled
from oracle_model.verify.campaign import Options
from oracle_model.verify.results import Verdict
from oracle_model.verify.run import verify
from oracle_model.workers import core_count, map_in_order


def try_mutant(job: tuple[Mutant, int]) -> Fate:
    mutant, seed = job
    sources = {k: v for k, v in bundled.sources().items() if not k.startswith("testing/")}
    sources[mutant.file] = mutant.applied_to(sources[mutant.file])
    specs = [spec for spec in USUAL_MODELS if spec.name.title() in mutant.file] or USUAL_MODELS
    unused = {f"{ORACLES[spec.name].name}.sol" for spec in USUAL_MODELS if spec not in specs}
    try:
        built = bundled.build({k: v for k, v in sources.items() if k not in unused})
    except InputError:
        return Fate(mutant, "invalid")
    targets = []
    for target in map(kit_oracle, specs):
        (contract,) = target.contracts
        contract = replace(contract, code=replace(contract.code, artifact=built[target.name]))
        targets.append(replace(target, contracts=(contract,)))
    began = time.perf_counter()
    result = verify(targets, Options(seed=seed, shrink_seconds=0), vary=True)
    word = "verify" if result.verdict is Verdict.DIVERGES else "survived"
    return Fate(mutant, word, time.perf_counter() - began)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="take only each Nth mutant")
    arguments = parser.parse_args()
    jobs = [
        (mutant, arguments.seed)
        for file, text in bundled.sources().items()
        if not file.startswith(("testing/", "interfaces/"))
        for mutant in mutants_of(file, text)
    ]
    return int(tally(map_in_order(try_mutant, jobs[:: arguments.every], core_count()), "kit") > 0)


if __name__ == "__main__":
    raise SystemExit(main())
