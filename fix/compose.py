"""Any message at all, from a user's fields and a session's header. A test may want it to be wrong."""

from collections.abc import Iterable

from . import tags
from .codec import frame
from .dictionary import dictionary_for, tags_in
from .header import Address
from .message import join_fields


def compose(
    address: Address, number: int, sending_time: str, fields: Iterable[tuple[int, str | None]]
) -> bytes:
    """A header field that is given takes the place of the usual one, and None leaves a field out.

    Raises ValueError without BeginString(8) or MsgType(35).
    """
    given = list(fields)
    usual = [*address.pairs, (tags.MSG_SEQ_NUM, str(number)), (tags.SENDING_TIME, sending_time)]
    by_tag = {tags.BEGIN_STRING: address.begin_string, **dict(given)}
    begin_string, msg_type = by_tag[tags.BEGIN_STRING], by_tag.get(tags.MSG_TYPE)
    if not begin_string or msg_type is None:
        raise ValueError(
            "a message needs MsgType(35), as in 35=B|148=Hello, and cannot do without BeginString(8)"
        )
    placed = {tags.BEGIN_STRING, tags.BODY_LENGTH, tags.MSG_TYPE, tags.CHECK_SUM, *dict(usual)}
    header = tags_in(dictionary_for(address.begin_string).header)
    # The sort is stable, so the body keeps the order in which it was written, repeating groups included.
    rest = sorted(
        [field for field in given if field[0] not in placed], key=lambda field: field[0] not in header
    )
    pairs = [(tags.MSG_TYPE, msg_type), *[(tag, by_tag.get(tag, value)) for tag, value in usual], *rest]
    return frame(begin_string, join_fields([(tag, value) for tag, value in pairs if value is not None]))
