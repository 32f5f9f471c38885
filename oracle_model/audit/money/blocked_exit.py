"""Can a dead feed that hardly matters stop a liquidation, a repayment or a withdrawal?"""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from oracle_model.audit.money.results import Harm, Learned, MoneyProbe, Tried
from oracle_model.behaviour.money.feeds import Edits, Feed, codes_with, feeds_of
from oracle_model.behaviour.money.moves import Sized
from oracle_model.behaviour.money.plays import Played, Turn, difference, play
from oracle_model.behaviour.money.system import System
from oracle_model.behaviour.money.uses import Use
from oracle_model.findings.severity import Severity

Moves = tuple[Sized, ...]
_CRASHES = (Fraction(1, 2), Fraction(1, 10), Fraction(3))
_FAR = (Fraction(1, 100), Fraction(2))
"""Between these factors, a feed's price changes by about all that it is."""
_HARDLY = 0.01
_HALVINGS = 9


def _search(learned: Learned, tried: Tried) -> Iterator[Harm]:
    system, done = learned.system, set()
    for moves, market in _exits(learned):
        *before, last = moves
        if last.move.name in done or learned.is_spent:
            continue
        exit_ = _Exit(learned, tuple(before), last)
        feeds = exit_.feeds()
        if not feeds:
            continue
        tried.what.append(last.move.name)
        market = exit_.just_far_enough(market)
        idle = [feed for feed in feeds if feed not in market and exit_.is_idle(feed, market)]
        # A withdrawal that follows no feed may still be of the very token that one prices.
        if last.move.gets - system.shares and len(idle) == len(feeds):
            continue
        for feed in idle:
            edits = {**market, feed: None}
            if not exit_.played(edits).works:
                done.add(last.move.name)
                yield Harm(
                    turns=[Turn(tuple(before)), Turn((last,))],
                    consumer=last.move,
                    source=feed.address,
                    cause=f"while {system.name_of(feed.address)} is down",
                    edits=edits,
                )
                break


def _exits(learned: Learned) -> Iterator[tuple[Moves, Edits]]:
    """The moves that end in one, each with the change of the market that it needs."""
    system, feeds = learned.system, dict[Feed, None]()
    uses = [use for use in learned.search.uses if learned.is_a_consumers(use.last)]
    for use in uses:
        feeds |= dict.fromkeys(feeds_of(system, use.moves))
        if _gives_back(system, use):
            yield use.moves, {}
    for feed in feeds:
        for factor in _CRASHES:
            if not learned.is_spent:
                for moves in learned.search.with_codes(codes_with(system, {feed: factor})):
                    if learned.is_a_consumers(moves[-1].move) and _is_about_a_user(moves):
                        yield moves, {feed: factor}


def _gives_back(system: System, use: Use) -> bool:
    """Whether its last move takes out what an earlier one paid in, or pays back what one took.

    A loan of the very token that was paid in leaves more than a tenth of it there.
    """
    last, before = use.last, use.moves[:-1]
    earlier = [sized.move for sized in before if not sized.move.is_a_trade]
    if not (taken := last.gets - system.shares):
        return any(last.pays & move.gets - system.shares for move in earlier)
    paid_in = [token for token in taken if any(token in move.pays for move in earlier)]
    gains = play(system, [Turn(before)]).gains if paid_in else {}
    return any(use.gains.get(token, 0) > gains.get(token, 0) / 10 for token in paid_in)


def _is_about_a_user(moves: Sequence[Sized]) -> bool:
    """A liquidation needs no position of the stranger's own."""
    return len(moves) == 1


class _Exit:
    def __init__(self, learned: Learned, before: Moves, last: Sized) -> None:
        self._system, self._last = learned.system, last
        system = self._system
        actions = play(system, [Turn(before)]).taken[0].actions if before else ()
        self._head = system.head.after(system.transaction(actions))[0]

    def feeds(self) -> list[Feed]:
        with self._system.at(self._head):
            return feeds_of(self._system, [self._last])

    def played(self, edits: Edits) -> Played:
        with self._system.at(self._head):
            return play(self._system, [Turn((self._last,))], codes_with(self._system, edits))

    def just_far_enough(self, market: Edits) -> Edits:
        """The move of the market 1% beyond where the exit begins to work."""
        for feed, factor in market.items():
            assert factor is not None
            works, fails = factor, Fraction(1)
            for _ in range(_HALVINGS):
                middle = (works + fails) / 2
                works, fails = (
                    (middle, fails) if self.played({feed: middle}).works else (works, middle)
                )
            beyond = works * (1 + Fraction(1 if factor > 1 else -1, 100))
            return {feed: Fraction(f"{float(beyond):.4g}")}
        return market

    def is_idle(self, feed: Feed, market: Edits) -> bool:
        """Whether the exit works and pays about the same at any price of this feed."""
        usual = self.played(market)
        for factor in _FAR:
            other = self.played({**market, feed: factor})
            changes = difference(other.gains, usual.gains).items()
            if not usual.works or not other.works:
                return False
            if any(abs(change) > _HARDLY * abs(usual.gains.get(one, 0)) for one, change in changes):
                return False
        return True


blocked_exit = MoneyProbe(
    name="blocked-exit",
    severity=Severity.MEDIUM,
    title="holds money back while a feed that hardly matters is down",
    hazard="a liquidation, a repayment or a withdrawal fails while one source is down, though "
    "under 1% of the amount rests on that source",
    impact="One dead feed freezes positions that it barely prices, and bad debt grows meanwhile.",
    advice="Skip an asset that the position does not hold, and fall back on a last good price.",
    search=_search,
    absent="no liquidation, repayment or withdrawal was seen to read a feed",
)
