"""What the harness raises. A failed `expect` is a plain AssertionError."""


class GatewayError(Exception):
    """A gateway did not start, could not be reached, or refused a control call."""

    def __init__(self, text: str, status: int | None = None) -> None:
        super().__init__(text)
        self.status = status  # The HTTP status of a refused call.


class SessionError(ConnectionError):
    """A FIX client could not log on, or is no longer logged on."""


class LoadError(Exception):
    """A load test cannot go on. Its text is the whole message for the user."""
