"""Why a data folder cannot be used."""

from pathlib import Path

from ...config.config_error import ConfigError


class StoreError(ConfigError):
    """The text is the whole message for the user."""


class DamageError(StoreError):
    """Damage that no crash or power cut explains."""

    def __init__(self, folder: Path, damage: str) -> None:
        self.damage = damage
        super().__init__(
            f"the data folder {folder} cannot be opened: {damage}. Nothing was changed. Restore it from a "
            f"copy, or run `tickgate repair {folder}` to go back to its last consistent point"
        )
