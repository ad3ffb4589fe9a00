"""The one error that an acceptor or a control API can cause."""


class LoadError(Exception):
    """The run cannot go on. Its text is the whole message for the user."""
