"""Read FIX's data types from a span of bytes. They follow FIX, not Python: `1e2` and `1_0` are no numbers."""

from typing import Final, final

from librt.strings import read_i64_le
from mypy_extensions import i64

MALFORMED: Final[i64] = -(1 << 61)
HUGE: Final[i64] = 100_000_000_000_000_000  # Larger numbers read as this one, which is over every limit.
SECOND: Final = 1_000_000_000
MILLISECOND: Final = 1_000_000

_ZERO: Final = 48
_MINUS: Final = 45
_POINT: Final = 46
_COLON: Final = 58
_LAST_YEAR: Final = 2100  # Later times read as this year, so that nanoseconds fit 64 bits.


def read_digits(data: bytes, start: i64, end: i64) -> i64:
    if start >= end:
        return MALFORMED
    value: i64 = 0
    while start < end:
        digit = i64(data[start]) - _ZERO
        if digit < 0 or digit > 9:
            return MALFORMED
        value = value * 10 + digit
        if value > HUGE:
            value = HUGE
        start += 1
    return value


def read_int(data: bytes, start: i64, end: i64) -> i64:
    if start < end and data[start] == _MINUS:
        value = read_digits(data, start + 1, end)
        return value if value == MALFORMED else -value
    return read_digits(data, start, end)


def read_decimal(data: bytes, start: i64, end: i64, decimals: i64) -> i64:
    """The number times 10**decimals.

    Digits finer than that make the result odd, so that it cannot pass for a round price or a whole quantity.
    """
    negative = start < end and data[start] == _MINUS
    if negative:
        start += 1
    value: i64 = 0
    digits: i64 = 0
    finer: i64 = 0
    in_fraction = False
    while start < end:
        digit = i64(data[start]) - _ZERO
        start += 1
        if digit == _POINT - _ZERO and not in_fraction:
            in_fraction = True
            continue
        if digit < 0 or digit > 9:
            return MALFORMED
        digits += 1
        if in_fraction and decimals == 0:
            if digit:
                finer = 1
            continue
        if in_fraction:
            decimals -= 1
        value = HUGE if value >= HUGE else value * 10 + digit
    if not digits:
        return MALFORMED
    while decimals and value < HUGE:
        value *= 10
        decimals -= 1
    value |= finer
    return -value if negative else value


def read_date(data: bytes, start: i64, end: i64) -> i64:
    """Days from 1970 to a date written YYYYMMDD."""
    date = read_digits(data, start, end)
    if end - start != 8 or date == MALFORMED:
        return MALFORMED
    year, month, day = date // 10_000, date // 100 % 100, date % 100
    if month < 1 or month > 12 or day < 1 or day > _days_in(year, month):
        return MALFORMED
    if year > _LAST_YEAR:
        year = _LAST_YEAR
    elif year < 1900:
        year = 1900
    # Years that begin in March put the leap day last.
    if month < 3:
        year -= 1
        month += 12
    return year * 365 + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5 + day - 719_469


def _days_in(year: i64, month: i64) -> i64:
    if month == 2:
        return 29 if year % 4 == 0 and (year % 100 != 0 or year % 400 == 0) else 28
    return 30 if month == 4 or month == 6 or month == 9 or month == 11 else 31


def _read_minute(data: bytes, start: i64) -> i64:
    """Minutes from 1970 to a time written YYYYMMDD-HH:MM, with a colon after it."""
    if data[start + 8] != _MINUS or data[start + 11] != _COLON or data[start + 14] != _COLON:
        return MALFORMED
    days = read_date(data, start, start + 8)
    hour = read_digits(data, start + 9, start + 11)
    minute = read_digits(data, start + 12, start + 14)
    if days == MALFORMED or hour < 0 or hour > 23 or minute < 0 or minute > 59:
        return MALFORMED
    return (days * 24 + hour) * 60 + minute


@final
class TimestampReader:
    """Remembers the last minute that it read, as two words of its text: most neighbours share it."""

    def __init__(self) -> None:
        self._date: i64 = 0
        self._time: i64 = 0
        self._minute = MALFORMED

    def read(self, data: bytes, start: i64, end: i64) -> i64:
        """Nanoseconds from 1970 to a UTC time written YYYYMMDD-HH:MM:SS, with 0, 3, 6 or 9 decimals."""
        size = end - start
        if size != 17 and size != 21 and size != 24 and size != 27:
            return MALFORMED
        date, time = read_i64_le(data, start), read_i64_le(data, start + 7)
        if date != self._date or time != self._time:
            self._date, self._time, self._minute = date, time, _read_minute(data, start)
        second = read_digits(data, start + 15, start + 17)  # 60 is a leap second.
        if self._minute == MALFORMED or second < 0 or second > 60:
            return MALFORMED
        fraction: i64 = 0
        if size > 17:
            fraction = read_digits(data, start + 18, end)
            if fraction == MALFORMED or data[start + 17] != _POINT:
                return MALFORMED
            fraction *= 1_000_000 if size == 21 else 1_000 if size == 24 else 1
        return (self._minute * 60 + second) * SECOND + fraction
