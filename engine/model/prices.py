"""Prices as exact integers, fine enough for half of $0.0001. Zero means "no price"."""

from decimal import Decimal, InvalidOperation
from typing import Final

DECIMALS: Final = 5
AVERAGE_DECIMALS: Final = DECIMALS + 1
DOLLAR: Final = 100_000
NICKEL: Final = 5_000
PENNY: Final = 1_000
SUB_PENNY: Final = 10
NO_PRICE: Final = 0
PRICE_CEILING: Final = 1_000_000_000_000  # Every price is under $10,000,000.


def parse_price(text: str) -> int:
    """Read signed dollars, such as "10.05" or "-0.002". Raises ValueError, naming the cause."""
    try:
        dollars = Decimal(text)
    except InvalidOperation:
        raise ValueError(f"{text!r} is not a decimal number") from None
    if not dollars.is_finite() or "_" in text:
        raise ValueError(f"{text!r} is not a decimal number")
    if dollars.copy_abs() >= PRICE_CEILING // DOLLAR:
        raise ValueError(f"{text} is not under $10,000,000")
    if dollars != round(dollars, DECIMALS):
        raise ValueError(f"{text} has more than {DECIMALS} decimals")
    return int(dollars * DOLLAR)


def average_price(notional: int, shares: int) -> int:
    """Of fills, to AVERAGE_DECIMALS, rounded half up. Dividing first keeps the numbers small."""
    return notional // shares * 10 + (notional % shares * 20 + shares) // (2 * shares)


def format_price(price: int) -> str:
    """Dollars with two decimals, or as many more as the price needs."""
    dollars, fraction = divmod(abs(price), DOLLAR)
    decimals = str(fraction + DOLLAR)[1:].rstrip("0").ljust(2, "0")
    return f"{'-' if price < 0 else ''}{dollars}.{decimals}"
