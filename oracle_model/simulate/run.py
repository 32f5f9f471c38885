"""Everything that one `simulate` command works out."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from oracle_model.simulate.monte_carlo import Study
from oracle_model.simulate.on_chain import Replay, replay
from oracle_model.simulate.outcomes import Outcome, compare, losses, outcome
from oracle_model.simulate.scenario import Scenario
from oracle_model.simulate.search import Weakness, weaknesses
from oracle_model.simulate.world import History, play
from oracle_model.targets.target import Target


@dataclass(frozen=True)
class OnChain:
    target: Target | None = None
    fork_url: str | None = None


@dataclass(frozen=True)
class Simulation:
    history: History
    outcomes: tuple[Outcome, ...]
    weaknesses: tuple[Weakness, ...]
    replay: Replay | None = None
    study: Study | None = None

    @property
    def scenario(self) -> Scenario:
        return self.history.scenario


def simulate(
    scenario: Scenario,
    on_chain: OnChain | None = None,
    *,
    search: bool = True,
    progress: Callable[[str], None] = lambda _: None,
) -> Simulation:
    history = play(scenario)
    outcomes = compare(history, scenario.oracles)
    replayed = None
    if on_chain:
        progress("replaying on Anvil")
        replayed = replay(history, on_chain.target, on_chain.fork_url)
        if on_chain.target:
            label = f"{on_chain.target.name} (on chain)"
            anyway = _without_attack(scenario, on_chain)
            outcomes.insert(0, outcome(label, history, replayed.target_values, anyway))
    found = weaknesses(scenario, progress) if search else []
    return Simulation(history, tuple(outcomes), tuple(found), replayed)


def _without_attack(scenario: Scenario, on_chain: OnChain) -> int:
    """What could be taken through the user's contract if nobody attacked."""
    if scenario.attack is None:
        return 0
    calm = play(replace(scenario, attack=None))
    return losses(calm, replay(calm, on_chain.target, on_chain.fork_url).target_values).takings
