"""Searching a world for attacks that pay, from its accounts to finished results."""

import itertools
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from random import Random

from oracle_model.audit.finding import Probed
from oracle_model.audit.money.blocked_exit import blocked_exit
from oracle_model.audit.money.confirming import Origin, finding_of
from oracle_model.audit.money.feed_arbitrage import feed_arbitrage
from oracle_model.audit.money.profit import profit
from oracle_model.audit.money.results import Budget, Learned, MoneyProbe, Tried
from oracle_model.audit.results import ProbeStatus
from oracle_model.behaviour.baseline import NoEvidence
from oracle_model.behaviour.money.sandbox import TO_THE_WEI
from oracle_model.behaviour.money.system import System, open_system
from oracle_model.behaviour.money.uses import UseSearch
from oracle_model.chain.forks import Fork
from oracle_model.chain.worlds import World
from oracle_model.findings.finding import Finding, Unreached, one_for_each_cause
from oracle_model.findings.saved import Searched, search_document
from oracle_model.findings.waivers import waiver_above
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import UNNAMED

MONEY_PROBES = {probe.name: probe for probe in (profit, feed_arbitrage, blocked_exit)}
_ARGUMENTS = (3, 12)
"""The choices of arguments for each function: a few for all, before more for any."""
_FOR_FUNCTIONS, _FOR_SEQUENCES, _FOR_A_PROBE = 1_500, 1_000, 2_000
"""The transactions that the first round may try."""
_WIDENING = 3
_PRECISION = 10**9
"""During the search, an amount is within one part in so many of the most that works."""
_MOST_NAMED = 4


@dataclass(frozen=True, kw_only=True)
class MoneySearch:
    name: str
    world: World
    source: Path | Target
    """The world's file, or the target that stands in it."""
    consumers: frozenset[bytes]
    fork: Fork | None = None
    budget: Budget = field(default_factory=Budget)
    deviations: Mapping[bytes, float] = field(default_factory=dict)
    waivers: Mapping[str, str] = field(default_factory=dict)

    @property
    def file(self) -> Path | None:
        return self.source if isinstance(self.source, Path) else self.source.path


@dataclass(frozen=True, kw_only=True)
class MoneyAudit:
    name: str
    file: Path | None
    probes: tuple[Probed, ...]
    seed: int
    transactions: int
    """How many were tried."""
    never_worked: tuple[str, ...]
    """The functions that are open to anyone, and for which no call was found that works."""

    @property
    def findings(self) -> list[Finding]:
        return one_for_each_cause(finding for probe in self.probes for finding in probe.findings)

    @property
    def untested(self) -> list[Unreached]:
        return [
            Unreached(f"{self.name}: {probe.name}", probe.summary, self.file)
            for probe in self.probes
            if probe.status is ProbeStatus.UNTESTED
        ]

    @property
    def has_something_to_say(self) -> bool:
        """False in a world where no call that pays was seen, and none was left unknown."""
        applies = any(probe.status is not ProbeStatus.NOT_APPLICABLE for probe in self.probes)
        return applies or bool(self.never_worked)

    @property
    def extent(self) -> str:
        """A sentence on how far the search went."""
        tried = (
            f"The search for a gain tried {self.transactions:,} transactions with seed {self.seed}"
        )
        if self.never_worked:
            tried += f", and found no call that works of {_some_of(self.never_worked)}"
        return f"{tried}. An attack that it did not find may still pay; --duration searches longer."

    def with_findings(self, change: Callable[[Finding], Finding]) -> "MoneyAudit":
        return replace(self, probes=tuple(probe.with_findings(change) for probe in self.probes))


def search_money(
    search: MoneySearch,
    *,
    only: str | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> MoneyAudit:
    """Run each probe of the money, or `only` the one of that name, on a chain of its own."""
    budget, results = search.budget, dict[str, Probed]()
    probes = [MONEY_PROBES[only]] if only else list(MONEY_PROBES.values())
    end = None if budget.seconds is None else time.monotonic() + budget.seconds
    with open_system(search.world, search.fork) as system:
        system.precision = _PRECISION
        uses = UseSearch(system, Random(budget.seed))
        uses.try_trades()
        for number in itertools.count(1):
            before, width = system.attempts, _WIDENING ** (number - 1)
            learned = Learned(
                system=system,
                search=uses,
                consumers=search.consumers,
                deviations=search.deviations,
                end=end if number > budget.rounds else None,
            )
            progress(f"{search.name}: learning what a stranger can do, round {number}")
            _learn(learned, width)
            has_learned = system.attempts > before
            saved = partial(search_document, search.source, search.consumers, search.fork)
            origin = Origin(
                fork=search.fork,
                file=search.file,
                document=partial(saved, Searched(budget.seed, number)),
            )
            for probe in probes:
                progress(f"{search.name}: {probe.name}, after {system.attempts:,} transactions")
                learned.last_attempt = system.attempts + _FOR_A_PROBE * width
                result = _probed(learned, probe, origin, search.waivers.get(probe.name))
                results[probe.name] = _better(results.get(probe.name), result)
            is_over = number >= budget.rounds and (end is None or time.monotonic() > end)
            if is_over or not (has_learned or learned.was_cut_short):
                break
        return MoneyAudit(
            name=search.name,
            file=search.file,
            probes=tuple(results.values()),
            seed=budget.seed,
            transactions=system.attempts,
            never_worked=tuple(_never_worked(system, uses, search.consumers)),
        )


def _learn(learned: Learned, width: int) -> None:
    system, uses = learned.system, learned.search
    functions = itertools.chain(*(uses.try_each_function(most * width) for most in _ARGUMENTS))
    stages = (uses.follow_the_client(), functions, uses.grow())
    for tries, most in zip(stages, (_FOR_SEQUENCES, _FOR_FUNCTIONS, _FOR_SEQUENCES), strict=True):
        learned.last_attempt = system.attempts + most * width
        for _ in tries:
            if learned.is_spent:
                break
    uses.try_first_gifts()


def _probed(learned: Learned, probe: MoneyProbe, origin: Origin, waiver: str | None) -> Probed:
    system, tried = learned.system, Tried()
    findings, doubts, waived = [], [], []
    for harm in list(probe.search(learned, tried)):
        system.precision = TO_THE_WEI
        try:
            finding = finding_of(learned, probe, harm, origin)
        except NoEvidence as error:
            doubts.append(str(error))
            continue
        finally:
            system.precision = _PRECISION
        reasons = (waiver_above(at.file, at.line, probe.name) for at in finding.locations)
        if reason := waiver or next(filter(None, reasons), None):
            waived.append(f"{reason} (hazard: {finding.summary})")
        else:
            findings.append(finding)
    if findings:
        findings = one_for_each_cause(findings)
        money = findings[0].money
        return Probed(
            name=probe.name,
            status=ProbeStatus.HAZARD,
            summary="; ".join(finding.summary for finding in findings),
            figures={"gain": money.gain, "capital": money.capital} if money else {},
            findings=tuple(findings),
        )
    status, summary = ProbeStatus.NOT_APPLICABLE, probe.absent
    if doubts or waived:
        status = ProbeStatus.UNTESTED if doubts else ProbeStatus.WAIVED
        summary = "; ".join(doubts or waived)
    elif tried.what:
        status, summary = ProbeStatus.MEASURED, f"none was found in {_some_of(tried.what)}"
        if tried.small_gains:
            summary += f", but for a gain of {_some_of(tried.small_gains)}"
    return Probed(name=probe.name, status=status, summary=summary)


def _better(earlier: Probed | None, later: Probed) -> Probed:
    """A round that the time has cut short does not undo what an earlier one found."""
    if earlier is None:
        return later
    if earlier.findings and later.findings:
        findings = one_for_each_cause([*later.findings, *earlier.findings])
        return replace(later, findings=tuple(findings))
    return min(later, earlier, key=lambda probed: list(ProbeStatus).index(probed.status))


def _never_worked(system: System, uses: UseSearch, consumers: frozenset[bytes]) -> Iterable[str]:
    for (address, function), reads in uses.unworked.items():
        is_a_consumers = address in consumers or any(place[0] in consumers for place in reads)
        if is_a_consumers and (address, function) not in uses.accounted_for:
            yield f"{system.name_of(address)}.{function.name.removeprefix(UNNAMED)}()"


def _some_of(names: Sequence[str]) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
