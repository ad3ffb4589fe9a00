"""The market that runs when there is no config: one test symbol in each group."""

from typing import Any, Final

from ..engine.model.policy import Group
from .tables import SecuritySettings

DEMO_SECURITIES: Final = [
    SecuritySettings(symbol="ZXZZT", group=Group.NONE),
    SecuritySettings(symbol="ZVZZT", group=Group.C),
    SecuritySettings(symbol="ZAZZT", group=Group.G1),
    SecuritySettings(symbol="ZBZZT", group=Group.G2),
    SecuritySettings(symbol="ZCZZT", group=Group.G3),
]


def demo_market() -> dict[str, Any]:
    """As a config file would give it, so that --set can change any part."""
    return {
        "securities": [security.model_dump(exclude_unset=True) for security in DEMO_SECURITIES],
        "feed": {"take": True, "every_venue": True},
    }
