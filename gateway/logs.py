"""Logging: to standard error, as JSON unless that is a terminal."""

import atexit
import logging
import os
import queue
import stat
import sys
import time
from collections import Counter
from contextlib import suppress
from logging.handlers import QueueHandler, QueueListener
from typing import Final, TextIO

import structlog
from structlog.typing import EventDict

LINES_A_SECOND: Final = 200
QUEUE_LINES: Final = 4000
EXIT_PATIENCE: Final = 1.0
STANDARD_ERROR: Final = 2


class Throttle:
    """Keeps a flood of one event, such as rejects under load, from slowing the gateway.

    The next line that gets through says how many were left out. Each is still in the journal or a counter.
    """

    def __init__(self) -> None:
        self._second = 0
        self._written: Counter[str] = Counter()
        self._left_out: Counter[str] = Counter()

    def __call__(self, logger: object, level: str, line: EventDict) -> EventDict:
        event, second = line["event"], int(time.monotonic())
        if second != self._second:
            self._second, self._written = second, Counter()
        self._written[event] += 1
        if self._written[event] > LINES_A_SECOND:
            self._left_out[event] += 1
            raise structlog.DropEvent
        if event in self._left_out:
            line["left_out"] = self._left_out.pop(event)
        return line


class StandardError(logging.Handler):
    """Writes with no lock and no buffer, either of which a blocked write would still hold at exit."""

    def handle(self, record: logging.LogRecord) -> bool:
        data = self.format(record).encode(errors="backslashreplace") + b"\n"
        with suppress(OSError):  # A full disk must not take the order path down with the log.
            while data:
                try:
                    data = data[os.write(STANDARD_ERROR, data) :]
                except BlockingIOError:  # The process that started us made the pipe non-blocking.
                    time.sleep(0.01)
        return True


class BackgroundLog(QueueHandler):
    """Hands lines to a thread, since a pipe that nobody reads or a paused terminal blocks its writer.

    Lines that do not fit in the queue are dropped, and counted in a line of their own once there is room.
    """

    def __init__(self) -> None:
        self._lines: Final[queue.Queue[logging.LogRecord]] = queue.Queue(QUEUE_LINES)
        self._dropped = 0
        super().__init__(self._lines)
        QueueListener(self._lines, StandardError()).start()
        atexit.register(self._wait_for_the_last_lines)

    def enqueue(self, record: logging.LogRecord) -> None:
        if self._dropped and self._lines.qsize() < QUEUE_LINES // 2:
            dropped, self._dropped = self._dropped, 0
            structlog.get_logger().warning("log lines dropped", lines=dropped, why="nobody read them")
        try:
            self._lines.put_nowait(record)
        except queue.Full:
            self._dropped += 1

    def _wait_for_the_last_lines(self) -> None:
        """Queue.join, but not for a reader that never comes."""
        with self._lines.all_tasks_done:
            self._lines.all_tasks_done.wait_for(lambda: not self._lines.unfinished_tasks, EXIT_PATIENCE)


def _standard_error() -> logging.Handler:
    """A file never waits for a reader, so it is written at once, and a kill loses no line of it."""
    return StandardError() if stat.S_ISREG(os.fstat(STANDARD_ERROR).st_mode) else BackgroundLog()


def configure_logging(file: TextIO | None = None) -> None:
    """The warnings of asyncio and uvicorn go to the same log."""
    # Either renderer escapes control characters, so a client's text cannot forge a line.
    renderer = (
        structlog.dev.ConsoleRenderer(repr_native_str=True, sort_keys=False)
        if (file or sys.stderr).isatty()
        else structlog.processors.JSONRenderer()
    )
    details: list[structlog.typing.Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    formatter = structlog.stdlib.ProcessorFormatter(renderer, foreign_pre_chain=details)
    handler = logging.StreamHandler(file) if file else _standard_error()
    handler.setFormatter(formatter)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("tickgate").setLevel(logging.INFO)
    logging.captureWarnings(True)
    structlog.configure(
        processors=[Throttle(), *details, formatter.wrap_for_formatter],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=lambda *_: logging.getLogger("tickgate"),
        cache_logger_on_first_use=True,
    )
