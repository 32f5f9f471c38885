"""Scanning a project, from cheap work to dear: parse it, take its worlds, and audit its oracles."""

import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from oracle_model.audit.money.results import USUAL_BUDGET, Budget
from oracle_model.chain.forks import Fork
from oracle_model.deadline import OutOfTime, until
from oracle_model.drafting.guesses import is_named
from oracle_model.errors import InputError, SetupError
from oracle_model.scan.building import batches_of
from oracle_model.scan.candidates import OF_PRICES, Candidate, Candidates, candidates_in
from oracle_model.scan.clients import Client, clients_of
from oracle_model.scan.contract import Job, examine_contract
from oracle_model.scan.layout import Layout, Scope, layouts_in
from oracle_model.scan.money import MoneyJob, search_world, worlds_to_search
from oracle_model.scan.on_chain import on_chain
from oracle_model.scan.results import INTERRUPTED, Scan, Skipped
from oracle_model.scan.running import Batch, Outcome, take_worlds
from oracle_model.scan.time_limit import MORE_TIME, TimeLimit
from oracle_model.scan.worlds import Deployed, instances_of
from oracle_model.toolchain.client_files import Bounds
from oracle_model.toolchain.solidity import ProjectBuilder
from oracle_model.workers import Workers, core_count

_Subject = Candidate | Client | MoneyJob
_SLOW_SECONDS = 30
_GET_A_NATIVE_SOLC = (
    "note: solc-js is slow, and a native solc is several times as quick. Install solc {version} "
    "with svm or solc-select, or name it in ORACLE_MODEL_SOLC. What is built now is kept."
)


@dataclass
class _Parsed:
    """One project, as far as its source shows."""

    layout: Layout
    candidates: Candidates
    clients: list[Client]
    worlds: dict[str, list[Deployed]] = field(default_factory=dict)
    """By the client's full name."""
    on_chain: list[Deployed] = field(default_factory=list)

    @property
    def deployed(self) -> list[Deployed]:
        """Every world, in the same order however the workers took turns."""
        names = (client.outline.full_name for client in self.clients)
        return [*self.on_chain, *(world for name in names for world in self.worlds.get(name, ()))]


def scan_project(
    root: Path,
    out: Path,
    limit: TimeLimit,
    *,
    only: Sequence[Path] = (),
    fork: Fork | None = None,
    budget: Budget = USUAL_BUDGET,
    progress: Callable[[str], None] = lambda _: None,
    found: Callable[[Scan], None] = lambda _: None,
    most_workers: int = 8,
) -> Scan:
    """Each part of the result goes to `found` when it is known.

    At the limit, or after Ctrl-C, the result lists what is left as skipped.
    """
    if root.is_file():
        raise InputError(
            f"{root} is a file; scan takes a project's folder, and init takes one file"
        )
    if not root.is_dir():
        raise InputError(f"there is no folder {root}")
    root = root.resolve()
    run, reason = (
        _Run(root, out.absolute() / "targets", fork, limit, progress, found),
        limit.not_reached,
    )
    try:
        with until(limit.end), Workers(min(core_count(), most_workers)) as workers:
            projects = run.parse(Scope.of(only, root))
            run.look_on_chain(projects)
            run.take_worlds(projects, workers)
            run.examine(projects, workers, budget)
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        run.scan.interrupted, reason = True, INTERRUPTED
    except SetupError as error:
        if not run.has_parsed:
            raise
        reason = f"it was not reached, as {error}"
    return run.result(reason)


class _Run:
    def __init__(
        self,
        root: Path,
        targets: Path,
        fork: Fork | None,
        limit: TimeLimit,
        progress: Callable[[str], None],
        found: Callable[[Scan], None],
    ) -> None:
        self._root, self._limit, self._progress, self._found = root, limit, progress, found
        self._targets, self._fork = targets, fork
        self.scan, self.has_parsed = Scan(), False
        self._known: dict[_Subject, Scan] = {}
        """What has been found so far, for each contract, each test and each world."""
        self._ended: set[_Subject] = set()

    def result(self, why_left: str) -> Scan:
        """In the same order however the workers took turns."""
        if not self.has_parsed:
            self.scan.skipped.append(Skipped("the project", why_left, True, self._root))
        for each, known in self._known.items():
            self.scan.add(known)
            if each not in self._ended:
                self.scan.skipped.append(Skipped(each.name, why_left, True, each.file))
        return self.scan

    def _add(self, part: Scan, subject: _Subject | None = None) -> None:
        if subject:
            part.skipped = [each._replace(file=subject.file) for each in part.skipped]
        (self._known[subject] if subject else self.scan).add(part)
        self._found(part)

    def parse(self, scope: Scope) -> list[_Parsed]:
        projects = []
        for layout in layouts_in(self._root, scope):
            self._add(Scan(skipped=layout.skipped))
            if not layout.sources and not layout.strays:
                continue
            self._progress(f"parsing {len(layout.sources)} file(s) of {self._name_of(layout)}")
            builder = ProjectBuilder(layout.project)
            candidates = candidates_in(layout, builder, scope)
            self._add(replace(candidates.rest, skipped=layout.excusing(candidates.rest.skipped)))
            self._known |= {each: Scan() for each in candidates.in_scope}
            clients, skipped = clients_of(layout, builder, candidates.in_scope)
            self._add(Scan(skipped=layout.excusing(skipped)))
            self._known |= {each: Scan() for each in clients}
            self._note_outside(builder)
            projects.append(_Parsed(layout, candidates, clients))
        self.has_parsed = True
        return projects

    def _name_of(self, layout: Layout) -> str:
        root = layout.project.root
        return root.name if root.is_relative_to(self._root) else self._root.name

    def _note_outside(self, builder: ProjectBuilder) -> None:
        project = builder.project
        bounds = Bounds.around(self._root) if project.is_loose else project.bounds
        outside = [each.resolve().parent for each in builder.files if not bounds.is_within(each)]
        if outside:
            place = os.path.commonpath(outside)
            self._progress(f"note: the project links to Solidity outside of it, under {place}")

    def look_on_chain(self, projects: list[_Parsed]) -> None:
        if self._fork is None:
            return
        self._progress("looking for the project's contracts on the chain")
        for project in projects:
            try:
                with until(self._limit.end_of_worlds):
                    deployed = on_chain(
                        project.layout, project.candidates, self._fork, self._targets
                    )
            except OutOfTime:
                self._add(
                    Scan(skipped=[Skipped("the chain", f"it was not read in time; {MORE_TIME}")])
                )
            else:
                project.on_chain += [deployed] if deployed.placements else []
                self._progress(f"{len(deployed.placements)} of them are deployed there")

    def take_worlds(self, projects: list[_Parsed], workers: Workers) -> None:
        homes, batches, deadline = [], [], self._limit.end_of_worlds
        for each in projects:
            project, sources = (
                each.layout.project,
                frozenset(map(Path.resolve, each.layout.sources)),
            )
            for clients in batches_of(each.clients):
                homes.append(each)
                batches.append(
                    Batch(
                        project=project,
                        clients=clients,
                        sources=sources,
                        deadline=deadline,
                        folder=self._targets,
                        fork=self._fork,
                    )
                )
        if batches:
            count = sum(len(each.clients) for each in batches)
            self._progress(f"building and running {count} test(s) and script(s)")

        def receive(number: int, outcome: Outcome | None) -> None:
            if outcome is None:
                self._lose_the_rest(batches[number])
                return
            name, world = outcome
            client = next(e for e in batches[number].clients if e.outline.full_name == name)
            self._ended.add(client)
            if isinstance(world, Skipped):
                self._add(Scan(skipped=[world]), client)
                self._progress(f"{client.name} leaves no world: {world.reason[:100]}")
            else:
                homes[number].worlds[name] = world
                self._progress(f"{client.name} has set up its world")

        with _after(_SLOW_SECONDS, lambda: self._note_slow_solc(batches)):
            workers.run(take_worlds, batches, receive)

    def _lose_the_rest(self, batch: Batch) -> None:
        reason = f"it was not reached in the half of the time that tests may take; {MORE_TIME}"
        for client in (each for each in batch.clients if each not in self._ended):
            self._ended.add(client)
            self._add(Scan(skipped=[Skipped(client.name, reason)]), client)

    def _note_slow_solc(self, batches: Sequence[Batch]) -> None:
        settings = batches[0].clients[0].choices.settings()
        if settings.native is None:
            self._progress(_GET_A_NATIVE_SOLC.format(version=settings.version))

    def examine(self, projects: list[_Parsed], workers: Workers, budget: Budget) -> None:
        chosen = [(each, one) for one in projects for each in one.candidates.in_scope]
        chosen.sort(key=lambda pair: (not pair[0].price_reads, not pair[0].is_likely))
        likely = sum(candidate.is_likely for candidate, _ in chosen)
        contracts = [
            self._job(candidate, project, (likely - number) / workers.count)
            for number, (candidate, project) in enumerate(chosen)
        ]
        searches = self._searches(projects, budget, workers.count, likely)
        self._known |= {search: Scan() for search in searches}
        # The first search goes ahead, and the others come after the likely oracles.
        jobs: list[Job | MoneyJob] = [*searches[:1], *contracts[:likely]]
        jobs += [*searches[1:], *contracts[likely:]]
        subjects = [job.candidate if isinstance(job, Job) else job for job in jobs]
        if jobs:
            self._progress(f"examining {len(contracts)} contract(s) and {len(searches)} world(s)")

        def receive(number: int, part: Scan | None) -> None:
            if part is None:
                self._ended.add(subjects[number])
                done = len(self._ended.intersection(subjects))
                self._progress(f"{done} of {len(jobs)}: {subjects[number].name}")
            else:
                self._add(part, subjects[number])

        workers.run(_work_on, jobs, receive)

    def _searches(
        self, projects: list[_Parsed], budget: Budget, workers: int, likely: int
    ) -> list[MoneyJob]:
        worlds = [
            pair
            for project in projects
            for pair in worlds_to_search(project.deployed, project.candidates.files)
        ]
        if budget.seconds and worlds:
            budget = replace(budget, seconds=budget.seconds / math.ceil(len(worlds) / workers))
        return [
            MoneyJob(
                found_in=deployed.name,
                world=deployed.world,
                consumers=consumers,
                targets=self._targets,
                fork=self._fork,
                budget=budget,
                limit=self._limit,
                rivals=(len(worlds) - number + (0 if number else likely)) / workers,
            )
            for number, (deployed, consumers) in enumerate(worlds)
        ]

    def _job(self, candidate: Candidate, project: _Parsed, rivals: float) -> Job:
        likely = project.candidates.likely
        return Job(
            candidate=candidate,
            targets=self._targets,
            instances=tuple(instances_of(candidate.file, candidate.name, project.deployed)),
            project=tuple(project.candidates.project),
            fork=self._fork,
            likely=frozenset(other.name for other in likely),
            oracles_reads=frozenset(_price_functions(likely)),
            limit=self._limit,
            rivals=rivals,
        )


def _work_on(job: Job | MoneyJob, report: Callable[[Scan], None]) -> None:
    if isinstance(job, Job):
        examine_contract(job, report)
    else:
        search_world(job, report)


def _price_functions(candidates: Sequence[Candidate]) -> Iterator[str]:
    for abi in (each.abi for each in candidates if is_named(OF_PRICES, each.name)):
        functions = abi.functions if abi else []
        yield from (each.name for each in functions if is_named(OF_PRICES, each.name))


@contextmanager
def _after(seconds: float, action: Callable[[], None]) -> Iterator[None]:
    """Do this if the block takes so long."""
    timer = threading.Timer(seconds, action)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
