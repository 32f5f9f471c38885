"""One instance of a target: the transactions that deploy it, and the calls that drive it."""

from collections.abc import Mapping, Sequence

from oracle_model.calls.arguments import AddressOf, filled, numbers_in
from oracle_model.calls.functions import ORACLE, Call, Template, number_values, signature_places
from oracle_model.chain.calls import Bundle, Message, Outcome
from oracle_model.chain.setup import Operation, Setup
from oracle_model.chain.signatures import SIGNER, SignaturePlaces, placeholder
from oracle_model.chain.worlds import IMPLEMENTATION_SLOT
from oracle_model.inputs.base import InputSetup, Quote
from oracle_model.inputs.observed import Observed
from oracle_model.inputs.stub import Stub
from oracle_model.targets.target import SIGNER_ID, Contract, Target


class Deployment:
    def __init__(
        self,
        target: Target,
        setup: Setup,
        quotes: Sequence[Quote],
        steps: int,
        instance: int = 0,
        inputs_of: "Deployment | None" = None,
    ) -> None:
        """Add instance number `instance` to `setup`, with its inputs showing `quotes`.

        With `inputs_of`, it reads that instance's inputs, and sets none itself.
        """
        self.target = target
        self.start = setup.start
        self.first_answer = quotes[target.prices.lead].answer
        self.addresses = {"sender": target.sender, SIGNER_ID: SIGNER}
        self.setup = setup
        self._templates: dict[Call, Template] = {}
        self._signature_places: dict[Call, SignaturePlaces] = {}
        self.fixed: dict[Call, Message] = {}
        """A cache of the encoded calls whose calldata is the same at every step."""

        first_operation = len(setup.added)
        inputs = () if inputs_of else target.inputs
        sites = [InputSetup(setup, instance, position) for position in range(len(inputs))]
        self._of_inputs: dict[str, bytes] = dict(inputs_of._of_inputs) if inputs_of else {}
        for source, site in zip(inputs, sites, strict=True):
            self._of_inputs |= source.deploy(site)
        self.addresses |= self._of_inputs
        for contract in target.contracts:
            self._deploy(contract)
        self.address = self.addresses.setdefault(ORACLE, target.address or b"")
        self._call_all(target.setup)
        for source, site, quote in zip(inputs, sites, quotes, strict=False):
            source.open(site, self.addresses, quote.answer, steps)
        self.operations = setup.added[first_operation:]

        self.fixed_read = None if target.read.numbers else self.message(target.read, 0, 0)
        shows = enumerate(source.show(self.addresses) for source in inputs)
        self.shows = [(position, show) for position, show in shows if show]
        """For each settable input: its position, and a function from a quote to its call."""
        self.watches = [
            self.message(e.call, 0, 0) for e in target.inputs if isinstance(e, Observed)
        ]

    def sender_of(self, call: Call) -> bytes:
        """The account that sends a call. For a stub's call, it is the target's sender."""
        return call.sender if isinstance(call.sender, bytes) else self.target.sender

    def message(self, call: Call, answer: int, time: int, drawn: Sequence[int] = ()) -> Message:
        """A call, with `answer` for "$price", `time` for "$time", and `drawn` for its ranges."""
        message = self.fixed.get(call)
        if message is not None:
            return message
        data = self.template(call).fill(call.values(answer, time, drawn))
        message = self.relayed(call, (self.addresses[call.to], data))
        if not call.numbers:
            self.fixed[call] = message
        return message

    def bundle(self, call: Call, message: Message, step: int) -> Bundle:
        """A call on its own, with its ether, and with the placeholder for this step's signature."""
        if not call.is_signed:
            return Bundle(self.sender_of(call), [message], call.value)
        places, (to, data) = self.signature_places(call), message
        data = places.fill(data, placeholder(step - call.reuses_signature))
        return Bundle(self.sender_of(call), [(to, data)], call.value, places)

    def whole_step(
        self, quotes: Sequence[Quote], call: Call | None, drawn: Sequence[int], time: int
    ) -> Bundle:
        """All of a step's calls in one bundle, for tracing. The sender of `call` makes them all."""
        target = self.target
        messages = [show(quotes[position]) for position, show in self.shows]
        if call:
            message = self.message(call, quotes[target.prices.lead].answer, time, drawn)
            messages += self.bundle(call, message, 0).messages
        messages.append(self.message(target.read, self.first_answer, time))
        return Bundle(self.sender_of(call) if call else target.sender, messages)

    def signature_places(self, call: Call) -> SignaturePlaces:
        def encode(signed: Call) -> bytes:
            blank = Template(signed.function, signed.args, self.addresses).blank
            return self.relayed(signed, (self.addresses[signed.to], blank))[1]

        if call not in self._signature_places:
            self._signature_places[call] = signature_places(call, encode)
        return self._signature_places[call]

    def relayed(self, call: Call, message: Message) -> Message:
        """The message or, if its sender is a stub input, a call that makes the stub forward it."""
        if not isinstance(call.sender, AddressOf):
            return message
        stubs = {each.id: each for each in self.target.inputs if isinstance(each, Stub)}
        return stubs[call.sender.id].relay(self.addresses, message)

    def template(self, call: Call) -> Template:
        if call not in self._templates:
            self._templates[call] = Template(call.function, call.args, self.addresses)
        return self._templates[call]

    def tested_code(self) -> bytes:
        """The code of the contract under test, or of its implementation, once that is set up."""
        chain = self.setup.chain
        if contract := self.target.tested_contract:
            return chain.code(self.addresses[contract.id])
        behind = chain.stored(self.address, int(IMPLEMENTATION_SLOT, 16))
        return chain.code(behind.to_bytes(32)[12:]) or chain.code(self.address)

    def first_failure(self, failures: Mapping[Operation, Outcome]) -> tuple[str, Outcome] | None:
        """The label and outcome of this instance's first set-up transaction that failed, if any."""
        own = (each for each in failures if each in self.operations)
        return next(((each.label, failures[each]) for each in own), None)

    def _deploy(self, contract: Contract) -> None:
        artifact = contract.code.artifact
        numbers = number_values(numbers_in(contract.args), self.first_answer, self.start)
        args = filled(contract.args, self.addresses, iter(numbers))
        code = artifact.linked(self.addresses)
        self.addresses[contract.id] = self.setup.create(
            self.target.sender, artifact, args, code=code
        )
        self._call_all(contract.setup)

    def _call_all(self, calls: Sequence[Call]) -> None:
        for call in calls:
            message = self.message(call, self.first_answer, self.start)
            label = f"the setup call {call.function.signature}"
            self.setup.send(self.sender_of(call), message, label, value=call.value)
