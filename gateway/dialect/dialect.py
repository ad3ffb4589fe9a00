"""A dialect, resolved for one version of FIX and one session's options.

The rest of this package reads these attributes, and never asks which dialect it serves.
"""

import re
from functools import cache
from typing import Final, final

from ...config.dialect import DialectSpec, ReportKind, loaded_dialect
from ...config.sessions import SessionOptions
from ...fix import tags
from ...fix.dictionary import Dictionary, dictionary_for
from ...fix.message import Message, join_fields
from ...fix.validation import Validator
from .translation import Translations

_TRADE_TYPES: Final = ("F", "G", "H")  # ExecType(150) of a fill, a correction and a break, after FIX 4.2.


@final
class Additions:
    """Fields to add to a report, in place of any that it has with the same tags."""

    def __init__(self, fields: dict[int, str], echoed: set[int]) -> None:
        self._text: Final = join_fields(fields.items())
        known = [str(tag) for tag in fields if tag in echoed or dictionary_for("FIX.4.4").allows("8", tag)]
        self._replaced: Final = re.compile(f"\x01(?:{'|'.join(known)})=[^\x01]*") if known else None

    def over(self, report: str) -> str:
        return (report if self._replaced is None else self._replaced.sub("", report)) + self._text


@final
class Outcome:
    """What an ExecutionReport says has happened, in one dialect's words.

    Its `fields` end the field before them, and stop where the value of OrdStatus(39) goes.
    """

    def __init__(self, fields: str, additions: Additions | None) -> None:
        self.fields: Final = fields
        self.additions: Final = additions


@final
class Dialect:
    def __init__(
        self,
        spec: DialectSpec,
        dictionary: Dictionary,
        vendor_tags: bool,
        echo_terms: bool,
        extra_fields: bool,
        venue_trade_breaks: bool,
        cancel_on_disconnect: bool,
        carry_gtc: bool,
    ) -> None:
        file = spec.file
        self.name: Final = spec.name
        self.dictionary: Final = dictionary
        self.validator: Final = Validator(dictionary, file.standard_requests)
        self.is_44: Final = dictionary.is_44
        self.is_fixt: Final = dictionary.is_fixt

        # What comes in.
        self.longest_cl_ord_id: Final = file.longest_cl_ord_id
        self.not_in_cl_ord_id: Final = file.not_in_cl_ord_id
        self.in_cl_ord_id: Final = bytes(
            [32 <= code <= 126 and chr(code) not in file.not_in_cl_ord_id for code in range(256)]
        )
        self.required_tags: Final = list(file.require)
        self.standard_meanings: Final = file.standard_meanings
        self.standard_requests: Final = file.standard_requests
        self.cancel_on_disconnect: Final = cancel_on_disconnect
        self.carry_gtc: Final = carry_gtc
        self._translations: Final = Translations(file.read) if file.read else None

        # What goes out.
        self.standard_reports: Final = file.standard_reports
        self.vendor_tags: Final = file.vendor_tags and vendor_tags
        self.echo_terms: Final = file.echo_terms or echo_terms
        self.echoed_tags: Final = list(file.echo)
        self.extra_fields: Final = extra_fields and self.vendor_tags
        self.venue_trade_breaks: Final = venue_trade_breaks and self.vendor_tags and not self.is_44
        self.names_contra_broker: Final = dictionary.allows("8", tags.CONTRA_BROKER)
        self.last_liquidity_ind: Final = file.standard_reports and dictionary.allows(
            "8", tags.LAST_LIQUIDITY_IND
        )
        self._additions: Final[dict[str, Additions]] = {
            kind: Additions(file.add.get("all", {}) | fields, set(file.echo))
            for kind, fields in file.add.items()
            if fields
        }
        self.acknowledged: Final = self.outcome("0", "ack")
        self.partly_filled: Final = self.outcome("F", "fill", in_42="1")
        self.filled: Final = self.outcome("F", "fill", in_42="2")
        self.cancelled: Final = self.outcome("4", "cancel")
        self.replaced: Final = self.outcome("5", "replace")

    def outcome(
        self, exec_type: str, kind: ReportKind = "all", in_42: str = "", transaction: str = "0"
    ) -> Outcome:
        """FIX 4.2 has ExecTransType(20), and for some events its own ExecType(150), `in_42`."""
        additions = self._additions.get(kind) or self._additions.get("all")
        if self.is_44:
            return Outcome(f"\x01150={exec_type}\x0139=", additions)
        fields = f"\x0120={transaction}\x01150={in_42 or exec_type}\x01"
        # Clients that began with FIX 4.1, which required LastShares and LastPx, read them on every report.
        if self.standard_reports and exec_type not in _TRADE_TYPES:
            fields += "32=0\x0131=0\x01"
        return Outcome(f"{fields}39=", additions)

    def translated(self, message: Message) -> Message:
        """A request's values, with our words in place of the client's. Its `raw` stays as it was sent."""
        return message if self._translations is None else self._translations.apply(message)


def choose_dialect(settings: SessionOptions, logon: Message) -> str:
    """For a session with no `dialect` set. The venue demands these SubIDs of its own clients."""
    return "bats" if settings.strict or logon.get(tags.TARGET_SUB_ID) in ("TEST", "PROD") else "standard"


def spec_for(settings: SessionOptions, chosen: str = "") -> DialectSpec:
    """`chosen` is the Logon's choice, or "" before any Logon."""
    return loaded_dialect(settings.dialect or ("bats" if settings.strict else chosen or "standard"))


def dialect_for(settings: SessionOptions, chosen: str, begin_string: str, appl_ver_id: str = "") -> Dialect:
    spec = spec_for(settings, chosen)
    options = (
        settings.vendor_tags,
        settings.echo_terms,
        settings.extra_fields,
        settings.trade_breaks == "venue",
        settings.cancel_on_disconnect,
        settings.carry_gtc,
    )
    return _shared(spec, spec.dictionary(begin_string, appl_ver_id), *options)


# Sessions that are alike share a Dialect, and so share what is cached for it.
_shared: Final = cache(Dialect)
