"""Pyth's interface, which gives one price for every id."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from oracle_model.chain.abi import selector, word
from oracle_model.chain.arguments import account
from oracle_model.chain.artifacts import Artifact
from oracle_model.chain.bundled import mock
from oracle_model.chain.calls import Message
from oracle_model.filters.fixed_point import rescale
from oracle_model.inputs.base import (
    REVERTING,
    Clue,
    Fault,
    Input,
    Quote,
    Show,
    Site,
    Surroundings,
    decimals_of,
    heartbeat_of,
)
from oracle_model.tables import Table

_PUBLISH, _HALT = selector("publish(int64,uint64,int32,int256)"), selector("halt()")
_MAINNET_VALID_SECONDS = 60
_SOUND_CONFIDENCE, _WIDE_CONFIDENCE = 5, 9_000
"""In basis points of the price. The first is usual for a liquid asset."""
_MORE_DECIMALS = {"finer": 2, "coarser": -2}


@dataclass(frozen=True, kw_only=True)
class Pyth(Input):
    kind = "pyth"
    keys = ("decimals", "heartbeat", "address")
    conditions = {  # noqa: RUF012
        REVERTING: "reverts",
        "uncertain": "is uncertain by 90%",
        "finer": "has two more decimals",
        "coarser": "has two decimals fewer",
    }
    probes = ("pyth-confidence", "pyth-exponent")
    clues = (
        Clue(
            functions=(
                *("getPriceUnsafe(bytes32)", "getPriceNoOlderThan(bytes32,uint256)"),
                *("getEmaPriceUnsafe(bytes32)", "getEmaPriceNoOlderThan(bytes32,uint256)"),
                "getPrice(bytes32)",
            ),
            names="pyth",
            keys={"decimals": 8},
        ),
    )

    @classmethod
    def parse(cls, id_: str, table: Table, around: Surroundings) -> Self:
        return cls(
            id=id_,
            decimals=decimals_of(table, 8),
            heartbeat=heartbeat_of(table),
            address=account(table, "address"),
        )

    @property
    def dated(self) -> bool:
        return True

    @property
    def showable(self) -> range:
        return range(-(2**63), 2**63)

    @property
    def faults(self) -> tuple[Fault, ...]:
        words = "Pyth's confidence interval is 90% of it"
        exponents = {
            "finer": "Pyth's exponent is lower by two",
            "coarser": "Pyth's exponent is higher by two",
        }
        return (
            Fault(probe="pyth-confidence", words=words, condition="uncertain"),
            *(
                Fault(probe="pyth-exponent", words=text, condition=name, is_sound=True)
                for name, text in exponents.items()
            ),
        )

    @property
    def artifacts(self) -> tuple[Artifact, ...]:
        return (mock("MockPyth"),)

    def deploy(self, site: Site) -> dict[str, bytes]:
        return {self.id: site.place("MockPyth", self.address)}

    def open(self, site: Site, addresses: Mapping[str, bytes], answer: int, steps: int) -> None:
        code, pyth = mock("MockPyth"), addresses[self.id]
        site.call(code, pyth, "open", self.heartbeat or _MAINNET_VALID_SECONDS)
        site.call(code, pyth, "publish", *self._fields(Quote(answer)))

    def show(self, addresses: Mapping[str, bytes]) -> Show:
        pyth = addresses[self.id]

        def publish(quote: Quote) -> Message:
            if quote.condition == REVERTING:
                return pyth, _HALT
            return pyth, _PUBLISH + b"".join(map(word, self._fields(quote)))

        return publish

    def _fields(self, quote: Quote) -> tuple[int, ...]:
        """The price, its confidence, its exponent and its age."""
        points = _WIDE_CONFIDENCE if quote.condition == "uncertain" else _SOUND_CONFIDENCE
        decimals = self.decimals + _MORE_DECIMALS.get(quote.condition, 0)
        answer = rescale(quote.answer, self.decimals, decimals)
        if answer not in self.showable or rescale(answer, decimals, self.decimals) != quote.answer:
            answer, decimals = quote.answer, self.decimals  # no other exponent gives this price
        return answer, abs(answer) * points // 10_000, -decimals, quote.age
