"""What a batch of the state log holds, as MessagePack. A later record of a thing replaces an earlier one.

A later release may add a field at the end of a record, with a default. It may not move or drop one.
"""

import msgspec

from ...engine.storage.records import MarketRecord


class SessionRecord(msgspec.Struct, array_like=True, gc=False):
    number: int
    next_in: int
    next_out: int
    marks: list[tuple[int, int]]  # Those added since its last record; in a checkpoint, all.


class KeptRecord(msgspec.Struct, array_like=True, gc=False):
    kind: str
    key: str
    value: bytes | None  # MessagePack, or None once it is forgotten.


class Changes(msgspec.Struct, array_like=True, gc=False):
    market: list[MarketRecord] = []
    sessions: list[SessionRecord] = []
    kept: list[KeptRecord] = []
