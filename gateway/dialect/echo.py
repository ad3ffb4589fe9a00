"""An order's memo, as one reader may be sent it.

The reader need not be the session that sent the order: a drop copy has its own FIX version and dialect, and
a session may come back in another version, or with other settings after a restart.
"""

from functools import cache
from typing import Final, final

from ..fix import tags
from ..fix.dictionary import FIX42, FIXT11, dictionary_for
from .memo import DELIVER_TO, PARTY_TAGS, TERM_TAGS, join_fields, split_memo

UNDISCLOSED_SIDE: Final = b"7"
_ECHOES_KEPT: Final = 4096


@final
class Echo:
    def __init__(self, route: bytes, body: bytes) -> None:
        self.route: Final = route  # DeliverTo, which belongs in the header.
        self.body: Final = body


@final
class EchoFormat:
    def __init__(self, begin_string: bytes, standard: bool, echo_terms: bool, vendor_tags: bool) -> None:
        self._fields: Final = dictionary_for(begin_string).fields
        self._joins_symbol: Final = begin_string == FIXT11
        self._standard: Final = standard
        self._vendor_tags: Final = vendor_tags
        self._left_out: Final = set(DELIVER_TO)
        if not echo_terms:
            self._left_out.update(TERM_TAGS)
        if not standard or begin_string == FIX42:
            self._left_out.update(PARTY_TAGS)
        self._echoes: Final[dict[bytes, Echo]] = {}

    def of(self, memo: bytes) -> Echo:
        """An order has several reports, and many orders have the same memo, so the latest are kept."""
        echo = self._echoes.get(memo)
        if echo is None:
            if len(self._echoes) == _ECHOES_KEPT:
                self._echoes.clear()
            echo = self._echoes[memo] = self._translate(split_memo(memo))
        return echo

    def _translate(self, fields: list[tuple[int, bytes]]) -> Echo:
        body: list[tuple[int, bytes]] = []
        for tag, value in fields:
            if tag == tags.SYMBOL_SFX and self._joins_symbol:
                # In a memo, SymbolSfx(65) comes straight after Symbol(55). FIX 5.0 gets them as one: see
                # symbols.py.
                body.append((tags.SYMBOL, body.pop()[1] + b" " + value))
            elif tag not in self._left_out and (allowed := self._allowed(tag, value)):
                body.append((tag, allowed))
        route = [(DELIVER_TO[tag], value) for tag, value in fields if tag in DELIVER_TO]
        return Echo(join_fields(route), join_fields(body))

    def _allowed(self, tag: int, value: bytes) -> bytes:
        """As much of a value as the reader's dictionary defines, which may be none of it."""
        field = self._fields[tag]
        is_stock = self._standard or (tag == tags.EXEC_INST and not self._vendor_tags)
        defined = field.standard_values if is_stock else field.values
        # The field has no list of values, so any will do.
        if not defined:
            return value
        if tag == tags.EXEC_INST:
            return b" ".join([each for each in value.split() if each in defined])
        if tag == tags.PARTY_ROLE or tag == tags.PARTY_SUB_ID_TYPE:
            value = value.lstrip(b"0")  # 007 is the number 7, but engines compare the text.
        if value in defined:
            return value
        return UNDISCLOSED_SIDE if tag == tags.SIDE else b""  # Of these, only Side is required.


@cache
def echo_format(begin_string: bytes, standard: bool, echo_terms: bool, vendor_tags: bool) -> EchoFormat:
    return EchoFormat(begin_string, standard, echo_terms, vendor_tags)
