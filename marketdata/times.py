"""Dates and times as data files spell them, read as nanoseconds since the epoch.

A time of day whose date is unknown is left as nanoseconds since midnight, so it is under one DAY.
"""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from enum import Enum
from functools import lru_cache
from typing import Final, final
from zoneinfo import ZoneInfo

from .cells import excerpt, number, tidy

NEW_YORK: Final = ZoneInfo("America/New_York")
SECOND: Final = 1_000_000_000
DAY: Final = 86_400 * SECOND
FIRST_YEAR: Final = 1980
LAST_YEAR: Final = 2099
FIRST_EPOCH_SECOND: Final = 315_532_800
LAST_EPOCH_SECOND: Final = 4_102_444_800
PICOSECONDS: Final = 1000  # In a nanosecond.
PACKED_CEILING: Final = 240_000 * 10**12  # Midnight, as HHMMSS with twelve decimals.
FRACTION_SCALE: Final[list[int]] = [10 ** (9 - digits) for digits in range(10)]

DATE_LAYOUTS: Final = ["%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d.%m.%Y", "%d%b%Y", "%d-%b-%Y", "%d-%b-%y"]
WORDY_LAYOUTS: Final = ["%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y"]
EITHER_WAY_LAYOUTS: Final = ["%m/%d/%Y", "%d/%m/%Y", "%m-%d-%Y", "%d-%m-%Y", "%m/%d/%y", "%d/%m/%y"]
DATE_IN_NAME: Final = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)(?!\d)")
# kdb+ writes a timestamp as 2016.11.01D09:30:00, and a time of day as 0D09:30:00.
STAMP: Final = re.compile(
    r"(?:0D|(?P<date>.+?)(?:,? |T|D))??(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?P<half>AM|PM)? ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.ASCII,
)


class Numeric(Enum):
    """What a format means by a time that is a bare number."""

    EPOCH = "seconds, milliseconds, micro-, nano- or picoseconds since 1970"
    PACKED = "HHMMSS and 3, 6, 9 or 12 decimals"
    SECONDS = "seconds after midnight"


def date_in_name(name: str) -> date | None:
    found = DATE_IN_NAME.search(name)
    return _date_as("".join(found.groups()), "%Y%m%d") if found else None


def _date_as(text: str, layout: str) -> date | None:
    try:
        day = datetime.strptime(text, layout).date()
    except ValueError:
        return None
    return day if FIRST_YEAR <= day.year <= LAST_YEAR else None


@lru_cache(maxsize=4096)
def read_date(cell: str, hint: date | None = None) -> date:
    """`hint` settles whether 2/11/2025 is in February or November."""
    text = re.sub(r"(\.0+|[ T]0?0:00(:00)?)$", "", tidy(cell)) if cell.count(".") < 2 else tidy(cell)
    layouts = ["%Y%m%d"] if len(text) == 8 and text.isdigit() else DATE_LAYOUTS + WORDY_LAYOUTS
    readings = {day for layout in layouts + EITHER_WAY_LAYOUTS if (day := _date_as(text, layout))}
    if len(readings) == 1:
        return readings.pop()
    if hint is not None and hint in readings:
        return hint
    if readings:
        raise ValueError(f"{excerpt(cell)} may have the day or the month first; write it as YYYY-MM-DD")
    raise ValueError(
        f"{excerpt(cell)} is not a date from {FIRST_YEAR} to {LAST_YEAR}; write it as YYYY-MM-DD"
    )


@lru_cache(maxsize=4096)
def _start_of_hour(day: date | None, hour: int, zone: tzinfo) -> int:
    if day is None:
        return hour * 3600 * SECOND
    return int(datetime(day.year, day.month, day.day, hour, tzinfo=zone).timestamp()) * SECOND


def _zone(text: str) -> tzinfo:
    if text in ("Z", "UTC"):
        return UTC
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or "0"))
    return timezone(-offset if text[0] == "-" else offset)


def _is_digits(text: str) -> bool:
    return text.isdigit() and text.isascii()


@final
class TimeReader:
    """Reads one file's times. `day` is the date of those that give none."""

    def __init__(self, numeric: Numeric, zone: tzinfo, day: date | None) -> None:
        self._numeric: Final = numeric
        self._zone: Final = zone
        self._hint: Final = day
        self._date_cell = ""
        self._hours: dict[int, int] = {}
        self._minutes: dict[str, int] = {}

    def set_date(self, cell: str) -> None:
        """The row's date column, which is read only if its time has no date."""
        if cell != self._date_cell:
            self._date_cell = cell
            self._hours = {}
            self._minutes = {}

    def read(self, cell: str) -> int:
        if _is_digits(cell) and len(cell) < 30:
            return self._read_digits(cell)
        if ":" in cell:
            return self._read_stamp(cell)
        whole, _, fraction = cell.partition(".")
        if self._numeric is Numeric.SECONDS and _is_digits(whole) and _is_digits(fraction):
            return self._after_midnight(int(whole), _nanoseconds(fraction), cell)
        return self._read_number(cell)

    def _read_digits(self, digits: str) -> int:
        if self._numeric is Numeric.SECONDS:
            return self._after_midnight(int(digits), 0, digits)
        if self._numeric is Numeric.EPOCH or len(digits) == 16 or int(digits) >= PACKED_CEILING:
            return int(digits) * self._epoch_unit(digits) // PICOSECONDS
        if len(digits) < 8:
            raise self._not_a_time(digits)
        # Saved as a number, 040000... loses its first zero.
        split = 6 - -len(digits) % 3
        clock = int(digits[:split])
        second = _second_of_day(clock // 10_000, clock // 100 % 100, clock % 100, digits)
        return self._after_midnight(second, _nanoseconds(digits[split:]), digits)

    def _read_number(self, cell: str) -> int:
        try:
            value = number(cell)
        except ValueError:
            raise self._not_a_time(cell) from None
        if "e" in cell.lower() and value > DAY // SECOND and len(value.as_tuple().digits) <= 6:
            raise ValueError(
                f"{excerpt(cell)} is a time that a spreadsheet has rounded; use the original file"
            )
        if not 0 <= value < LAST_EPOCH_SECOND * SECOND * PICOSECONDS or (
            self._numeric is Numeric.PACKED and value != int(value)
        ):
            raise self._not_a_time(cell)
        if self._numeric is Numeric.SECONDS:
            return self._after_midnight(int(value), int(value % 1 * SECOND), cell)
        if self._numeric is Numeric.PACKED:
            return self._read_digits(str(int(value)))
        return int(value * self._epoch_unit(str(int(value))) / PICOSECONDS)

    def _epoch_unit(self, digits: str) -> int:
        """In picoseconds. The five units give numbers of five different lengths."""
        decimals = (len(digits) - 8) // 3 * 3
        if (
            0 <= decimals <= 12
            and FIRST_EPOCH_SECOND <= int(digits[: len(digits) - decimals]) < LAST_EPOCH_SECOND
        ):
            return int(10 ** (12 - decimals))
        raise self._not_a_time(digits)

    def _read_stamp(self, cell: str) -> int:
        """Rows in one minute differ only in their seconds, so the rest is worked out once."""
        start = cell.find(":") + 4
        end = len(cell)
        if cell.endswith("Z"):
            end -= 1
        elif end - start > 7 and cell[end - 3] == ":":
            end -= 6
        whole, _, fraction = cell[start:end].partition(".")
        if not (len(whole) == 2 and whole < "60" and _is_digits(whole + fraction) and cell[start - 1] == ":"):
            return self._parse_stamp(cell)
        key = cell[:start] + cell[end:]
        into_minute = int(whole) * SECOND + _nanoseconds(fraction)
        minute = self._minutes.get(key)
        if minute is None:
            if len(self._minutes) > 10_000:
                self._minutes.clear()
            minute = self._minutes[key] = self._parse_stamp(cell) - into_minute
        return minute + into_minute

    def _parse_stamp(self, cell: str) -> int:
        stamp = STAMP.fullmatch(tidy(cell).upper())
        if stamp is None:
            raise self._not_a_time(cell)
        hour = int(stamp["hour"])
        if stamp["half"]:
            hour = hour % 12 + (12 if stamp["half"] == "PM" else 0) if hour <= 12 else 24
        second = _second_of_day(hour, int(stamp["minute"]), int(stamp["second"] or "0"), cell)
        day = read_date(stamp["date"], self._hint) if stamp["date"] else self._day()
        zone = _zone(stamp["zone"]) if stamp["zone"] else self._zone
        return (
            _start_of_hour(day, hour, zone) + second % 3600 * SECOND + _nanoseconds(stamp["fraction"] or "")
        )

    def _after_midnight(self, second: int, nanoseconds: int, cell: str) -> int:
        hour = second // 3600
        start = self._hours.get(hour)
        if start is None:
            if hour >= 24:
                raise self._not_a_time(cell)
            start = self._hours[hour] = _start_of_hour(self._day(), hour, self._zone)
        return start + second % 3600 * SECOND + nanoseconds

    def _day(self) -> date | None:
        try:
            return read_date(self._date_cell, self._hint) if self._date_cell.strip() else self._hint
        except ValueError as error:
            raise ValueError(f"in its date column, {error}") from None

    def _not_a_time(self, cell: str) -> ValueError:
        return ValueError(
            f"{excerpt(cell)} is not a time; write 2016-11-01T09:30:00.25, 09:30:00 or {self._numeric.value}"
        )


def _nanoseconds(fraction: str) -> int:
    if len(fraction) > 9:
        return int(fraction[:9])
    return int(fraction) * FRACTION_SCALE[len(fraction)] if fraction else 0


def _second_of_day(hour: int, minute: int, second: int, cell: str) -> int:
    if hour > 23 or minute > 59 or second > 59:
        raise ValueError(f"{excerpt(cell)} is not a time of day")
    return hour * 3600 + minute * 60 + second


@lru_cache(maxsize=1024)
def _around_the_seconds(minute: int) -> tuple[str, str]:
    if minute * 60 * SECOND < DAY:
        return f"{minute // 60:02}:{minute % 60:02}:", ""
    text = datetime.fromtimestamp(minute * 60, NEW_YORK).isoformat()
    return text[:17], text[19:]


def format_time(time: int) -> str:
    """ISO 8601 in New York, with nine decimals."""
    before, after = _around_the_seconds(time // (60 * SECOND))
    digits = str(time % (60 * SECOND) + 100 * SECOND)
    return f"{before}{digits[1:3]}.{digits[3:]}{after}"


def same_day_at(time: int, seconds: int) -> int:
    """The moment on `time`'s New York date at which the clock shows `seconds` after midnight."""
    day = datetime.fromtimestamp(time // SECOND, NEW_YORK).date() if time >= DAY else None
    return _start_of_hour(day, seconds // 3600, NEW_YORK) + seconds % 3600 * SECOND
