"""What it takes to repeat a report: the kit's version, the seed, the sources and the command."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

from oracle_model.chain.forks import ARBITRUM_DIFFERS, Fork
from oracle_model.findings.locations import relative_path
from oracle_model.targets.target import Target
from oracle_model.toolchain.code import Code


@dataclass(frozen=True, kw_only=True)
class Provenance:
    command: str | None = None
    seed: int | None = None
    compilers: tuple[str, ...] = ()
    forks: tuple[Fork, ...] = ()
    hashes: tuple[tuple[str, str], ...] = ()
    """The path and the SHA-256 of each source."""
    date: str = field(default_factory=lambda: datetime.now(UTC).date().isoformat())
    version: str = field(default_factory=lambda: version("oracle-model"))

    def of_targets(self, targets: Sequence[Target]) -> Self:
        """With the compilers of these targets, and the hashes of their contracts' sources."""
        compilers = (*self.compilers, *(each.compiler for each in targets if each.compiler))
        codes = [each.code for each in targets if each.code]
        made = self.of_files(each.file for each in codes)
        hashes = dict(made.hashes) | dict(filter(None, map(_hash_with_imports, codes)))
        forks = (*self.forks, *(each.fork for each in targets if each.fork))
        return replace(
            made,
            compilers=tuple(dict.fromkeys(compilers)),
            forks=tuple(dict.fromkeys(forks)),
            hashes=tuple(hashes.items()),
        )

    def of_files(self, files: Iterable[Path | None]) -> Self:
        hashes = dict(self.hashes)
        for path in (each for each in files if each and each.is_file()):
            with path.open("rb") as file:
                hashes[relative_path(path)] = hashlib.file_digest(file, "sha256").hexdigest()
        return replace(self, hashes=tuple(hashes.items()))

    def joined(self, others: Iterable["Provenance"]) -> Self:
        every: list[Provenance] = [self, *others]
        compilers = dict.fromkeys(each for one in every for each in one.compilers)
        hashes = dict.fromkeys(each for one in every for each in one.hashes)
        forks = dict.fromkeys(each for one in every for each in one.forks)
        seed = next((one.seed for one in every if one.seed is not None), None)
        return replace(
            self, seed=seed, compilers=tuple(compilers), forks=tuple(forks), hashes=tuple(hashes)
        )

    @property
    def rows(self) -> list[tuple[str, str]]:
        seed = "none is needed" if self.seed is None else str(self.seed)
        rows = [("Date", self.date), ("Version", f"oracle-model {self.version}"), ("Seed", seed)]
        rows += [("Compiler", each) for each in self.compilers]
        rows += [("Fork", each.description) for each in self.forks]
        rows += [("SHA-256", f"{digest}  {path}") for path, digest in self.hashes]
        if not self.command:
            return rows
        folder = relative_path(Path.cwd())
        return [*rows, *([("Run in", folder)] if folder != "." else []), ("Command", self.command)]

    @property
    def text(self) -> str:
        return "\n".join(f"{name + ':':<10}{value}" for name, value in self.rows)

    @property
    def json(self) -> dict[str, Any]:
        facts = {"date": self.date, "version": self.version, "seed": self.seed}
        facts |= {"command": self.command} if self.command else {}
        forks = [
            {
                "chain_id": e.chain_id,
                "block": e.block,
                "note": ARBITRUM_DIFFERS if e.is_arbitrum else None,
            }
            for e in self.forks
        ]
        made: dict[str, Any] = {**facts, **({"forks": forks} if forks else {})}
        return {**made, "compilers": list(self.compilers), "sha256": dict(self.hashes)}


def _hash_with_imports(code: Code) -> tuple[str, str] | None:
    """The hash of the sorted hashes of all the files that were compiled into it."""
    source_map = code.artifact.source_map
    if code.file is None or source_map is None or len(source_map.files) < 2:
        return None
    digests = sorted(hashlib.sha256(each.text).hexdigest() for each in source_map.files.values())
    digest = hashlib.sha256("".join(digests).encode()).hexdigest()
    return f"{relative_path(code.file)} with its imports", digest
