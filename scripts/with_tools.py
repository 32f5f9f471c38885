"""Run a command with the kit's pinned Anvil and solc where Ape and forge look for them.

python scripts/with_tools.py ape test -o addopts= tests/ape
python scripts/with_tools.py forge test --root findings/MyOracle-1a2b3c4d
"""

import os
import sys
from pathlib import Path

from oracle_model.errors import OracleModelError
from oracle_model.toolchain import npm, tools

SOLHINT_VERSION = "6.2.4"


def main(program: str, *arguments: str) -> None:
    solc = tools.solc_launcher()
    folders = [str(tools.anvil().parent), str(Path(sys.executable).parent), os.environ["PATH"]]
    environment = os.environ | {
        "PATH": os.pathsep.join(folders),
        "SOLCX_BINARY_PATH": str(solc.parent),
        "FOUNDRY_SOLC": str(solc),
        "FOUNDRY_OFFLINE": "true",
    }
    command = [program]
    if program == "forge":
        command = [str(tools.forge())]
    elif program == "solhint":
        solhint = tools.npm_package("solhint", SOLHINT_VERSION) / "solhint.js"
        command = [str(npm.node()), str(solhint)]
    os.execvpe(command[0], [*command, *arguments], environment)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except (OracleModelError, OSError) as error:
        sys.exit(f"error: {error}")
