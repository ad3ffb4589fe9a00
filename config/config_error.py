"""The one error that a user's file, flag or variable can cause."""


class ConfigError(Exception):
    """Its text is the whole message for the user: the file, the line and the cause."""
