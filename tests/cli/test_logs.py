"""A log that nobody reads must not stop the gateway."""

import json
import os
import subprocess
import sys

from tests.support import PATIENCE
from tickgate.gateway.logs import QUEUE_LINES

LINES = QUEUE_LINES + 1000
FLOOD = f"""
import sys, structlog
from tickgate.gateway.logs import configure_logging
configure_logging()
for number in range({LINES}):
    structlog.get_logger().info(f"event {{number}}", text="x" * 1000)
print("still running", flush=True)
for _ in sys.stdin:
    structlog.get_logger().info("awake")
"""


def flood(stderr):
    command = [sys.executable, "-P", "-c", FLOOD]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=stderr, text=True)


def test_a_full_pipe_stops_nothing_and_every_line_is_written_or_counted():
    with flood(subprocess.PIPE) as process:
        assert process.stdout.readline() == "still running\n"
        written = dropped = 0
        while written + dropped < LINES:
            line = json.loads(process.stderr.readline())
            written += "text" in line
            dropped += line.get("lines", 0)
            if written == QUEUE_LINES:
                print(file=process.stdin, flush=True)
    assert written + dropped == LINES and dropped > 500


def test_a_pipe_that_is_never_read_does_not_hold_up_the_exit():
    unread, pipe = os.pipe()
    with flood(pipe) as process, open(unread), open(pipe):
        process.stdin.close()
        assert process.wait(PATIENCE) == 0
