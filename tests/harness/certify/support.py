"""A `tickgate certify` process, and a client for it that can be told to be wrong in one way."""

import contextlib
import importlib.util
import itertools
import json
import re
import select
import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path

import httpx

from tests.support import COMMAND, PATIENCE, Peer, clean_environment, stamp

EXAMPLE = Path(__file__).parents[3] / "examples" / "certification_client.py"
_spec = importlib.util.spec_from_file_location("certification_client", EXAMPLE)
example = sys.modules[_spec.name] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(example)


class Certify:
    """The process, on free ports. Its output goes to a file, so that it never waits for a reader."""

    def __init__(self, folder, *flags, token=None):
        folder.mkdir(exist_ok=True)
        self.reports, self._output = folder / "reports", folder / "output"
        usual = ["--fix-port", 0, "--http-port", 0, "--seed", 1, "--report", self.reports]
        with self._output.open("w") as output:
            self.process = subprocess.Popen(
                [*COMMAND, "certify", *map(str, [*usual, *flags])],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=clean_environment(**{"TICKGATE_TOKEN": token} if token else {}),
            )
        until(lambda: "\n" in self.output or self.process.poll() is not None, 3 * PATIENCE)
        ready = re.match(r"tickgate ready fix=\S+:(\d+) http=\S+:(\d+)\n", self.output)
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

    def command(self, name, *steps):
        return self.http.post(f"/certification/{name}", json={"steps": steps} if steps else None)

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


def having(report, status):
    return [name for name, step in report["steps"].items() if step["status"] == status]


class Client:
    """A small FIX engine that shares nothing with QuickFIX, over the example's blotter.

    Each `flaw` is one `if` below. With none, it is right.
    """

    def __init__(self, run, flaw=None, version="FIX.4.2", extra=""):
        self.run, self.flaw, self.version, self.extra = run, flaw, version, extra
        self.prompts = []
        self._peer = None
        self._next_in = self._next_out = 1
        self._asked_up_to = 0
        self._early = {}
        self._sent = {}
        self._spoke = self._heard = time.monotonic()
        self._ids = itertools.count(1)
        self._attempt = self._blotter = None
        self._leaving = False

    def follow(self, stop=lambda progress: False):
        """Act on each instruction until the run ends, or `stop` says so."""
        while (progress := self.run.progress())["state"] in ("running", "paused") and not stop(progress):
            current = progress["current"]
            with contextlib.suppress(ConnectionError):
                if current and not (self.prompts and self.prompts[-1]["prompt"] == current["prompt"]):
                    self.prompts.append(current)
                    self._act(current, progress)
                self._listen()
        return progress

    def play_out(self):
        """Follow an attended run, going on after each failure, until no step is left."""
        while True:
            progress = self.follow(lambda progress: progress["state"] == "paused")
            if self.run.command("skip").is_error:
                return progress

    def close(self):
        if self._peer is not None:
            self._next_out = self._peer.next_out
            self._peer.close()
            self._peer = None

    def _act(self, current, progress):
        if self._attempt != (current["id"], current["attempt"]):
            self._attempt, self._blotter = (current["id"], current["attempt"]), example.Blotter()
        if current["action"] == "logon":
            self.log_on(progress)
        elif current["action"] == "logout" and self.flaw == "hangs up without a Logout":
            self.close()
        elif current["action"] == "logout":
            self._leaving = True
            self._send("5")
        elif current["action"] == "send" and self.flaw != "sends no orders":
            self._request(current)

    def log_on(self, progress):
        self.close()
        resets = self.flaw == "resets numbers on reconnect"
        if resets:
            self._next_in = self._next_out = 1
        self._asked_up_to, self._early, self._leaving, self._heard = 0, {}, False, time.monotonic()
        names = progress["sender"], self.version, progress["comp_id"]
        self._peer = Peer(self.run.fix_port, *names, next_out=self._next_out)
        self._send("A", "98=0|108=5" + "|141=Y" * resets)

    def _request(self, current):
        fields = {int(tag): value for tag, value in current["fields"].items()}
        for tag, question in current["work_out"].items():
            fields[int(tag)] = str(self._work_out(question, current["given"], fields.get(54)))
        fields[11] = f"c{next(self._ids)}"
        self._blotter.note_request(current["msg_type"], fields)
        if self.flaw == "applies a replace at once" and current["msg_type"] == "G":
            self._blotter.apply({11: fields[11], 17: fields[11], 150: "5"})
        capacity = "" if self.flaw == "sends no capacity" else "|47=A" if "4.2" in self.version else "|528=A"
        body = "|".join(f"{tag}={value}" for tag, value in fields.items())
        self._send(current["msg_type"], f"{body}|60={stamp()}{capacity}{self.extra}")

    def _work_out(self, question, given, side):
        if self.flaw == "sends penny prices in G2" and given.get("group") == "G2":
            return given["limit"]
        if self.flaw == "rounds every Pilot price" and question == "valid_price":
            given = given | {"group": "G1"}
        if self.flaw == "replaces with the open quantity" and question == "quantity_to_leave_open":
            return given["open"]
        return self._blotter.work_out(question, given, side)

    def _send(self, msg_type, body="", header=""):
        if self._peer is not None:
            self._sent[self._peer.next_out] = (msg_type, body)
            sub_ids = "50=DESK|57=PROD" if self.flaw == "has the wrong TargetSubID" else "50=DESK|57=TEST"
            self._peer.send(msg_type, body, f"{sub_ids}|{header}")
            self._spoke = time.monotonic()

    def _listen(self):
        """Read for a moment, and keep the timers. In a lull it polls less, which spares the venue's CPU."""
        lull = time.monotonic() - max(self._spoke, self._heard)
        sockets = [self._peer.socket] if self._peer else []
        if select.select(sockets, [], [], 0.02 if lull < 0.3 else 0.2)[0]:
            self._read()
            while self._peer and self._peer._buffer:
                self._read()
        if time.monotonic() - self._spoke >= 5 and self.flaw != "misses heartbeats":
            self._send("0")
        if time.monotonic() - self._heard >= 6:
            self._heard = time.monotonic()
            self._send("1", "112=THERE")

    def _read(self):
        raw = self._peer.receive_raw()
        if raw is None:
            self.close()
        elif sum(raw[:-7]) % 256 == int(raw[-4:-1]):
            self._heard = time.monotonic()
            pairs = (pair.split("=", 1) for pair in raw.decode("latin-1").split("\x01")[:-1])
            self._sequence({int(tag): value for tag, value in pairs})

    def _sequence(self, message):
        number = int(message[34])
        if number < self._next_in:
            if self.flaw == "counts a duplicate fill" and 32 in message:
                self._handle(message | {17: "again"})
            return
        if self.flaw == "ignores a gap":
            self._next_in = number
        elif number > self._next_in > self._asked_up_to:
            self._asked_up_to = number
            self._send("2", f"7={self._next_in}|16=0")
        self._early[number] = message
        while (due := self._early.pop(self._next_in, None)) is not None:
            self._next_in = int(due.get(36, self._next_in + 1))
            self._handle(due)

    def _handle(self, message):
        kind = message[35]
        if kind == "1" and self.flaw != "ignores TestRequests":
            self._send("0", f"112={message[112]}")
        elif kind == "2" and self.flaw != "ignores ResendRequests":
            self._resend(int(message[7]))
        elif kind == "5":
            if not self._leaving:
                self._send("5")
            self.close()
        elif kind == "UCC" and self.flaw == "has a stock dictionary":
            self._send("3", f"45={message[34]}|373=11|58=Invalid MsgType")
        elif kind in ("8", "UCC") and not self._overlooks(message):
            self._blotter.apply(self._misread(message))

    def _resend(self, first):
        """Unlike the example, it sends an order again, which the steps must allow too."""
        for number in range(first, self._peer.next_out):
            msg_type, body = self._sent[number]
            again = f"34={number}|43=Y|122={stamp(-1)}"
            self._send(*((msg_type, body) if msg_type == "D" else ("4", f"123=Y|36={number + 1}")), again)

    def _overlooks(self, report):
        return {
            "ignores trade breaks": report.get(20) == "1",
            "ignores unsolicited cancels": report.get(150) == "4" and 41 not in report,
            "discards every PossDup": report.get(43) == "Y",
        }.get(self.flaw, False)

    def _misread(self, report):
        if self.flaw == "rounds fills to pennies" and 31 in report:
            return report | {31: str(round(Decimal(report[31]), 2))}
        if self.flaw == "takes a reject for an ack" and report.get(150) == "8":
            return report | {150: "0"}
        return report
