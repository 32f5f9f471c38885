"""Time and peak memory of `oracle-model smooth` as a file grows.

python scripts/bench_prices.py [--rows 1000000]
"""

import argparse
import json
import random
import tempfile
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from _measure import measure

from oracle_model.report.text import table


def bars(rows: int) -> Iterator[tuple[int, str]]:
    chance, price = random.Random(1), 2_000.0
    for row in range(rows):
        price *= 1 + chance.gauss(0, 0.0005)
        yield 1_600_000_000 + 60 * row, f"{price:.6f}"


def write(path: Path, rows: int) -> None:
    with path.open("w") as file:
        if path.suffix == ".json":
            json.dump([{"time": time, "close": float(price)} for time, price in bars(rows)], file)
            return
        file.write("date,open,high,low,close,volume\n")
        for time, price in bars(rows):
            date = datetime.fromtimestamp(time, UTC).isoformat()
            file.write(f"{date},{price},{price},{price},{price},1234.5\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    most = parser.parse_args().rows
    results = [("file", "filter", "rows", "seconds", "MB", "time for a row, against the first")]
    with tempfile.TemporaryDirectory() as folder:
        for name, filter_ in (("bars.csv", "gema"), ("bars.csv", "hema"), ("bars.json", "gema")):
            path, first = Path(folder, name), 0.0
            for rows in (most // 4, most // 2, most):
                write(path, rows)
                seconds, megabytes = measure("smooth", str(path), "--filter", filter_)
                first = first or seconds / rows
                figures = f"{seconds:.1f}", f"{megabytes:.0f}", f"{seconds / rows / first:.2f}"
                results.append((name, filter_, f"{rows:,}", *figures))
    print(table(results, "<<>>>>"))


if __name__ == "__main__":
    main()
