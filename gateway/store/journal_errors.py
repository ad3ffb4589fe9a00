"""Why a journal cannot be used."""

from ...config.config_error import ConfigError


class JournalError(ConfigError):
    """The text is the whole message for the user."""


class BadBatchError(JournalError):
    """`end` is where the batch claims to end, or 0 if its header is unsound."""

    def __init__(self, offset: int, end: int) -> None:
        super().__init__(f"the journal is damaged at byte {offset:,}")
        self.offset = offset
        self.end = end
