"""Choosing a compiler's version, and an EVM version that it knows."""

import re
from collections.abc import Sequence

from semantic_version import NpmSpec, Version

from oracle_model.toolchain.tools import SOLC_VERSION

_LAST_SOLC_PATCH = {8: Version(SOLC_VERSION).patch, 7: 6, 6: 12}
SOLC_RELEASES = tuple(
    f"0.{minor}.{patch}"
    for minor, last in _LAST_SOLC_PATCH.items()
    for patch in range(last, -1, -1)
)
"""The newest first."""
VYPER_RELEASES = ("0.4.3", "0.4.2", "0.4.1", "0.4.0", "0.3.10", "0.3.9", "0.3.8")
"""Those that run on Python 3.11, the newest first."""

NEWEST_EVM = "osaka"
_FIRST_SOLC_FOR = {
    NEWEST_EVM: "0.8.29",
    "prague": "0.8.27",
    "cancun": "0.8.24",
    "shanghai": "0.8.20",
    "paris": "0.8.18",
    "london": "0.8.7",
    "berlin": "0.8.5",
    "istanbul": "0.5.14",
}
EVM_VERSIONS = tuple(_FIRST_SOLC_FOR)
"""The newest first."""


def newest_within(ranges: Sequence[str], releases: Sequence[str]) -> str | None:
    """The newest release that every pragma's range allows. A pinned one is taken as it is."""
    for text in ranges:
        if pinned := re.fullmatch(r"\s*=*\s*(\d+\.\d+\.\d+)\s*", text):
            return pinned[1]
    try:
        specs = [NpmSpec(_as_npm_range(text)) for text in ranges]
    except ValueError:
        return None
    return next((each for each in releases if all(Version(each) in spec for spec in specs)), None)


def _as_npm_range(text: str) -> str:
    """Vyper also takes Python's way of writing a range, and solc takes spaces anywhere."""
    text = text.replace("~=", "~").replace("==", "=").replace(",", " ")
    text = re.sub(r"([<>=^~]+)\s*", r" \1", text)
    return " ".join(text.split())


def evm_version_for(solc: str, wanted: str) -> str:
    """The wanted EVM version or, as forge does, the newest before it that this solc knows."""
    if wanted not in EVM_VERSIONS:
        return wanted
    older = EVM_VERSIONS[EVM_VERSIONS.index(wanted) :]
    return next(name for name in older if Version(solc) >= Version(_FIRST_SOLC_FOR[name]))
