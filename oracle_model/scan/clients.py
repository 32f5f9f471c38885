"""Choosing the tests and scripts to build: those that deploy a contract that may be an oracle."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from oracle_model.errors import InputError
from oracle_model.scan.candidates import CONTRACT, Candidate
from oracle_model.scan.layout import Layout
from oracle_model.scan.outlines import Outline, TestFunction
from oracle_model.scan.parsing import parse
from oracle_model.scan.results import Skipped
from oracle_model.toolchain.abi import Abi
from oracle_model.toolchain.imports import without_comments
from oracle_model.toolchain.solidity import Choices, ProjectBuilder

_DEPLOYS_NO_ORACLE = "it deploys none of the project's oracles, so it was not run"
_MOST_TESTS = 12
"""How many tests of each test contract are run, to see how the system is used."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Client:
    """A test contract or a script."""

    outline: Outline
    file: Path
    choices: Choices
    steps: tuple[str, ...]
    """The functions that set its world up."""
    tests: tuple[str, ...]
    loads: tuple[Path, ...]
    """The project's files whose contracts it may load by name, as with deployCode."""
    deploys: frozenset[Candidate]

    @property
    def name(self) -> str:
        return self.outline.name


def clients_of(
    layout: Layout, builder: ProjectBuilder, candidates: Sequence[Candidate]
) -> tuple[list[Client], list[Skipped]]:
    """The clients to run, the most useful first, and those that will not be run."""
    wanted = {each.outline.full_name: each for each in candidates if each.outline}
    near = [each for each in layout.clients if _may_deploy(each, builder, candidates)]
    skipped = [
        Skipped(name, _DEPLOYS_NO_ORACLE, False, file)
        for file in layout.clients
        if file not in near
        for name in _with_a_setup(builder.files[builder.files.add(file)].text)
    ]
    parsed = parse(builder, near)
    for file, reason in parsed.failures.items():
        skipped.append(Skipped(layout.project.name_of(file), reason, True, file))
    by_setup: dict[object, Client] = {}
    set_up = {
        name
        for outline in parsed.outlines
        if _steps(outline) is not None
        for name in outline.creates
    }
    for outline in sorted(parsed.outlines, key=lambda each: each.full_name):
        file, steps = builder.files[outline.unit].path, _steps(outline)
        deploys = {wanted[each] for each in outline.creates if each in wanted}
        deploys |= {each for each in candidates if _is_named_in(outline.strings, each)}
        in_tests = {name for test in _runnable_tests(outline) for name in test.creates} - set_up
        deploys |= {wanted[name] for name in in_tests if name in wanted and wanted[name].is_likely}
        if steps is None or not deploys:
            is_a_helper = any(outline.full_name in each.ever_creates for each in parsed.outlines)
            if not is_a_helper:
                skipped += _not_run(
                    outline, file, not wanted.keys().isdisjoint(outline.ever_creates)
                )
            continue
        client = client_of(layout, outline, file, parsed.choices[outline.unit], deploys)
        # Of those that share a set-up, the one that asks the oracles most is enough.
        likeness = outline.setup_hash, client.deploys
        if _count_asking(client) > _count_asking(by_setup.setdefault(likeness, client)):
            by_setup[likeness] = client
    return _most_useful_first(list(by_setup.values())), skipped


def client_of(
    layout: Layout, outline: Outline, file: Path, choices: Choices, deploys: Collection[Candidate]
) -> Client:
    named = {part for string in outline.strings for part in _parts_of(string)}
    loads = (path for path in (*layout.sources, *layout.clients) if {path.name, path.stem} & named)
    return Client(
        outline=outline,
        file=file,
        choices=choices,
        steps=_steps(outline) or (),
        tests=tuple(_tests_to_run(outline, deploys)),
        loads=tuple(path for path in loads if path.suffix == ".sol" and path != file),
        deploys=frozenset(deploys),
    )


def _not_run(outline: Outline, file: Path, ever_deploys: bool) -> list[Skipped]:
    """For a contract whose set-up, if it has one, deploys no oracle."""
    if ever_deploys and file.name.endswith(".s.sol"):
        reason = "it deploys an oracle, but not in a run() that takes no arguments; add one"
        return [Skipped(outline.name, reason, True, file)]
    if ever_deploys and outline.tests:
        reason = "it deploys an oracle only within its tests, and those were not run"
        return [Skipped(outline.name, reason, False, file)]
    return [Skipped(outline.name, _DEPLOYS_NO_ORACLE, False, file)] if _steps(outline) else []


def _may_deploy(file: Path, builder: ProjectBuilder, candidates: Sequence[Candidate]) -> bool:
    """By its imports and its strings alone, since even parsing takes time."""
    try:
        unit = builder.files.add(file)
    except InputError:
        return True
    needed = builder.files.needed_by([unit], may_lack=True).values()
    files = {each.path.resolve() for each in needed}
    strings = [string for each in needed for string in each.strings]
    return any(each.file.resolve() in files or _is_named_in(strings, each) for each in candidates)


def _with_a_setup(text: str) -> Iterator[str]:
    _, *parts = CONTRACT.split(without_comments(text))
    for is_abstract, name, body in zip(parts[0::3], parts[1::3], parts[2::3], strict=True):
        if not is_abstract and re.search(r"function\s+(setUp|run)\s*\(\s*\)", body):
            yield name


def _parts_of(string: str) -> list[str]:
    """The names in "Name", "File.sol:Name" or "out/File.sol/Name.json"."""
    return [each.removesuffix(".json") for each in PurePosixPath(string.replace(":", "/")).parts]


def _is_named_in(strings: Sequence[str], candidate: Candidate) -> bool:
    """Whether a string names the contract's artifact, as for deployCode or getCode."""
    names = (candidate.name, candidate.file.name)
    mentions = (each for each in strings if names[0] in each or names[1] in each)
    return any(_parts_of(each)[-1] in names for each in mentions)


def _steps(outline: Outline) -> tuple[str, ...] | None:
    """None for a contract that forge would not run. A test may set up in its constructor alone."""
    abi = Abi.parse(outline.abi, outline.name)
    signatures = [each.signature for each in abi.functions]
    steps = [each for each in ("setUp()", "run()") if each in signatures]
    if outline.tests and "run()" in steps:
        steps.remove("run()")
    return tuple(steps) if (steps or outline.tests) and not abi.constructor.inputs else None


def _functions_of(candidates: Iterable[Candidate]) -> set[str]:
    abis = (each.abi for each in candidates if each.is_likely)
    return {function.name for abi in abis if abi for function in abi.functions}


def _runnable_tests(outline: Outline) -> list[TestFunction]:
    return [
        test for test in outline.tests if test.name.startswith("test") and not test.takes_arguments
    ]


def _tests_to_run(outline: Outline, deploys: Collection[Candidate]) -> list[str]:
    """Those that call an oracle themselves come first."""
    functions, tests = _functions_of(deploys), _runnable_tests(outline)
    tests.sort(key=lambda test: (functions.isdisjoint(test.calls), test.name))
    return sorted(list(dict.fromkeys(test.name for test in tests))[:_MOST_TESTS])


def _count_asking(client: Client) -> int:
    functions = _functions_of(client.deploys)
    return sum(not functions.isdisjoint(each.calls) for each in client.outline.tests)


def _most_useful_first(clients: list[Client]) -> list[Client]:
    """Each next one deploys the most that none before it does. One that may fork comes last."""
    ordered: list[Client] = []
    covered: set[Candidate] = set()

    def order(client: Client) -> tuple[bool, int, int, int]:
        new = client.deploys - covered
        likely = sum(each.is_likely for each in new)
        return client.outline.may_fork, -likely, -len(new), len(client.outline.creates)

    while clients:
        ordered.append(min(clients, key=order))
        clients = [each for each in clients if each is not ordered[-1]]
        covered |= ordered[-1].deploys
    return ordered
