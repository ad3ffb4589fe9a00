"""What the sessions of one audit share."""

from typing import Final, final

from ...engine.book.security import Security
from ..dialect.requests import TermsReader
from ..fix.dictionary import BEGIN_STRINGS, dictionary_for
from ..fix.validation import Validator
from .order_records import MOST_REMEMBERED, Retention

MOST_LISTED: Final = 1000  # Errors of one kind in one session. The rest are counted.


@final
class AuditContext:
    """With `securities`, increments and barred orders are checked.

    A log shows the venue's messages as they reached the client. The gateway's journal (`from_journal`) shows
    them as they were first stored: with no resend or gap fill, and whether or not the client was there.
    """

    def __init__(
        self,
        securities: dict[str, Security] | None = None,
        *,
        from_journal: bool = False,
        most_listed: int = MOST_LISTED,
        most_remembered: int = MOST_REMEMBERED,
    ) -> None:
        self.securities: Final = securities
        self.from_journal: Final = from_journal
        self.most_listed: Final = most_listed
        self.retention: Final = Retention(most_remembered)
        self.reader: Final = TermsReader({})
        self.last_unreadable_line = 0  # A message stood there, and it may have been any session's.
        self._validators: Final[dict[bytes, Validator]] = {}

    def validator(self, begin_string: bytes) -> Validator | None:
        if begin_string not in self._validators and begin_string in BEGIN_STRINGS:
            self._validators[begin_string] = Validator(dictionary_for(begin_string), True)
        return self._validators.get(begin_string)
