"""Every proof."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.pool import ThreadPool

from oracle_model.chain import bundled
from oracle_model.chain.base import Chain
from oracle_model.chain.bundled import ORACLES
from oracle_model.chain.chains import open_chain
from oracle_model.prove.checking import Checked, check
from oracle_model.prove.claims import gema, hema, oracles, tema, twins
from oracle_model.prove.claims.base import Property
from oracle_model.prove.confirmation import callers, confirmed
from oracle_model.prove.refutations import refute
from oracle_model.prove.results import Proof
from oracle_model.prove.subjects import Subject
from oracle_model.prove.trees import Trees
from oracle_model.workers import core_count

PARTS = ("gema", "tema", "hema", "oracle")
_CLAIMS = {"gema": gema.CLAIMS, "tema": tema.CLAIMS, "hema": hema.CLAIMS}
_ANY_ROUND = "any round of the feed, a time below 2^48"


@dataclass(frozen=True)
class Job:
    subject: Subject
    text: str
    code: str
    assumptions: str
    claim: Property
    function: str | None = None
    """The one whose twins it compares."""

    def check(self, work: int) -> Checked:
        return check(
            lambda path: self.claim(path, self.subject), work, each_witness=bool(self.function)
        )

    def proof(self, checked: Checked, chain: Chain) -> Proof:
        if self.function:
            built = callers(self.subject, list(_CLAIMS[self.subject.filter].functions))
            checked = confirmed(chain, built[self.function], self.subject, self.function, checked)
        return Proof(checked.status, self.text, self.code, self.assumptions, checked.detail)


def prove(
    work: int, parts: Collection[str] = PARTS, progress: Callable[[str], None] = lambda _: None
) -> list[Proof]:
    """`work` is the limit for one question to the solver."""
    chosen = jobs(bundled.sources(), parts)
    # Its threads, unlike an executor's, are not waited for when Ctrl-C ends the process.
    with ThreadPool(core_count()) as pool, open_chain() as chain:
        started = [pool.apply_async(job.check, (work,)) for job in reversed(chosen)][::-1]
        progress("looking for traces that go negative")
        refuted = [refute(name, chain, work) for name in ("tema", "hema") if name in parts]
        proofs = []
        for job, result in zip(chosen, started, strict=True):
            progress(f"proving: {job.text}")
            proofs.append(job.proof(result.get(), chain))
    return [*proofs, *refuted]


def jobs(sources: Mapping[str, str], parts: Collection[str]) -> list[Job]:
    """A contract's claims belong to its filter's part, and to the part called oracle."""
    trees = Trees({name: text for name, text in sources.items() if not name.startswith("testing/")})
    found: list[Job] = []
    for name in ORACLES:
        if name in parts:
            found += _filter_jobs(Subject(trees, name))
        if name in parts or "oracle" in parts:
            found += _contract_jobs(Subject(trees, name))
    if "oracle" in parts:
        text = "Each oracle samples the model's price, from 1 to 10^33, for a feed of any decimals"
        code = "contracts/SampledOracle.sol"
        found.append(Job(Subject(trees, "gema"), text, code, _ANY_ROUND, oracles.takes_prices))
    return found


def _filter_jobs(model: Subject) -> Iterator[Job]:
    name, library = model.filter, replace(model, in_solidity=True)
    claims, title = _CLAIMS[name], name.upper()
    in_range = f"a price from 1 to 10^33, any settings that {ORACLES[name]}'s constructor accepts"
    python, solidity = f"oracle_model/filters/{name}.py", f"contracts/libraries/{name.title()}.sol"
    for subject, code in ((model, python), (library, solidity)):
        for text, claim in claims.properties.items():
            yield Job(subject, f"{title} {text}", code, in_range, claim)
    text = f"{title} never reverts or overflows"
    yield Job(library, text, solidity, in_range, partial(twins.never_reverts, claims))
    for function in claims.functions:
        text = f"{title}'s {function} equals its twin in the model"
        yield Job(
            library, text, solidity, in_range, partial(twins.agrees, claims, function), function
        )


def _contract_jobs(subject: Subject) -> Iterator[Job]:
    name = ORACLES[subject.filter]
    claims = {
        "accepts and stores the settings that the model does": oracles.constructs,
        "updates as the model does, and stores its state whole": oracles.updates,
        "changes its state only in update()": oracles.only_update_writes,
        "uses the feed's decimals only to take a price": oracles.only_prices_have_decimals,
        "reads as the model does": oracles.reads,
    }
    if subject.filter != "gema":
        claims["does not answer from one sample after an outage, if its period is above 1"] = (
            oracles.fails_closed
        )
    assumptions = f"{_ANY_ROUND}, a feed of 18 decimals, any arguments to the constructor"
    for text, claim in claims.items():
        yield Job(subject, f"{name} {text}", f"contracts/{name}.sol", assumptions, claim)
