"""The [day] table, and a session's `reset_at`. docs/trading-day.md describes them."""

import re
from datetime import date, datetime, time, timedelta
from typing import Annotated, Final, NamedTuple

from pydantic import Field, PlainSerializer, PlainValidator

from ..engine.model.trading_hours import LATEST, NEVER, NEW_YORK, SECOND
from .field_types import MAX_SPEED
from .tables import Table

_WEEKDAYS: Final = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def _moment(value: object) -> int:
    """TOML gives a date or a date and time as such, and a flag gives text."""
    try:
        moment = datetime.fromisoformat(str(value)) if isinstance(value, str | date) else None
    except ValueError:
        moment = None
    if moment is None:
        raise ValueError("should be a time in New York, written like 2016-11-01T09:25:00")
    nanoseconds = round(moment.replace(tzinfo=moment.tzinfo or NEW_YORK).timestamp() * 1000) * 1_000_000
    if not 0 < nanoseconds < LATEST:
        raise ValueError("should be in the years 1970 to 2099")
    return nanoseconds


def _in_new_york(moment: int) -> datetime:
    return datetime.fromtimestamp(moment / SECOND, NEW_YORK)


class DaySettings(Table):
    start: (
        Annotated[int, PlainValidator(_moment), PlainSerializer(lambda at: _in_new_york(at).isoformat())]
        | None
    ) = None
    speed: Annotated[float, Field(ge=0, le=MAX_SPEED)] = 1


class ResetTime(NamedTuple):
    """A time in New York, on every day or on one day of the week. With no time, it never comes."""

    at: time | None
    weekday: int | None = None

    def next_after(self, moment: int) -> int:
        today = _in_new_york(moment - moment % SECOND).date()
        for day in (today + timedelta(ahead) for ahead in range(8)):
            if self.at is not None and self.weekday in (None, day.weekday()):
                due = int(datetime.combine(day, self.at, NEW_YORK).timestamp()) * SECOND
                if due > moment:
                    return due
        return NEVER

    def __str__(self) -> str:
        day = "" if self.weekday is None else f"{_WEEKDAYS[self.weekday].capitalize()} "
        return "never" if self.at is None else f"{day}{self.at}"


def _reset_time(value: object) -> ResetTime:
    text = str(value).strip().lower()
    if text == "never":
        return ResetTime(None)
    parts = re.fullmatch(rf"(?:({'|'.join(_WEEKDAYS)})\s+)?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", text)
    if parts is None:
        raise ValueError('should be a time in New York such as "17:30" or "Sun 17:30", or "never"')
    at = time(int(parts[2]), int(parts[3]), int(parts[4] or 0))
    return ResetTime(at, _WEEKDAYS.index(parts[1]) if parts[1] else None)


ResetAt = Annotated[ResetTime, PlainValidator(_reset_time), PlainSerializer(str)]
