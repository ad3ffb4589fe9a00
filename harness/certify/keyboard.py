"""Single key presses from the terminal."""

import os
import re
import select
import sys
import termios
import tty
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Final

_KEY: Final = re.compile(r"\x1b[\[O][0-9;]*.|.", re.DOTALL)
_NAMES: Final = {"\x1b[A": "up", "\x1bOA": "up", "k": "up", "\x1b[B": "down", "\x1bOB": "down", "j": "down"}


@contextmanager
def keyboard() -> Iterator[Callable[[], list[str]]]:
    """Gives a function that returns the keys pressed since it was last called.

    It polls, because the event loop would make the terminal non-blocking for output as well.
    """
    if not sys.stdin.isatty():
        yield list
        return
    terminal = sys.stdin.fileno()
    usual = termios.tcgetattr(terminal)

    def pressed() -> list[str]:
        typed = os.read(terminal, 1024) if select.select([terminal], [], [], 0)[0] else b""
        return [_NAMES.get(key, key.lower()) for key in _KEY.findall(typed.decode(errors="ignore"))]

    tty.setcbreak(terminal)
    try:
        yield pressed
    finally:
        with suppress(termios.error):  # The terminal may have been closed.
            termios.tcsetattr(terminal, termios.TCSAFLUSH, usual)
