"""The [chaos] table. docs/explore.md describes each key."""

from typing import Literal, get_args

from pydantic import Field

from .tables import Table

ChaosKind = Literal["fills", "rejects", "cancels", "trades", "wire", "disconnects", "halts", "failovers"]


class ChaosSpec(Table):
    """Random races, for a system that trades by itself."""

    seed: int = Field(default=1, description="The same seed and requests give the same answers.")
    rate: float = Field(default=0.2, gt=0, le=1, description="The share of requests that meet with trouble.")
    kinds: list[ChaosKind] = Field(
        default=list(get_args(ChaosKind)), min_length=1, description="What it may play."
    )
