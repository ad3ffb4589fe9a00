"""`tickgate serve` as a child process, with settings given in Python."""

import json
import os
import re
import selectors
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path
from typing import Any, Final

from ..config.config_error import ConfigError
from ..config.demo_market import DEMO_SECURITIES
from ..config.files import validated
from ..config.settings import PATH_KEYS, TABLES, Settings
from ..config.tables import SYNTHETIC
from .errors import GatewayError

START_PATIENCE: Final = 120.0  # A recovery or a long securities list on a busy machine takes a while.
STOP_PATIENCE: Final = 10.0
LOG_TAIL: Final = 4000

# -P keeps the user's working directory off the path, where a module of theirs could shadow one of ours.
_COMMAND: Final = [sys.executable, "-P", "-m", f"{__package__}.exit_with_parent", "serve"]
_LOCAL: Final = {"host": "127.0.0.1", "fix_port": 0, "http_port": 0}
_DEMO: Final = [{"symbol": security.symbol, "group": security.group.label} for security in DEMO_SECURITIES]


class GatewayProcess:
    def __init__(self, config: str | os.PathLike[str] | None, settings: Mapping[str, Any]) -> None:
        """Returns at once, so that the caller can get on while the gateway starts."""
        settings = {key: value for key, value in settings.items() if value is not None}
        _check(config, settings)
        # A file, because a pipe that nobody reads would fill, and block the gateway.
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._folder = tempfile.TemporaryDirectory(prefix="tickgate-")
        self._child = subprocess.Popen(
            [*_COMMAND, f"--config={config or _write_tables(Path(self._folder.name), settings)}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            env=_environment(settings),
            start_new_session=True,  # Ctrl-C in a debugger is not meant for the gateway.
        )

    def wait_until_ready(self) -> str:
        """The control API's URL. Raises GatewayError, with the gateway's own words, if it does not start."""
        assert self._child.stdout is not None
        with self._folder, selectors.DefaultSelector() as selector:
            selector.register(self._child.stdout, selectors.EVENT_READ)
            if not selector.select(START_PATIENCE):
                raise GatewayError(f"the gateway did not start in {START_PATIENCE:g} s: {self.log_tail()}")
            for line in self._child.stdout:
                if ready := re.search(rb"tickgate ready fix=\S+ http=(\S+)", line):
                    return f"http://{ready[1].decode()}"
        raise GatewayError(f"the gateway did not start: {self.log_tail().removeprefix('tickgate: ')}")

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    def log_tail(self) -> str:
        if self._log.closed:
            return ""
        start = max(os.fstat(self._log.fileno()).st_size - LOG_TAIL, 0)
        return os.pread(self._log.fileno(), LOG_TAIL, start).decode(errors="replace").strip()

    def stop(self) -> None:
        with self._log, self._child:
            self._child.terminate()
            try:
                self._child.wait(STOP_PATIENCE)
            except subprocess.TimeoutExpired:
                self._child.kill()


def _check(config: object, settings: Mapping[str, Any]) -> None:
    try:
        validated(Settings, _plain(settings), "the gateway's settings")
    except ConfigError as error:
        raise GatewayError(str(error)) from None
    if config and (tables := sorted(settings.keys() & TABLES)):
        raise GatewayError(f"{tables[0]} is a table: put it in {config}, or give no config file")


def _plain(value: object) -> Any:
    """With only the types that TOML has. None, which it lacks, leaves a key unset."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, int | float | date | time) else str(value)


def _environment(settings: Mapping[str, Any]) -> dict[str, str]:
    """Top-level keys go as variables, which beat the file. The user's own variables are left out."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("TICKGATE_")}
    keys = {key: value for key, value in {**_LOCAL, **settings}.items() if key not in TABLES}
    return inherited | {f"TICKGATE_{key.upper()}": str(value) for key, value in keys.items()}


def _write_tables(folder: Path, settings: Mapping[str, Any]) -> Path:
    tables = {key: _plain(value) for key, value in settings.items() if key in TABLES}
    if "securities_file" not in settings:
        tables.setdefault("securities", _DEMO)
    for table, _, key in (dotted.partition(".") for dotted in PATH_KEYS):
        # The gateway would take a relative path to start from this temporary folder.
        if tables.get(table, {}).get(key, SYNTHETIC) != SYNTHETIC:
            tables[table][key] = str(Path(tables[table][key]).expanduser().absolute())
    path = folder / "settings.toml"
    path.write_text("".join(f"{key} = {_toml(table)}\n" for key, table in tables.items()), encoding="utf-8")
    return path


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return str(value).lower()
