"""Where the feed has got to, as the control API shows it."""

from typing import Literal

from pydantic import BaseModel, Field

from ..config.field_types import Speed

State = Literal["none", "loading", "running", "paused", "finished", "failed"]


class FeedStatus(BaseModel):
    """Where the feed has got to. Counts run from the last reset."""

    source: str | None = Field(default=None, description="`synthetic`, or a quote file's path.")
    state: State = Field(default="none", description="`none` if the config has no feed.")
    speed: Speed = Field(default=1.0, description="A multiple of real time, or `max` for flat out.")
    applied: int = Field(default=0, description="Rows applied.")
    rounded: int = Field(default=0, description="Quotes rounded outward to a security's increment.")
    skipped: dict[str, int] = Field(default={}, description="Rows left out, by cause.")
    lag_seconds: float = Field(default=0.0, description="How overdue the next row is.")
    time: str | None = Field(default=None, description="The time of the file's last row played.")
    error: str | None = Field(default=None, description="The file, line and cause of a bad row.")
    notes: list[str] = Field(default=[], description="What was assumed or passed over in reading the file.")
