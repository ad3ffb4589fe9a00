"""A system under test that is another program, which takes and answers one JSON object on each line."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import IO, Final

from .events import CannotExploreError, VerdictError

LONGEST_ANSWER: Final = 16 << 20
EXIT_PATIENCE: Final = 3.0
_STDERR_LINES: Final = 20
_LONGEST_STDERR_LINE: Final = 500


class Adapter:
    """Its calls block, as a Python system's do, so no pipe needs a selector, which Windows lacks."""

    def __init__(self, command: Sequence[str], variables: Mapping[str, str]) -> None:
        try:
            self._process = subprocess.Popen(
                [shutil.which(command[0]) or command[0], *command[1:]],  # On Windows this finds npm.cmd.
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env={**os.environ, **variables},
                start_new_session=True,  # A group of its own, so that its children can be ended with it.
            )
        except OSError as error:
            raise CannotExploreError(f"cannot start {command[0]}: {error.strerror}") from None
        assert self._process.stdin and self._process.stdout and self._process.stderr
        self._stdin, self._stdout = self._process.stdin, self._process.stdout
        self._stderr: deque[bytes] = deque(maxlen=_STDERR_LINES)
        self._listener = threading.Thread(target=self._listen, args=[self._process.stderr], daemon=True)
        self._listener.start()
        self._is_answering = False
        self.last_line = ""

    def order(self, ref: str, symbol: str, side: str, quantity: int, price: str) -> object:
        return self._ask(do="order", ref=ref, symbol=symbol, side=side, quantity=quantity, price=price)

    def cancel(self, ref: str) -> object:
        return self._ask(do="cancel", ref=ref)

    def replace(self, ref: str, quantity: int, price: str) -> object:
        return self._ask(do="replace", ref=ref, quantity=quantity, price=price)

    def books(self) -> object:
        return self._ask(do="books")

    def close(self) -> None:
        """It may be called from another thread, while a call hangs."""
        is_hung = self._is_answering
        with suppress(OSError):
            self._stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0 if is_hung else EXIT_PATIENCE)
        self.kill()
        if not is_hung:  # Otherwise the hung call has the stream's lock, and closes it at the end of input.
            self._stdout.close()

    def kill(self) -> None:
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(self._process.pid)], capture_output=True)
        else:
            with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for a zombie.
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def last_words(self) -> str:
        said = b"".join(self._stderr.copy()).decode(errors="replace").strip()
        return f"\nIts standard error ended:\n{said}" if said else ""

    def _ask(self, **request: object) -> object:
        self._is_answering = True
        with suppress(OSError):  # It has gone, and what it printed first may say why.
            self._stdin.write(json.dumps(request).encode() + b"\n")
            self._stdin.flush()
        line = self._stdout.readline(LONGEST_ANSWER)
        self._is_answering = False
        if not line:
            self._stdout.close()
            raise VerdictError("crash", self._how_it_ended())
        self.last_line = line.decode("utf-8-sig", "replace").strip()
        try:
            answer = json.loads(self.last_line, parse_float=Decimal)
        except (ValueError, RecursionError):
            return self.last_line
        return answer if isinstance(answer, dict) else self.last_line

    def _how_it_ended(self) -> str:
        try:
            status = self._process.wait(EXIT_PATIENCE)
        except subprocess.TimeoutExpired:
            return "the adapter closed its standard output"
        self._listener.join(1)
        if status < 0:
            return f"the adapter was killed by signal {-status}"
        return f"the adapter exited with status {status}"

    def _listen(self, stream: IO[bytes]) -> None:
        with stream:
            while line := stream.readline(_LONGEST_STDERR_LINE):
                self._stderr.append(line)
