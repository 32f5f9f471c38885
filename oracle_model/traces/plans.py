"""Hypothesis chooses what each batch is about: its settings, length, rhythm and moves.

The steps themselves are then drawn in bulk, since Hypothesis needs about as long for one draw as
the chain does for one step.
"""

from dataclasses import dataclass

from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis import strategies as st

from oracle_model.targets.target import Target
from oracle_model.traces.bad_rounds import Fault, faults_of
from oracle_model.traces.kit_settings import draw_settings
from oracle_model.traces.prices import MOVES
from oracle_model.traces.timelines import RHYTHMS

# Hypothesis mixes the constants of whatever modules are loaded into draws of 100 and more. To
# keep a seed's meaning the same in every process, each draw is a choice among fewer.
_LENGTHS = (40, 12, 40, 120, 120, 400)
_QUIET = (0.2, 0.0, 0.05, 0.7)
_BAD_ROUNDS = (0.1, 0.0, 0.02, 0.3)


@dataclass(frozen=True, kw_only=True)
class BatchPlan:
    targets: tuple[Target, ...]
    """The traces use these targets in turn. All have the same timing and feed decimals."""
    length: int
    """Steps in each trace, beyond the target's warm-up."""
    rhythm: str
    moves: tuple[str, ...] = MOVES
    gaps: tuple[int, ...] = ()
    """Gaps to try once each. If there are any, `rhythm` is not used."""
    bad_rounds: float = 0.0
    """The share of steps with a stale or invalid round."""
    faults: tuple[Fault, ...] = ()
    """What may be wrong at those steps."""
    quiet: float = 0.0
    """The share of steps at which no feed has a new round, where the rounds last so long."""


def survey(target: Target) -> list[BatchPlan]:
    """Plans that between them hold every rhythm and every move, whatever the seed."""
    return [BatchPlan(targets=(target,), length=60, rhythm=rhythm) for rhythm in RHYTHMS]


def draw_plans(
    target: Target, *, vary: bool, longest: int, count: int, key: int
) -> list[BatchPlan]:
    """Plans for one target. With `vary`, its constructor's arguments are drawn too."""
    plans: list[BatchPlan] = []

    @seed(key)
    @settings(
        settings.get_profile("default"),
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate],
        verbosity=Verbosity.quiet,
        suppress_health_check=[*HealthCheck],
    )
    @given(_plans(target, vary, longest))
    def collect(plan: BatchPlan) -> None:
        plans.append(plan)

    collect()
    return plans


def _plans(target: Target, vary: bool, longest: int) -> st.SearchStrategy[BatchPlan]:
    @st.composite
    def plans(draw: st.DrawFn) -> BatchPlan:
        length = min(draw(st.sampled_from(_LENGTHS)), longest)
        moves = draw(st.just(MOVES) | st.lists(st.sampled_from(MOVES), min_size=2, max_size=4))
        bad_rounds = draw(st.sampled_from(_BAD_ROUNDS)) if target.takes_bad_rounds else 0.0
        rhythm = draw(st.sampled_from(sorted(RHYTHMS)))
        targets: tuple[Target, ...] = (target,)
        if vary:
            targets = draw_settings(draw, target, length)
        return BatchPlan(
            targets=targets,
            length=length,
            rhythm=rhythm,
            moves=tuple(moves),
            bad_rounds=bad_rounds,
            faults=faults_of(target),
            quiet=draw(st.sampled_from(_QUIET)) if target.longest_quiet else 0.0,
        )

    return plans()
