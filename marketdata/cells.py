"""Read one cell of a data file. Each function raises ValueError, naming the value and the cause."""

import re
import unicodedata
from decimal import Decimal
from typing import Final

from ..config.field_types import check_symbol
from ..engine.model.prices import DECIMALS, DOLLAR, NO_PRICE, PRICE_CEILING

MAX_SIZE: Final = 999_999_999
# What pandas, R, SAS, kdb+ and databases write for a missing value.
ABSENT: Final = frozenset(["", "nan", "na", ".", "null", "none", "0n"])
FLAGS: Final = {
    **dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0"], False),
}
NUMBER: Final = re.compile(r"[+-]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})(e[+-]?\d{1,2})?", re.ASCII)
GROUPED: Final = re.compile(r"[+-]?[1-9]\d{0,2}([, '.])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)
AMBIGUOUS_PRICE: Final = re.compile(r"[1-9]\d{0,2},\d{3}")
AMBIGUOUS_SIZE: Final = re.compile(r"[1-9]\d{0,2}\.\d{3}")
TICKER: Final = re.compile(r"[\w^][\w/+=^$*#~-]*([ .]\w+){0,2}", re.ASCII)
# Lower case is part of the symbol in CpK, a preferred share of C, which is not CPK.
LOWER_CASE_SUFFIX: Final = re.compile(r"[A-Z]+(p[A-Z]?|r|w|rw)(\.[A-Z]+)?")
FLOAT_NOISE: Final = Decimal("0.001")  # In price units, as in 10.050000000000001.

LOBSTER_SCALE: Final = 10_000
LOBSTER_ABSENT: Final = 9_999_999_999
DATABENTO_SCALE: Final = 1_000_000_000
DATABENTO_ABSENT: Final = 9 * 10**18  # The largest 64-bit integer, however a spreadsheet rounds it.
DATABENTO_LEAST: Final = DATABENTO_SCALE // 10_000


def tidy(text: str) -> str:
    """Without padding, doubled or no-break spaces, full-width characters or a stray byte-order mark."""
    return " ".join(unicodedata.normalize("NFKC", text).replace("\ufeff", "").split())


def is_absent(text: str) -> bool:
    return tidy(text).lower() in ABSENT


def excerpt(text: str) -> str:
    """A user's text for a message: quoted, escaped and short."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def number(text: str) -> Decimal:
    """A decimal, with a point or a comma, thousands marks or an exponent."""
    digits = tidy(text).lower().removeprefix("$").replace("\u2212", "-")
    grouped = GROUPED.fullmatch(digits)
    if grouped and not NUMBER.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    digits = digits.replace(",", ".")
    if not NUMBER.fullmatch(digits):
        raise ValueError(f"{excerpt(text)} is not a number")
    return Decimal(digits)


def _in_units(dollars: Decimal, text: str) -> int:
    exact = dollars * DOLLAR
    units = round(exact)
    if not 0 <= units < PRICE_CEILING:
        raise ValueError(f"{excerpt(text)} is not a price from 0 to under $10,000,000")
    if abs(exact - units) > FLOAT_NOISE:
        raise ValueError(f"{excerpt(text)} is a price with more than {DECIMALS} decimals")
    return units


def dollar_price(text: str) -> int:
    if is_absent(text):
        return NO_PRICE
    if AMBIGUOUS_PRICE.fullmatch(tidy(text).removeprefix("$")):
        raise ValueError(f"the comma in {excerpt(text)} may mark decimals or thousands; use a decimal point")
    return _in_units(number(text), text)


def lobster_price(text: str) -> int:
    scaled = number(text)
    if abs(scaled) == LOBSTER_ABSENT:
        return NO_PRICE
    if scaled != int(scaled):
        raise ValueError(f"{excerpt(text)} is not a whole number; LOBSTER's prices are dollars times 10,000")
    return _in_units(scaled / LOBSTER_SCALE, text)


def databento_price(text: str) -> int:
    """Dollars or billionths of one, which differ too much in size to be mistaken."""
    if is_absent(text):
        return NO_PRICE
    value = number(text)
    if value >= DATABENTO_ABSENT:
        return NO_PRICE
    if value * DOLLAR >= PRICE_CEILING or (tidy(text).isdigit() and int(value) % DATABENTO_LEAST == 0):
        return _in_units(value / DATABENTO_SCALE, text)
    return dollar_price(text)


def size(text: str) -> int:
    if AMBIGUOUS_SIZE.fullmatch(tidy(text)):
        raise ValueError(f"the point in {excerpt(text)} may mark decimals or thousands; write digits alone")
    value = number(text)
    if not 0 <= value <= MAX_SIZE or value != int(value):
        raise ValueError(f"{excerpt(text)} is not a whole number from 0 to {MAX_SIZE:,}")
    return int(value)


def flag(text: str) -> bool:
    value = FLAGS.get(tidy(text).lower())
    if value is None:
        raise ValueError(f"{excerpt(text)} is not true or false")
    return value


def symbol(text: str) -> str:
    ticker = tidy(text)
    if not LOWER_CASE_SUFFIX.fullmatch(ticker) or ticker == ticker.capitalize():
        ticker = ticker.upper()
    # A spreadsheet's row of totals can look like any other.
    if not TICKER.fullmatch(ticker) or re.search(r"[\t\n]", text.strip()) or ticker in ("TOTAL", "TOTALS"):
        raise ValueError(f"{excerpt(text)} is not a symbol")
    return check_symbol(ticker)


def dotted_symbol(text: str) -> str:
    """A vendor's BRK.B is BRK B here, as it is in FINRA's list and over FIX."""
    ticker = tidy(text)
    return (ticker if LOWER_CASE_SUFFIX.fullmatch(ticker) else symbol(text)).replace(".", " ")
