"""Time the slower commands against a default `verify`.

python scripts/bench_commands.py [--pool POOL.json] [--turns 3]

`recommend` runs on the pool file, with funds of twice the pool's reserve and a book of the same.
"""

import argparse
import statistics
from pathlib import Path

from _measure import measure

from oracle_model.filters.fixed_point import WAD
from oracle_model.pools.files import read_pool


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pool", type=Path, help="default: the usual constant product")
    parser.add_argument("--turns", type=int, default=3)
    arguments = parser.parse_args()
    commands: dict[str, list[str]] = {"verify": [], "simulate": [], "recommend": [], "prove": []}
    if arguments.pool:
        money = f"{2 * read_pool(arguments.pool, None).reserve / WAD:.6g}"
        commands["recommend"] = ["--pool", str(arguments.pool), "--funds", money, "--book", money]
    seconds: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(arguments.turns):
        for name, flags in commands.items():
            seconds[name].append(measure(name, *flags)[0])
    medians = {name: statistics.median(each) for name, each in seconds.items()}
    for name, each in medians.items():
        print(f"{name:<10} {each:5.1f} s  {each / medians['verify']:.2f} times as long as verify")


if __name__ == "__main__":
    main()
