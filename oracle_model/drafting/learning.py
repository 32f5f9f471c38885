"""Running a draft, and adding to it until each call that its contract makes has an answer."""

import re
from collections.abc import Sequence

from oracle_model.behaviour.baseline import HOUR
from oracle_model.calls.arguments import LAST_PRECOMPILE
from oracle_model.chain.calls import InnerCall
from oracle_model.drafting.draft import Draft, DraftCall, Guess, guesses_in
from oracle_model.drafting.guesses import blank
from oracle_model.drafting.kinds import ERC20_VIEWS, Kinds, placed_as
from oracle_model.drafting.names import is_initializer
from oracle_model.drafting.origin import Origin
from oracle_model.drafting.stubs import add_answer
from oracle_model.drafting.trials import SteadySteps, Trial, Trials
from oracle_model.inputs.base import LACKS_FUNCTION
from oracle_model.inputs.signatures import KIND_BY_SELECTOR, KNOWN_FUNCTIONS
from oracle_model.inputs.stranger import STRANGER
from oracle_model.toolchain.abi import UNNAMED, Entry, checksummed, selector

SHORT_RUN = (SteadySteps(2, HOUR),)
_MOST_CHANGES, _MOST_INPUTS = 60, 30
_HOLDINGS = tuple(map(selector, ERC20_VIEWS))


class Learner:
    """Adds inputs and stub answers to a draft: real ones from the origin, or else made-up ones."""

    def __init__(self, trials: Trials, origin: Origin | None = None) -> None:
        self.trials, self.origin = trials, origin
        code = trials.subject.code
        abis = [*code.neighbours, *(origin.abis.values() if origin else ())]
        self._declared: dict[bytes, list[Entry]] = {}
        for function in (each for abi in abis for each in abi.functions):
            self._declared.setdefault(selector(function.signature), []).append(function)
        self._kinds = Kinds(code.artifact.code, self._declared, origin)

    def learn(
        self, draft: Draft, reads: Sequence[DraftCall], stretches: Sequence[SteadySteps] = SHORT_RUN
    ) -> Trial:
        """Run and extend the draft in place until it stops changing, and return the last trial."""
        for _ in range(_MOST_CHANGES):
            trial = self.trials.run(draft, reads, stretches, mined=True)
            if not self._learn_from_all(draft, trial) or _name_a_lost_input(draft, reads):
                break
        return trial

    def _learn_from_all(self, draft: Draft, trial: Trial) -> bool:
        """Learn from each call in the trial, and return whether the draft has changed."""
        calls = {(each.to, each.data): each for each in trial.calls if not each.is_delegated}
        has_changed = False
        for call in calls.values():
            parts = [each for each in draft.addresses if "." in each]
            has_changed |= self._learn_from(draft, trial, call)
            if parts != [each for each in draft.addresses if "." in each]:
                break  # some inputs have become a pool's tokens, so the other calls are out of date
        return has_changed

    def _learn_from(self, draft: Draft, trial: Trial, call: InnerCall) -> bool:
        ids = {at: id_ for id_, at in trial.deployment.addresses.items()}
        id_ = ids.get(call.to)
        if len(call.data) < 4 or call.sender in trial.deployment.setup.placed:
            return False
        if id_ is None:
            return self._meet(draft, call)
        if id_ == "sender" and self.origin is None:
            return _send_from_a_stub(draft)
        if id_ not in draft.inputs:
            return False
        table = draft.table_of(id_)
        is_lacking = not call.ok and call.output.startswith(LACKS_FUNCTION)
        if table["kind"] != "stub":
            if is_lacking and table["kind"] in ("chainlink", "pyth", "token"):
                # The kind's mock lacks this function, so only a stub can stand for the input.
                draft.inputs[id_] = Guess(placed_as(table, blank()))
                return self._answer(draft, id_, call, trial)
            return False
        if is_lacking:
            return self._kinds.recognise(draft, id_, call, ids) or self._answer(
                draft, id_, call, trial
            )
        # The origin may answer otherwise for these arguments than for the first.
        return call.ok and self.origin is not None and self._answer(draft, id_, call, trial)

    def _meet(self, draft: Draft, call: InnerCall) -> bool:
        """Add an input for a called address that has no code, or is a mock, a feed or a pool."""
        address, origin = checksummed(call.to), self.origin
        is_placed = any(draft.table_of(each).get("address") == address for each in draft.inputs)
        if (
            is_placed
            or call.to == STRANGER
            or int.from_bytes(call.to) <= LAST_PRECOMPILE
            or len(draft.inputs) >= _MOST_INPUTS
        ):
            return False
        name = "feed" if KIND_BY_SELECTOR.get(call.data[:4]) in ("chainlink", "pyth") else "source"
        if origin is None:
            if self.trials.chain.code(call.to) or call.output or not call.ok:
                return False
        elif origin.is_mock(call.to):
            is_mocked = any(each.to == call.to for each in origin.mocked)
            if call.data.startswith(_HOLDINGS) and not is_mocked:
                return False  # a token stays, since it holds the balances
        elif not origin.is_vendors(call.to, call.data):
            return False
        if name == "source" and origin and call.to in origin.abis:
            name = re.sub("Mock|Fake|Test", "", origin.abis[call.to].owner)
        elif name == "source" and call.data[:4] in self._declared:
            name = self._function(call).name.removeprefix("get")
        labels = (
            each.label for each in draft.guesses if each.value == address and " " in each.label
        )
        draft.add_input(next(labels, f" {name}").rpartition(" ")[2], blank() | {"address": address})
        return True

    def _answer(self, draft: Draft, id_: str, call: InnerCall, trial: Trial) -> bool:
        return add_answer(draft, id_, self._function(call), call, trial, self.origin)

    def _function(self, call: InnerCall) -> Entry:
        wanted = call.data[:4]
        # An interface declares what the caller expects. The contract's own function may differ.
        own = self.trials.subject.code.artifact.abi.functions
        found = sorted(self._declared.get(wanted, ()), key=lambda each: each in own)
        unnamed = Entry("function", UNNAMED + wanted.hex(), (), ("uint256",))
        return next(iter(found), KNOWN_FUNCTIONS.get(wanted, unnamed))


def _send_from_a_stub(draft: Draft) -> bool:
    """Send the initializer from a stub, as the contract calls its sender, such as a factory."""
    for use in draft.setup:
        if is_initializer(use.function) and use.sender is None:
            use.sender = f"${draft.add_input('factory', blank())}"
            return True
    return False


def _name_a_lost_input(draft: Draft, reads: Sequence[DraftCall]) -> bool:
    """Whether one of the reads names an input that has since become part of a pool."""
    named = (
        e.value for read in reads for e in guesses_in(read.args) if e.label.startswith("address")
    )
    return any(each.startswith("$") and each not in (*draft.addresses, "$sender") for each in named)
