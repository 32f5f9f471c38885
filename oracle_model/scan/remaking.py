"""Making a target's world again, once the source that it was built from has changed."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from oracle_model.chain.forks import Fork
from oracle_model.chain.worlds import World
from oracle_model.errors import InputError
from oracle_model.scan.clients import client_of
from oracle_model.scan.layout import Scope, layouts_in
from oracle_model.scan.parsing import parse
from oracle_model.scan.running import Batch, world_after
from oracle_model.targets.other import Other, other_than
from oracle_model.targets.target import Target
from oracle_model.toolchain.solidity import ProjectBuilder


def with_current_world(target: Target) -> Target:
    """The target in the world that its test leaves today, so that a fix anywhere counts."""
    if target.world is None:
        return target
    used = [target.address, *(source.address or source.taps for source in target.inputs)]
    world = current_world(target.world, target.fork, [at for at in used if isinstance(at, bytes)])
    return target if world is target.world else replace(target, world=world)


@contextmanager
def current_other(target: Target, name: str) -> Iterator[Other]:
    """The contract to compare a target with, in the world that its own source makes."""
    with other_than(target, name) as other:
        yield replace(other, target=with_current_world(other.target))


def current_world(world: World, fork: Fork | None, used: Iterable[bytes]) -> World:
    """Raises InputError if another contract now stands at one of the `used` addresses."""
    if world.maker is None or world.changed_file is None:
        return world
    maker = world.maker
    root, file = (
        Path(os.path.normpath(world.folder / name)) for name in (maker.project, maker.file)
    )
    try:
        if not root.is_dir():
            raise InputError(f"there is no folder {root}")
        layout = next(layouts_in(root, Scope()))
        parsed = parse(ProjectBuilder(layout.project), [file])
        outline = next((found for found in parsed.outlines if found.name == maker.name), None)
        if outline is None:
            raise InputError(parsed.failures.get(file, "it is gone"))
        client = client_of(layout, outline, file, parsed.choices[outline.unit], ())
        tests = tuple(step.removesuffix("()") for step in maker.steps if step not in client.steps)
        batch = Batch(
            project=layout.project,
            clients=[replace(client, tests=tests)],
            sources=frozenset(map(Path.resolve, (*layout.sources, *layout.strays))),
            deadline=math.inf,
            folder=world.folder,
            fork=fork,
        )
        current = world_after(batch)
    except InputError as error:
        raise InputError(
            f"{world.changed_file} has changed, and {maker.name} cannot be run again: {error}"
        ) from None
    for address in used:
        if address in world.abis and current.name_of(address) != world.name_of(address):
            raise InputError(
                f"{maker.name} no longer puts {world.name_of(address)} at the same address; "
                "scan again"
            )
    return replace(current, calls=world.calls)
