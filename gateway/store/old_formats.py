"""Formats 1, 2 and 3 of the data folder: read once, and written again in the present format.

The new files count only once the manifest replaces the old `journal`, so a kill leaves either format whole.

    journal, journal.N   "TICKGATE" and the format (4 bytes), then batches; N is the offset of a file's first
    state, state.N       batches of the market's state, which format 1 had among the messages

A batch is its payload's length and CRC-32, its time, a CRC-32 of those, and the payload. In format 3, the
length's top bit marks an LZ4 block. A batch of state has, in place of a time, the offset that the journal
must reach for it to count. A payload is a run of records: kind, session, epoch, number, length and bytes.
"""

import dataclasses
import json
import mmap
import struct
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import Any, Final, NamedTuple
from zlib import crc32

import msgspec
import structlog
from cramjam import lz4

from ...engine.book.security import TradingState
from ...engine.model.events import Status
from ...engine.model.explanations import SHORT_AFTER_BREAK
from ...engine.model.member import HOUSE
from ...engine.model.order import Phase
from ...engine.model.policy import Group
from ...engine.model.terms import NO_INSTRUCTIONS, OrderType, Side, Terms, TimeInForce
from ...engine.model.trades import Liquidity
from ...engine.storage import records as new
from .config_check import CONFIG, StoredConfig
from .errors import DamageError, StoreError
from .folder import HEADER, Folder
from .journal import Journal
from .records import Changes, KeptRecord
from .session_log import SessionLog

BEING_CLEARED: Final = b"CLEARING"  # Stood in for "TICKGATE" while a reset deleted the files.

_BATCH: Final = struct.Struct("<IIqI")
_RECORD: Final = struct.Struct("<Biiii")
_COMPRESSED: Final = 1 << 31
_WRITE_BACK_TIME: Final = (
    60 * 10**9
)  # These formats were not synced, and Linux may wait 30 s to write a page.

log = structlog.get_logger()


class _Kind(IntEnum):
    INBOUND = 1
    OUTBOUND = 2
    SESSION = 3  # JSON: who it is.
    NEXT_IN = 4
    NEXT_OUT = 5
    MARKET = 6  # For _OldMarket.
    VENUE = 7  # JSON: the config, and the symbols that the feed leaves alone.
    CHECKPOINT_BEGUN = 8
    CHECKPOINT_DONE = 9  # MARKET records from before it began are void.
    CLOCK = 10  # In digits, the time at which the exchange clock is frozen.
    RISK = 11  # JSON: a session's lockout and gross.
    STATE_END = 12  # In digits, the end of the state that goes with this batch of messages.


class _Batch(NamedTuple):
    end: int
    time: int
    records: list[tuple[int, int, int, int, bytes]]  # Kind, session, epoch, number and payload.


def upgrade(folder: Folder, journal: Journal, *, despite_damage: bool = False) -> None:
    """Copy the folder into new segments. Damage raises DamageError, or else ends the copy."""
    _check_not_in_use(folder)
    _Upgrade(folder, journal, despite_damage).run()


def _check_not_in_use(folder: Folder) -> None:
    """The releases that wrote these formats ran only on POSIX systems, and locked `journal` itself."""
    try:
        from fcntl import LOCK_EX, LOCK_NB, flock  # type: ignore[attr-defined, unused-ignore]

        with folder.manifest_path.open("rb") as file:
            flock(file, LOCK_EX | LOCK_NB)
    except BlockingIOError:
        raise StoreError(f"the data folder {folder.path} is locked by another gateway") from None
    except (ImportError, FileNotFoundError):
        pass


class _Upgrade:
    def __init__(self, folder: Folder, journal: Journal, despite_damage: bool) -> None:
        self._folder, self._journal, self._despite_damage = folder, journal, despite_damage
        self._sessions: dict[int, SessionLog] = {}
        self._epochs: dict[int, int] = {}
        self._identities: dict[int, dict[str, Any]] = {}
        self._kept: dict[tuple[str, str], object] = {}
        self._venue: dict[str, Any] = {}
        self._market: list[bytes] = []
        self._checkpoint_start = 0
        self._has_checkpoint = False
        self._time = 0

    def run(self) -> None:
        state = list(self._batches("state", 0))
        reached = self._copy_messages(state[-1].end if state else 0)
        if not reached and len(state) > 1:
            self._note_damage("the file journal has no messages, though there is state")
        for batch in state:
            if batch.time <= reached or (self._despite_damage and not reached):
                self._take(batch)
        if not self._has_checkpoint and (state and not (self._folder.path / "state").exists()):
            self._note_damage("it has no whole checkpoint of the market's state")
            self._market.clear()
        if self._market and (self._venue or self._despite_damage):
            self._write_state()
        else:
            self._journal.clear()

    def _copy_messages(self, state_end: int) -> int:
        """Those whose state was stored too. Returns the offset reached."""
        reached, batches = 0, self._batches("journal", HEADER.size)
        for batch in batches:
            if any(kind == _Kind.STATE_END and int(end) > state_end for kind, *_, end in batch.records):
                if not state_end or any(later.time - batch.time > _WRITE_BACK_TIME for later in batches):
                    self._note_damage("its state files are missing, or older than its messages")
                log.warning("end of the data cut off, since its state was lost", at=reached)
                break
            self._take(batch)
            self._journal.write(batch.time)
            reached, self._time = batch.end, batch.time
        return reached

    def _take(self, batch: _Batch) -> None:
        for kind, session, epoch, number, payload in batch.records:
            if kind <= _Kind.NEXT_OUT:
                self._take_for_session(kind, self._session(session, epoch), number, payload)
            elif kind == _Kind.MARKET:
                self._market.append(payload)
            elif kind == _Kind.VENUE:
                self._venue = json.loads(payload)
            elif kind == _Kind.CHECKPOINT_BEGUN:
                self._checkpoint_start = len(self._market)
            elif kind == _Kind.CHECKPOINT_DONE:
                del self._market[: self._checkpoint_start]
                self._has_checkpoint = True
            elif kind == _Kind.CLOCK:
                self._kept["clock", "frozen"] = int(payload)
            elif kind == _Kind.RISK:
                risk = json.loads(payload)
                self._kept["risk", str(session)] = risk | {"traded": str(risk.get("traded", 0))}

    def _take_for_session(self, kind: int, session: SessionLog, number: int, payload: bytes) -> None:
        if kind == _Kind.INBOUND:
            session.received(number, payload)
        elif kind == _Kind.OUTBOUND:
            session.sent(number, payload)
        elif kind == _Kind.SESSION:
            self._identities[session.number] = json.loads(payload)
        elif kind == _Kind.NEXT_IN:
            session.set_numbers(number, session.next_out)
        else:
            session.set_numbers(session.next_in, number)

    def _session(self, number: int, epoch: int) -> SessionLog:
        """Its epoch rose whenever its sequence numbers went back."""
        if number not in self._sessions:
            self._sessions[number] = SessionLog(number, self._journal, [])
        session = self._sessions[number]
        if self._epochs.get(number) != epoch:
            self._epochs[number] = epoch
            session.set_numbers(session.next_in, 1)
        return session

    def _write_state(self) -> None:
        kept, venue = self._kept, self._venue
        comp_id = venue.get("comp_id", "")  # A repair may not know it.
        if venue:
            kept[CONFIG, CONFIG] = StoredConfig({comp_id: venue["rulebook"]}, venue["securities"])
            kept |= {("manual_symbol", symbol): True for symbol in venue["manual_symbols"]}
        for number, identity in self._identities.items():
            known = {"number": number, "sender": identity["name"], "venue": comp_id}
            kept["session", str(number)] = known | identity
        changes = Changes(
            _OldMarket(comp_id).read(self._market),
            [session.snapshot() for session in self._sessions.values()],
            [KeptRecord(kind, key, msgspec.msgpack.encode(value)) for (kind, key), value in kept.items()],
        )
        self._journal.write(self._time)
        segment = self._folder.state.begin_segment(self._time, self._journal.end)
        segment.append(self._time, self._journal.end, msgspec.msgpack.encode(changes), True)

    def _batches(self, name: str, header_size: int) -> Iterator[_Batch]:
        """A torn last batch is passed over."""
        files = {int(path.suffix[1:] or 0): path for path in self._folder.data_files() if path.stem == name}
        if (first := self._folder.path / name).exists() and first.stat().st_size > header_size:
            files[0] = first
        end = min(files, default=0)
        for base, path in sorted(files.items()):
            if base != end:
                self._note_damage(f"the file {path.name} does not follow on from the one before it")
                return
            size, at = path.stat().st_size, 0 if base else header_size
            if size:
                with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
                    while at < size:
                        claimed_end, batch = _read_batch(data, at)
                        if batch is None:
                            self._pass_over(path, at, base == max(files) and not any(data[claimed_end:]))
                            return
                        at = batch.end
                        yield batch._replace(end=base + at)
            end = base + size

    def _pass_over(self, path: Path, at: int, is_torn_tail: bool) -> None:
        if is_torn_tail:
            log.warning("end of the data cut off", file=str(path), at=at)
        else:
            self._note_damage(f"the file {path.name} is damaged at byte {at:,}")

    def _note_damage(self, damage: str) -> None:
        if not self._despite_damage:
            raise DamageError(self._folder.path, damage)


def _read_batch(data: mmap.mmap, at: int) -> tuple[int, _Batch | None]:
    """Where the batch claims to end, and the batch if it is sound."""
    start = at + _BATCH.size
    if start > len(data):
        return start, None
    length, checksum, time, header_checksum = _BATCH.unpack_from(data, at)
    if crc32(data[at : start - 4]) != header_checksum:
        return at, None
    end = start + length % _COMPRESSED
    payload = data[start:end]
    if end > len(data) or crc32(payload) != checksum:
        return end, None
    if length & _COMPRESSED:
        payload = bytes(lz4.decompress_block(payload))
    records, offset = [], 0
    while offset < len(payload):
        kind, session, epoch, number, size = _RECORD.unpack_from(payload, offset)
        offset += _RECORD.size + size
        records.append((kind, session, epoch, number, payload[offset - size : offset]))
    return end, _Batch(end, time, records)


class _Fields:
    """Numbers are zigzag varints. Bytes are their length and then themselves, and a text is its UTF-8."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def __bool__(self) -> bool:
        return self._at < len(self._data)

    def number(self) -> int:
        value = shift = 0
        while True:
            byte = self._data[self._at]
            self._at, value, shift = self._at + 1, value | (byte & 127) << shift, shift + 7
            if byte < 128:
                return -(value + 1 >> 1) if value & 1 else value >> 1

    def numbers(self, count: int) -> list[int]:
        return [self.number() for _ in range(count)]

    def data(self) -> bytes:
        length = self.number()
        self._at += length
        return self._data[self._at - length : self._at]

    def text(self) -> str:
        return self.data().decode()


class _OldMarket:
    """A blob is a run of records, each a tag and then its fields. Each method reads them in order."""

    def __init__(self, comp_id: str) -> None:
        self._comp_id = comp_id
        self._counters: list[new.CountersRecord] = []
        self._members: dict[str, new.MemberRecord] = {}
        self._securities: dict[str, new.SecurityRecord] = {}
        self._positions: dict[str, int] = {}
        self._terms: dict[int, new.TermsRecord] = {}
        self._untimed: list[new.TermsRecord] = []
        self._progress: dict[int, new.ProgressRecord] = {}
        self._trades: dict[int, new.TradeRecord] = {}
        self._aliases: list[new.AliasRecord] = []

    def read(self, blobs: list[bytes]) -> list[new.MarketRecord]:
        by_tag = [self._counters_record, self._member, self._security, self._order, self._trade]
        by_tag += [self._alias, self._listing, self._tick, self._progress_record]
        for fields in map(_Fields, blobs):
            while fields:
                by_tag[fields.number() - 1](fields)
        for trade in self._trades.values():
            if trade.broken:
                self._note_break(trade)
        symbols = sorted(self._securities, key=lambda symbol: self._positions.get(symbol, 1 << 30))
        return [
            *self._members.values(),
            *(self._securities[symbol] for symbol in symbols),
            *self._terms.values(),
            *self._progress.values(),
            *self._trades.values(),
            *self._aliases,
            *self._counters,
        ]

    def _counters_record(self, fields: _Fields) -> None:
        """It ends each blob. Orders had no time of their own, so they take that of their first blob."""
        now, follows_hours, *counters = fields.numbers(6)
        self._counters = [new.CountersRecord(now, bool(follows_hours), *counters)]
        while self._untimed:
            self._untimed.pop().time = now

    def _member(self, fields: _Fields) -> None:
        name, firm, mpid, market_maker = fields.text(), fields.text(), fields.text(), bool(fields.number())
        self._members[name] = new.MemberRecord(name, self._comp_id, firm, mpid, market_maker)

    def _member_name(self, fields: _Fields) -> str:
        name = fields.text()
        if name not in self._members:
            self._members[name] = new.MemberRecord(name, self._comp_id, name, name, False)
        return name

    def _security(self, fields: _Fields) -> None:
        symbol = fields.text()
        group, tier, flags, lower_band, upper_band, last_sale, count = fields.numbers(7)
        number = fields.number
        quotes = [(fields.text(), number(), number(), number(), number(), age) for age in range(-count, 0)]
        states = (TradingState(flags & 1), bool(flags & 2), bool(flags & 4))
        self._securities[symbol] = new.SecurityRecord(
            symbol, Group(group), tier, *states, lower_band, upper_band, last_sale, quotes
        )

    def _listing(self, fields: _Fields) -> None:
        symbol = fields.text()
        self._positions[symbol] = fields.number()

    def _tick(self, fields: _Fields) -> None:
        security = self._securities[fields.text()]
        security.tick, security.round_lot = fields.numbers(2)

    def _alias(self, fields: _Fields) -> None:
        self._aliases.append(new.AliasRecord(self._member_name(fields), fields.text(), *fields.numbers(2)))

    def _trade(self, fields: _Fields) -> None:
        trade_id, time, symbol = fields.number(), fields.number(), fields.text()
        price, shares, away, broken = fields.number(), fields.number(), fields.text(), bool(fields.number())
        buyer, seller = (
            (fields.text(), fields.number(), fields.number(), Liquidity(fields.number())) for _ in range(2)
        )
        is_sale = not away and (HOUSE, 0) not in (buyer[:2], seller[:2])
        self._trades[trade_id] = new.TradeRecord(
            trade_id, time, symbol, away or self._comp_id, price, shares, broken, *buyer, *seller, is_sale
        )

    def _order(self, fields: _Fields) -> None:
        order_id, member = fields.number(), self._member_name(fields)
        cl_ord_id, symbol = fields.text(), fields.text()
        side, quantity, limit, order_type, time_in_force = fields.numbers(5)
        instructions = _instructions(_Fields(fields.data()))
        echoes = fields.data().decode("latin-1").split("\x01")
        memo = ("", "".join(f"{field}\x01" for field in echoes if field))
        earlier = self._terms.get(order_id)
        self._terms[order_id] = terms = new.TermsRecord(
            *(order_id, member, earlier.time if earlier else 0, cl_ord_id, symbol, Side(side), quantity),
            *(limit, OrderType(order_type), TimeInForce(time_in_force), instructions, *memo),
        )
        if not terms.time:
            self._untimed.append(terms)
        self._progress[order_id] = _progress(fields, terms, is_relative=False)

    def _progress_record(self, fields: _Fields) -> None:
        """That of an unknown order is passed over, since a checkpoint's record of it is still to come."""
        order_id = fields.number()
        progress = _progress(fields, self._terms.get(order_id), is_relative=True)
        if order_id in self._terms:
            self._progress[order_id] = progress

    def _note_break(self, trade: new.TradeRecord) -> None:
        for order_id in self._progress.keys() & {trade.buy_order_id, trade.sell_order_id}:
            order, reason = self._progress[order_id], SHORT_AFTER_BREAK
            order.had_break = True
            if order.status is Status.FILLED:
                order.status, order.reason = Status.CANCELLED, (reason.cause, reason.text, reason.rule)


def _instructions(fields: _Fields) -> bytes:
    """They were stored in the order in which the class still has its first sixteen fields."""
    values = [*fields.numbers(14), fields.text(), fields.number()]
    names = [field.name for field in dataclasses.fields(NO_INSTRUCTIONS)]
    changed = {name: value for name, value in zip(names, values, strict=False) if value}
    return msgspec.msgpack.encode(changed) if changed else b""


def _progress(fields: _Fields, asked: new.TermsRecord | None, *, is_relative: bool) -> new.ProgressRecord:
    status, cut, filled, notional, time_priority, obstacles = fields.numbers(6)
    order_id, quantity = (asked.order_id, asked.quantity + cut) if asked else (0, 0)
    order = new.ProgressRecord(order_id, Status(status), quantity, filled, notional, time_priority)
    order.obstacles_noted = obstacles
    if order.status is not Status.OPEN:
        return order
    phase, flags, leaves, reserve = fields.numbers(4)
    place = order.place = new.PlaceRecord(Phase(phase), leaves, reserve=reserve)
    order.triggered, place.repriced = bool(flags & 1), bool(flags & 2)
    place.sent_to_midpoint, place.displayed_at_nbb = bool(flags & 4), bool(flags & 16)
    is_at_limit = flags & 8
    prices = [] if is_at_limit else fields.numbers(7)
    if asked is None:
        return order
    instructions = new.decode_instructions(asked.instructions)
    terms = Terms("", "", asked.side, 0, asked.limit, asked.order_type, asked.time_in_force, instructions)
    limit = terms.side_limit
    if is_at_limit:
        prices = [limit, limit, limit, limit if terms.is_displayed else 0, limit, 0, 0]
    elif is_relative:
        # After the first two, each is 0 for none, or else one more than twice its distance from the rank.
        ranked = prices[1]
        bounded, *others = [ranked + (price >> 1) if price else 0 for price in prices[2:]]
        prices = [limit + prices[0], bounded, ranked, *others]
    place.effective_limit, place.bounded_price, place.ranked_price, place.display_price = prices[:4]
    place.discretion_limit, place.locking_price, place.pegged_at = prices[4:]
    return order
