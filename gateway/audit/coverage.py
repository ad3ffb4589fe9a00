"""What traffic can show a client to have done, and what it can leave unchecked."""

from typing import Final

LOGON: Final = "Logon"
LOGON_CONTINUED: Final = "Logon that continues the numbers"
LOGOUT: Final = "Logout"
HEARTBEAT: Final = "Heartbeat"
TEST_ANSWERED: Final = "answering a TestRequest"
RESEND_ASKED: Final = "asking for a resend"
RESEND_GIVEN: Final = "resending or filling a gap"
SESSION_REJECT: Final = "receiving a Reject"
LIMIT_ORDER: Final = "limit order"
MARKET_ORDER: Final = "market order"
STOP_ORDER: Final = "stop order"
PEGGED_ORDER: Final = "pegged order"
IMMEDIATE_ORDER: Final = "IOC or FOK"
SHORT_SALE: Final = "short sale"
CANCEL: Final = "cancel"
REPLACE: Final = "replace"
PARTIAL_FILL: Final = "partial fill"
FILL: Final = "fill"
ORDER_REJECT: Final = "rejected order"
CANCEL_REJECT: Final = "rejected cancel or replace"
UNSOLICITED_CANCEL: Final = "unsolicited cancel"
RESTATEMENT: Final = "restatement"
TRADE_BREAK: Final = "trade break or correction"

FEATURES: Final = [
    *(LOGON, LOGON_CONTINUED, LOGOUT, HEARTBEAT, TEST_ANSWERED, RESEND_ASKED, RESEND_GIVEN, SESSION_REJECT),
    *(LIMIT_ORDER, MARKET_ORDER, STOP_ORDER, PEGGED_ORDER, IMMEDIATE_ORDER, SHORT_SALE, CANCEL, REPLACE),
    *(PARTIAL_FILL, FILL, ORDER_REJECT, CANCEL_REJECT, UNSOLICITED_CANCEL, RESTATEMENT, TRADE_BREAK),
]

NO_CLIENT: Final = "Everything: none of the client's messages are here."
NO_VENUE: Final = (
    "Gaps, TestRequests, Logouts, and whether requests name open orders: "
    "none of the venue's messages are here."
)
NO_LOGON: Final = "The heartbeat interval and SubIDs, up to the client's first Logon, if it has one here."
UNKNOWN_ORDERS: Final = "Cancels and replaces of orders that were sent earlier, or are no longer remembered."
MISSING_MESSAGES: Final = "Gaps and TestRequests, where messages seem to have been left out of the log."
LAST_LOGOUT: Final = "Whether the client waited for the answer to its last Logout."
NO_SECURITIES: Final = "Price increments and barred orders: there is no securities list."
UNLISTED_SYMBOLS: Final = "Price increments and barred orders, for symbols that are not in the list."
FOREIGN_TERMS: Final = "Price increments and barred orders, for orders that this venue could not read."
OTHER_VERSION: Final = (
    "Fields against the dictionary: for this version of FIX, a dialect file must bring one."
)
OTHER_TYPES: Final = "The bodies of messages whose type this venue does not take."
REPEATED_LINES: Final = "Messages that stand twice in a row, byte for byte: they were taken as logged twice."
NO_QUOTES: Final = "Whether ISOs swept the market: there is no quote file."
UNQUOTED: Final = "Whether ISOs swept the market, where the quote file has nothing of that day before them."
