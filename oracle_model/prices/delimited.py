"""Finding the table in delimited text: its delimiter, its header and its first row."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from oracle_model.errors import InputError
from oracle_model.prices import names
from oracle_model.prices.numbers import is_null, is_number
from oracle_model.prices.source import SAMPLE_ROWS, Sheet
from oracle_model.prices.times import is_date, is_recent_count

MAX_LINE_BYTES = 64 * 1024
COMMENTS = ("#", "//")
_ONE_COLUMN = "\x1f"
_LONG_LINE = re.compile(rb"(?<![^\r\n])[^\r\n]{%d}" % (MAX_LINE_BYTES + 1))

Row = tuple[int, list[str]]


def find_table(text: bytes, one_column: bool | None, notes: list[str]) -> Sheet:
    """Find the table in the text. `one_column` says whether a line like 1,250 is one number."""
    if long := _LONG_LINE.search(text):
        number = len(text[: long.start() + 1].splitlines())
        raise InputError(f"line {number} is longer than the limit of {MAX_LINE_BYTES // 1024} KiB")
    lines = (line for line in _lines(text) if line.strip() and not is_comment([line]))
    sample = list(islice(lines, SAMPLE_ROWS))
    if sample and sample[0].lstrip().lower().startswith(("<!doctype", "<html", "<?xml")):
        raise InputError("it is a web page or XML, not a table of prices")
    delimiter = _delimiter(sample, one_column)
    rows = list(islice(_rows(text, delimiter, 0), 2 * SAMPLE_ROWS))
    header, above = _header(rows)
    titles = sum(number < above + (header is None) for number, _ in rows)
    if titles:
        notes.append(f"{titles} line(s) above the table skipped")
    return Sheet(header, lambda: _rows(text, delimiter, above), "line", delimiter)


def is_comment(row: list[str]) -> bool:
    start = row[0].lstrip()
    return start.startswith(COMMENTS) and not re.match(r"#(N/A|[A-Z/0]+[!?]|#+$)", start)


def _lines(text: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(text), "utf-8", newline=None)


def _rows(text: bytes, delimiter: str, above: int) -> Iterator[Row]:
    """The rows that are not blank after line `above`."""
    lines = islice(_lines(text), above, None)
    # A comment may hold a stray quote, which would swallow the lines after it.
    plain = (line.replace('"', "'") if line[0] in "#/" else line for line in lines)
    reader = csv.reader(plain, delimiter=delimiter, skipinitialspace=True)
    number = above
    try:
        for row in reader:
            start, number = number + 1, above + reader.line_num
            if number > start and any(map(is_date, re.split(r"[\n,;\t]", "".join(row[-1:]))[1:])):
                raise InputError(f"line {start}: a quote is not closed")
            if row:
                yield start, row
    except csv.Error:
        raise InputError(f"line {number + 1}: a quote is not closed") from None


def _delimiter(sample: list[str], one_column: bool | None) -> str:
    if sample and (declared := re.fullmatch(r'"?sep=([,;\t|])"?\s*', sample[0])):
        return declared[1]
    # Titles can hold any character, so the lines that count are those with a value in a cell.
    scores = {each: _split_lines(sample, each) for each in "\t;|,"}
    numbers = [line.strip() for line in sample if is_number(line)]
    whole = sum(map(_is_value, sample))
    # Numbers and dates hold commas too, so any other delimiter that fits goes first.
    other = max("\t;|", key=lambda each: scores[each])
    if scores[other] and 2 * scores[other] >= max(scores[","], whole):
        return other
    if len(numbers) >= scores[","] > 0:
        return _ONE_COLUMN if _is_one_column(sample, numbers, one_column) else ","
    if scores[","] or whole:
        return "," if scores[","] >= whole else _ONE_COLUMN
    return next((each for each in "\t;," if sample and each in sample[-1]), _ONE_COLUMN)


def _split_lines(sample: list[str], delimiter: str) -> int:
    rows = (next(csv.reader([line], delimiter=delimiter)) for line in sample)
    return sum(len(row) > 1 and any(map(_is_value, row)) for row in rows)


def _is_one_column(sample: list[str], numbers: list[str], chosen: bool | None) -> bool:
    """Whether lines such as 1,250, which could be one number or two cells, are one number."""
    above = sample[: sample.index(next(filter(is_number, sample)))]
    if above and (names.is_familiar(above[-1]) or "," in above[-1]):
        cells = above[-1].split(",")
        if len(cells) == 1 or any(map(names.is_familiar, cells)):
            return len(cells) == 1
    if not all("," in line for line in numbers):
        return True
    firsts = [line.partition(",")[0] for line in numbers]
    if all(map(is_recent_count, firsts)):
        return False
    counts_up = all(
        a.isdigit() and b.isdigit() and int(b) == int(a) + 1 for a, b in pairwise(firsts)
    )
    if counts_up and chosen is None:
        raise InputError(
            f"{numbers[0]!r} may be one price or a row number and a price; "
            "give --decimal-mark for the first, or --column 2 for the second"
        )
    return True if chosen is None else chosen


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _header(rows: list[Row]) -> tuple[list[str] | None, int]:
    """The header, and the number of the last line before the data."""
    plain = [(number, row) for number, row in rows if not is_comment(row)]
    valued = [(number, row) for number, row in plain if any(map(_is_value, row))]
    if not valued:
        is_hex = any(cell.startswith("0x") for _, row in plain for cell in row)
        raise InputError("its numbers are in hexadecimal" if is_hex else "it holds no prices")
    width = Counter(len(row) for _, row in reversed(valued)).most_common(1)[0][0]
    filled = Counter(_filled(row) for _, row in reversed(valued)).most_common(1)[0][0]
    # A title may hold a date or a count, so data starts at the first row that is shaped like data.
    usual = Counter(_shape(row) for _, row in reversed(valued)).most_common(1)[0][0]
    first = next(number for number, row in valued if _shape(row) == usual)

    wordy = [(n, row) for n, row in rows if n < first and not any(map(_is_value, row))]
    # pandas writes a header of two levels as three rows, the last of which names the index.
    if len(wordy) >= 3 and [len(row) for _, row in wordy[-3:]] == [width] * 3 != [1] * 3:
        (_, upper), (_, lower), (number, index) = wordy[-3:]
        if names.time_rank(index[0]) is not None and _filled(index) == 1:
            return [index[0], *map("{} {}".format, upper[1:], lower[1:])], number
    familiar = [
        (not is_comment(row) or len(row) > 1, sum(map(names.is_familiar, row)), n, row)
        for n, row in wordy
        if any(map(names.is_familiar, row))
        and (len(row) == width if is_comment(row) else 2 * _filled(row) >= min(filled, 3))
    ]
    above = [(n, row) for n, row in wordy if not (is_comment(row) or all(map(is_null, row)))][-1:]
    full = [
        (n, row) for n, row in above if len(row) == width and _filled(row) >= max(filled - 1, 1)
    ]
    # A row with only one known column name may be a title. A full row of words just above the data
    # is then taken as the header instead.
    if familiar and (max(familiar)[1] > 1 or not full or width == 1):
        *_, number, header = max(familiar)
        return [header[0].lstrip("#/ ") or header[0], *header[1:]], number
    if full:
        return full[0][1], full[0][0]
    # A mostly filled row with a value counts as data even if malformed, so that it is reported.
    start = next(n for n, row in valued if n == first or 2 * _filled(row) > filled)
    before = [(n, row) for n, row in plain if n < start and not all(map(is_null, row))]
    if before and len(before[-1][1]) == width and _filled(before[-1][1]) >= max(filled - 1, 1):
        return before[-1][1], before[-1][0]
    return None, max((n for n, _ in before), default=0)


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _shape(row: list[str]) -> tuple[bool, ...]:
    return tuple(map(_is_value, row[:8]))
