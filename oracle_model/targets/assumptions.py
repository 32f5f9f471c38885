"""What a verdict on a target takes for granted, in words that complete "It assumes that ..."."""

from collections.abc import Iterator

from oracle_model.calls.arguments import AddressOf
from oracle_model.durations import duration_text
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.inputs.base import Input
from oracle_model.inputs.edited import EditedAnswer
from oracle_model.inputs.pyth import Pyth
from oracle_model.inputs.sequencer import Sequencer
from oracle_model.inputs.stub import Stub
from oracle_model.targets.target import SIGNER_ID, Target
from oracle_model.targets.whole import WholeContract
from oracle_model.toolchain.abi import checksummed


def assumptions(target: Target) -> list[str]:
    of_inputs = (words for each in target.inputs for words in _of_input(each))
    return [*_of_market(target), *of_inputs, *_of_callers(target), _of_chain(target)]


def verify_assumptions(target: Target, *, was_quiet: bool) -> list[str]:
    """`was_quiet` if some steps of the run had no new round."""
    feeds = [] if was_quiet else [target.inputs[position].id for position in target.prices.feeds]
    of_rounds = [f"{id_} has a new round at each step; a quiet feed is not tried" for id_ in feeds]
    return [*assumptions(target), *of_rounds]


def _of_market(target: Target) -> Iterator[str]:
    market, ids = target.market, [each.id for each in target.inputs]
    for peg in market.pegs:
        yield f"one {peg.base} is always worth one {peg.quote}"
    for tie in market.ties:
        yield f"{ids[tie.position]} shows the price of {target.prices.product_of(tie.powers).text}"
    if target.pair is None:
        yield "its inputs price the assets that it is meant to, since [contract] has no pair"


def _of_input(source: Input) -> Iterator[str]:
    if source.steady is not None:
        yield f"{source.id} stays at {format_fixed(source.steady, source.decimals)}"
    if source.traits.dated and source.traits.has_price:
        if source.heartbeat:
            yield f"{source.id} has a new price at least every {duration_text(source.heartbeat)}"
        else:
            yield (
                f"its limit on the age of {source.id} suits that feed, which has no heartbeat here"
            )
    if isinstance(source, Stub):
        for answer in source.answers:
            if answer.asks:
                yield f"{source.id}.{answer.signature} gives what {'.'.join(answer.asks)} does"
        trusted = (
            "" if source.guessed and source.gives_numbers else ", and no stranger can change that"
        )
        yield f"the contract that the stub {source.id} stands for answers so{trusted}"
    if isinstance(source, EditedAnswer) and source.vendor:
        yield f"{source.id} is {source.vendor}'s own contract"
    elif isinstance(source, EditedAnswer) and not source.guessed:
        yield f"no stranger can change the answer {source.id}"
    if isinstance(source, Pyth) and not source.average:
        yield f"the moving average of {source.id} is its price"


def _of_callers(target: Target) -> Iterator[str]:
    if not isinstance(target, WholeContract):  # the kit's own oracles have no owner
        senders = dict.fromkeys(e.sender for e in target.calls if isinstance(e.sender, bytes))
        others = "".join(f", and so is {checksummed(each)}" for each in senders)
        yield f"the sender, {checksummed(target.sender)}, is honest{others}"
    is_input = any(each.id == SIGNER_ID for each in target.inputs)
    if AddressOf(SIGNER_ID) in target.arguments and not is_input:
        yield "the signer signs only true prices"
    if target.description.contract.guessed:
        yield "the numbers that were made up for its arguments are like the real ones"
    if target.world:
        yield "the contracts in its world are as they were scanned, and its mocks are honest"
    if target.trades and target.description.contract.trade is None:
        yield (
            f"{target.updates[0].function.signature} is a pool's trade, which anyone may make; "
            "set trade in [contract] to say so, or to deny it"
        )


def _of_chain(target: Target) -> str:
    blocks = f"its chain has a block every {target.block_time:,} s"
    if target.description.contract.l2 or any(isinstance(each, Sequencer) for each in target.inputs):
        return f"{blocks}, from a sequencer"
    return f"{blocks}, and no sequencer that can stop"
