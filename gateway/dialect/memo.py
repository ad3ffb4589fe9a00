"""An order's memo: the fields that its reports echo, kept in wire form with its terms, and so journalled.

A plain memo is 1, 55, 65, 59, 54, 40 and 44, in that order, and goes into most reports as it is. An extended
memo starts with SOH, and may have more before those: OnBehalfOf, the terms of `echo_terms`, and Parties. It
never goes into a report as it is; `echo.py` picks what each reader may be sent.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from ...engine.model.order import Order
from ...engine.model.prices import DECIMALS, PRICE_CEILING, format_price
from ...engine.model.terms import NO_INSTRUCTIONS, Instructions, Terms
from ..fix import tags
from ..fix.message import SOH, Message
from ..fix.writer import Writer
from .instructions import exec_inst_of, invalid, max_floor_tag
from .symbols import write_symbol

LONGEST_ECHO: Final = 64  # Of a field that is stored with an order, even a rejected one.
LONGEST_ROUTE: Final = 128  # Of each OnBehalfOf field.
LONGEST_PARTIES: Final = 4096  # Of the whole group, in bytes.

# What a memo holds beyond the plain fields and OnBehalfOf, as bits.
WITH_TERMS: Final = 1
WITH_PARTIES: Final = 2
WITH_SPLIT_SYMBOL: Final = 4  # `55=GEF B` is kept as 55 and 65, for drop copies in an earlier version.

DELIVER_TO: Final = {
    tags.ON_BEHALF_OF_COMP_ID: tags.DELIVER_TO_COMP_ID,
    tags.ON_BEHALF_OF_SUB_ID: tags.DELIVER_TO_SUB_ID,
    tags.ON_BEHALF_OF_LOCATION_ID: tags.DELIVER_TO_LOCATION_ID,
}
TERM_TAGS: Final = [
    tags.EXEC_INST,
    tags.STOP_PX,
    tags.MIN_QTY,
    tags.MAX_FLOOR,
    tags.EXPIRE_TIME,
    tags.PEG_DIFFERENCE,
]
# In the standard's order, which some engines insist on.
PARTY_TAGS: Final = [
    tags.NO_PARTY_IDS,
    tags.PARTY_ID,
    tags.PARTY_ID_SOURCE,
    tags.PARTY_ROLE,
    tags.NO_PARTY_SUB_IDS,
    tags.PARTY_SUB_ID,
    tags.PARTY_SUB_ID_TYPE,
]
_ON_BEHALF_OF: Final = vec[i64](list(DELIVER_TO))
_TERM_SOURCES: Final = [*TERM_TAGS, tags.DISPLAY_QTY]  # mypyc cannot unpack into a vec.
_TERMS: Final = vec[i64](_TERM_SOURCES)
_EXTENDED: Final = b"\x01"
_BEFORE_SIDE: Final = b"\x01%d=" % tags.SIDE
_EQUALS: Final = 61
_ZERO: Final = 48


def identifier(message: Message, tag: i64) -> str:
    text = message.text(tag)
    return text if len(text) <= LONGEST_ECHO else text[:LONGEST_ECHO]


def is_extended(memo: bytes) -> bool:
    return len(memo) > 0 and memo[0] == SOH


def split_memo(memo: bytes) -> list[tuple[int, bytes]]:
    pairs = [field.partition(b"=") for field in memo.split(b"\x01") if field]
    return [(int(tag), value) for tag, _, value in pairs]


def join_fields(fields: list[tuple[int, bytes]]) -> bytes:
    return b"".join([b"%d=%b\x01" % (tag, value) for tag, value in fields])


def memo_field(memo: bytes, tag: i64) -> bytes:
    """One field's value, or nothing. Scenarios ask this of many requests, so it builds nothing else."""
    at: i64 = 1 if is_extended(memo) else 0
    while at < len(memo):
        found: i64 = 0
        while memo[at] != _EQUALS:
            found = found * 10 + i64(memo[at]) - _ZERO
            at += 1
        start = at + 1
        while memo[at] != SOH:
            at += 1
        if found == tag:
            return memo[start:at]
        at += 1
    return b""


def order_field(order: Order, tag: i64) -> bytes:
    """One of an order's fields as it now stands, or nothing if it is not kept."""
    terms = order.terms
    if tag == tags.CL_ORD_ID:
        return terms.cl_ord_id.encode("latin-1")
    if tag == tags.ORDER_ID:
        return b"%d" % order.id
    if tag == tags.ORDER_QTY:
        return b"%d" % order.quantity
    value = memo_field(terms.memo, tag)
    return value if value or terms.instructions is NO_INSTRUCTIONS else _term(terms.instructions, tag)


def _term(instructions: Instructions, tag: i64) -> bytes:
    """A memo has these only if some session echoes them."""
    if tag == tags.EXEC_INST:
        return exec_inst_of(instructions)
    if tag == tags.STOP_PX and instructions.stop_price:
        return format_price(instructions.stop_price).encode()
    if tag == tags.MIN_QTY and instructions.min_qty:
        return b"%d" % instructions.min_qty
    return b"%d" % instructions.max_floor if tag == tags.MAX_FLOOR and instructions.max_floor else b""


def deliver_to(message: Message) -> bytes:
    """The header fields that take an answer back the way its request came."""
    if not message.has_any(_ON_BEHALF_OF):
        return b""
    return join_fields([(DELIVER_TO[tag], value) for tag, value in _on_behalf_of(message)])


def check_parties(message: Message) -> None:
    if len(join_fields(_parties(message))) > LONGEST_PARTIES:
        raise invalid(f"The group NoPartyIDs(453) has more than {LONGEST_PARTIES} bytes")


def _on_behalf_of(message: Message) -> list[tuple[int, bytes]]:
    return [(tag, message.value(tag)[:LONGEST_ROUTE]) for tag in DELIVER_TO if message.size(tag)]


def _parties(message: Message) -> list[tuple[int, bytes]]:
    """The group, which has been validated, with each entry's own fields before its sub-group."""
    if message.integer(tags.NO_PARTY_IDS) <= 0:
        return []
    placed: list[tuple[int, int, int, int, bytes]] = []
    party = sub_id = 0
    for tag, value in message.fields():
        if tag == tags.PARTY_ID:
            party += 1
        elif tag == tags.PARTY_SUB_ID:
            sub_id += 1
        if tag in PARTY_TAGS:
            in_sub_group = tag == tags.PARTY_SUB_ID or tag == tags.PARTY_SUB_ID_TYPE
            placed.append((party, sub_id if in_sub_group else 0, PARTY_TAGS.index(tag), tag, value))
    return [(tag, value) for _, _, _, tag, value in sorted(placed)]


def _is_sound(message: Message, tag: int) -> bool:
    """A report leaves out a term that was invalid."""
    if not 0 < message.size(tag) <= LONGEST_ECHO:
        return False
    if tag == tags.STOP_PX:
        return 0 < message.decimal(tag, DECIMALS) < PRICE_CEILING
    if tag == tags.PEG_DIFFERENCE:
        return -PRICE_CEILING < message.decimal(tag, DECIMALS) < PRICE_CEILING
    if tag == tags.MIN_QTY or tag == tags.MAX_FLOOR or tag == tags.DISPLAY_QTY:
        tenths = message.decimal(tag, 1)
        return tenths >= 0 and tenths % 10 == 0
    return True


def _extras(message: Message, wanted: i64, term_tags: list[int]) -> list[tuple[int, bytes]]:
    """The terms among `term_tags`, and Parties."""
    extras: list[tuple[int, bytes]] = []
    if wanted & WITH_TERMS:
        for tag in term_tags:
            source = max_floor_tag(message) if tag == tags.MAX_FLOOR else tag
            if _is_sound(message, source):
                extras.append((tag, message.value(source)))
    if wanted & WITH_PARTIES and len(join_fields(parties := _parties(message))) <= LONGEST_PARTIES:
        extras += parties
    return extras


def _has_extras(message: Message, wanted: i64) -> bool:
    return wanted != 0 and (message.has_any(_TERMS) or message.has(tags.NO_PARTY_IDS))


@final
class MemoWriter:
    def __init__(self) -> None:
        self._out: Final = Writer()

    def for_order(self, message: Message, symbol: str, limit: i64, wanted: i64) -> bytes:
        out = self._out
        out.clear()
        if message.has_any(_ON_BEHALF_OF) or _has_extras(message, wanted):
            out.fields(_EXTENDED + join_fields(_on_behalf_of(message) + _extras(message, wanted, TERM_TAGS)))
        if message.size(tags.ACCOUNT) <= LONGEST_ECHO:
            out.echo(message, tags.ACCOUNT)
        if wanted & WITH_SPLIT_SYMBOL:
            write_symbol(out, symbol, False)
        else:
            self._echo_identifier(message, tags.SYMBOL)
            self._echo_identifier(message, tags.SYMBOL_SFX)
        out.echo(message, tags.TIME_IN_FORCE)
        out.echo(message, tags.SIDE)
        out.echo(message, tags.ORD_TYPE)
        self._echo_limit(message, limit)
        return out.written()

    def for_rejected_order(self, message: Message, symbol: str, limit: i64, wanted: i64) -> bytes:
        """Always extended: it may hold a value, such as a Side, that another FIX version lacks."""
        memo = self.for_order(message, symbol, limit, wanted)
        return memo if is_extended(memo) else _EXTENDED + memo

    def for_replace(self, message: Message, memo: bytes, terms: Terms, wanted: i64) -> bytes:
        """`memo` is the order's, and `terms` are its new ones."""
        if _has_extras(message, wanted):
            changeable = [tags.STOP_PX] if terms.instructions.stop_price else []
            if message.decimal(max_floor_tag(message), 0):
                changeable.append(tags.MAX_FLOOR)
            extras = _extras(message, wanted, changeable)
            stale = [tag for tag, _ in extras]
            if tags.NO_PARTY_IDS in stale:
                stale += PARTY_TAGS
            kept = [field for field in split_memo(memo) if field[0] not in stale]
            memo = _EXTENDED + join_fields(extras + kept)
        side = memo.rindex(_BEFORE_SIDE) + 1  # Side and OrdType are one byte each: "54=1|40=2|".
        out = self._out
        out.clear()
        out.fields(memo[:side])
        out.value(tags.SIDE, message.value(tags.SIDE) or memo[side + 3 : side + 4])
        out.value(tags.ORD_TYPE, message.value(tags.ORD_TYPE) or memo[side + 8 : side + 9])
        self._echo_limit(message, terms.limit)
        return out.written()

    def _echo_identifier(self, message: Message, tag: i64) -> None:
        if message.size(tag) > LONGEST_ECHO:
            self._out.text(tag, identifier(message, tag))
        else:
            self._out.echo(message, tag)

    def _echo_limit(self, message: Message, limit: i64) -> None:
        if limit and 0 < message.size(tags.PRICE) <= LONGEST_ECHO:
            self._out.echo(message, tags.PRICE)
        elif limit:
            self._out.money(tags.PRICE, limit, DECIMALS)
