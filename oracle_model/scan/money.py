"""Searching a project's worlds for attacks that pay."""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from oracle_model.audit.money.results import Budget
from oracle_model.audit.money.run import MoneySearch, search_money
from oracle_model.chain.forks import Fork
from oracle_model.chain.worlds import World
from oracle_model.deadline import OutOfTime, until
from oracle_model.errors import OracleModelError
from oracle_model.report.handover import hand_over
from oracle_model.report.provenance import Provenance
from oracle_model.scan.examining import write_new
from oracle_model.scan.results import Scan, Skipped
from oracle_model.scan.time_limit import MORE_TIME, TimeLimit
from oracle_model.scan.worlds import TRANSFER_FROM, Deployed
from oracle_model.toolchain.unchanged import unchanged_files

_MOST_WORLDS, _MOST_ALIKE = 6, 2
"""Of the worlds that have no contract which another lacks, so many are searched too."""


@dataclass(frozen=True, kw_only=True, eq=False)
class MoneyJob:
    found_in: str
    world: World
    consumers: frozenset[bytes]
    targets: Path
    """The folder for the world's file."""
    fork: Fork | None
    budget: Budget
    limit: TimeLimit
    rivals: float = 1
    """How many jobs its worker must still get through, with this one."""
    file: None = None

    @property
    def name(self) -> str:
        return f"the search for a gain in {self.found_in}"


def worlds_to_search(
    worlds: Sequence[Deployed], files: Collection[Path]
) -> Iterator[tuple[Deployed, frozenset[bytes]]]:
    """Each with its contracts from these files. Each next one has the most that are new."""
    left = [
        deployed
        for deployed in worlds
        if any(placement.file in files for placement in deployed.placements)
        and any(map(deployed.world.writes, deployed.world.own))
    ]
    covered, alike = set[str](), 0

    def new_in(deployed: Deployed) -> set[str]:
        return {placement.name for placement in deployed.placements} - covered

    def order(deployed: Deployed) -> tuple[int, ...]:
        is_set_up = not deployed.is_after_a_test
        return deployed.is_on_chain, len(new_in(deployed)), _payments(deployed), is_set_up

    for _ in range(_MOST_WORLDS):
        if not left:
            return
        best = max(left, key=order)
        alike += not new_in(best)
        if alike > _MOST_ALIKE:
            return
        covered |= new_in(best)
        left = [one for one in left if new_in(one) or _test_of(one) != _test_of(best)]
        yield best, frozenset(one.address for one in best.placements if one.file in files)


def _test_of(deployed: Deployed) -> object:
    maker = deployed.world.maker
    return maker and (maker.file, maker.name)


def _payments(deployed: Deployed) -> int:
    """How often the project's contracts took tokens in. An empty market has nothing to lose."""
    own = deployed.world.own
    return sum(call.sender in own and call.data[:4] == TRANSFER_FROM for call in deployed.setup)


def search_world(job: MoneyJob, report: Callable[[Scan], None]) -> None:
    """An error is a skip, so that the rest still run."""
    share = job.limit.share(job.rivals) + (job.budget.seconds or 0)
    try:
        with until(min(time.monotonic() + share, job.limit.end)), unchanged_files():
            report(_searched(job))
        return
    except OutOfTime:
        reason = f"it did not end within its share of the time, {share:.0f} s; {MORE_TIME}"
    except OracleModelError as error:
        reason = " ".join(str(error).split())[:500]
    except Exception as error:
        reason = f"it failed with {type(error).__name__}: {error}"
    report(Scan(skipped=[Skipped(job.name, reason)]))


def _searched(job: MoneyJob) -> Scan:
    budget = job.budget
    if budget.seconds:  # its findings must still be confirmed and written
        budget = replace(
            budget, seconds=min(budget.seconds, (job.limit.end - time.monotonic()) * 0.8)
        )
    money = search_money(
        MoneySearch(
            name=job.found_in,
            world=job.world,
            source=write_new(job.targets, job.found_in, ".world.json", job.world.text),
            consumers=job.consumers,
            fork=job.fork,
            budget=budget,
        )
    )
    files = (line.file for finding in money.findings for line in finding.locations)
    made = Provenance(seed=budget.seed, forks=(job.fork,) if job.fork else ()).of_files(files)
    return Scan(money=[money.with_findings(partial(hand_over, job.targets.parent, made))])
