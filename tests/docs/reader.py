"""Someone who pastes a page's blocks into a terminal, in order."""

import contextlib
import os
import re
import select
import signal
import subprocess
import sys
from pathlib import Path

from tests.docs.pages import ROOT
from tests.support import clean_environment
from tickgate.config.settings import load_settings

RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
PATIENCE = 180


class Reader:
    """The page's ports become those of the test's gateway, so that a developer's own is left alone."""

    def __init__(self, folder, fix_port=0, http_port=0):
        self._folder = folder
        self._ports = {"9878": str(fix_port), "9880": str(http_port)}
        self._printed = ""
        self._background = None
        (folder / "examples").symlink_to(ROOT / "examples")

    def follow(self, block):
        if block.role == "background":
            self._start(block.text)
        elif block.role == "output":
            self._compare(block.text)
        elif block.title or block.language == "toml":
            self._save(block)
        elif block.language in RUNNERS:
            self._run(block)

    def close(self):
        if self._background:
            _end(self._background)
            self._background = None

    def _with_our_ports(self, text):
        """The backup port, 9879, becomes any free one."""
        return re.sub(r"\b98(78|79|80)\b", lambda port: self._ports.get(port[0], "0"), text)

    def _spawn(self, language, code, **streams):
        environment = clean_environment(
            PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            TICKGATE_FIX_PORT=self._ports["9878"],
            TICKGATE_HTTP_PORT=self._ports["9880"],
            no_proxy="*",
        )
        command = [*RUNNERS[language], self._with_our_ports(code)]
        return subprocess.Popen(
            command, cwd=self._folder, env=environment, stdin=subprocess.DEVNULL, process_group=0, **streams
        )

    def _save(self, block):
        path = self._folder / (block.title or "untitled.toml")
        path.write_text(self._with_our_ports(block.text))
        if block.language == "toml" and not block.title:
            load_settings(path, {})

    def _run(self, block):
        # A file and not a pipe, which a process that the example leaves behind would hold open.
        with (self._folder / ".output").open("w+") as output:
            example = self._spawn(block.language, block.text, stdout=output, stderr=output)
            try:
                example.wait(PATIENCE)
            finally:
                _end(example)
            output.seek(0)
            self._printed = output.read()
        assert example.returncode == 0, f"{block.text}\n{self._printed}"

    def _start(self, code):
        self.close()
        self._ports = dict.fromkeys(self._ports, "0")
        log = self._folder / ".log"
        with log.open("w") as errors:
            self._background = self._spawn("sh", code, stdout=subprocess.PIPE, stderr=errors, text=True)
        spoke = select.select([self._background.stdout], [], [], PATIENCE)[0]
        self._printed = self._background.stdout.readline() if spoke else ""
        ready = re.fullmatch(r"tickgate ready fix=\S+:(\d+) http=\S+:(\d+)\n", self._printed)
        assert ready, f"{code}\n{self._printed}{log.read_text()}"
        self._ports = {"9878": ready[1], "9880": ready[2]}

    def _compare(self, shown):
        """Its lines must have been printed, in order. Spacing is free, and `…` stands for any text."""
        pieces = re.split(r"[\n…]", self._with_our_ports(shown))
        pattern = ".*?".join(re.escape(" ".join(piece.split())) for piece in pieces if piece.strip())
        assert re.search(pattern, " ".join(self._printed.split())), f"{shown}\nis not in\n{self._printed}"


def _end(process):
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
