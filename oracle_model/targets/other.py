"""The contract that a target is compared with: another target, or itself at a git revision."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from oracle_model.chain.worlds import World
from oracle_model.errors import InputError
from oracle_model.tables import read_toml, shown
from oracle_model.targets.description import DeploymentDescription, Description
from oracle_model.targets.loader import load_target, target_of
from oracle_model.targets.reading import read_description
from oracle_model.targets.target import Target
from oracle_model.toolchain.code import KIT, locate
from oracle_model.toolchain.revisions import Revision, checked_out

_FILE_KEYS = ("source", "artifact", "abi", "bytecode")
_Deployed = TypeVar("_Deployed", bound=DeploymentDescription)


@dataclass(frozen=True)
class Other:
    target: Target
    revision: Revision | None = None

    @property
    def name(self) -> str:
        """Such as "Vault at HEAD~1"."""
        if self.revision:
            return f"{self.target.name} at {self.revision.name}"
        path = self.target.path
        return f"{self.target.name} of {path.name}" if path else self.target.name


@contextmanager
def other_than(target: Target, name: str) -> Iterator[Other]:
    """`name` is a target's file if there is such a file, and otherwise a git revision."""
    if name.endswith(".toml") or _is_a_file(name):
        yield Other(replace(load_target(Path(name)), fork=target.fork))
        return
    file = target.code.file
    is_the_kits = str(target.description.contract.code.get("source")).startswith(KIT)
    if file is None or is_the_kits or target.path is None or (target.address and not target.world):
        raise InputError(
            f"{shown(name)} is no file, and {target.name} is not built from a file of yours, so it "
            "has no revisions; give --against another target"
        )
    with checked_out(name, file) as revision:
        try:
            old = _at(revision, target, target.path)
        except InputError as error:
            reason = str(error).replace(str(revision.copy), str(revision.repository))
            raise InputError(f"at {name}: {reason}") from None
        yield Other(old, revision)


def _is_a_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except (OSError, ValueError):
        return False


def _at(revision: Revision, target: Target, path: Path) -> Target:
    """By the target's file as it was then or, if it was not there, as it is now."""
    stated, folder = target.description, path.parent
    if (old_file := revision.in_the_copy(path)) in revision.files and not old_file.is_symlink():
        stated = read_description(read_toml(old_file))
    dependencies = stated.dependencies and tuple(
        _with_copied_code(revision, dependency, folder) for dependency in stated.dependencies
    )
    description: Description = replace(
        stated,
        contract=_with_copied_code(revision, stated.contract, folder),
        dependencies=dependencies,
        # A model in Python is a program, and none is needed.
        model=stated.model if "oracle" in (stated.model or {}) else None,
    )
    old = replace(target_of(description, folder), path=path, fork=target.fork)
    return replace(old, world=_of_the_copy(revision, old.world)) if old.world else old


def _with_copied_code(revision: Revision, stated: _Deployed, folder: Path) -> _Deployed:
    def copied(text: object) -> str:
        return str(revision.in_the_copy(locate(str(text), folder)))

    code: dict[str, Any] = dict(stated.code)
    for key in _FILE_KEYS:
        if isinstance(code.get(key), str) and not code[key].startswith((KIT, "npm:")):
            file = Path(copied(code[key]))
            is_its_own = stated.id is None
            if is_its_own and file.resolve() not in revision.files:
                raise InputError(f"there is no {revision.in_the_repository(file)}")
            code[key] = str(file)
    if isinstance(code.get("search_paths"), list):
        code["search_paths"] = list(map(copied, code["search_paths"]))
    if isinstance(code.get("remappings"), list):
        parts = (str(entry).partition("=") for entry in code["remappings"])
        code["remappings"] = [
            f"{prefix}={copied(place)}{'/' * place.endswith('/')}" for prefix, _, place in parts
        ]
    return replace(stated, code=code)


def _of_the_copy(revision: Revision, world: World) -> World:
    """The world with the copy's test as its maker, so that it can be made again from that."""
    maker = world.maker
    if maker is None:
        raise InputError("its world was made by no test, so it cannot be made from other source")

    def copied(name: str) -> str:
        return str(revision.in_the_copy(world.folder / name))

    hashes: Mapping[str, str] = {copied(name): hash_ for name, hash_ in maker.hashes.items()}
    moved = {"project": copied(maker.project), "file": copied(maker.file), "hashes": hashes}
    return replace(world, maker=msgspec.structs.replace(maker, **moved))
