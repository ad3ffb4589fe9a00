"""A `tickgate certify` process, and a profile for it."""

import json
import re
import subprocess
import time
from pathlib import Path

import httpx

from tests.support import COMMAND, PATIENCE, clean_environment
from tickgate.harness.certify.profile import Uses

EXAMPLES = Path(__file__).parents[3] / "examples"
PROFILE = """
firm = "Test & <Co>"
system = "Mutant 1.0"

[symbols]
none = { symbol = "ACME", price = 20 }
C = { symbol = "GEF B", price = 151.37 }
G1 = { symbol = "CRUX", price = 2.00 }
G2 = { symbol = "DYNE", price = "48.10" }
G3 = { symbol = "EPIC", price = 1026.33 }
"""
USES_ALL = (
    'drop_copy_sender = "COPY"\n' + PROFILE + "[uses]\n" + "".join(f"{k} = true\n" for k in Uses.model_fields)
)


class Certify:
    """The process, on free ports. Its output goes to a file, so that it never waits for a reader."""

    def __init__(self, folder, *flags, token=None, profile=None):
        folder.mkdir(exist_ok=True)
        self.reports, self._output = folder / "reports", folder / "output"
        usual = ["--fix-port", 0, "--http-port", 0, "--seed", 1, "--report", self.reports]
        if profile:
            (folder / "profile.toml").write_text(profile)
            usual += ["--profile", folder / "profile.toml"]
        with self._output.open("w") as output:
            self.process = subprocess.Popen(
                [*COMMAND, "certify", *map(str, [*usual, *flags])],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=clean_environment(**{"TICKGATE_TOKEN": token} if token else {}),
            )
        until(lambda: "\n" in self.output or self.process.poll() is not None, 3 * PATIENCE)
        ready = re.match(r"tickgate ready fix=\S+:(\d+) http=\S+:(\d+)\b", self.output)
        assert ready, self.output
        self.fix_port, self.http_port = int(ready[1]), int(ready[2])
        self.http = httpx.Client(
            base_url=f"http://127.0.0.1:{self.http_port}",
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=PATIENCE,
            trust_env=False,
            verify=False,
        )

    @property
    def output(self):
        return self._output.read_text()

    def progress(self):
        return self.http.get("/certification").json()

    def answer(self, **body):
        return self.http.post("/certification/answer", json=body)

    def wait(self):
        """The exit code, and the JSON report with its steps by id."""
        code = self.process.wait(4 * PATIENCE)
        assert "Traceback" not in self.output, self.output
        report = json.loads((self.reports / "report.json").read_text())
        return code, report | {"steps": {step["id"]: step for step in report["steps"]}}

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()
        self.http.close()


def until(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found
