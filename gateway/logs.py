"""Logging: to standard error, as JSON unless that is a terminal."""

import logging
import sys
import time
from typing import Final, TextIO

import structlog
from structlog.typing import EventDict, Processor

LINES_A_SECOND: Final = 200


class Throttle:
    """Keeps a flood of one event, such as rejects under load, from slowing the gateway.

    The next line that gets through says how many were left out. Each is still in the journal or a counter.
    """

    def __init__(self) -> None:
        self._second = 0
        self._written: dict[str, int] = {}
        self._left_out: dict[str, int] = {}

    def __call__(self, logger: object, level: str, line: EventDict) -> EventDict:
        event, second = line["event"], int(time.monotonic())
        if second != self._second:
            self._second, self._written = second, {}
        self._written[event] = self._written.get(event, 0) + 1
        if self._written[event] > LINES_A_SECOND:
            self._left_out[event] = self._left_out.get(event, 0) + 1
            raise structlog.DropEvent
        if event in self._left_out:
            line["left_out"] = self._left_out.pop(event)
        return line


class _ForgivingLogger:
    """A log that cannot be written, on a full disk say, must not take the order path down with it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, line: str) -> None:
        try:
            self._stream.write(line + "\n")
            self._stream.flush()
        except (OSError, ValueError):
            pass

    debug = info = warning = error = critical = exception = write


class _Forwarder(logging.Handler):
    """Brings the warnings of asyncio and uvicorn into the same log."""

    def emit(self, record: logging.LogRecord) -> None:
        structlog.get_logger().log(
            record.levelno, record.name, text=record.getMessage(), exc_info=record.exc_info
        )


def configure_logging(stream: TextIO | None = None) -> None:
    stream = stream or sys.stderr
    # Either renderer escapes control characters, so a client's text cannot forge a line.
    renderer: Processor = (
        structlog.dev.ConsoleRenderer(repr_native_str=True, sort_keys=False)
        if stream.isatty()
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        processors=[
            Throttle(),
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=lambda *_: _ForgivingLogger(stream),
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(level=logging.WARNING, handlers=[_Forwarder()], force=True)
