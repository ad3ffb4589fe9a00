"""Retail price improvement: BYX Rule 11.24, written for a resting buy and a retail sell.

A Retail Price Improvement (RPI) order is non-displayed, and trades only with retail orders, at a price better
than the NBB. With the NBB at 20.00, one at 20.003 is eligible in the Control Group, but not in Test Group
Two, which asks for 20.005.
"""

from typing import Final

from ..model.policy import Policy
from ..model.prices import DOLLAR
from ..model.side_view import MISSING, SideView

RPI_INCREMENT: Final = 100  # $0.001, which is also the least improvement where trades need not be in $0.05.
PILOT_IMPROVEMENT: Final = 500  # What excepts a retail order from $0.05 trading and from Trade-at.


def improves_by(view: SideView, price: int, amount: int) -> bool:
    return view.nbb != MISSING and price >= view.nbb + amount


def rpi_may_trade_at(policy: Policy, view: SideView, rank: int, price: int) -> bool:
    """One that ranks above the NBO is ineligible, and has no back-off price."""
    least = PILOT_IMPROVEMENT if policy.nickel_trades else RPI_INCREMENT
    return abs(price) >= DOLLAR and rank <= view.nbo and improves_by(view, price, least)
