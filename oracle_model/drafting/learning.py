"""Running a draft, and adding to it until each call that its contract makes has an answer."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from oracle_model.behaviour.baseline import HOUR
from oracle_model.calls.arguments import LAST_PRECOMPILE
from oracle_model.chain.calls import InnerCall
from oracle_model.drafting import answers
from oracle_model.drafting.draft import Draft, DraftCall, Guess, Subject, guesses_in
from oracle_model.drafting.guesses import PYTH_UPDATE, blank
from oracle_model.drafting.kinds import Kinds, placed_as
from oracle_model.drafting.names import is_initializer
from oracle_model.drafting.origin import Origin
from oracle_model.drafting.standing import standing_tables
from oracle_model.drafting.stubs import add_answer
from oracle_model.drafting.tokens import as_a_token, fund_the_sender
from oracle_model.drafting.trials import SteadySteps, Trial, Trials
from oracle_model.inputs.base import LACKS_FUNCTION
from oracle_model.inputs.signatures import KIND_BY_SELECTOR, KNOWN_FUNCTIONS, TOKEN_VIEWS
from oracle_model.inputs.stranger import STRANGER
from oracle_model.inputs.vendors.registry import VendorsRead, vendors_read
from oracle_model.toolchain.abi import UNNAMED, Abi, Entry, checksummed, selector

SHORT_RUN = (SteadySteps(2, HOUR),)
_MOST_CHANGES, _MOST_INPUTS = 60, 30
_OF_A_TOKEN = tuple(map(selector, TOKEN_VIEWS))


class Learner:
    """Adds inputs to a draft. What the origin has stays in place, and the rest is made up."""

    def __init__(self, trials: Trials, origin: Origin | None = None) -> None:
        self.trials, self.origin = trials, origin
        self._declared: dict[bytes, list[Entry]] = {}
        self._kinds = Kinds(trials.subject.code.artifact.code, self._declared)
        self.take_in(trials.subject)
        self._declare(origin.abis.values() if origin else ())

    def take_in(self, subject: Subject) -> None:
        """Learn the functions that a contract's source declares, as it may call them."""
        self._declare(subject.code.neighbours)

    def _declare(self, abis: Iterable[Abi]) -> None:
        for function in (function for abi in abis for function in abi.functions):
            self._declared.setdefault(selector(function.signature), []).append(function)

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
        seen = (*trial.calls, *self._as_it_stood(trial))
        calls = {(call.to, call.data): call for call in seen if not call.is_delegated}
        has_changed, learned_of = False, set[bytes]()
        for call in calls.values():
            # Once a contract has an input, its other calls and those below it are out of date.
            if len(call.data) < 4 or {call.sender, call.to} & learned_of:
                continue
            kinds = draft.kinds
            if self._is_the_clients(call, trial) and self._learn_from(draft, trial, call):
                has_changed = True
                if not kinds.keys() <= draft.kinds.keys():
                    break  # some inputs have become a pool's tokens
                if kinds != draft.kinds:
                    learned_of.add(call.to)
        return has_changed

    def _as_it_stood(self, trial: Trial) -> Iterator[InnerCall]:
        """The calls that each refused read makes in the origin, where no date has grown old yet."""
        origin, deployment = self.origin, trial.deployment
        if origin is None:
            return
        known = {(call.to, call.data) for call in trial.calls}
        for question, (ok, _) in zip(trial.questions, trial.reads[-1], strict=True):
            tree = None if ok else origin.trace(trial.target.sender, deployment.address, question)
            for call in tree.below() if tree else ():
                if call.is_call and (call.to, call.data) not in known:
                    yield InnerCall(
                        deployment.start + 1,
                        0,
                        deployment.address,
                        call.sender,
                        call.to,
                        call.data,
                        call.ok,
                        call.output,
                        call.is_delegated,
                    )

    def _is_the_clients(self, call: InnerCall, trial: Trial) -> bool:
        """Whether a call comes from the code under test, and not from within an input or a mock."""
        setup = trial.deployment.setup
        if call.sender == trial.deployment.address:
            return True
        is_a_mock = self.origin is not None and self.origin.is_mock(call.sender)
        return not (is_a_mock or call.sender in setup.placed or call.sender in setup.routes)

    def _learn_from(self, draft: Draft, trial: Trial, call: InnerCall) -> bool:
        ids = {at: id_ for id_, at in trial.deployment.addresses.items()}
        id_ = ids.get(call.to)
        if answers.editor_of(trial.deployment, call.to, call.data):
            return False
        if id_ is None:
            return self._meet(draft, trial, call)
        if id_ == "sender" and self.origin is None:
            return _send_from_a_stub(draft)
        if id_.partition(".")[0] in draft.inputs and fund_the_sender(draft, id_, call, trial):
            return True
        is_silent = call.ok and not call.output and bool(self._function(call).outputs)
        if id_ not in draft.inputs or not (is_silent or call.output.startswith(LACKS_FUNCTION)):
            return False
        return self._make_up(draft, id_, call, trial, ids)

    def _make_up(
        self, draft: Draft, id_: str, call: InnerCall, trial: Trial, ids: dict[bytes, str]
    ) -> bool:
        """Give an input the function that it lacks."""
        table = draft.table_of(id_)
        if known := self._vendors_read(call):
            return self._edit(
                draft, id_, answers.vendors_table(known, f"${id_}", call.data, b"", ids)
            )
        if table["kind"] == "answer":  # it was taken for no more than its vendor's functions
            table["address"] = f"${draft.add_input(id_, blank())}"
            draft.replace_address(f"${id_}", table["address"])
            return True
        if table["kind"] in ("chainlink", "pyth", "token"):
            draft.inputs[id_] = Guess(placed_as(table, blank()))
        elif table["kind"] != "stub":
            return False
        elif as_a_token(draft, id_, call, trial):
            return True
        is_another = table["kind"] in ("stub", "token")
        if is_another and self._kinds.recognise(draft, id_, call, ids):
            return True
        return add_answer(draft, id_, self._function(call), call, trial)

    def _meet(self, draft: Draft, trial: Trial, call: InnerCall) -> bool:
        """Add an input for a call to an address that the draft does not name, if it needs one."""
        is_forwarded = any(
            draft.table_of(id_).get("answers_for") == checksummed(call.to) for id_ in draft.inputs
        )
        is_foreign = call.to != STRANGER and int.from_bytes(call.to) > LAST_PRECOMPILE
        if not is_foreign or is_forwarded or len(draft.inputs) >= _MOST_INPUTS:
            return False
        origin = self.origin
        if origin and origin.chain.code(call.to):
            if origin.is_clients(call.to):
                return False
            if self._take_as_it_stands(draft, origin, call):
                return True
            is_silent = origin.is_mock(call.to) and bool(self._function(call).outputs)
        else:
            is_silent = not self.trials.chain.code(call.to)
        if not is_silent or call.output or not call.ok:
            return False
        draft.add_input(self._name_for(draft, call), blank() | {"address": checksummed(call.to)})
        return True

    def _take_as_it_stands(self, draft: Draft, origin: Origin, call: InnerCall) -> bool:
        """Make an input of the call's answer, if that may be a price or its date."""
        kind, is_a_mock = KIND_BY_SELECTOR.get(call.data[:4], "erc4626"), origin.is_mock(call.to)
        if kind != "erc4626" and self._kinds.expects_the_usual_result(call.data[:4]):
            if not is_a_mock and not origin.is_vendors(call.to, call.data):
                return False
            first, *others = standing_tables(origin, kind, call.to, call.data)
            id_ = draft.add_input(self._name_for(draft, call), first, others)
            if kind == "pyth":
                draft.replace_address(PYTH_UPDATE, f"${id_}.update")
            return True
        function = self._function(call)
        if call.data.startswith(_OF_A_TOKEN):
            return False
        answer = origin.answer(call.to, call.data) or b""
        known = self._vendors_read(call, len(answer) // 32)
        if known and (is_a_mock or not known.read.is_common):
            table = answers.vendors_table(known, checksummed(call.to), call.data, answer, {})
            return self._edit(draft, self._name_for(draft, call), table)
        if not is_a_mock or (function.writes and call.data[:4] in self._declared):
            return False
        tables = answers.mocks_tables(function, call.to, call.data, answer, origin.time)
        if self.trials.subject.is_implemented(call.data):
            # It stands for one of the project's own contracts, which has its own checks.
            tables = [table | {"positive": True, "guessed": True} for table in tables]
        if tables:
            return self._edit(draft, self._name_for(draft, call), *tables)
        is_a_date = answers.dates_among(answers.numbers_in(answer), origin.time) == [0]
        return is_a_date and answers.add_date(draft, function, call.to)

    def _edit(
        self, draft: Draft, name: str, table: dict[str, Any], *others: dict[str, Any]
    ) -> bool:
        if len(draft.inputs) >= _MOST_INPUTS or table["call"] in draft.idle_answers.get(
            table["address"], ()
        ):
            return False
        if name in draft.inputs and draft.table_of(name) == blank():
            del table["address"]
            draft.inputs[name] = Guess(table)
        else:
            function = table["call"].partition("(")[0].removeprefix("get")
            draft.add_input(function if table["address"] == f"${name}" else name, table, others)
        return True

    def _vendors_read(self, call: InnerCall, words: int | None = None) -> VendorsRead | None:
        wanted = call.data[:4]
        results = self._function(call).outputs if wanted in self._declared else None
        known = vendors_read(wanted, results, words)
        is_own = known and known.read.is_common and self.trials.subject.is_implemented(wanted)
        return None if is_own else known

    def _name_for(self, draft: Draft, call: InnerCall) -> str:
        """What the client's test calls the contract, or else its parameter or its function."""
        world, address = self.origin.world if self.origin else None, checksummed(call.to)
        if world and call.to in world.names:
            return world.names[call.to].name
        for guess in draft.guesses:
            if guess.value == address and " " in guess.label:
                return guess.label.rpartition(" ")[2]
        kind = KIND_BY_SELECTOR.get(call.data[:4], "")
        if kind in ("chainlink", "pyth") or kind.startswith("uniswap"):
            return "pool" if kind.startswith("uniswap") else "feed"
        if world and call.to in world.abis:
            return re.sub("Mock|Fake|Test", "", world.abis[call.to].owner)
        return (
            "source"
            if call.data[:4] not in self._declared
            else self._function(call).name.removeprefix("get")
        )

    def _function(self, call: InnerCall) -> Entry:
        wanted = call.data[:4]
        # An interface declares what the caller expects. The contract's own function may differ.
        own = self.trials.subject.abi.functions
        found = sorted(self._declared.get(wanted, ()), key=lambda function: function in own)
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
    known = (*draft.addresses, *(f"${id_}" for id_ in draft.dependencies), "$sender")
    return any(address.startswith("$") and address not in known for address in named)
