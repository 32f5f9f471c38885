"""Scanning one contract of a project: in each world that deploys it, or else as a draft."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from oracle_model.chain.chains import open_anvil
from oracle_model.deadline import OutOfTime, until
from oracle_model.drafting import names
from oracle_model.drafting.draft import Draft, Subject
from oracle_model.drafting.from_source import draft_from_source, subject_at, with_other_reads
from oracle_model.drafting.guesses import is_named
from oracle_model.drafting.kinds import ERC20_VIEWS
from oracle_model.drafting.origin import Origin, SeenCall
from oracle_model.drafting.search import NotDrafted
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError, OracleModelError
from oracle_model.report.draft import draft_toml
from oracle_model.scan.candidates import OF_PRICES, Candidate, is_named_for_prices, may_be_an_oracle
from oracle_model.scan.deployed import Instance, oracles_in
from oracle_model.scan.examining import examine, write_new
from oracle_model.scan.results import DRAFT, Oracle, Scan, Skipped
from oracle_model.scan.time_limit import MORE_TIME, TimeLimit
from oracle_model.scan.worlds import Deployed
from oracle_model.toolchain.abi import Entry, checksummed, selector
from oracle_model.toolchain.bytecode import count_mentions

_MOST_INSTANCES, _MOST_QUESTIONS = 6, 60


@dataclass(frozen=True, kw_only=True)
class Job:
    candidate: Candidate
    targets: Path
    """The folder for its target files."""
    instances: tuple[tuple[Deployed, bytes], ...]
    likely: frozenset[str]
    """The names of the project's contracts that may be oracles, by their code or their names."""
    oracles_reads: frozenset[str]
    """The names of the functions through which the project's oracles give a price."""
    limit: TimeLimit
    rivals: float
    """How many contracts its worker must still get through, with this one."""

    @property
    def name(self) -> str:
        return self.candidate.name


def examine_contract(job: Job, report: Callable[[Scan], None]) -> None:
    """Report each result when it is known. An error is a skip, so that the rest still run."""
    share, known = job.limit.share(job.rivals), Scan()
    try:
        with until(min(time.monotonic() + share, job.limit.end)):
            for found in _results(job):
                known.add(found)
                report(found)
        if known.oracles or not known.skipped:
            audited = {name for each in known.oracles for name in each.functions}
            report(Scan(skipped=job.candidate.unreached_reads(audited)))
        return
    except OutOfTime:
        what = "the rest of it was not reached" if known.oracles else "it was not reached"
        reason = f"{what} within its share of the time, {share:.0f} s; {MORE_TIME}"
        if job.limit.is_over:
            reason = job.limit.not_reached
    except OracleModelError as error:
        reason = " ".join(str(error).split())[:500]
    except Exception as error:
        reason = f"the scan failed with {type(error).__name__}: {error}; write its target by hand"
    report(Scan(skipped=[Skipped(job.name, reason)]))


def _results(job: Job) -> Iterator[Scan]:
    candidate, no_oracle = job.candidate, Scan(others=[job.name])
    if not candidate.is_likely and not _reads_a_source_itself(job):
        yield no_oracle
        return
    subject = subject_at(candidate.file, job.targets, job.name if candidate.outline else None)
    artifact = subject.code.artifact
    if candidate.outline is None and not may_be_an_oracle(artifact.abi, artifact.code):
        yield no_oracle
        return
    job.targets.mkdir(parents=True, exist_ok=True)
    in_worlds = _in_its_worlds(job, subject)
    if not candidate.is_likely:
        results = list(in_worlds)
        oracles = (oracle for each in results for oracle in each.oracles)
        yield from [no_oracle] if all(map(_passes_on_a_setting, oracles)) else results
    elif first := next(in_worlds, None):
        yield first
        yield from in_worlds
    else:
        yield from _as_a_draft(job, subject)


def _passes_on_a_setting(oracle: Oracle) -> bool:
    """Whether the read is named like a setting, and depends on stubs but on no feed or pool."""
    read = Entry("function", oracle.read.partition("(")[0], ())
    return names.read_score(read) < 0 and all(each.kind == "stub" for each in oracle.depends_on)


def _reads_a_source_itself(job: Job) -> bool:
    """Whether a view asks another contract for more than a balance, and not through an oracle."""
    own_abi = job.candidate.abi
    if own_abi is None or not job.instances:
        return False
    deployed, address = job.instances[0]
    views = [each for each in names.reads_in_order(own_abi) if not each.writes]
    questions = [each.encode([]) for each in views if not each.inputs]
    questions += [
        e.data for e in deployed.calls if e.to == address and own_abi.called_by(e.data) in views
    ]
    with _origin(deployed) as origin:
        traces = [origin.trace(bytes(20), address, each) for each in questions[:_MOST_QUESTIONS]]
    for call in (call for trace in traces for call in trace.below()):
        abi = deployed.world.abis.get(call.to)
        is_its_own = call.sender == address and not call.is_delegated
        is_a_balance = call.data.startswith(tuple(map(selector, ERC20_VIEWS)))
        if is_its_own and not is_a_balance and not (abi and abi.owner in job.likely):
            return True
    return False


@contextmanager
def _origin(deployed: Deployed) -> Iterator[Origin]:
    with open_anvil() as chain:
        chain.load(world := deployed.world)
        yield Origin(chain=chain, time=world.time, world=world, mocked=deployed.mocked)


def _in_its_worlds(job: Job, subject: Subject) -> Iterator[Scan]:
    """Audit each deployment of the contract in the project's worlds.

    Nothing comes if none gives an oracle.
    """
    skipped, has_oracles = [], False
    for deployed, address in job.instances[:_MOST_INSTANCES]:
        with _origin(deployed) as origin:
            try:
                for found in oracles_in(_instance(job, subject, deployed, address), origin):
                    has_oracles = True
                    yield found
            except InputError as error:
                reason = f"{error}; its other deployments were audited"
                skipped.append(Skipped(f"{job.name} in {deployed.name}", reason))
    if len(job.instances) > _MOST_INSTANCES:
        reason = f"only {_MOST_INSTANCES} of its {len(job.instances)} deployments were audited"
        skipped.append(Skipped(job.name, f"{reason}; copy a target for each other"))
    if has_oracles:
        yield Scan(skipped=skipped)


def _instance(job: Job, subject: Subject, deployed: Deployed, address: bytes) -> Instance:
    world = deployed.world
    creation = deployed.creations[deployed.proxies.get(address, address)]
    abi = subject.code.artifact.abi
    # A read that writes, as when a market asks for a price, is no part of its set-up.
    reads = [each for each in names.reads_in_order(abi) if names.read_score(each) > 0]
    setup = [e for e in deployed.setup if e.to == address and abi.called_by(e.data) not in reads]
    codes = {at: each.code for at, each in world.accounts.items() if each.code}
    keys = {"world": write_new(job.targets, deployed.name, ".world.json", world.text).name}
    if creation.sender not in codes:
        keys["sender"] = checksummed(creation.sender)
    # The deployment can be replayed only if all of its calls came from accounts with no code.
    senders = (creation.sender, *(each.sender for each in setup))
    can_deploy = not any(each in codes for each in senders)
    built = SeenCall(creation.sender, address, bytes(4) + creation.arguments)
    told = b"".join([creation.arguments, *(each.data for each in setup)])
    tokens = [at for at, code in codes.items() if count_mentions(code, "balanceOf(address)")]
    return Instance(
        subject=subject,
        address=address,
        found_in=deployed.name,
        keys=keys,
        arguments=creation.arguments if can_deploy else None,
        is_proxy=address in deployed.proxies,
        setup=setup,
        calls=[each for each in deployed.calls if each.to == address],
        tokens=list(
            dict.fromkeys(
                [*sorted(tokens, key=lambda e: e not in told), *_addresses_in([*setup, built])]
            )
        ),
    )


def _addresses_in(calls: Sequence[SeenCall]) -> Iterator[bytes]:
    """The calldata words that look like addresses, as a test's asset may have no code."""
    for data in (each.data for each in calls):
        for word in (data[start : start + 32] for start in range(4, len(data) - 31, 32)):
            is_first = word == data[4:36]
            if not any(word[:12]) and any(word[12 : 32 if is_first else 16]):
                yield word[12:]


def _as_a_draft(job: Job, subject: Subject) -> Iterator[Scan]:
    with open_anvil() as chain:
        trials = Trials(chain, subject)
        try:
            draft = draft_from_source(trials)
        except NotDrafted as error:
            yield _not_drafted(job, subject, error)
            return
        if _only_consumes(job, draft):
            yield Scan(others=[job.name])
            return
        for each in [draft, *with_other_reads(trials, draft)]:
            yield Scan([examine(trials, each, stem=job.name, found_in=DRAFT)])


def _not_drafted(job: Job, subject: Subject, error: NotDrafted) -> Scan:
    abi = subject.code.artifact.abi
    if not is_named(OF_PRICES, abi.owner) and (error.gave_a_value or not is_named_for_prices(abi)):
        return Scan(others=[job.name])
    text = draft_toml(subject, error.draft, None, str(error))
    path = write_new(job.targets, job.name, ".toml", text)
    return Scan(skipped=[Skipped(job.name, f"{error}; finish the draft in {path}")])


def _only_consumes(job: Job, draft: Draft) -> bool:
    """Whether the contract only uses prices, as a lending market does, and is no oracle itself.

    Its draft then has only made-up stubs and tokens, and its name does not suggest a price. Also,
    it gave no price where it is deployed, or calls one of the project's oracles, or its read is not
    named like a price.
    """
    tables = [draft.table_of(each) for each in draft.inputs]
    has_a_source = any(e["kind"] not in ("stub", "token") or "held_by" in e for e in tables)
    if has_a_source or is_named(OF_PRICES, job.name):
        return False
    assert draft.read is not None
    asked = {key.partition("(")[0] for each in tables for key in each.get("returns", ())}
    is_a_setting = names.read_score(draft.read.function) <= 0
    return bool(job.instances or asked & job.oracles_reads) or is_a_setting
