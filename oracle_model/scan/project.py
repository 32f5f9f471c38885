"""Scanning a project: each of its contracts, in a world that deploys it or else as a draft."""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from oracle_model.chain.abi import Abi, checksummed, selector
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.bytecode import count_mentions
from oracle_model.chain.chains import open_chain
from oracle_model.drafting import names
from oracle_model.drafting.draft import Subject
from oracle_model.drafting.from_source import draft_from_source, subject_at, with_other_reads
from oracle_model.drafting.guesses import is_named
from oracle_model.drafting.origin import Origin, SeenCall
from oracle_model.drafting.search import NotDrafted
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError, OracleModelError
from oracle_model.files import read_text
from oracle_model.inputs.signatures import KIND_BY_SELECTOR, KNOWN_FUNCTIONS
from oracle_model.report.draft import draft_toml
from oracle_model.scan.deployed import Instance, oracles_in
from oracle_model.scan.examining import examine, write_new
from oracle_model.scan.forge import Built, Forge, solidity_files
from oracle_model.scan.results import DRAFT, Scan, Skipped
from oracle_model.scan.worlds import Deployed, is_mock, take_worlds
from oracle_model.targets.code import MAX_SOURCE_BYTES
from oracle_model.targets.projects import is_built_by_forge, project_settings
from oracle_model.targets.solidity import without_comments
from oracle_model.workers import core_count, map_in_order

_CONTRACT = re.compile(
    r"(?<![\w$])(abstract\s+)?contract\s+([A-Za-z_$][\w$]*)\s*(?:is\b|\{|layout)"
)
_OF_PRICES = "price|oracle|feed|twap|quote|median|answer|aggregator|consult|rate(?!g)"
_MOST_INSTANCES = 6


@dataclass(frozen=True, kw_only=True)
class _Job:
    file: Path
    name: str
    targets: Path
    """The folder for its target files."""
    abi: Abi | None = None
    """If forge has built it."""
    instances: tuple[tuple[Deployed, bytes], ...] = ()


def scan_project(root: Path, out: Path, progress: Callable[[str], None]) -> Scan:
    scan, targets = Scan(), out.absolute() / "targets"
    if is_built_by_forge(root):
        jobs = _foundry_jobs(root, targets, scan, progress)
    else:
        folder = root / project_settings(root, None, ()).sources
        files = solidity_files(folder if folder.is_dir() else root, [root / "lib", out.absolute()])
        files += [e for e in sorted(folder.rglob("*.vy")) if "node_modules" not in e.parts]
        jobs = list(_unbuilt_jobs([e for e in files if not is_mock(e, root)], targets, scan))
    workers = min(core_count(), len(jobs), 8)
    results = map_in_order(_work, jobs, workers) if workers > 1 else (_work(each) for each in jobs)
    with closing(results):
        for number, job in enumerate(jobs, 1):
            progress(f"contract {number} of {len(jobs)}: {job.name}")
            scan.add(next(results))
    return scan


def _foundry_jobs(
    root: Path, targets: Path, scan: Scan, progress: Callable[[str], None]
) -> list[_Job]:
    with tempfile.TemporaryDirectory(prefix="oracle-model-") as scratch:
        forge = Forge(root, Path(scratch).resolve())
        clients = [*forge.files_in("test"), *forge.files_in("script")]
        own = [e for e in forge.files_in("src") if not e.name.endswith((".t.sol", ".s.sol"))]
        own = [each for each in own if not each.is_relative_to(targets.parent)]
        if forge.config["test"] != forge.config["src"]:
            own = [each for each in own if each not in clients]
        files = [
            e for e in (*forge.files_in("src"), *clients) if not e.is_relative_to(targets.parent)
        ]
        built = forge.build(list(dict.fromkeys(files)), progress)
        progress("running each setUp() and each script")
        try:
            worlds, skipped = take_worlds(forge, built, own)
        except OracleModelError as error:
            worlds, skipped = [], [Skipped("the tests", str(error), False)]
    scan.skipped += skipped
    for file, reason in forge.failures.items():
        if file not in own:
            name = file.relative_to(root).as_posix()
            scan.skipped.append(Skipped(name, f"it does not compile: {reason}; mend that", False))
    jobs = []
    for each in (
        e for e in built if e.file in own and e.artifact.code and not is_mock(e.file, root)
    ):
        artifact, instances = each.artifact, tuple(_instances(each, worlds))
        if artifact.name not in _contracts_in(each.file):  # a library
            continue
        if _may_be_an_oracle(artifact.abi, artifact.code):
            jobs.append(
                _Job(
                    file=each.file,
                    name=artifact.name,
                    targets=targets,
                    abi=artifact.abi,
                    instances=instances,
                )
            )
        elif artifact.abi.functions:
            scan.others.append(artifact.name)
    # The kit's own build may still manage these, and otherwise says why not.
    unbuilt = [e for e in own if e in forge.failures and not is_mock(e, root)]
    unbuilt += sorted((root / forge.config["src"]).rglob("*.vy"))
    return [*jobs, *_unbuilt_jobs(unbuilt, targets, scan, tries_all=True)]


def _unbuilt_jobs(
    files: Sequence[Path], targets: Path, scan: Scan, *, tries_all: bool = False
) -> Iterator[_Job]:
    """Compiling takes seconds, so a file that never speaks of a price is not compiled."""
    for file in files:
        text = without_comments(read_text(file, MAX_SOURCE_BYTES))
        for name in [file.stem] if file.suffix == ".vy" else _contracts_in(file):
            if tries_all or re.search(
                _OF_PRICES + "|latestRound|getReserves|slot0|observe", text, re.IGNORECASE
            ):
                yield _Job(file=file, name=name, targets=targets)
            else:
                scan.others.append(name)


def _contracts_in(file: Path) -> list[str]:
    text = without_comments(read_text(file, MAX_SOURCE_BYTES))
    return [name for is_abstract, name in _CONTRACT.findall(text) if not is_abstract]


def _may_be_an_oracle(abi: Abi, code: bytes) -> bool:
    """It gives a number, and can call a feed or a pool, or has a name that speaks of prices."""
    reads = names.reads_in_order(abi)
    own = {selector(each.signature) for each in abi.functions}
    calls_a_source = any(
        count_mentions(code, KNOWN_FUNCTIONS[e].signature) for e in KIND_BY_SELECTOR.keys() - own
    )
    return bool(reads) and (calls_a_source or _is_named_for_prices(abi))


def _is_named_for_prices(abi: Abi) -> bool:
    return is_named(_OF_PRICES, abi.owner) or any(
        names.read_score(e) > 0 for e in names.reads_in_order(abi)
    )


def _instances(built: Built, worlds: Sequence[Deployed]) -> Iterator[tuple[Deployed, bytes]]:
    """Its addresses, with a proxy in the place of what is behind it. Like ones count once."""
    seen = set()
    for each in worlds:
        behind = each.proxies
        for address in (*each.creations, *behind):
            creation = each.creations.get(behind.get(address, address))
            if creation is None or creation.built != built or address in behind.values():
                continue
            calls = (call.data for call in each.setup if call.to == address)
            likeness = _with_names(each, b"".join([creation.arguments, *calls]))
            if likeness not in seen:
                seen.add(likeness)
                yield each, address


def _with_names(deployed: Deployed, data: bytes) -> bytes:
    """With each contract's name for its address, which differs from test to test."""
    for address, creation in deployed.creations.items():
        data = data.replace(address, creation.built.artifact.name.encode())
    return data


def _work(job: _Job) -> Scan:
    """Whatever goes wrong with one contract, the others go on."""
    try:
        subject = subject_at(job.file, job.targets, None if job.file.suffix == ".vy" else job.name)
        artifact = subject.code.artifact
        if job.abi is None and not _may_be_an_oracle(artifact.abi, artifact.code):
            return Scan(others=[job.name])
        job.targets.mkdir(parents=True, exist_ok=True)
        return _in_its_worlds(job, subject) or _as_a_draft(job, subject)
    except OracleModelError as error:
        return Scan(skipped=[Skipped(job.name, " ".join(str(error).split())[:500])])
    except Exception as error:
        reason = f"the scan failed with {type(error).__name__}: {error}; write its target by hand"
        return Scan(skipped=[Skipped(job.name, reason)])


def _in_its_worlds(job: _Job, subject: Subject) -> Scan | None:
    """None if no world has it working."""
    scan, failures = Scan(), []
    for deployed, address in job.instances[:_MOST_INSTANCES]:
        with open_chain() as chain:
            assert isinstance(chain, Anvil)
            chain.load(deployed.world)
            origin = Origin(
                chain=chain, time=deployed.world.time, world=deployed.world, mocked=deployed.mocked
            )
            try:
                scan.add(oracles_in(_instance(job, subject, deployed, address), origin))
            except InputError as error:
                failures.append((deployed.name, error))
    if not scan.oracles:
        return None
    for world, failure in failures:
        scan.skipped.append(
            Skipped(
                f"{job.name} in {world}", f"{failure}; its other deployments were audited", False
            )
        )
    if len(job.instances) > _MOST_INSTANCES:
        reason = f"only {_MOST_INSTANCES} of its {len(job.instances)} deployments were audited"
        scan.skipped.append(Skipped(job.name, f"{reason}; copy a target for each other", False))
    return scan


def _instance(job: _Job, subject: Subject, deployed: Deployed, address: bytes) -> Instance:
    world = deployed.world
    creation = deployed.creations[deployed.proxies.get(address, address)]
    setup = [each for each in deployed.setup if each.to == address]
    codes = {at: each.code for at, each in world.accounts.items() if each.code}
    keys = {"world": write_new(job.targets, deployed.name, ".world.json", world.text).name}
    if creation.sender not in codes:
        keys["sender"] = checksummed(creation.sender)
    # Only an account's calls can be made again.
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
    """A test may name an asset by an address that has no code."""
    for data in (each.data for each in calls):
        for word in (data[start : start + 32] for start in range(4, len(data) - 31, 32)):
            is_first = word == data[4:36]
            if not any(word[:12]) and any(word[12 : 32 if is_first else 16]):
                yield word[12:]


def _as_a_draft(job: _Job, subject: Subject) -> Scan:
    with open_chain() as chain:
        assert isinstance(chain, Anvil)
        trials = Trials(chain, subject)
        try:
            draft = draft_from_source(trials)
        except NotDrafted as error:
            abi = subject.code.artifact.abi
            if not is_named(_OF_PRICES, abi.owner) and (
                error.gave_a_value or not _is_named_for_prices(abi)
            ):
                return Scan(others=[job.name])
            path = write_new(
                job.targets, job.name, ".toml", draft_toml(subject, error.draft, None, str(error))
            )
            return Scan(skipped=[Skipped(job.name, f"{error}; finish the draft in {path}")])
        drafts = [draft, *with_other_reads(trials, draft)]
        return Scan([examine(trials, each, stem=job.name, found_in=DRAFT) for each in drafts])
