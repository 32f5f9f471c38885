"""A contract has the functions, events and errors that the other claims cover, and no others."""

from typing import Any

from oracle_model.prove.claims.base import FilterClaims
from oracle_model.prove.code.subjects import Subject
from oracle_model.prove.symbolic.paths import Path

_ROUND = "(uint80,int256,uint256,uint256,uint80)"
_SHARED = (
    "function update() writes (bool)",
    f"function latestRoundData() reads {_ROUND}",
    f"function getRoundData(uint80) reads {_ROUND}",
    "function latestAnswer() reads (int256)",
    "function decimals() reads (uint8)",
    "function version() reads (uint256)",
    "function description() reads (string)",
    "function feed() reads (address)",
    "event Sampled(uint256)",
    "error InvalidTiming(uint256,uint256,uint256)",
    "error InvalidFeedDecimals(uint8)",
    "error FutureFeed(uint256,uint256)",
    "error StaleFeed(uint256,uint256)",
    "error NonPositiveAnswer(int256)",
    "error AnswerOutOfRange(int256)",
    "error NotReady(uint256,uint256)",
    "error StaleValue(uint256,uint256)",
    "error NonPositiveValue(int256)",
    "error RoundNotKept(uint80,uint80)",
)
_TIMING = ("uint256",) * 3
_EFFECTS = {"view": "reads", "pure": "reads", "nonpayable": "writes", "payable": "takes ether"}


def has_its_interface(claims: FilterClaims, path: Path, subject: Subject) -> None:
    subject.settings(path)
    types = zip(subject.setting_names, (*claims.getter_types, *_TIMING), strict=True)
    covered = {
        *_SHARED,
        f"constructor ({','.join(('address', *claims.parameter_types, *_TIMING))}) writes",
        *(f"function {name}() reads ({kind})" for name, kind in types),
        *(f"error {each}" for each in claims.errors),
    }
    found = set(map(_in_words, subject.trees.abi(subject.contract)))
    missing, more = (", ".join(sorted(each)) for each in (covered - found, found - covered))
    path.prove(not missing, f"it lacks {missing}" + (f", and has {more}," if more else ""))
    path.prove(not more, f"no claim covers {more}", refutes=False)


def only_update_writes(path: Path, subject: Subject) -> None:
    """No function but `update()` can write. The induction over the contract's state needs this."""
    subject.settings(path)
    for entry in subject.trees.abi(subject.contract):
        writes = entry.get("stateMutability") in ("nonpayable", "payable")
        if writes and entry["type"] != "constructor":
            is_update = entry.get("name") == "update" and not entry["inputs"]
            path.prove(is_update, f"its {entry.get('name', entry['type'])} may write too")


def _in_words(entry: dict[str, Any]) -> str:
    def listed(key: str) -> str:
        kinds = (each["type"] + " indexed" * each.get("indexed", False) for each in entry[key])
        return f"({','.join(kinds)})"

    words = [entry["type"], entry.get("name", "") + (listed("inputs") if "inputs" in entry else "")]
    words += ["anonymous"] if entry.get("anonymous") else []
    words += [_EFFECTS[entry["stateMutability"]]] if "stateMutability" in entry else []
    words += [listed("outputs")] if entry.get("outputs") else []
    return " ".join(words)
