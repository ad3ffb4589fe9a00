"""The venues that the settings name, each with its rulebook."""

from collections import Counter

from ..engine.model.policy import Group, Rulebook
from .config_error import ConfigError
from .rulebook import load_rulebook
from .settings import Settings


def load_venues(settings: Settings) -> list[Rulebook]:
    """`comp_id` renames the first. Raises ConfigError for a repeated venue, or a name that fits nothing."""
    rulebooks = [
        load_rulebook(
            name,
            comp_id=None if place else settings.comp_id,
            add_fee=settings.fees.add,
            remove_fee=settings.fees.remove,
            mdo_in_pilot=settings.mdo_in_pilot,
        )
        for place, name in enumerate(settings.venues or [settings.rulebook])
    ]
    comp_ids = Counter([*(rulebook.comp_id for rulebook in rulebooks), *settings.away_venues])
    for comp_id, count in comp_ids.items():
        if count > 1:
            raise ConfigError(f"venues and away_venues list {comp_id} {count} times")
    for rulebook in rulebooks:
        for name in rulebook.feed_names.intersection(settings.away_venues):
            raise ConfigError(f"away_venues: {name} is another name for the venue {rulebook.comp_id}")
    for number, session in enumerate(settings.sessions, 1):
        if session.venue is not None and session.venue not in comp_ids:
            raise ConfigError(
                f"sessions[{number}].venue: {session.venue} is not one of {', '.join(comp_ids)}"
            )
    _check_drop_copies(settings, list(comp_ids))
    has_auctions = any(rulebook.policy(Group.NONE).offers_auctions for rulebook in rulebooks)
    for security in settings.securities:
        if security.auctions and not has_auctions:
            raise ConfigError(
                f"{security.symbol}: auctions needs a venue whose rulebook has them, as bzx does"
            )
    return rulebooks


def _check_drop_copies(settings: Settings, comp_ids: list[str]) -> None:
    """A drop copy that follows a misspelt name would get nothing, and nobody would be told why."""
    names: set[str] = set()
    for session in settings.sessions:
        # A session on the first venue has no @COMPID in its name.
        others = [venue for venue in comp_ids[1:] if session.venue in (None, venue)]
        names.update([session.sender, session.name], [f"{session.name}@{venue}" for venue in others])
    for number, session in enumerate(settings.sessions, 1):
        for name in session.drop_copy_of:
            if name not in names:
                raise ConfigError(
                    f"sessions[{number}].drop_copy_of: {name} is not among the [[sessions]], "
                    "and only those may log on"
                )
