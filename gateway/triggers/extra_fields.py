"""The `fields` that a step adds to its report."""

from typing import Final

from ...config.fault_spec import MatchFields
from ...fix import tags
from ...fix.dictionary import FIX44, dictionary_for
from ...fix.message import join_fields, parse
from ...fix.names import tag_of, wire_value
from ..session.session import Report

# These frame and number a message, name its order, or keep the order's reports consistent.
_RESERVED: Final = frozenset(
    [
        *(tags.BEGIN_STRING, tags.BODY_LENGTH, tags.CHECK_SUM, tags.MSG_TYPE, tags.MSG_SEQ_NUM),
        *(tags.SENDER_COMP_ID, tags.TARGET_COMP_ID, tags.SENDING_TIME, tags.POSS_DUP_FLAG),
        *(tags.CL_ORD_ID, tags.ORIG_CL_ORD_ID, tags.ORDER_ID, tags.EXEC_ID, tags.EXEC_REF_ID),
        *(tags.ORDER_QTY, tags.CUM_QTY, tags.LEAVES_QTY, tags.AVG_PX, tags.LAST_SHARES, tags.LAST_PX),
        *(tags.EXEC_TYPE, tags.EXEC_TRANS_TYPE, tags.ORD_STATUS),
    ]
)


def check_fields(fields: MatchFields) -> None:
    """Raises ValueError, in words that follow the step's name."""
    dictionary = dictionary_for(FIX44)
    for key, value in fields.items():
        try:
            tag = tag_of(dictionary, key)
        except ValueError as error:
            raise ValueError(f"has fields in which {error}") from None
        if tag in _RESERVED or tag == 0:
            raise ValueError(f"may not set {dictionary.label(tag)}: send such a message as one of your own")
        if not isinstance(value, str) or not value.isprintable():
            raise ValueError(f"must give {dictionary.label(tag)} one value, with no control characters")


def with_fields(report: Report, fields: MatchFields) -> Report:
    """They take the place of any that the report has with the same tags."""
    dictionary, added = report.session.dialect.dictionary, dict[int, str]()
    for key, value in fields.items():
        tag = tag_of(dictionary, key)
        added[tag] = wire_value(dictionary, tag, str(value)).encode(errors="replace").decode("latin-1")
    body = [(tag, added.pop(tag, value)) for tag, value in parse(report.fields.encode("latin-1")).pairs()]
    header = [(entry.tag, added.pop(entry.tag)) for entry in dictionary.header if entry.tag in added]
    return Report(report.session, report.msg_type, join_fields([*header, *body, *added.items()]))
