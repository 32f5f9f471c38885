"""Can a stranger move a price, use a contract that follows it, move it back, and end richer?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain

from oracle_model.audit.money.attack import Attack, Moves, Timing
from oracle_model.audit.money.results import Harm, Learned, MoneyProbe, Tried
from oracle_model.audit.money.tuning import Scored, Tuner
from oracle_model.behaviour.money.feeds import codes_with, feeds_of
from oracle_model.behaviour.money.moves import Move, Sized
from oracle_model.behaviour.money.others import calls_of_others
from oracle_model.behaviour.money.plays import Turn, play
from oracle_model.behaviour.money.system import System
from oracle_model.behaviour.money.uses import Use
from oracle_model.findings.severity import Severity

_HELD_FOR = (1, 25, 150)
_SAMPLES = (1, 8)
_UNLOCKING_PUSHES = (3_000, 300)
"""Multiples of a push's first amount, at which a call that has failed is tried again."""
_LEAST_SHARE = 0.021
"""Of what the consumer pays out. Less is what a band or a limit on slippage allows."""
_ONE_PERCENT_MORE = Fraction(101, 100)


def _search(learned: Learned, tried: Tried) -> Iterator[Harm]:
    """The best attack on each function. Those within a transaction are tried first."""
    system, prices, attacks = learned.system, learned.prices, list(_attacks(learned))
    best: dict[str, tuple[float, Harm]] = {}
    further = _around_others(learned), _with_a_feed_down(learned), _over_time(learned, attacks)
    for attack, undo in chain(attacks, *further):
        name, is_plain = attack.consumer.name, attack.is_plain
        unit = learned.unit_for([*attack.push, *attack.use])
        if learned.is_spent:
            break
        if unit is None or (name in best and not is_plain):
            continue
        with system.at(system.head.with_codes(codes_with(system, attack.edits))):
            found = _tuned(learned, attack, Tuner(learned, unit, undo), tried)
        earlier = best.get(name)
        price = prices.of(earlier[1].unit or unit, unit) if earlier else None
        if found and (earlier is None or (price and found[0] > 1.01 * earlier[0] * price)):
            best[name] = found
    yield from (harm for _, harm in best.values())


def _tuned(
    learned: Learned, attack: Attack, tuner: Tuner, tried: Tried
) -> tuple[float, Harm] | None:
    """The attack at its best amounts and its gain, if that is a hazard."""
    name, unit, scored = attack.consumer.name, tuner.unit, tuner.best(attack)
    if scored is None:
        return None
    tried.what.append(f"{name} after {attack.push[-1].move.name}")
    if scored.gain <= 0 or _is_a_feeds_price(learned, scored.attack, unit):
        return None
    if (share := _share_of_the_payout(learned, scored, unit)) < _LEAST_SHARE:
        tried.small_gains.append(f"{share:.2%} of what {name} pays out")
        return None
    cause = _cause(scored.attack)
    if attack.dead_feed:
        cause += f", while {learned.system.name_of(attack.dead_feed.address)} is down"
    return scored.gain, Harm(
        turns=scored.attack.turns(in_full=True),
        consumer=attack.consumer,
        source=attack.push[-1].move.contract.address,
        cause=cause,
        edits=attack.edits,
        unit=unit,
        unearned=tuner.unearned(scored.attack),
    )


def _around_others(learned: Learned) -> Iterator[tuple[Attack, Move | None]]:
    """A push before someone else's call, which then trades at a loss or leaves a wrong figure."""
    system, uses = learned.system, learned.search.uses
    pushes = [(push, undo) for push, undo in _pushes(uses) if push.last.is_a_trade]
    shortest = {use.last.name: use.moves for use in reversed(uses) if len(use.moves) > 1}
    for theirs in filter(learned.is_a_consumers, calls_of_others(system, learned.search)):
        call = Sized(theirs, 0)
        for push, undo in pushes:
            # Whoever joins a pool takes its price as it is.
            is_their_pool = undo and push.last.contract is theirs.contract
            if is_their_pool or not _sees(system, theirs, push.last):
                continue
            if undo and _may_pay(learned, (call,), 0, push):
                yield Attack(use=(call,), place=0, push=push.moves), undo
            for *before, last in shortest.values():
                if last.move.gets - system.shares and _sees(system, last.move, theirs):
                    yield (
                        Attack(use=(*before, call, last), place=len(before), push=push.moves),
                        undo,
                    )


def _with_a_feed_down(learned: Learned) -> Iterator[tuple[Attack, Move | None]]:
    """A call that still works then may fall back on a pool's price, or drop its limit."""
    system, uses = learned.system, learned.search.uses
    swaps = [(push, undo) for push, undo in _pushes(uses) if undo and push.last.is_a_trade]
    shortest = {use.last.name: use.moves for use in reversed(uses) if use.last.writes}
    for use in shortest.values():
        consumer, place = use[-1].move, len(use) - 1
        if not swaps or not learned.is_a_consumers(consumer):
            continue
        for feed in feeds_of(system, use):
            if play(system, [Turn(use)], codes_with(system, {feed: None})).works:
                for push, undo in swaps:
                    if _may_pay(learned, use, place, push):
                        yield Attack(use=use, place=place, push=push.moves, dead_feed=feed), undo


def _attacks(learned: Learned) -> Iterator[tuple[Attack, Move | None]]:
    """Each push with each use that may follow it, and with the move that undoes it."""
    search = learned.search
    updates = [update.move for update in search.updates]
    sees = partial(_sees, learned.system)
    for push, undo in _pushes(search.uses):
        uses = [use.moves for use in search.uses]
        if push.moves[0].move.scale:
            for size in _UNLOCKING_PUSHES:
                uses += search.after([sized.times(size) for sized in push.moves])
        own_kinds = (push.last.kind, undo and undo.kind)
        reaching = [push.last, *(update for update in updates if sees(update, push.last))]
        for use in {tuple(sized.move.name for sized in use): use for use in uses[::-1]}.values():
            for place, (move, *_) in enumerate(use):
                is_its_deposit = any(sized.move.kind == push.last.kind for sized in use[:place])
                if move.kind in own_kinds or is_its_deposit or not learned.is_a_consumers(move):
                    continue
                is_reached = any(sees(move, earlier) for earlier in reaching)
                if is_reached and _may_pay(learned, use, place, push):
                    yield Attack(use=use, place=place, push=push.moves), undo


def _sees(system: System, move: Move, earlier: Move) -> bool:
    """Whether it reads what the earlier one writes, and more than a payment itself must read."""
    shared = {address for address, _ in move.reads & earlier.writes}
    if shared - system.funds.keys():
        return True
    return any(token in shared and owner != system.stranger for token, owner in move.balances_asked)


def _may_pay(learned: Learned, use: Moves, place: int, push: Use) -> bool:
    """Whether the use ends in a payment, or trades in the pool as a treasury does."""
    if use[-1].move.gets - learned.system.shares:
        return True
    trades = use[place].move.writes & push.last.writes and not use[place].move.pays
    return bool(trades and push.last.gets) and place == len(use) - 1


def _pushes(uses: Sequence[Use]) -> Iterator[tuple[Use, Move | None]]:
    """Swaps, gifts and deposits, and whatever calls the stranger back."""
    moves = [use.last for use in uses]
    for use in uses:
        push = use.last
        if len(use.moves) == 1 and push.scale:
            undos = [
                move
                for move in moves
                if move.contract is push.contract
                and move.pays == push.gets
                and len(move.pays) == 1
                and move.gets & push.pays
            ]
            if undos or not push.calls_back:
                yield use, next(iter(undos), None)
        if push.calls_back and (len(use.moves) > 1 or not push.scale):
            yield use, None


def _over_time(
    learned: Learned, attacks: Sequence[tuple[Attack, Move | None]]
) -> Iterator[tuple[Attack, Move | None]]:
    """For an average: the swap is sampled by an update, or held for some blocks."""
    for attack, undo in attacks:
        if undo is None or not undo.scale or not attack.use[-1].move.gets:
            continue
        writes, reads = attack.push[-1].move.writes, attack.consumer.reads
        updates = [
            update
            for update in learned.search.updates
            if update.move.reads & writes and update.move.writes & reads
        ]
        timings = [Timing(samples=count, update=update) for update in updates for count in _SAMPLES]
        for blocks in _HELD_FOR:
            timings += [Timing(blocks=blocks, update=one) for one in updates] or [Timing(blocks)]
        yield from ((replace(attack, timing=timing), undo) for timing in timings)


def _share_of_the_payout(learned: Learned, scored: Scored, unit: bytes) -> float:
    system, consumer = learned.system, scored.attack.consumer.contract
    last = play(system, scored.attack.turns()).taken[-1]
    other = scored.attack.consumer.other
    with system.at(last.head_after(system)):
        lost = {
            token: max(held - (system.balance(token, consumer.address) or 0), 0)
            for token, held in consumer.holdings.items()
        }
    if other and other.pays:  # it is measured against all that they have paid in
        lost = dict(other.pays)
    return scored.gain / max(learned.prices.priced(lost, unit), scored.gain)


def _is_a_feeds_price(learned: Learned, attack: Attack, unit: bytes) -> bool:
    """Whether the push only brings a pool that stood at a wrong price up to a feed's.

    A feed then limits what is paid after the push, and not before it, and more than covers it.
    """
    system, small = learned.system, attack.with_use(0.01)
    paid = {token for sized in attack.use for token in sized.move.pays} - system.shares
    if len(paid) != 1 or not attack.is_plain:
        return False
    (collateral,) = paid
    pushed = [Turn((*small.use[: small.place], *small.push)), Turn(small.use[small.place :])]
    feeds = feeds_of(system, [sized for turn in pushed for sized in turn.moves])

    def rate(turns: Sequence[Turn], codes: dict[bytes, bytes]) -> float:
        """What is paid out for each whole token of collateral."""
        gains, apart = play(system, turns, codes).gains, play(system, [Turn(small.push)]).gains
        own = {
            token: (gains.get(token, 0) - apart.get(token, 0) * (len(turns) > 1))
            / system.unit(token)
            for token in (unit, collateral)
        }
        return own[unit] / -own[collateral] if own[collateral] < 0 else 0

    def follows(turns: Sequence[Turn], codes: dict[bytes, bytes]) -> bool:
        usual = rate(turns, {})
        return usual > 0 and abs(rate(turns, codes) / usual - 1) > 0.005

    edits = ({feed: _ONE_PERCENT_MORE} for feed in feeds)
    limits = [
        feed.price
        for edit in edits
        for feed in edit
        if follows(pushed, codes := codes_with(system, edit))
        and not follows([Turn(small.use)], codes)
    ]
    prices = [*limits, *(1 / price for price in limits)]
    prices += [price / feed.price for price in limits for feed in feeds]
    return any(0.1 < rate(pushed, {}) / price < 1.02 for price in prices)


def _cause(attack: Attack) -> str:
    name, timing = attack.push[-1].move.name, attack.timing
    if other := attack.consumer.other:
        return f"when {other.role} calls it after {name}"
    if attack.is_in_a_callback:
        return f"within a callback of {name}"
    if timing.blocks:
        return f"after {name}, repeated for {timing.blocks} block{'s' * (timing.blocks > 1)}"
    if timing.update:
        return f"after {timing.update.move.name} has sampled {name}"
    return f"after {name}"


profit = MoneyProbe(
    name="profit",
    severity=Severity.HIGH,
    title="pays a stranger who moves a price",
    hazard="a stranger moves a price, uses the consumer, moves the price back, and ends richer",
    impact="Anyone with a flash loan, or with that capital, takes this from its other users.",
    advice="Take the price from a feed or a long average of a deep pool, and count no gift.",
    search=_search,
    absent="no payment was seen to follow a swap, a gift or a deposit",
)
