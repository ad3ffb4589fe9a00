"""A gateway as a child process, with settings given in Python. cli/child.py is the other end."""

import json
import os
import re
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Final

from .errors import GatewayError

START_PATIENCE: Final = 120.0  # A recovery or a long securities list on a busy machine takes a while.
STOP_PATIENCE: Final = 10.0
LOG_LINES: Final = 25

# -P keeps the user's working directory off the path, where a module of theirs could shadow one of ours.
_COMMAND: Final = [sys.executable, "-P", "-m", "tickgate.cli.child"]


class GatewayProcess:
    def __init__(self, config: str | os.PathLike[str] | None, settings: Mapping[str, Any]) -> None:
        """Returns at once, so that the caller can get on while the gateway starts."""
        self.settings: Final = settings
        self._request: Final = json.dumps([config and os.fspath(config), _plain(settings)]).encode() + b"\n"
        self._log: Final[deque[str]] = deque(maxlen=LOG_LINES)
        self._url = ""
        self._is_settled: Final = threading.Event()  # It is ready, or it has ended.
        self._child: Final = subprocess.Popen(
            _COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            # Ctrl-C in a debugger is not meant for the gateway.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._reader: Final = threading.Thread(target=self._converse, name="tickgate log", daemon=True)
        self._reader.start()

    def _converse(self) -> None:
        assert self._child.stdin is not None and self._child.stdout is not None
        with suppress(OSError, ValueError):  # It has ended already, and its output says why.
            self._child.stdin.write(self._request)
            self._child.stdin.flush()
        with self._child.stdout as output:
            for line in output:
                if ready := re.match(rb"tickgate ready fix=\S+ http=(\S+)", line):
                    self._url = f"http://{ready[1].decode()}"
                    self._is_settled.set()
                else:
                    self._log.append(line.decode(errors="replace").rstrip())
        self._is_settled.set()

    def wait_until_ready(self) -> str:
        """The control API's URL. Raises GatewayError, with the gateway's own words, if it does not start."""
        if not self._is_settled.wait(START_PATIENCE):
            raise GatewayError(f"the gateway did not start in {START_PATIENCE:g} s: {self.log_tail()}")
        if not self._url:
            raise GatewayError(f"the gateway did not start: {self.log_tail()}")
        return self._url

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    def log_tail(self) -> str:
        return "\n".join(self._log.copy())

    def stop(self) -> None:
        assert self._child.stdin is not None
        if not self._url:
            self._child.kill()
        with suppress(OSError):
            self._child.stdin.close()
        self._reader.join(STOP_PATIENCE)
        self._child.kill()
        self._child.wait()


def _plain(value: object) -> Any:
    """With only the types that JSON has. None leaves a key unset."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, int | float) else str(value)
