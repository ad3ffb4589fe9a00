"""The fields of an order that come back on its reports, as the client wrote them.

They are kept in the order's memo, which the engine stores and never reads. The reader of a report need not
be the session that sent the order: a drop copy has its own version and dialect, and a session may come back
in another. So a memo has two parts, both in wire form:

    common   fields that every reader takes: Account, Symbol, TimeInForce, Side, OrdType and Price
    others   any more, of which `echo_of` picks what one reader may be sent
"""

from functools import lru_cache
from typing import Final

from librt.strings import StringWriter

from ...engine.model.order import Order
from ...engine.model.prices import DECIMALS, PRICE_CEILING
from ...engine.model.terms import Memo
from ...fix import tags
from ...fix.message import LENGTH_TAG_OF, Message, Shape, join_fields, parse, write_field
from ...fix.values import SOH, read_decimal, write_decimal
from .dialect import Dialect
from .instructions import write_instructions

LONGEST_NAME: Final = 64  # Of an Account, a symbol or a request's ID, even on a rejected order.
LONGEST_OTHERS: Final = 4096  # In bytes, all together.
NO_SYMBOL: Final = "[N/A]"  # What FIX puts in a required Symbol(55) when there is no security to name.
UNDISCLOSED_SIDE: Final = "7"

_DELIVER_TO: Final = {
    tags.ON_BEHALF_OF_COMP_ID: tags.DELIVER_TO_COMP_ID,
    tags.ON_BEHALF_OF_SUB_ID: tags.DELIVER_TO_SUB_ID,
    tags.ON_BEHALF_OF_LOCATION_ID: tags.DELIVER_TO_LOCATION_ID,
}
_ALWAYS_ECHOED: Final = (
    *(tags.ACCOUNT, tags.SYMBOL, tags.SYMBOL_SFX, tags.SIDE),
    *(tags.ORD_TYPE, tags.PRICE, tags.TIME_IN_FORCE),
)
_TERMS: Final = (
    *(tags.EXEC_INST, tags.STOP_PX, tags.MIN_QTY),
    *(tags.MAX_FLOOR, tags.EXPIRE_TIME, tags.PEG_DIFFERENCE),
)
# In the standard's order, which some engines insist on.
_PARTIES: Final = (
    *(tags.NO_PARTY_IDS, tags.PARTY_ID, tags.PARTY_ID_SOURCE, tags.PARTY_ROLE),
    *(tags.NO_PARTY_SUB_IDS, tags.PARTY_SUB_ID, tags.PARTY_SUB_ID_TYPE),
)
# What `fields_of` can give, beside a dialect file's echoes.
KEPT_TAGS: Final = frozenset(
    [
        *(*_DELIVER_TO, *_ALWAYS_ECHOED, *_TERMS, *_PARTIES, tags.DISCRETION_AMOUNT),
        *(tags.ROUTING_INST, tags.DISPLAY_INDICATOR, tags.EXTENDED_EXEC_INST, tags.ATTRIBUTED_QUOTE),
    ]
)
# The values that every version defines.
_SIDES: Final = {value: f"54={value}\x01" for value in "1256"}
_ORDER_TYPES: Final = {value: f"40={value}\x01" for value in "1234P"}
_TIMES_IN_FORCE: Final = {value: f"59={value}\x01" for value in "0123456"}
_AMENDABLE: Final = [(tags.SIDE, "54=", _SIDES), (tags.ORD_TYPE, "40=", _ORDER_TYPES)]


def name_in(message: Message, tag: int) -> str:
    name = message.get(tag)
    return name if len(name) <= LONGEST_NAME else name[:LONGEST_NAME]


def symbol_fields(dialect: Dialect, symbol: str) -> str:
    """`GEF B` is 55=GEF with 65=B, except in FIX 5.0, whose only suffixes are CD and WI."""
    root, _, suffix = symbol.partition(" ")
    return f"55={root}\x0165={suffix}\x01" if root and suffix and not dialect.is_fixt else f"55={symbol}\x01"


def route_back(request: Message) -> str:
    """The header fields that take an answer back the way that its request came."""
    return join_fields([(ours, request.get(tag)) for tag, ours in _DELIVER_TO.items() if request.get(tag)])


def memo_of(dialect: Dialect, order: Message, limit: int, others: str) -> Memo:
    """`others` are the fields at its `kept_places`."""
    account, symbol, suffix = order.get(tags.ACCOUNT), name_in(order, tags.SYMBOL), order.get(tags.SYMBOL_SFX)
    if dialect.is_fixt and not suffix and 0 < symbol.find(" ") < len(symbol) - 1:
        symbol, _, suffix = symbol.partition(" ")  # For a reader in an earlier version.
    side = _SIDES.get(order.get(tags.SIDE), "")
    order_type = _ORDER_TYPES.get(order.get(tags.ORD_TYPE), "")
    time_in_force = _TIMES_IN_FORCE.get(order.get(tags.TIME_IN_FORCE), "")
    common = StringWriter()
    if 0 < len(account) <= LONGEST_NAME:
        write_field(common, "1=", account)
    if suffix:
        others += f"55={symbol or NO_SYMBOL}\x0165={suffix[:LONGEST_NAME]}\x01"
    else:
        write_field(common, "55=", symbol or NO_SYMBOL)
    common.write(time_in_force)
    common.write(side)
    common.write(order_type)
    if limit:
        write_field(common, "44=", _price_in(order, limit))
    if not side:
        others += f"54={name_in(order, tags.SIDE) or UNDISCLOSED_SIDE}\x01"
    if not order_type:
        others += _given(order, tags.ORD_TYPE)
    if not time_in_force:
        others += _given(order, tags.TIME_IN_FORCE)
    return common.getvalue(), others


def memo_of_rejected(dialect: Dialect, order: Message, limit: int, kept: str) -> Memo:
    """A rejection leaves out the fields that were invalid."""
    common, others = memo_of(dialect, order, limit, kept)
    fields = fields_in(others)
    if len(others) > LONGEST_OTHERS:
        fields = [(tag, value) for tag, value in fields if tag not in _PARTIES and len(value) <= 256]
    return common, join_fields([(tag, value) for tag, value in fields if _is_sound(tag, value)])


def memo_after_replace(replace: Message, memo: Memo, limit: int, stop_price: int, kept: str) -> Memo:
    common, others = memo
    new = [(tag, value) for tag, value in fields_in(kept) if _may_change(tag, value, stop_price)]
    for tag, opening, usual in _AMENDABLE:
        if replace.has(tag):
            field = usual.get(replace.get(tag), "")
            common = _with_field(common, opening, field)
            if not field:
                new.append((tag, name_in(replace, tag)))
    if others:
        stale = {tags.PRICE, *[tag for tag, _ in new], *filter(replace.has, (tags.SIDE, tags.ORD_TYPE))}
        stale.update(_PARTIES if tags.NO_PARTY_IDS in stale else ())
        new = [(tag, value) for tag, value in fields_in(others) if tag not in stale] + new
    price = f"44={_price_in(replace, limit)}\x01" if limit else ""
    return _with_field(common, "44=", price), join_fields(new)


def memo_at_price(memo: Memo, limit: int) -> Memo:
    common, others = memo
    price = f"44={write_decimal(limit, DECIMALS)}\x01" if limit else ""
    kept = [(tag, value) for tag, value in fields_in(others) if tag != tags.PRICE]
    return _with_field(common, "44=", price), join_fields(kept)


def side_in(memo: Memo) -> str:
    return dict(fields_in(memo[0] + memo[1])).get(tags.SIDE, UNDISCLOSED_SIDE)


def fields_in(part: str) -> list[tuple[int, str]]:
    return parse(part.encode("latin-1")).pairs() if part else []


def _with_field(common: str, opening: str, field: str) -> str:
    """With this field, which may be none, in the place of any that opens so."""
    start = 0 if common.startswith(opening) else common.find(SOH + opening) + 1
    if not start and not common.startswith(opening):
        return common + field
    before = common[start : common.find(SOH, start) + 1]
    return common if before == field else f"{common[:start]}{field}{common[start + len(before) :]}"


def _given(message: Message, tag: int) -> str:
    return f"{tag}={name_in(message, tag)}\x01" if message.has(tag) else ""


def _price_in(message: Message, limit: int) -> str:
    price = message.get(tags.PRICE)
    return price if 0 < len(price) <= LONGEST_NAME else write_decimal(limit, DECIMALS)


def _is_sound(tag: int, value: str) -> bool:
    if tag in (tags.MIN_QTY, tags.MAX_FLOOR):
        tenths = read_decimal(value, 1)
        return tenths >= 0 and tenths % 10 == 0
    if tag == tags.STOP_PX:
        return 0 < read_decimal(value, DECIMALS) < PRICE_CEILING
    return tag != tags.PEG_DIFFERENCE or abs(read_decimal(value, DECIMALS)) < PRICE_CEILING


def _may_change(tag: int, value: str, stop_price: int) -> bool:
    if tag == tags.MAX_FLOOR:
        return read_decimal(value, 0) > 0
    return stop_price > 0 if tag == tags.STOP_PX else tag not in _TERMS and tag not in _DELIVER_TO


def kept_places(dialect: Dialect, shape: Shape) -> list[tuple[int, int]]:
    """Where the fields stand that only some orders have, in the order in which they are echoed."""
    places = dict(shape.places)
    if tags.DISPLAY_QTY in places and dialect.dictionary.allows("D", tags.DISPLAY_QTY):
        places[tags.MAX_FLOOR] = places[tags.DISPLAY_QTY]
    wanted = dict.fromkeys([*_DELIVER_TO, *_TERMS, *dialect.echoed_tags])
    for data, length in LENGTH_TAG_OF.items():
        # Only a length that stood just before its data has been checked. A wrong one would garble reports.
        if data in wanted and places.get(data) != places.get(length, -1) + 1:
            del wanted[data], wanted[length]
    kept = [(tag, places[tag]) for tag in wanted if tag in places and tag not in _ALWAYS_ECHOED]
    return kept + _party_places(shape) if dialect.dictionary.allows("D", tags.NO_PARTY_IDS) else kept


def _party_places(shape: Shape) -> list[tuple[int, int]]:
    """The group, which has been validated, with each entry's own fields before its sub-group."""
    ranked: list[tuple[int, int, int, int]] = []
    party = sub_id = 0
    for place, tag in enumerate(shape.tags):
        party += tag == tags.PARTY_ID
        sub_id += tag == tags.PARTY_SUB_ID
        if tag in _PARTIES:
            in_sub_group = tag in (tags.PARTY_SUB_ID, tags.PARTY_SUB_ID_TYPE)
            ranked.append((party, sub_id if in_sub_group else 0, _PARTIES.index(tag), place))
    return [(shape.tags[place], place) for _, _, _, place in sorted(ranked)] if party else []


@lru_cache(maxsize=4096)
def echo_of(reader: Dialect, part: str) -> tuple[str, str]:
    """What a reader is sent of a memo's other fields: in the header, and in the body."""
    others = fields_in(part)
    body: list[tuple[int, str]] = []
    for tag, value in others:
        if tag == tags.SYMBOL_SFX and reader.is_fixt:  # It follows its Symbol(55).
            body.append((tags.SYMBOL, f"{body.pop()[1]} {value}"))
        elif _echoes(reader, tag) and (defined := _defined_part(reader, tag, value)):
            body.append((tag, defined))
    route = [(_DELIVER_TO[tag], value) for tag, value in others if tag in _DELIVER_TO]
    return join_fields(route), join_fields(body)


def _echoes(reader: Dialect, tag: int) -> bool:
    if tag in _ALWAYS_ECHOED or tag in reader.echoed_tags:
        return True
    is_wanted = reader.echo_terms if tag in _TERMS else reader.standard_reports and tag in _PARTIES
    return is_wanted and reader.dictionary.allows("8", tag)


def _defined_part(reader: Dialect, tag: int, value: str) -> str:
    """As much of a value as the reader's dictionary defines, which may be none of it."""
    if tag == tags.EXPIRE_TIME:  # We write three decimals at most, and QuickFIX refuses twelve.
        return value[: len("YYYYMMDD-HH:MM:SS.sss")]
    field = reader.dictionary.fields.get(tag)
    if field is None or not field.is_listed or tag in reader.echoed_tags:
        return value
    is_stock = reader.standard_reports or (tag == tags.EXEC_INST and not reader.vendor_tags)
    defined = field.standard_values if is_stock else field.values
    if field.type == "INT":
        value = value.lstrip("0") or "0"  # 007 is the number 7, but engines compare the text.
    words = " ".join([word for word in value.split(" ") if word in defined])
    return words or (UNDISCLOSED_SIDE if tag == tags.SIDE else "")  # Of these, only Side is required.


def fields_of(order: Order) -> Message:
    """An order as it now stands, for a scenario to match a cancel or replace on."""
    common, others = order.terms.memo
    names = f"11={order.terms.cl_ord_id}\x0137={order.id}\x0138={order.quantity}\x01"
    return parse(f"{names}{common}{others}{write_instructions(order.terms.instructions)}".encode("latin-1"))
