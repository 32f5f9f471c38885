"""Can a stranger end richer with no push, while the feeds lag as far as they may?"""

from collections.abc import Iterator
from fractions import Fraction

from oracle_model.audit.money.results import USUAL_DEVIATION, Harm, Learned, MoneyProbe, Tried
from oracle_model.behaviour.money.feeds import Edits, Feed, codes_with, feeds_of
from oracle_model.behaviour.money.moves import Sized
from oracle_model.behaviour.money.plays import Turn, play
from oracle_model.findings.severity import Severity

_SIZES = (3, 10, 30, 100, 300, 600, 900, 1_000)
"""Multiples of a use's first amounts, which are a thousandth of what the contract holds."""
_ROUNDING = 1e-4
"""Of the money that moves."""


def _search(learned: Learned, tried: Tried) -> Iterator[Harm]:
    system, done = learned.system, set()
    for use in learned.search.uses:
        unit = learned.unit_for(use.moves[-1:])
        is_paid_for = any(sized.move.pays for sized in use.moves)
        if unit is None or not is_paid_for or not learned.is_a_consumers(use.last):
            continue
        if use.last.name in done or learned.is_spent or not (feeds := feeds_of(system, use.moves)):
            continue
        tried.what.append(use.last.name)
        trade = _Trade(learned, use.moves, unit)
        least = _ROUNDING * learned.prices.priced({unit: abs(use.gains.get(unit, 0))}, unit)
        usual = trade.gain({})
        if usual > least:  # it pays at the true prices too, so those are not what they seem
            continue
        edits = {feed: factor for feed in feeds if (factor := trade.better_side(feed, usual))}
        if trade.gain(edits) > least:
            size = max(_SIZES, key=lambda size: trade.gain(edits, size))
            done.add(use.last.name)
            yield Harm(
                turns=[Turn(tuple(sized.times(size) for sized in use.moves))],
                consumer=use.last,
                source=next(iter(edits)).address,
                cause="while "
                + " and ".join(
                    f"{system.name_of(feed.address)} is {float(abs(factor - 1)) * 100:.3g}% "
                    f"too {'high' if factor > 1 else 'low'}"
                    for feed, factor in edits.items()
                ),
                edits=edits,
                unit=unit,
            )


class _Trade:
    def __init__(self, learned: Learned, moves: tuple[Sized, ...], unit: bytes) -> None:
        self._learned, self._moves, self._unit = learned, moves, unit

    def gain(self, edits: Edits, size: float = 1) -> float:
        system = self._learned.system
        turn = Turn(tuple(sized.times(size) for sized in self._moves))
        played = play(system, [turn], codes_with(system, edits))
        return self._learned.prices.worth(played.gains, self._unit) if played.works else -1e300

    def better_side(self, feed: Feed, usual: float) -> Fraction | None:
        """The factor by which this feed is off when that helps the stranger, if it ever does."""
        deviation = Fraction(str(self._learned.deviations.get(feed.address, USUAL_DEVIATION)))
        gain, factor = max((self.gain({feed: 1 + off}), 1 + off) for off in (deviation, -deviation))
        return factor if gain > usual else None


feed_arbitrage = MoneyProbe(
    name="feed-arbitrage",
    severity=Severity.MEDIUM,
    title="trades at a feed's price for less than the feed may be off",
    hazard="a stranger ends richer with no push, while each feed is off by its `deviation`, 0.5% "
    "by default",
    impact="Each time that the market moves before a feed does, traders take the difference.",
    advice="Charge a fee above the feeds' deviation, or settle each order at a later round.",
    search=_search,
    absent="no call that pays was seen to read a feed",
)
