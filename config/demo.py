"""The market that runs when there is no config: one test symbol in each group."""

from typing import Final

from ..engine.model.policy import Group
from .tables import FeedSettings, SecuritySettings

DEMO_SECURITIES: Final = [
    SecuritySettings(symbol="ZXZZT", group=Group.NONE),
    SecuritySettings(symbol="ZVZZT", group=Group.C),
    SecuritySettings(symbol="ZAZZT", group=Group.G1),
    SecuritySettings(symbol="ZBZZT", group=Group.G2),
    SecuritySettings(symbol="ZCZZT", group=Group.G3),
]
DEMO_FEED: Final = FeedSettings()
