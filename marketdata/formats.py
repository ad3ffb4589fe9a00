"""The quote formats, as one table. A file is the first format whose required columns it has."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from typing import Final

from ..config.field_types import check_comp_id
from . import cells
from .layout import TableLayout
from .times import NEW_YORK, SECOND, Numeric

# From this day the consolidated tapes, and so TAQ and Polygon, count sizes in shares, not round lots.
SHARES_FROM: Final = int(datetime(2025, 11, 3, tzinfo=NEW_YORK).timestamp()) * SECOND

# The participant letters of the consolidated tapes.
TAPE_VENUES: Final = {
    "A": "AMEX",
    "B": "NQBX",
    "C": "NSX",
    "D": "ADF",
    "H": "MIAX",
    "I": "ISE",
    "J": "EDGA",
    "K": "EDGX",
    "L": "LTSE",
    "M": "CHX",
    "N": "NYSE",
    "P": "ARCA",
    "Q": "NSDQ",
    "T": "NSDQ",
    "U": "MEMX",
    "V": "IEX",
    "W": "CBSX",
    "X": "PSX",
    "Y": "BYXX",
    "Z": "BATS",
}


def _tape_venue(cell: str) -> str:
    letter = cells.tidy(cell).upper()
    return TAPE_VENUES.get(letter) or check_comp_id(letter)


def _publisher(cell: str) -> str:
    return f"DB{cells.size(cell)}"


def _named_venue(cell: str) -> str:
    return check_comp_id(cells.tidy(cell).upper() or "ARCA")


def _is_lobster_book(row: list[str]) -> bool:
    return len(row) % 4 == 0 and all(re.fullmatch(r"-?\d[\d.,E+ ]*", cells.tidy(cell)) for cell in row)


@dataclass(frozen=True, kw_only=True)
class QuoteFormat(TableLayout):
    numeric_time: Numeric = Numeric.EPOCH
    zone: tzinfo = NEW_YORK  # Of a time that names none.
    price: Callable[[str], int] = cells.dollar_price
    symbol: Callable[[str], str] = cells.symbol
    venue: Callable[[str], str] = _tape_venue
    only_venue: str = "NBBO"  # When there is no venue column.
    lots_until: int = 0  # Sizes are in round lots before this time, and in shares from it.
    takes_lot_size: bool = False  # Whether copies differ in the unit of size, so that a user may give it.
    lots_may_be_shares: bool = False  # Its vendor has reissued files from before `lots_until` in shares.
    refusal: str = ""  # Why a file of this kind cannot be replayed.


def _quote(bid: str, bid_size: str, ask: str, ask_size: str) -> dict[str, str]:
    return {"bid": bid, "bid_size": bid_size, "ask": ask, "ask_size": ask_size}


def _taq(name: str, columns: dict[str, str]) -> QuoteFormat:
    return QuoteFormat(
        name=name,
        required={"time": "Time TIME_M", "symbol": "Symbol SYM_ROOT", **columns},
        optional={"date": "Date", "suffix": "SYM_SUFFIX"},
        numeric_time=Numeric.PACKED,
        lots_until=SHARES_FROM,
        takes_lot_size=True,
    )


PARTIAL: Final = (
    "TAQ's NBBO file leaves out each change in which one exchange sets both sides, so its quotes go stale; "
    "replay that day's quotes file (BBO, or cqm on WRDS), or WRDS's complete_nbbo"
)
STATUS_ROLES: Final = [
    "halted",
    "short_sale_restricted",
    "lower_band",
    "upper_band",
    "last_sale",
    "last_size",
]

LOBSTER: Final = QuoteFormat(
    name="LOBSTER",
    required={"ask": "Ask_Price_1", "ask_size": "Ask_Size_1", "bid": "Bid_Price_1", "bid_size": "Bid_Size_1"},
    headerless=_is_lobster_book,
    numeric_time=Numeric.SECONDS,
    price=cells.lobster_price,
    only_venue="NSDQ",
)
PLAIN: Final = QuoteFormat(
    name="plain quotes (time,symbol,bid,ask)",
    required={
        "time": "time timestamp datetime ts",
        "bid": "bid bid_price bid_px best_bid",
        "ask": "ask offer ask_price offer_price ask_px offer_px best_ask best_offer",
    },
    optional={
        "date": "date",
        "symbol": "symbol ticker sym sym_root instrument security",
        "suffix": "suffix sym_suffix symbol_suffix",
        "venue": "venue exchange ex",
        "bid_size": "bid_size bsize bid_qty bid_quantity bid_sz best_bid_size",
        "ask_size": "ask_size offer_size asize ask_qty offer_qty ask_quantity ask_sz best_ask_size",
        **{role: role for role in STATUS_ROLES},
    },
    venue=_named_venue,
    only_venue="ARCA",
    free_form=True,
)
KDB: Final = replace(
    PLAIN,
    name="kdb+",
    required={**PLAIN.required, "bid_size": "bsize", "ask_size": "asize"},
    optional={role: names for role, names in PLAIN.optional.items() if not role.endswith("_size")},
    venue=lambda cell: _tape_venue(_named_venue(cell)),
    takes_lot_size=True,
)
FORMATS: Final = [
    replace(
        _taq(
            "WRDS complete NBBO", _quote("Best_Bid", "Best_BidSizeShares", "Best_Ask", "Best_AskSizeShares")
        ),
        lots_until=0,
    ),
    # These have each venue's columns too, so they must be known before the quotes files are.
    replace(
        _taq("NYSE Daily TAQ NBBO", {"bid": "Best_Bid_Price", "ask": "Best_Offer_Price"}), refusal=PARTIAL
    ),
    replace(_taq("WRDS TAQ NBBO", {"bid_size": "Best_BidSiz", "ask_size": "Best_AskSiz"}), refusal=PARTIAL),
    _taq(
        "NYSE Daily TAQ",
        {"venue": "Exchange", **_quote("Bid_Price", "Bid_Size", "Offer_Price", "Offer_Size")},
    ),
    _taq("WRDS TAQ", {"venue": "EX", **_quote("BID", "BIDSIZ", "ASK OFR", "ASKSIZ OFRSIZ")}),
    QuoteFormat(
        name="Databento",
        required={
            "time": "ts_recv ts_event",
            "symbol": "symbol instrument_id",
            **_quote("bid_px_00", "bid_sz_00", "ask_px_00", "ask_sz_00"),
        },
        optional={"venue": "publisher_id"},
        zone=UTC,
        price=cells.databento_price,
        symbol=cells.dotted_symbol,
        venue=_publisher,
    ),
    QuoteFormat(
        name="Polygon",
        required={
            "time": "sip_timestamp participant_timestamp",
            **_quote("bid_price", "bid_size", "ask_price", "ask_size"),
        },
        optional={"symbol": "ticker symbol"},  # Its API answers for one symbol, and leaves that out.
        zone=UTC,
        symbol=cells.dotted_symbol,
        lots_until=SHARES_FROM,
        takes_lot_size=True,
        lots_may_be_shares=True,
    ),
    LOBSTER,
    KDB,
    PLAIN,
]
