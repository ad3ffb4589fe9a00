"""FIX's data types, read from text and written to it. They follow FIX, not Python: `1e2` is no number."""

import re
import time
from datetime import date
from functools import lru_cache
from typing import Final

from mypy_extensions import i64

SOH: Final = "\x01"
MALFORMED: Final = -(1 << 61)  # What a reader returns for text that is not of its type.
HUGE: Final = 100_000_000_000_000_000  # Larger numbers read as this one, which is over every limit.
SECOND: Final = 1_000_000_000
MILLISECOND: Final = 1_000_000

_ZERO: Final = 48
_NINE: Final = 57
_MINUS: Final = 45
_POINT: Final = 46
_WHOLE_SECONDS: Final = 17  # The length of YYYYMMDD-HH:MM:SS.
_LONGEST_QUOTE: Final = 40
# RawData, Password, NewPassword and their encrypted forms. With a wrong separator, nothing marks their ends.
# At the start of a field, the tag counts even if its equals sign is mistyped or missing.
_SECRETS: Final = "(?:96|554|925|1402|1404)"
_FROM_A_SECRET: Final = re.compile(rf"(?s)({_SECRETS} *[=:]|(?<=[\x01|]){_SECRETS}(?!\d+=)).*")
_FIRST_DAY: Final = date(1970, 1, 1).toordinal()
_EARLIEST_DAY: Final = date(1900, 1, 1).toordinal()  # Dates are held to these, so nanoseconds fit 64 bits.
_LATEST_DAY: Final = date(2100, 12, 31).toordinal()
_MILLISECONDS: Final = [f".{count:03d}" for count in range(1000)]
_POWERS_OF_TEN: Final = [10**power for power in range(19)]


def read_digits(text: str, start: i64, end: i64) -> i64:
    value: i64 = 0
    if start >= end:
        return MALFORMED
    for at in range(start, end):
        digit: i64 = ord(text[at])
        if not _ZERO <= digit <= _NINE:
            return MALFORMED
        value = value * 10 + digit - _ZERO
        if value > HUGE:
            value = HUGE
    return value


def read_int(text: str) -> int:
    value = read_digits(text, 0, len(text))
    if value == MALFORMED and text.startswith("-") and (size := read_digits(text, 1, len(text))) >= 0:
        return -size
    return value


def read_decimal(text: str, places: i64) -> int:
    """The number times 10**places. `.23`, `23.` and `0023.20` are all numbers.

    Digits finer than that make the result odd, so that it cannot pass for a round price or a whole quantity.
    """
    value: i64 = 0
    finer: i64 = 0
    has_digits = is_negative = in_fraction = False
    size: i64 = len(text)
    for at in range(size):
        digit: i64 = ord(text[at])
        if _ZERO <= digit <= _NINE:
            has_digits = True
            if in_fraction and not places:
                if digit != _ZERO:
                    finer = 1
            elif value < HUGE:
                value = value * 10 + digit - _ZERO
                if in_fraction:
                    places -= 1
        elif digit == _POINT and not in_fraction:
            in_fraction = True
        elif digit == _MINUS and not at:
            is_negative = True
        else:
            return MALFORMED
    if not has_digits:
        return MALFORMED
    while places and value < HUGE:
        value *= 10
        places -= 1
    if value > HUGE:
        value = HUGE
    return -(value | finer) if is_negative else value | finer


def read_date(text: str) -> int:
    """Days from 1970 to a date written YYYYMMDD."""
    number: int = read_digits(text, 0, 8) if len(text) == 8 else MALFORMED
    if number == MALFORMED:
        return MALFORMED
    try:
        day = date(number // 10_000, number // 100 % 100, number % 100).toordinal()
    except ValueError:
        return MALFORMED
    return min(max(day, _EARLIEST_DAY), _LATEST_DAY) - _FIRST_DAY


@lru_cache(maxsize=256)
def _read_second(text: str) -> int:
    """Seconds from 1970 to a time written YYYYMMDD-HH:MM:SS, in which 60 is a leap second."""
    days = read_date(text[:8])
    hour, minute, second = read_digits(text, 9, 11), read_digits(text, 12, 14), read_digits(text, 15, 17)
    is_time = 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60
    if days == MALFORMED or not is_time or text[8:15:3] != "-::":
        return MALFORMED
    return ((days * 24 + hour) * 60 + minute) * 60 + second


@lru_cache(maxsize=256)  # A message is read more than once, and its neighbours often have the same time.
def read_timestamp(text: str) -> int:
    """Nanoseconds from 1970 to a UTCTimestamp with 0, 3, 6, 9 or 12 decimals."""
    size = len(text)
    second = _read_second(text[:_WHOLE_SECONDS]) if size >= _WHOLE_SECONDS else MALFORMED
    if second == MALFORMED:
        return MALFORMED
    if size == _WHOLE_SECONDS:
        return second * SECOND
    places, fraction = size - _WHOLE_SECONDS - 1, read_digits(text, _WHOLE_SECONDS + 1, size)
    if fraction == MALFORMED or ord(text[_WHOLE_SECONDS]) != _POINT or places % 3 or places > 12:
        return MALFORMED
    return second * SECOND + (fraction // 1000 if places > 9 else fraction * _POWERS_OF_TEN[9 - places])


@lru_cache(maxsize=256)
def _write_second(second: int) -> str:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(second))


def write_timestamp(nanoseconds: int) -> str:
    """A UTCTimestamp with three decimals."""
    return _write_second(nanoseconds // SECOND) + _MILLISECONDS[nanoseconds // MILLISECOND % 1000]


@lru_cache(maxsize=4096)
def write_decimal(value: int, places: int) -> str:
    """`value / 10**places`, with two decimals or as many more as it needs. `places` is 2 or more."""
    if value < 0:
        return f"-{write_decimal(-value, places)}"
    while places > 2 and value % 10 == 0:
        value //= 10
        places -= 1
    scale = _POWERS_OF_TEN[places]
    return f"{value // scale}.{str(scale + value % scale)[1:]}"  # The leading 1 keeps the zeros after it.


def as_prose(text: str) -> str:
    """Free text from anywhere, which must not be able to end its field."""
    return text.encode("ascii", "replace").decode().replace(SOH, "?")


def hide_secrets(text: str) -> str:
    """For text that may hold fields under any separator: all that follows a password's tag is hidden."""
    return _FROM_A_SECRET.sub(r"\1***", text)


def quoted(value: str) -> str:
    """A peer's value, short and printable enough for an error."""
    value = hide_secrets(value)
    return ascii(value[:_LONGEST_QUOTE]) + ("..." if len(value) > _LONGEST_QUOTE else "")
