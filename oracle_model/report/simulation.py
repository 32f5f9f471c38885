"""A simulation in words and tables, for the terminal and for the page."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from oracle_model.filters.fixed_point import WAD
from oracle_model.report.amounts import money, signed_percent, span
from oracle_model.report.text import table
from oracle_model.simulate.monte_carlo import Cell, Estimate, Study
from oracle_model.simulate.on_chain import Replay
from oracle_model.simulate.run import Simulation
from oracle_model.simulate.scenario import Attack
from oracle_model.simulate.search import Weakness
from oracle_model.simulate.tradeoff import MOVE, SAMPLES


@dataclass(frozen=True)
class Section:
    """A titled table whose first row is its heading."""

    title: str
    rows: list[tuple[str, ...]]
    align: str


def simulation_text(run: Simulation) -> str:
    parts = [f"{run.scenario.description}.\n{setting(run)}", "\n".join(conclusions(run))]
    parts += [f"{each.title}\n{table(each.rows, each.align, '  ')}" for each in sections(run)]
    return "\n\n".join(parts)


def setting(run: Simulation) -> str:
    scenario = run.scenario
    book = sum(each.debt for each in scenario.market.positions)
    feed = {"spot": "spot price", "average": "time average"}[scenario.inputs["sampling"]["feed"]]
    return (
        f"Pool reserve {_wad(scenario.reserve)}; {_wad(scenario.market.funds)} to borrow and "
        f"{_wad(book)} on loan; the pool's {feed} is sampled every {span(scenario.sample_time)}."
    )


def conclusions(run: Simulation) -> list[str]:
    lines = [_replay_sentence(run.replay)] if run.replay else []
    attack, history = run.scenario.attack, run.history
    if attack:
        paying = [each.label for each in run.outcomes if each.gain and each.profit > 0]
        lines.append(
            f"This attack ({attack_words(attack)}) costs {_wad(history.cost)}, needs "
            f"{_wad(history.capital)}, and pays against {_listed(paying)}."
        )
    else:
        lines.append(_harm_sentence(run))
    if run.weaknesses:
        weak = [each.label for each in run.weaknesses if each.best]
        rest = [each.label for each in run.weaknesses if not each.best]
        if weak:
            lines.append(f"At this depth, the search found an attack that pays on {_listed(weak)}.")
        if rest:
            lines.append(f"No attack that was tried pays on {_listed(rest)}.")
        near = run.scenario.reserve / 2
        close = [w.label for w in run.weaknesses if not w.best and w.safe_reserve > near]
        if close:
            lines[-1] += f" With half the depth, one would on {_listed(close)}."
    return lines


def _harm_sentence(run: Simulation) -> str:
    harm = {o.label: o.losses.bad_debt + o.losses.wrongful_loss for o in run.outcomes}
    least, most = (pick(harm, key=lambda label: harm[label]) for pick in (min, max))
    start = f"Bad debt and wrongful liquidations come to {_wad(harm[most])} with"
    if _wad(harm[least]) == _wad(harm[most]):
        return f"{start} {most if len(harm) == 1 else 'every oracle'}."
    return f"{start} {most}, and to {_wad(harm[least])} with {least}."


def sections(run: Simulation) -> list[Section]:
    found = [_outcomes(run)]
    if run.weaknesses:
        heading = ("oracle", "attack", "capital", "cost", "profit", "stops paying at a reserve of")
        rows = [heading, *map(_weakness_row, run.weaknesses)]
        found.append(Section("The most profitable attack found, in a calm market", rows, "<<>>>>"))
    return found + (_study(run.study) if run.study else [])


def attack_words(attack: Attack) -> str:
    length = f"{attack.length} {attack.unit if attack.length > 1 else attack.unit[:-1]}"
    push = signed_percent(attack.push) if attack.push > -0.999 else f"{attack.push * 100:.2f}%"
    return f"{attack.kind} at {push} for {length}"


def _replay_sentence(replay: Replay) -> str:
    if difference := replay.difference:
        return (
            f"MISMATCH on chain at {difference.time} s in {difference.what}: simulated "
            f"{difference.simulated}, on chain {difference.on_chain}."
        )
    how = "mined" if replay.mined else "simulated"
    names = _listed(list(replay.contracts))
    last = f"every reading of {names}" if replay.readings == "exact" else "the feed"
    rest = {"model": f" {names} follows its model.", "none": f" {names} has no model to follow."}
    return (
        f"On Anvil, over {replay.blocks:,} {how} blocks and {replay.swaps:,} swaps on Uniswap V2's "
        f"pair, the reserves, the attacker's balances and {last} equal the simulation to the wei."
    ) + rest.get(replay.readings, "")


def _outcomes(run: Simulation) -> Section:
    heading = ("oracle", "most above", "most below", "recovers in", "no answer", "bad debt")
    rows = [(*heading, "wrongful liquidations", "attacker's profit")]
    for each in run.outcomes:
        lost = each.losses
        rows.append(
            (
                each.label,
                signed_percent(each.peak_high),
                signed_percent(each.peak_low),
                "not yet" if each.recovery is None else span(each.recovery),
                span(each.unanswered),
                _wad(lost.bad_debt),
                f"{lost.wrongful}, losing {_wad(lost.wrongful_loss)}" if lost.wrongful else "0",
                _wad(each.profit),
            )
        )
    width = 8 if run.scenario.attack else 7
    return Section("In this scenario", [row[:width] for row in rows], "<>>>>>>>"[:width])


def _weakness_row(weakness: Weakness) -> tuple[str, ...]:
    depth, best = weakness.safe_reserve, weakness.best
    limit = "never" if math.isinf(depth) else money(float(f"{depth / WAD:.3g}")) if depth else "-"
    if best is None:
        return weakness.label, "none pays", "-", "-", "-", limit
    amounts = map(_wad, (best.capital, best.cost, best.profit))
    return weakness.label, attack_words(best.attack), *amounts, limit


def _study(study: Study) -> list[Section]:
    def share(number: float) -> str:
        return f"{number * 100:.3g}"

    def place(cell: Cell) -> tuple[str, ...]:
        return cell.tradeoff.spec.label, money(cell.reserve), f"{cell.volatility * 100:g}%"

    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "peak_high": ("most above, %", share),
        "peak_low": ("most below, %", share),
        "bad_debt": ("bad debt", money),
        "wrongful": ("wrongful liquidations", "{:g}".format),
        "profit": ("attacker's profit", money),
    }
    columns = {key: value for key, value in columns.items() if key in study.cells[0].figures}
    where = ("oracle", "reserve", "volatility")
    found = []
    for quantile, name in ((0.5, "The median"), (0.99, "The 99th percentile")):
        rows = [(*where, *(title for title, _ in columns.values()))]
        for cell in study.cells:
            figures = (
                _estimate(cell.figures[k].quantiles[quantile], c[1]) for k, c in columns.items()
            )
            rows.append((*place(cell), *figures))
        title = f"{name} of {study.paths:,} paths [95% confidence interval]"
        found.append(Section(title, rows, "<" + ">" * (len(rows[0]) - 1)))
    rows = [(*where, "mean error, %", "lag up", "lag down", "cost up", "cost down")]
    for cell in study.cells:
        lags = ("-" if each is None else str(each) for each in cell.tradeoff.lags)
        error = _estimate(cell.figures["mean_error"].mean, share)
        rows.append((*place(cell), error, *lags, *map(money, cell.tradeoff.costs)))
    title = f"Samples to follow a move of {MOVE:.0%}, and the cost to fake one within {SAMPLES}"
    return [*found, Section(title, rows, "<>>>>>>>")]


def _estimate(estimate: Estimate, text: Callable[[float], str]) -> str:
    low, high = ("?" if end is None else text(end) for end in (estimate.low, estimate.high))
    value = text(estimate.value)
    return value if low == high == value else f"{value} [{low}, {high}]"


def _wad(amount: int) -> str:
    return money(amount / WAD)


def _listed(labels: list[str]) -> str:
    if len(labels) < 2:
        return labels[0] if labels else "none of these oracles"
    return f"{', '.join(labels[:-1])} and {labels[-1]}"
