"""Drafting a pool that keeps its own average, whose price only trades can move."""

from contextlib import suppress
from itertools import product

from oracle_model.behaviour.baseline import HOUR
from oracle_model.behaviour.dependence import alone
from oracle_model.drafting import names
from oracle_model.drafting.draft import PRICE, Draft, DraftCall, Guess, guesses_in
from oracle_model.drafting.following import (
    draft_dependence,
    followers,
)
from oracle_model.drafting.guesses import reads_with, update_with
from oracle_model.drafting.kinds import placed_as, tokens_held
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.trials import SteadySteps, Trials
from oracle_model.errors import InputError

_MOST_READS = 6


def with_trades(trials: Trials, nearest: Draft) -> Draft | None:
    """A draft with an observed input, if some trade moves both the spot price and the read."""
    abi = trials.subject.code.artifact.abi
    trades = filter(names.is_trade, names.updates_in_order(abi))
    for trade, spot in product(trades, names.spot_reads(abi)):
        draft = nearest.copy()
        assert draft.read is not None
        draft.inputs["pool"] = Guess({"kind": "observed", "read": spot.signature})
        with suppress(InputError):
            draft.update = update_with(draft, trade)
            for guess in (each for each in guesses_in(draft.update.args) if each.value == PRICE):
                guess.value = "1e18"
            trial = trials.run(
                draft, [draft.read, DraftCall(spot)], [SteadySteps(2, HOUR), SteadySteps(8, HOUR)]
            )
            if not trial.failure and all(all(e) and e[0] != e[1] for e in trial.values):
                return draft
    return None


def with_reserves(learner: Learner, found: Draft) -> Draft | None:
    """A draft for a pair like Uniswap V2's, whose reserves are its own two token balances, or None.

    A trade is simulated by changing a balance and then calling a function such as sync().
    """
    abi = learner.trials.subject.code.artifact.abi
    if sum(found.table_of(each)["kind"] == "stub" for each in found.inputs) < 2:
        return None
    for update in (each for each in names.updates_in_order(abi) if not each.inputs):
        draft = found.copy()
        assert draft.read is not None
        draft.update = DraftCall(update)
        with suppress(InputError):
            tokens = tokens_held(draft, learner.learn(draft, [draft.read]))
            if len(tokens) == 2 and _reads_their_ratio(learner, draft, tokens):
                draft.table_of(tokens[0])["steady"] = "1"
                draft.setup.append(DraftCall(update))  # it has its reserves from the start
                draft.keys["trade"] = True
                return draft
    return None


def _reads_their_ratio(learner: Learner, draft: Draft, tokens: list[str]) -> bool:
    """Make the two stubs tokens, and return whether some read gives the ratio of their balances.

    The draft is changed in place, and gets that read.
    """
    trials = learner.trials
    for id_ in tokens:
        table = {"kind": "token", "held_by": "$oracle"}
        draft.inputs[id_] = Guess(placed_as(draft.table_of(id_), table))
    for guess in guesses_in([each.args for each in draft.setup]):
        if guess.value is True:
            guess.value = False  # the plain curve, and not a stable one
    abi = trials.subject.code.artifact.abi
    views = [each for each in names.reads_in_order(abi) if not each.writes][:_MOST_READS]
    reads = [e for view in views for e in reads_with(view, [f"${each}" for each in tokens])]
    learner.learn(draft, reads, [SteadySteps(8, HOUR)])
    for read in followers(trials, draft, reads):
        draft.read = read
        dependence = draft_dependence(trials, draft)
        powers = [dependence.power(alone(draft.position_of(token))) for token in tokens]
        if [round(power, 1) for power in powers] == [-1, 1]:
            return True
    return False
