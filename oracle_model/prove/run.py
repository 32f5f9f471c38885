"""Every proof."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.pool import ThreadPool

from oracle_model.chain.base import Chain
from oracle_model.chain.chains import open_chain
from oracle_model.filters.derived import mistake_in_settings
from oracle_model.filters.models.registry import ORACLES
from oracle_model.prove.checking import Checked, check
from oracle_model.prove.claims import classes, gema, hema, interface, oracles, tema, twins
from oracle_model.prove.claims.base import Property
from oracle_model.prove.code import python
from oracle_model.prove.code.python import ModelCode
from oracle_model.prove.code.subjects import Subject
from oracle_model.prove.code.trees import Trees
from oracle_model.prove.confirmation import callers, confirmed
from oracle_model.prove.refutations import CAN_GO_NEGATIVE, refute
from oracle_model.prove.results import Proof, ProofStatus
from oracle_model.toolchain import bundled
from oracle_model.workers import core_count

PARTS = ("gema", "tema", "hema", "oracle")
_CLAIMS = {"gema": gema.CLAIMS, "tema": tema.CLAIMS, "hema": hema.CLAIMS}
_ANY_CALL = "any round of a feed of any decimals, any settings, a time below 2^48"


@dataclass(frozen=True)
class Job:
    subject: Subject
    text: str
    code: str
    assumptions: str
    claim: Property
    function: str | None = None
    """The function whose Python and Solidity versions the claim compares, if it does."""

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
    chosen = jobs(all_sources(), parts)
    # Its threads, unlike an executor's, are not waited for when Ctrl-C ends the process.
    with ThreadPool(core_count()) as pool, open_chain() as chain:
        started = [pool.apply_async(job.check, (work,)) for job in reversed(chosen)][::-1]
        progress("looking for traces that go negative")
        refuted = [refute(name, chain) for name in CAN_GO_NEGATIVE if name in parts]
        proofs = []
        for job, result in zip(chosen, started, strict=True):
            progress(f"proving: {job.text}")
            proofs.append(job.proof(result.get(), chain))
    return [*proofs, *(_of_settings(name) for name in ORACLES if name in parts), *refuted]


def _of_settings(name: str) -> Proof:
    mistake = mistake_in_settings(name)
    return Proof(
        ProofStatus.REFUTED if mistake else ProofStatus.PROVED,
        f"{name.upper()}'s settings are those of its formulas, and its contract's model takes them",
        f"oracle_model/filters/{name}.py",
        "each period up to 10,000, tried in turn against mpmath",
        mistake or "",
    )


def all_sources() -> dict[str, str]:
    """The Solidity and the Python that the claims are about."""
    solidity = {k: text for k, text in bundled.sources().items() if not k.startswith("testing/")}
    return solidity | python.sources()


def jobs(sources: Mapping[str, str], parts: Collection[str]) -> list[Job]:
    """A contract's claims belong to its filter's part, and to the part called oracle."""
    trees = Trees({name: text for name, text in sources.items() if name.endswith(".sol")})
    guarded, plain = ModelCode(sources), ModelCode(sources, is_guarded=False)
    found: list[Job] = []
    for name in ORACLES:
        subject = Subject(trees, guarded, plain, name)
        for code in (guarded, plain):  # loaded now, since the claims run in threads
            code.module(f"filters.oracles.{name}")
        if name in parts:
            found += _filter_jobs(subject)
        if name in parts or "oracle" in parts:
            found += _contract_jobs(subject)
    return found


def _filter_jobs(model: Subject) -> Iterator[Job]:
    name, library = model.filter, replace(model, in_solidity=True)
    claims, title = _CLAIMS[name], name.upper()
    in_range = f"a price from 1 to 10^33, any settings that {model.contract}'s constructor accepts"
    module, solidity = f"oracle_model/filters/{name}.py", f"contracts/libraries/{name.title()}.sol"
    for subject, code in ((model, module), (library, solidity)):
        for text, claim in claims.properties.items():
            yield Job(subject, f"{title} {text}", code, in_range, claim)
    for text, of_class in (
        ("samples each price in range, and refuses all others", classes.takes_samples),
        ("starts, and starts again, as its oracle's filter does", classes.starts_alike),
    ):
        claim = partial(of_class, claims.states)
        assumed = in_range
        if of_class is classes.starts_alike and "smoothing" in model.setting_names:
            assumed += ", and that smoothing_in_wad reads a decimal exactly, which is only tested"
        yield Job(model, f"{title}'s class {text}", module, assumed, claim)
    text = f"{title} never reverts or overflows"
    yield Job(library, text, solidity, in_range, partial(twins.never_reverts, claims))
    for function in claims.functions:
        text = f"{title}'s {function} equals its twin in the model"
        yield Job(
            library, text, solidity, in_range, partial(twins.agrees, claims, function), function
        )


def _contract_jobs(subject: Subject) -> Iterator[Job]:
    name, claims = subject.contract, _CLAIMS[subject.filter]
    of_states = {
        "accepts and stores the settings that the model does": oracles.constructs,
        "takes the model's price, from 1 to 10^33, and scales nothing else": oracles.takes_prices,
        "updates as the model does, and stores its state whole": oracles.updates,
        "reads as the model does": oracles.reads,
        "gives its settings and its name through its getters": oracles.answers_getters,
    }
    if ORACLES[subject.filter].starts_anew:
        text = "does not answer from one sample after an outage, if its period is above 1"
        of_states[text] = oracles.fails_closed
    chosen: dict[str, Property] = {
        "has only the functions, events and errors that are proved": partial(
            interface.has_its_interface, claims
        ),
        "changes its state only in update()": interface.only_update_writes,
        **{text: partial(claim, claims.states) for text, claim in of_states.items()},
    }
    for text, claim in chosen.items():
        yield Job(subject, f"{name} {text}", f"contracts/{name}.sol", _ANY_CALL, claim)
