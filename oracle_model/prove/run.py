"""Every proof, with solc working beside z3."""

from collections.abc import Callable
from multiprocessing.pool import ThreadPool

from oracle_model.chain import bundled
from oracle_model.chain.chains import open_chain
from oracle_model.prove import solidity, symbolic
from oracle_model.prove.model_claims import ASSUMPTIONS, CLAIMS, ModelClaim
from oracle_model.prove.refutations import refute
from oracle_model.prove.results import Proof
from oracle_model.workers import core_count


def prove(seconds: float, progress: Callable[[str], None] = lambda _: None) -> list[Proof]:
    """`seconds` is the limit for one question to the solver."""
    jobs, uncovered = solidity.jobs(bundled.sources())
    # Its threads, unlike an executor's, are not waited for when Ctrl-C ends the process.
    with ThreadPool(min(core_count(), len(jobs))) as pool:
        slowest_first = sorted(jobs, key=lambda job: job.contract != "Ranges")
        started = {
            id(job): pool.apply_async(solidity.check, (job, seconds)) for job in slowest_first
        }
        findings = []
        for claim in CLAIMS:
            progress(f"proving: {claim.filter} {claim.text}")
            findings.append(check_model(claim, seconds))
        progress("looking for traces that go negative")
        with open_chain() as chain:
            refuted = [refute(name, chain, seconds) for name in ("tema", "hema")]
        for job in jobs:
            progress(f"proving: the Solidity of {job.name}")
            findings += started[id(job)].get()
    return [*findings, *uncovered, *refuted]


def check_model(claim: ModelClaim, seconds: float) -> Proof:
    status, detail = symbolic.check(claim.check, seconds)
    code = f"oracle_model/filters/{claim.filter.lower()}.py"
    return Proof(status, f"{claim.filter} {claim.text}", code, ASSUMPTIONS[claim.filter], detail)
