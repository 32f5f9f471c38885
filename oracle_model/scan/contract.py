"""Scanning one contract of a project: in each world that deploys it, or else as a draft."""

import itertools
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from oracle_model.calls.arguments import LAST_PRECOMPILE
from oracle_model.chain.chains import open_anvil
from oracle_model.chain.forks import Fork
from oracle_model.deadline import OutOfTime, until
from oracle_model.drafting import names
from oracle_model.drafting.draft import Draft, OwnContract, Subject
from oracle_model.drafting.from_source import completed, stubbed_draft, with_other_reads
from oracle_model.drafting.guesses import is_named
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.origin import Origin
from oracle_model.drafting.search import NotDrafted
from oracle_model.drafting.subjects import subject_at
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError, OracleModelError
from oracle_model.findings.call_sites import Fetch
from oracle_model.inputs.signatures import TOKEN_VIEWS
from oracle_model.report.draft import draft_toml
from oracle_model.report.foundry.setup_start import setup_start
from oracle_model.scan.candidates import (
    OF_ORACLES,
    OF_PRICES,
    Candidate,
    keeps_another_rate,
    may_be_an_oracle,
)
from oracle_model.scan.deployed import Audited, Instance, oracles_in
from oracle_model.scan.examining import examine, write_new
from oracle_model.scan.results import DRAFT, Oracle, Scan, Skipped
from oracle_model.scan.time_limit import MORE_TIME, TimeLimit
from oracle_model.scan.worlds import Deployed, Placement
from oracle_model.toolchain.abi import Entry, checksummed, selector
from oracle_model.toolchain.bytecode import count_mentions
from oracle_model.toolchain.unchanged import unchanged_files

_MOST_INSTANCES, _MOST_TESTS, _MOST_QUESTIONS = 6, 3, 60
_BALANCE_OF = selector("balanceOf(address)")


@dataclass(frozen=True, kw_only=True)
class Job:
    candidate: Candidate
    targets: Path
    """The folder for its target files."""
    instances: tuple[tuple[Deployed, Placement], ...]
    project: tuple[OwnContract, ...]
    fork: Fork | None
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
        with until(min(time.monotonic() + share, job.limit.end)), unchanged_files():
            for found in _results(job):
                known.add(found)
                report(found)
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
    if candidate.outline is None:
        artifact = _subject(job).code.artifact
        if not may_be_an_oracle(artifact.abi, artifact.code):
            yield no_oracle
            return
    job.targets.mkdir(parents=True, exist_ok=True)
    in_worlds = _in_its_worlds(job)
    if not candidate.is_likely:
        results = list(in_worlds)
        oracles = (oracle for each in results for oracle in each.oracles)
        yield from [no_oracle] if all(map(_passes_on_a_setting, oracles)) else results
    elif first := next(in_worlds, None):
        yield first
        yield from in_worlds
    else:
        yield from _as_a_draft(job, _subject(job))


def _subject(job: Job, **settings: object) -> Subject:
    candidate, entries = job.candidate, dict[bytes, frozenset[str]]()
    stand_ins: dict[bytes, frozenset[bytes]] = {}
    for read in candidate.price_reads:
        entries[read.selector] = entries.get(read.selector, frozenset()).union(read.entries)
        for entry in read.entry_points:
            stand_ins[entry.selector] = entry.stand_ins & stand_ins.get(
                entry.selector, entry.stand_ins
            )
    subject = subject_at(
        candidate.file, job.targets, job.name if candidate.outline else None, **settings
    )
    others = [own for own in job.project if (own.file, own.abi.owner) != (candidate.file, job.name)]
    return replace(subject, price_calls=entries, stand_ins=stand_ins, project=others)


def _passes_on_a_setting(oracle: Oracle) -> bool:
    """Whether the read is named like a setting, and depends on stubs but on no feed or pool."""
    read = Entry("function", oracle.read.partition("(")[0], ())
    return names.read_score(read) < 0 and all(
        each.kind in ("stub", "answer") for each in oracle.depends_on
    )


def _reads_a_source_itself(job: Job) -> bool:
    """Whether a view asks another contract for more than a balance, and not through an oracle."""
    own_abi = job.candidate.abi
    if own_abi is None or not job.instances:
        return False
    deployed, placement = job.instances[0]
    address = placement.address
    views = [each for each in names.reads_in_order(own_abi) if not each.writes]
    questions = [each.encode([]) for each in views if not each.inputs]
    questions += [
        e.data for e in deployed.calls if e.to == address and own_abi.called_by(e.data) in views
    ]
    with _origin(deployed, job.fork) as origin:
        traces = [origin.trace(bytes(20), address, each) for each in questions[:_MOST_QUESTIONS]]
    for call in (call for trace in traces for call in trace.below()):
        abi = deployed.world.abis.get(call.to)
        is_its_own = call.sender == address and not call.is_delegated
        is_a_balance = call.data.startswith(tuple(map(selector, TOKEN_VIEWS)))
        if is_its_own and not is_a_balance and not (abi and abi.owner in job.likely):
            return True
    return False


@contextmanager
def _origin(deployed: Deployed, fork: Fork | None) -> Iterator[Origin]:
    with open_anvil(fork) as chain:
        chain.load(world := deployed.world)
        yield Origin(chain=chain, time=world.time, world=world)


def _in_its_worlds(job: Job) -> Iterator[Scan]:
    """Audit each deployment of the contract. Nothing comes if none gives an oracle.

    A world that a test leaves is tried only if it may lead to a price read that has not been made.
    """
    skipped, audited, tests_left = [], Audited(), _MOST_TESTS
    set_up = [deployed for deployed, _ in job.instances if not deployed.is_after_a_test]
    for number, (deployed, placement) in enumerate(job.instances):
        if deployed.is_after_a_test:
            left = _unreached(job.candidate, audited.fetches)
            if not tests_left or (
                audited.first and not left & _selectors_below(deployed, placement)
            ):
                continue
            tests_left -= 1
        elif number >= _MOST_INSTANCES:
            continue
        with _origin(deployed, job.fork) as origin:
            try:
                yield from oracles_in(_instance(job, deployed, placement), origin, audited)
            except InputError as error:
                reason = f"{error}; its other deployments were audited"
                skipped.append(
                    Skipped(f"{job.name} in {deployed.name}", reason, deployed.is_meant_for_use)
                )
    if len(set_up) > _MOST_INSTANCES:
        reason = f"only {_MOST_INSTANCES} of its {len(set_up)} deployments were audited"
        is_in_use = any(deployed.is_meant_for_use for deployed in set_up[_MOST_INSTANCES:])
        skipped.append(Skipped(job.name, f"{reason}; copy a target for each other", is_in_use))
    if audited.first:
        yield Scan(skipped=skipped)


def _unreached(candidate: Candidate, fetches: Collection[Fetch]) -> set[bytes]:
    """The selectors of its price reads that no audit has made."""
    made = {(fetch.line, fetch.selector) for fetch in fetches if fetch.contract == candidate.name}
    return {
        read.selector for read in candidate.price_reads if (read.line, read.selector) not in made
    }


def _selectors_below(deployed: Deployed, placement: Placement) -> set[bytes]:
    return {call.data[:4] for call in deployed.calls if call.sender == placement.address}


def _instance(job: Job, deployed: Deployed, placement: Placement) -> Instance:
    world, address = deployed.world, placement.address
    keys: dict[str, Any] = {
        "world": write_new(job.targets, deployed.name, ".world.json", world.text).name
    }
    if job.fork:
        keys["fork_block"] = job.fork.block
    setup = [call for call in deployed.setup if call.to == address]
    # Whoever has set it up may call what a stranger may not.
    owners = (placement.creator, *(call.sender for call in setup))
    codes = {at: account.code for at, account in world.accounts.items() if account.code}
    accounts = [at for at in owners if at and at not in codes and at not in world.abis]
    if accounts and int.from_bytes(accounts[0]) > LAST_PRECOMPILE:
        keys["sender"] = checksummed(accounts[0])
    datas = [bytes(4) + placement.arguments, *(call.data for call in setup)]
    told, keys_of_maps = b"".join(datas), {call.data[16:36] for call in setup if call.data[36:]}
    tokens = [at for at, abi in world.abis.items() if abi.called_by(_BALANCE_OF)]
    tokens += [
        at
        for at, code in codes.items()
        if count_mentions(code, "balanceOf(address)") and at not in world.abis
    ]
    return Instance(
        subject=_subject(job, **placement.keys),
        address=address,
        found_in=deployed.name,
        keys=keys,
        calls=[call for call in deployed.calls if call.to == address],
        tokens=list(
            dict.fromkeys(
                [
                    *sorted(tokens, key=lambda at: at not in told),
                    *(at for at in _addresses_in(datas) if at not in codes or at in keys_of_maps),
                ]
            )
        ),
        fork=job.fork,
    )


def _addresses_in(datas: Sequence[bytes]) -> Iterator[bytes]:
    """The calldata words that look like addresses, as a test's asset may have no code."""
    for data in datas:
        for word in (data[start : start + 32] for start in range(4, len(data) - 31, 32)):
            is_first = word == data[4:36]
            if not any(word[:12]) and any(word[12 : 32 if is_first else 16]):
                yield word[12:]


def _as_a_draft(job: Job, subject: Subject) -> Iterator[Scan]:
    with open_anvil() as chain:
        learner = Learner(Trials(chain, subject))
        try:
            draft = stubbed_draft(learner)
        except NotDrafted as error:
            yield _not_drafted(job, subject, error)
            return
        if _only_consumes(job, draft):
            yield Scan(others=[job.name])
            return
        first = completed(learner, draft)
        for one in itertools.chain([first], with_other_reads(learner, first)):
            yield Scan([examine(learner.trials, one, stem=job.name, found_in=DRAFT)])


def _not_drafted(job: Job, subject: Subject, error: NotDrafted) -> Scan:
    abi = subject.code.artifact.abi
    reads = (read for read in names.reads_in_order(abi) if names.read_score(read) > 0)
    has_a_price = any(is_named(OF_ORACLES, read.name) for read in reads)
    if not is_named(OF_ORACLES, abi.owner) and (error.gave_a_value or not has_a_price):
        return Scan(others=[job.name])
    text = draft_toml(subject, error.draft, None, str(error))
    path = write_new(job.targets, job.name, ".toml", text)
    reason = f"{error}; finish the draft in {path}"
    if start := setup_start(subject, error.draft, str(error)):
        reason += f", or the test in {write_new(job.targets, job.name, '.t.sol', start).name}"
    return Scan(skipped=[Skipped(job.name, reason)])


def _only_consumes(job: Job, draft: Draft) -> bool:
    """Whether the contract only uses prices, as a lending market does, and is no oracle itself.

    Its draft then has only made-up stubs and tokens, and its name does not suggest a price. Also,
    it gave no price where it is deployed, or calls one of the project's oracles, or its read is not
    named like a price.
    """
    assert draft.read is not None
    if keeps_another_rate(job.name, draft):
        return True
    tables = [draft.table_of(each) for each in draft.inputs]
    has_a_source = any(e["kind"] not in ("stub", "token") for e in tables)
    if has_a_source or job.candidate.price_reads or is_named(OF_PRICES, job.name):
        return False
    asked = {key.partition("(")[0] for each in tables for key in each.get("returns", ())}
    is_a_setting = names.read_score(draft.read.function) <= 0
    return bool(job.instances or asked & job.oracles_reads) or is_a_setting
