"""Logging: to standard error, as JSON unless that is a terminal."""

import atexit
import logging
import os
import select
import stat
import sys
import threading
import time
from contextlib import suppress
from typing import Final, TextIO

import structlog
from structlog.typing import EventDict, Processor

LINES_A_SECOND: Final = 200
QUEUE_BYTES: Final = 1 << 20
EXIT_PATIENCE: Final = 1.0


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


class _DirectLogger:
    """A log that cannot be written, on a full disk say, must not take the order path down with it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, line: str) -> None:
        with suppress(OSError, ValueError):
            self._stream.write(line + "\n")
            self._stream.flush()

    debug = info = warning = error = critical = exception = write


class QueuedLogger:
    """Writes from a thread, since a pipe that nobody reads or a paused terminal blocks its writer.

    O_NONBLOCK is no answer: the flag is shared with every process that has the same pipe or terminal.
    Lines that do not fit in the queue are dropped, and counted in a line of their own once there is room.
    """

    def __init__(self, descriptor: int, most_bytes: int = QUEUE_BYTES) -> None:
        self._descriptor = descriptor
        self._most_bytes = most_bytes
        self._changed = threading.Condition()
        self._queue: list[bytes] = []
        self._unwritten = 0  # Bytes in the queue, or on their way out.
        self._dropped = 0
        threading.Thread(target=self._write_forever, name="log", daemon=True).start()

    def write(self, line: str) -> None:
        data = line.encode(errors="backslashreplace") + b"\n"
        with self._changed:
            if self._unwritten >= self._most_bytes:
                self._dropped += 1
                return
            self._queue.append(data)
            self._unwritten += len(data)
            self._changed.notify_all()

    debug = info = warning = error = critical = exception = write

    def flush(self) -> None:
        """Wait for the last lines, but not for a reader that never comes."""
        with self._changed:
            self._changed.wait_for(lambda: not self._unwritten, EXIT_PATIENCE)

    def _write_forever(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue)
                data, self._queue = b"".join(self._queue), []
            self._write_all(memoryview(data))
            with self._changed:
                self._unwritten -= len(data)
                if self._dropped and self._unwritten < self._most_bytes:
                    dropped, self._dropped = self._dropped, 0
                    structlog.get_logger().warning("log lines dropped", lines=dropped, why="nobody read them")
                self._changed.notify_all()

    def _write_all(self, data: memoryview) -> None:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:  # The process that started us made the pipe non-blocking.
                select.select([], [self._descriptor], [])
            except OSError:
                return


def _logger_for(stream: TextIO) -> _DirectLogger | QueuedLogger:
    """A file never waits for a reader, so it is written at once, and a kill loses no line of it."""
    with suppress(OSError, ValueError):  # A stream in memory has no descriptor.
        if not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            logger = QueuedLogger(stream.fileno())
            atexit.register(logger.flush)
            return logger
    return _DirectLogger(stream)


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
    logger = _logger_for(stream)
    structlog.configure(
        processors=[
            Throttle(),
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            renderer,
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=lambda *_: logger,
        cache_logger_on_first_use=True,
    )
    logging.basicConfig(level=logging.WARNING, handlers=[_Forwarder()], force=True)
    logging.captureWarnings(True)
