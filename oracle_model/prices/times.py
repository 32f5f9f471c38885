"""Times from text to microseconds since 1970, in UTC."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from oracle_model.errors import InputError

SECOND = 10**6
DAY = 86_400 * SECOND
ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = datetime(1970, 1, 1)
_AWARE_EPOCH = _EPOCH.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_SPREADSHEET_EPOCH = 25_569  # 1970-01-01, in days since 1899-12-30
_LAST = (datetime(9999, 12, 31) - _EPOCH) // _MICROSECOND
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "est": -5, "edt": -4, "pst": -8, "pdt": -7}
_ZONES |= {"cet": 1, "cest": 2, "jst": 9}
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<part>\d+))?)?)?"
    r"[\s-]*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>[a-z]{1,4})?\s*"
    r"(?:(?P<sign>[-+])(?P<hours>\d{1,2}):?(?P<minutes>\d\d)?)?(?:\s*(?:\([a-z ]+\)|utc))?"
)
_DATE = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(?P<date>\d{1,4}(?P<sep>[-/.]) ?\d{1,2}(?P=sep) ?\d{1,4}\.?|\d{8}"
    r"|\d{4}\u5e74\d{1,2}\u6708\d{1,2}\u65e5"
    r"|\d{1,4}(?:st|nd|rd|th|\.)?[-/ ]?[a-z]{3,9}\.?,?[-/ ]?\d{1,4}"
    r"|[a-z]{3,9}\.?[-/ ]\d{1,2}(?:st|nd|rd|th)?,?[-/ ]\d{2,4})"
)
_FLAGS = re.IGNORECASE | re.ASCII
_MOMENT = re.compile(rf"{_DATE}(?:(?:t|_|,?\s+(?:at\s+)?){_CLOCK}|\s*(?:utc|z))?", _FLAGS)
_CLOCK_ALONE = re.compile(_CLOCK, _FLAGS)
_COUNT = re.compile(r"\d{1,20}(?:[.,]\d{1,20})?(?:[eE]\+?\d{1,2})?", re.ASCII)
_GROUPED_COUNT = re.compile(r"\d{1,3}([,. '\xa0\u202f])\d{3}(?:\1\d{3}){2,5}", re.ASCII)
_COMPACT = re.compile(
    r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(([01]\d|2[0-3])([0-5]\d){1,2})?", re.ASCII
)


def _tidy(cell: str) -> str:
    text = cell.strip().removeprefix("=").strip("\"'")
    return text if text.isascii() else " ".join(text.split())


def is_date(cell: str) -> bool:
    """Whether a cell spells a date out, as opposed to counting time in a number."""
    text = _tidy(cell)
    if len(text) > 80 or text.isdigit():
        return False
    if re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])|\d{8}[T ]\d{4,6}Z?", text):
        return True
    match = _MOMENT.fullmatch(text)
    return match is not None and any(_day(match["date"], order) is not None for order in ORDERS)


def is_clock(cell: str) -> bool:
    return ":" in cell and _CLOCK_ALONE.fullmatch(_tidy(cell)) is not None


def is_count(cell: str) -> bool:
    text = _tidy(cell)
    return bool(_COUNT.fullmatch(text) or _GROUPED_COUNT.fullmatch(text))


def is_recent_count(cell: str) -> bool:
    """Whether a number, read as a time, falls between 1995 and 2100."""
    try:
        return is_count(cell) and 25 * 365 * DAY < TimeReader("dmy")(cell) < 130 * 365 * DAY
    except InputError:
        return False


def counting_style(cells: list[str], named_date: bool) -> str:
    """How a column's numbers count time: unix, compact (20240131) or spreadsheet days."""
    numbers = [_tidy(cell) for cell in cells if is_count(cell)]
    if numbers and all(map(_COMPACT.fullmatch, numbers)):
        return "compact"
    may_be_days = named_date or not all(map(str.isdigit, numbers))
    if numbers and may_be_days and all(re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", n) for n in numbers):
        return "spreadsheet"
    return "unix"


def date_order(cells: Iterable[str]) -> tuple[str, str | None]:
    """The order of day, month and year that the cells allow, and an ambiguous cell if in doubt."""
    possible, doubtful = list(ORDERS), None
    for cell in cells:
        match = _MOMENT.fullmatch(_tidy(cell)[:80])
        if match is None:
            continue
        text = match["date"]
        days = {order: _day(text, order) for order in possible}
        if len(set(days.values())) == 1:
            continue
        if match["sep"] != "-":  # a year of two digits comes first only with dashes
            days.pop("ymd", None)
        if match["sep"] == "." and days.get("dmy") is not None:  # dots put the day first
            return "dmy", None
        possible = [order for order, day in days.items() if day is not None] or possible
        if len(possible) == 1:
            return possible[0], None
        if len({days.get(order) for order in possible}) > 1:
            doubtful = doubtful or text
    return possible[0], doubtful


class TimeReader:
    """A time without an offset is UTC. A number's unit is told by its size, cell by cell."""

    def __init__(self, order: str, style: str = "unix") -> None:
        self._order, self._style = order, style

    def __call__(self, cell: str) -> int:
        if cell.isdigit() and self._style == "unix" and len(cell) < 21 and cell.isascii():
            return _unix(int(cell))
        if cell[4:5] == "-" == cell[7:8] and cell[10:11] in " T":
            try:
                moment = datetime.fromisoformat(cell.removesuffix(" UTC"))
                since = moment - (_AWARE_EPOCH if moment.tzinfo else _EPOCH)
                return _bounded(since // _MICROSECOND)
            except ValueError:
                pass
        return _bounded(self._read_any(_tidy(cell)[:100]))

    def _read_any(self, text: str) -> int:
        if self._style == "compact" and text.isdigit() and len(text) > 8:
            text = f"{text[:8]} {text[8:]}"
        if compact := re.fullmatch(r"(.{8,10})[ T](\d{3,6})(Z?)", text):
            clock = compact[2].zfill(4 if len(compact[2]) < 5 else 6).ljust(6, "0")
            text = f"{compact[1]} {clock[:2]}:{clock[2:4]}:{clock[4:]}"
        elif re.fullmatch(r"\d{4}-\d\d", text):
            text += "-01"
        if self._style != "compact" and is_count(text):
            return self._count(text)
        match = _MOMENT.fullmatch(text)
        day = _day(match["date"], self._order) if match else None
        if match is None or day is None:
            raise InputError("is not a time")
        return day * DAY + (_time_of_day(match) if match["hour"] else 0)

    def _count(self, text: str) -> int:
        if _GROUPED_COUNT.fullmatch(text):
            text = re.sub(r"\D", "", text)
        number = Decimal(text.replace(",", "."))
        if self._style == "spreadsheet":
            return round((number - _SPREADSHEET_EPOCH) * 86_400) * SECOND
        if "e" in text.lower() and len(text.lower().partition("e")[0]) < 8:
            raise InputError("is a time that a spreadsheet has rounded; export it in full")
        return _unix(number)


def _unix(count: int | Decimal) -> int:
    """Microseconds from a Unix time in s, ms, us or ns: the first unit that puts it before 5138."""
    if count < 10**11:
        return int(count * SECOND)
    if count < 10**14:
        return int(count * 1_000)
    return int(count) if count < 10**17 else _bounded(int(count) // 1_000)


def _bounded(time: int) -> int:
    if not -_LAST // 8 < time <= _LAST:
        raise InputError("is not a time between the years 1000 and 9999")
    return time


@lru_cache(maxsize=4096)
def _day(text: str, order: str) -> int | None:
    """Days since 1970, or None if the text is no date in this order."""
    parts = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text.lower()))
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif not all(part.isdigit() for part in parts):
        order = "dmy" if parts[0].isdigit() else "mdy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    for month_format in ("%m", "%b", "%B"):
        with suppress(ValueError):
            text = f"{year} {'sep' if month == 'sept' else month} {day}"
            found = datetime.strptime(text, f"{'%Y' if len(year) == 4 else '%y'} {month_format} %d")
            return (found - _EPOCH).days
    return None


def _time_of_day(match: re.Match[str]) -> int:
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"][0].lower() == "p") if hour <= 12 else 99
    if minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        raise InputError("is not a time")
    zone = (match["zone"] or "z").lower()
    if zone not in _ZONES:
        raise InputError(f"has the zone {match['zone']}, which is not known; give an offset")
    offset = 60 * int(match["hours"] or 0) + int(match["minutes"] or 0)
    offset = 60 * _ZONES[zone] + (-offset if match["sign"] == "-" else offset)
    part = int((match["part"] or "")[:6].ljust(6, "0"))
    return ((hour * 60 + minute - offset) * 60 + second) * SECOND + part


def to_datetime(time: int) -> datetime:
    """A time as a naive datetime in UTC."""
    return _EPOCH + timedelta(microseconds=time)
