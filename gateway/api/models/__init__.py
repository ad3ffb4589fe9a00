"""The bodies and answers of the control API. Prices in answers are decimal strings, and ids are strings.

A class's title is its name in the OpenAPI description, and so in generated clients: never change one.
"""

from .bodies import (
    Body,
    CancelBody,
    ClockBody,
    CorrectionBody,
    FeedBody,
    FillBody,
    HouseOrderBody,
    QuoteBody,
    ResetBody,
    SecurityBody,
    SendBody,
    StatusBody,
    StepBody,
)
from .market_answers import AwayQuote, ClockView, Health, Nbbo, SecurityView
from .order_answers import Book, BookEntry, HistoryStep, OrderStory, OrderView, TradeView
from .session_answers import (
    FieldView,
    FindingView,
    Messages,
    MessageView,
    RefusedLogonView,
    SentMessage,
    Sessions,
    SessionView,
    WireMessage,
    WireMessages,
)

__all__ = [
    "AwayQuote",
    "Body",
    "Book",
    "BookEntry",
    "CancelBody",
    "ClockBody",
    "ClockView",
    "CorrectionBody",
    "FeedBody",
    "FieldView",
    "FillBody",
    "FindingView",
    "Health",
    "HistoryStep",
    "HouseOrderBody",
    "MessageView",
    "Messages",
    "Nbbo",
    "OrderStory",
    "OrderView",
    "QuoteBody",
    "RefusedLogonView",
    "ResetBody",
    "SecurityBody",
    "SecurityView",
    "SendBody",
    "SentMessage",
    "SessionView",
    "Sessions",
    "StatusBody",
    "StepBody",
    "TradeView",
    "WireMessage",
    "WireMessages",
]
