"""Write the lock file of each npm package that the kit installs by itself.

python scripts/pin_tools.py

Run it after changing a tool's version. A lock holds versions and integrity hashes, and no address.
"""

import json
import tempfile
from pathlib import Path

from with_tools import SOLHINT_VERSION

from oracle_model.inputs.erc4626 import OPENZEPPELIN_VERSION
from oracle_model.pools.packages import UNISWAP_VERSION
from oracle_model.simulate.replays.morpho import MORPHO_SOLC, MORPHO_VERSION
from oracle_model.toolchain import npm, tools

PACKAGES = (
    *(
        (f"@foundry-rs/{tool}-{system}-{processor}", tools.FOUNDRY_VERSION)
        for tool in ("anvil", "forge")
        for system in ("linux", "darwin")
        for processor in ("amd64", "arm64")
    ),
    ("ganache", tools.GANACHE_VERSION),
    ("solc", tools.SOLC_VERSION),
    ("solc", MORPHO_SOLC),
    ("solhint", SOLHINT_VERSION),
    ("@uniswap/v2-core", UNISWAP_VERSION),
    ("@uniswap/v3-core", UNISWAP_VERSION),
    ("@openzeppelin/contracts", OPENZEPPELIN_VERSION),
    ("@morpho-org/morpho-blue", MORPHO_VERSION),
)
_KEPT = (
    *("name", "version", "integrity", "inBundle", "optional", "peer", "os", "cpu"),
    *("dependencies", "optionalDependencies", "bundleDependencies"),
    *("peerDependencies", "peerDependenciesMeta"),
)


def lock_of(name: str, version: str) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        # With --force, npm also resolves a package that is for another platform.
        words = ["install", "--package-lock-only", "--force", "--save-exact", f"{name}@{version}"]
        npm.run(words, Path(scratch)).check_returncode()
        packages = json.loads(Path(scratch, "package-lock.json").read_text())["packages"]
    lines = [
        f"{json.dumps(path)}: {json.dumps({key: entry[key] for key in _KEPT if key in entry})}"
        for path, entry in packages.items()
    ]
    return '{"lockfileVersion": 3, "packages": {\n' + ",\n".join(lines) + "\n}}\n"


def main() -> None:
    locks = {npm.lock_file(*package): lock_of(*package) for package in PACKAGES}
    for old in npm.LOCKS.glob("*.json"):
        old.unlink()
    for path, text in locks.items():
        path.write_text(text)


if __name__ == "__main__":
    main()
