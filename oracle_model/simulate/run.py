"""Everything that one `simulate` command works out."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from oracle_model.errors import InputError
from oracle_model.simulate.attacks.search import PlayedAttack, Search, SearchResult
from oracle_model.simulate.exact.outcomes import Outcome, compare, losses, outcome
from oracle_model.simulate.exact.world import History, play
from oracle_model.simulate.floats.monte_carlo import Study
from oracle_model.simulate.replays.run import Replay, replay
from oracle_model.simulate.scenarios.scenario import Scenario
from oracle_model.simulate.scenarios.stand_ins import stand_in
from oracle_model.simulate.scenarios.timeline import timeline
from oracle_model.targets.target import Target


@dataclass(frozen=True)
class OnChain:
    target: Target | None = None
    fork_url: str | None = None


@dataclass(frozen=True)
class Simulation:
    history: History
    outcomes: tuple[Outcome, ...]
    search_results: tuple[SearchResult, ...]
    replay: Replay | None = None
    study: Study | None = None
    unsearched: str | None = None
    """The label of a user's contract that has no model, and so could not be searched."""
    best_attacks: tuple[PlayedAttack, ...] = ()

    @property
    def scenario(self) -> Scenario:
        return self.history.scenario


def simulate(
    scenario: Scenario,
    on_chain: OnChain | None = None,
    *,
    search: bool = True,
    play_best: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Simulation:
    """With `play_best`, the best attack on the first oracle takes the place of the scenario's."""
    target = on_chain.target if on_chain else None
    label = f"{target.name} (on chain)" if target else ""
    timeline(scenario)  # a scenario that cannot be played is refused before the search
    found, played, unsearched = [], [], None
    if search:
        common = Search(scenario)
        searches = [(spec, common) for spec in scenario.oracles]
        if target and (theirs := stand_in(target, label, scenario)):
            searches.insert(0, (theirs[0], common if theirs[1] is scenario else Search(theirs[1])))
        elif target:
            unsearched = label
        for spec, own in searches:
            progress(f"searching for the best attack on {spec.label}")
            found.append(own.run(spec))
            played.append(own.played(found[-1]))
        if play_best:
            scenario = _with_best_attack(scenario, found[0], unsearched)
    history = play(scenario)
    outcomes = compare(history, scenario.oracles)
    replayed = None
    if on_chain:
        progress("replaying on Anvil")
        replayed = replay(history, target, on_chain.fork_url)
        if target:
            anyway = _without_attack(scenario, on_chain)
            outcomes.insert(0, outcome(label, history, replayed.target_values, anyway))
    return Simulation(
        history,
        tuple(outcomes),
        tuple(found),
        replayed,
        unsearched=unsearched,
        best_attacks=tuple(filter(None, played)),
    )


def _with_best_attack(scenario: Scenario, result: SearchResult, unsearched: str | None) -> Scenario:
    """The calm scenario with the best attack, or with the nearest to paying if none pays."""
    trial = result.assumed.best or result.assumed.nearest
    if unsearched or trial is None:
        reason = "it has no [model]" if unsearched else "none gains anything"
        raise InputError(
            f"there is no attack to play on {unsearched or result.spec.label}: {reason}"
        )
    played = Search(scenario).with_attack(result.spec, replace(trial.attack, at=1))
    description = f"The best attack that was found on {result.spec.label}, in a calm market"
    return replace(played, description=description)


def _without_attack(scenario: Scenario, on_chain: OnChain) -> int:
    """What could be taken through the user's contract if nobody attacked."""
    if scenario.attack is None:
        return 0
    calm = play(replace(scenario, attack=None))
    return losses(calm, replay(calm, on_chain.target, on_chain.fork_url).target_values).proceeds
