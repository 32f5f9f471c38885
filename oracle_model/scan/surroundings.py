"""What a client's test finds around it: copies of data files, and variables from an example."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from oracle_model.chain.forks import Fork
from oracle_model.files import MEBIBYTE
from oracle_model.toolchain.client_files import is_visible
from oracle_model.toolchain.projects import Project

_EXAMPLES = (".env.example", ".env.sample", ".env.template")
_ASSIGNMENT = re.compile(
    r"""(?m)^[ \t]*(?:export[ \t]+)?([A-Za-z_]\w*)[ \t]*=[ \t]*"""
    r"""(?:"([^"\n]*)"|'([^'\n]*)'|((?:[^\s#][^\n]*?)?)(?=[ \t]*$|[ \t]+#|(?<=[ \t=])#))""",
    re.ASCII,
)
_SETS_FORGE = re.compile("foundry|dapp|forge|rust|svm", re.IGNORECASE)
_ANY_KEY = "0x" + "11" * 32
_NAMES_A_KEY = re.compile(r"\w*(PRIVATE_?KEY|(?<![A-Z])PK(?![A-Z]))\w*", re.ASCII)
_NAMES_A_NODE = re.compile(r"[A-Z\d_]*(RPC|URL|URI|ALCHEMY|INFURA|API_?KEY|FORK|BLOCK)[A-Z\d_]*")
_DATA = (".json", ".toml", ".yaml", ".yml", ".csv", ".txt", ".hex", ".bin", ".bytecode", ".abi")
_NAMED_AS_A_SECRET = re.compile(
    r"secret|mnemonic|keystore|credential|password|private|(\b|_)(keys?|env|wallets?|seed)(\b|_)",
    re.IGNORECASE,
)
_BUILT = ("node_modules", "out", "cache", "artifacts", "build", "typechain-types", "findings")
_LARGEST_FILE, _MOST_BYTES = 16 * MEBIBYTE, 128 * MEBIBYTE


def example_variables(project: Project, strings: Sequence[str], fork: Fork | None) -> str:
    """A .env with the values of the project's .env.example, but for those that set forge up.

    Each private key that it or one of the test's `strings` names gets a made-up value, if need be.
    On a fork, so does each node's address, which is then not used.
    """
    values: dict[str, str] = {}
    for file in (project.root / each for each in _EXAMPLES):
        if not values and file.is_file() and not project.bounds.refusal(file):
            for name, *forms in _ASSIGNMENT.findall(project.bounds.read(file, MEBIBYTE)):
                if not _SETS_FORGE.match(name):
                    values[name] = "".join(forms)
    for name in filter(_NAMES_A_KEY.fullmatch, [*values, *strings]):
        if not re.fullmatch(r"0x0*[1-9a-fA-F][0-9a-fA-F]*|[1-9]\d*", values.get(name, "")):
            values[name] = _ANY_KEY
    for name in filter(_NAMES_A_NODE.fullmatch, strings if fork else ()):
        if not values.get(name):
            values[name] = str(fork.block) if fork and "BLOCK" in name else "unused"
    escaped = {name: re.sub(r'["\\]|\$(?!\{)', r"\\\g<0>", each) for name, each in values.items()}
    return "".join(f'{name}="{each}"\n' for name, each in escaped.items() if "\0" not in each)


def copy_data(project: Project, strings: Iterable[str], copy: Path) -> None:
    """Copy the project's data files, and those of its libraries that one of the strings names."""
    room = _MOST_BYTES
    for file in dict.fromkeys([*_named_files(project, strings), *_own_files(project)]):
        if _is_data(file, project) and (size := file.stat().st_size) <= min(room, _LARGEST_FILE):
            room -= size
            place = copy / file.relative_to(project.root)
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, place)


def _own_files(project: Project) -> Iterator[Path]:
    def enters(path: Path) -> bool:
        return is_visible(path) and path.name not in _BUILT and path not in project.library_folders

    return project.bounds.files_under(project.root, enters)


def _named_files(project: Project, strings: Iterable[str]) -> Iterator[Path]:
    for string in strings:
        # forge takes "File.sol:Name" for "File.sol/Name.json", and "File.sol" for its namesake.
        if artifact := re.fullmatch(r"(.*?([^/]*)\.(?:sol|vy))(?::(\w+))?", string):
            string = f"{artifact[1]}/{artifact[3] or artifact[2]}.json"
        if "\0" in string or not string.endswith(_DATA):
            continue
        # A path may follow vm.projectRoot(), or start from the folder of artifacts.
        for home in (project.root, project.root / project.forge["out"]):
            file = Path(os.path.normpath(home / string.lstrip("/")))
            if file.is_relative_to(project.root) and os.path.isfile(file):  # noqa: PTH113
                yield file


def _is_data(file: Path, project: Project) -> bool:
    """Nothing hidden, nothing from outside, and nothing that is named as a secret."""
    bounds, real = project.bounds, file.resolve()
    if file.suffix not in _DATA or bounds.refusal(file) or not bounds.is_within(file):
        return False
    parts = {*file.relative_to(project.root).parts, *Path(os.path.relpath(real, bounds.root)).parts}
    hidden = (each for each in parts if each.startswith(".") and each not in ("..", ".pnpm"))
    return not any(hidden) and not any(map(_NAMED_AS_A_SECRET.search, parts))
