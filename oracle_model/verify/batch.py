"""Many traces side by side in one program, each on its own instance of the contract."""

from collections.abc import Sequence

from oracle_model.chain.calls import Block, Program, Result, to_hex
from oracle_model.chain.chains import Chain
from oracle_model.errors import ChainError
from oracle_model.targets.deployment import Deployment, Setup
from oracle_model.targets.target import Target
from oracle_model.verify.filter_referee import FilterReferee, Quirks
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Coverage, Mismatch, Observation, Trace
from oracle_model.verify.whole_referee import WholeReferee

# A step without an update makes this call in its place, so that all steps are equally long.
_NO_CALL = (bytes.fromhex("1d1e" * 10), b"")


def new_referee(target: Target, start: int, settle: int = 0) -> Referee:
    return WholeReferee(target, start) if target.whole else FilterReferee(target, start, settle)


def referee_of(trace: Trace, start: int, quirks: Quirks | None = None) -> Referee:
    """A referee that has taken every step of a trace."""
    target, settle = trace.target, trace.settle
    referee = (
        FilterReferee(target, start, settle, quirks)
        if quirks
        else new_referee(target, start, settle)
    )
    for step in trace.steps:
        referee.take(step)
    return referee


class Batch:
    """Traces whose steps come at the same times, for targets of one feed and one sender."""

    def __init__(self, chain: Chain, referees: Sequence[Referee]) -> None:
        self.referees = referees
        setup = Setup(chain)
        self.deployments = [
            Deployment(each.target, setup, _first_answer(each)) for each in referees
        ]
        target = referees[0].target
        self._width = 3 if target.feed else 2
        self._extra_counts: list[int] = []

        blocks: list[Block] = []
        calls: list[tuple[bytes, bytes]] = []
        time = chain.start
        for steps in zip(*(each.steps for each in referees), strict=True):
            if steps[0].gap:
                time += steps[0].gap
                calls = []
                blocks.append(Block(time, target.sender, calls))
            for lane, (_, answer, age, update) in zip(self.deployments, steps, strict=True):
                if target.feed:
                    calls.append(lane.feed_call(answer, time - age))
                calls.append(lane.update_call(answer) if update else _NO_CALL)
                calls.append(lane.read_call)
        for lane, referee in zip(self.deployments, referees, strict=True):
            extras = referee.extra_calls()
            self._extra_counts.append(len(extras))
            if extras:
                last = referee.steps[-1]
                calls.append(lane.feed_call(last.answer, time - last.age))
                calls += [(lane.address, data) for data in extras]
        self.program = Program(chain.start, setup.transactions, blocks)

    def observations(self, result: Result) -> list[Observation]:
        width, calls = self._width, result.calls
        stride = width * len(self.referees)
        end = at = stride * len(self.referees[0].steps)
        if width == 3 and set(calls[:end:3]) - {(True, b"")}:
            raise ChainError("the mock feed could not be set")
        logs: dict[str, list[tuple[int, str]]] = {to_hex(d.address): [] for d in self.deployments}
        for time, address, content in result.logs:
            if address in logs:
                logs[address].append((time, content))
        observations = []
        for index, (lane, count) in enumerate(
            zip(self.deployments, self._extra_counts, strict=True)
        ):
            read = width * (index + 1) - 1
            at += bool(count)
            observations.append(
                Observation(
                    lane.first_failure(result.setup),
                    calls[read - 1 : end : stride],
                    calls[read:end:stride],
                    calls[at : at + count],
                    logs[to_hex(lane.address)],
                )
            )
            at += count
        return observations


class Solo:
    """One trace, run alone."""

    def __init__(self, chain: Chain, trace: Trace, *, mined: bool = False) -> None:
        self.referee = referee_of(trace, chain.start)
        batch = Batch(chain, [self.referee])
        self.deployment = batch.deployments[0]
        self.result = (chain.mine if mined else chain.run)(batch.program)
        self.seen = batch.observations(self.result)[0]

    def judge(self) -> Mismatch | Coverage:
        return self.referee.judge(self.seen)


def _first_answer(referee: Referee) -> int:
    return referee.steps[0].answer if referee.steps else 1
