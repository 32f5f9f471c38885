"""Scanning a project: building it, taking its worlds, and choosing the contracts to try."""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from oracle_model.drafting.guesses import is_named
from oracle_model.drafting.names import reads_in_order
from oracle_model.errors import InputError, OracleModelError
from oracle_model.files import read_text
from oracle_model.scan.contract import OF_PRICES, Job, examine_contract, may_be_an_oracle
from oracle_model.scan.forge import Built, Forge, solidity_files
from oracle_model.scan.results import Scan, Skipped
from oracle_model.scan.worlds import Deployed, is_mock, take_worlds
from oracle_model.toolchain.code import MAX_SOURCE_BYTES
from oracle_model.toolchain.projects import is_built_by_forge, project_settings
from oracle_model.toolchain.solidity import without_comments
from oracle_model.workers import core_count, map_in_order

_CONTRACT = re.compile(
    r"(?<![\w$])(abstract\s+)?contract\s+([A-Za-z_$][\w$]*)\s*(?:is\b|\{|layout)"
)


def scan_project(
    root: Path, out: Path, progress: Callable[[str], None], most_workers: int = 8
) -> Scan:
    if root.is_file():
        raise InputError(
            f"{root} is a file; scan takes a project's folder, and init takes one file"
        )
    if not root.is_dir():
        raise InputError(f"there is no folder {root}")
    root = root.resolve()
    scan, targets = Scan(), out.absolute() / "targets"
    if is_built_by_forge(root):
        jobs = _foundry_jobs(root, targets, scan, progress)
    else:
        folder = root / project_settings(root, None, ()).sources
        files = solidity_files(folder if folder.is_dir() else root, [root / "lib"])
        files += [e for e in sorted(folder.rglob("*.vy")) if "node_modules" not in e.parts]
        jobs = list(_unbuilt_jobs([e for e in files if not is_mock(e, root)], targets, scan))
    oracles_reads = frozenset(name for each in jobs for name in _price_functions(each))
    jobs = [replace(each, oracles_reads=oracles_reads) for each in jobs]
    workers = min(core_count(), len(jobs), most_workers)
    results = (
        map_in_order(examine_contract, jobs, workers)
        if workers > 1
        else (examine_contract(each) for each in jobs)
    )
    with closing(results):
        for number, job in enumerate(jobs, 1):
            progress(f"contract {number} of {len(jobs)}: {job.name}")
            scan.add(next(results))
    return scan


def _foundry_jobs(
    root: Path, targets: Path, scan: Scan, progress: Callable[[str], None]
) -> list[Job]:
    with tempfile.TemporaryDirectory(prefix="oracle-model-") as scratch:
        forge = Forge(root, Path(scratch).resolve())
        clients = [*forge.files_in("test"), *forge.files_in("script")]
        own = [e for e in forge.files_in("src") if not e.name.endswith((".t.sol", ".s.sol"))]
        if forge.config["test"] != forge.config["src"]:
            own = [each for each in own if each not in clients]
        built = forge.build(list(dict.fromkeys([*forge.files_in("src"), *clients])), progress)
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
    contracts = [
        each
        for each in built
        if each.file in own
        and not is_mock(each.file, root)
        and each.artifact.name in _contracts_in(each.file)
    ]
    likely = frozenset(
        e.artifact.name for e in contracts if may_be_an_oracle(e.artifact.abi, e.artifact.code)
    )
    jobs = []
    for each in contracts:
        name, abi, instances = (
            each.artifact.name,
            each.artifact.abi,
            tuple(_instances(each, worlds)),
        )
        if name in likely or (instances and reads_in_order(abi)):
            jobs.append(
                Job(
                    file=each.file,
                    name=name,
                    targets=targets,
                    abi=abi,
                    instances=instances,
                    likely=likely,
                )
            )
        elif abi.functions:
            scan.others.append(name)
    # The kit's own compiler set-up may build what forge could not, and otherwise says why not.
    unbuilt = [e for e in own if e in forge.failures and not is_mock(e, root)]
    unbuilt += sorted((root / forge.config["src"]).rglob("*.vy"))
    return [*jobs, *_unbuilt_jobs(unbuilt, targets, scan, tries_all=True)]


def _unbuilt_jobs(
    files: Sequence[Path], targets: Path, scan: Scan, *, tries_all: bool = False
) -> Iterator[Job]:
    """A job for each contract in these files.

    Compiling takes seconds, so a file that never mentions a price is skipped unless `tries_all`.
    """
    for file in files:
        text = without_comments(read_text(file, MAX_SOURCE_BYTES))
        for name in [file.stem] if file.suffix == ".vy" else _contracts_in(file):
            if tries_all or re.search(
                OF_PRICES + "|latestRound|getReserves|slot0|observe", text, re.IGNORECASE
            ):
                yield Job(file=file, name=name, targets=targets)
            else:
                scan.others.append(name)


def _price_functions(job: Job) -> list[str]:
    if not is_named(OF_PRICES, job.name):
        return []
    text = without_comments(read_text(job.file, MAX_SOURCE_BYTES))
    return [each for each in re.findall(r"function\s+(\w+)", text) if is_named(OF_PRICES, each)]


def _contracts_in(file: Path) -> list[str]:
    text = without_comments(read_text(file, MAX_SOURCE_BYTES))
    return [name for is_abstract, name in _CONTRACT.findall(text) if not is_abstract]


def _instances(built: Built, worlds: Sequence[Deployed]) -> Iterator[tuple[Deployed, bytes]]:
    """The contract's deployments, as (world, address), with a proxy for its implementation.

    Deployments with the same constructor arguments and set-up calls count once.
    """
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
    """The data with each contract's address, which differs between tests, replaced by its name."""
    for address, creation in deployed.creations.items():
        data = data.replace(address, creation.built.artifact.name.encode())
    return data
