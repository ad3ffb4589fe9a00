"""A gateway process and a bare FIX peer. The peer has no session logic, so tests can break any rule."""

import itertools
import json
import os
import re
import socket
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime

import httpx
import simplefix

COMMAND = [sys.executable, "-P", "-m", "tickgate.cli"]
SYMBOLS = {"none": "ZXZZT", "C": "ZVZZT", "G1": "ZAZZT", "G2": "ZBZZT", "G3": "ZCZZT"}
SECURITIES = "".join(f'[[securities]]\nsymbol = "{s}"\ngroup = "{g}"\n' for g, s in SYMBOLS.items())
PATIENCE = 30
ORDER = "21=1|55=ZVZZT|54=1|38=100|40=2|44=10.00|47=A"


def clean_environment(**extra):
    return {k: v for k, v in os.environ.items() if not k.startswith("TICKGATE_")} | extra


def run(*arguments, **environment):
    """Run a command to its end."""
    argv = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        argv, capture_output=True, text=True, env=clean_environment(**environment), timeout=120
    )


def stamp(seconds=0, now=None):
    moment = datetime.fromtimestamp((now or time.time_ns()) / 1e9 + seconds, UTC)
    return moment.strftime("%Y%m%d-%H:%M:%S.%f")[:-3]


def fields(text):
    """`11=a|55=X` as a dict."""
    return {int(tag): value for tag, _, value in (field.partition("=") for field in text.split("|") if field)}


def frame(body, version="FIX.4.2"):
    """Wire text with | for SOH, from 35 on, as bytes with a right length and sum."""
    data = f"8={version}|9={len(body)}|{body}".replace("|", "\x01").encode("latin-1")
    return data + b"10=%03d\x01" % (sum(data) % 256)


class Control:
    """Calls on a gateway that has `http` and `connect`."""

    def call(self, method, path, body=None, **query):
        answer = self.http.request(method, path, json=body, params=query or None)
        assert answer.is_success, f"{method} {path}: {answer.status_code} {answer.text}"
        return answer.json() if answer.content else None

    def get(self, path, **query):
        return self.call("GET", path, **query)

    def quote(self, symbol, bid, ask, **more):
        return self.call("PUT", f"/quotes/{symbol}", {"bid": bid, "ask": ask, **more})

    def house(self, side, quantity, price, symbol="ZVZZT", **more):
        order = {"symbol": symbol, "side": side, "quantity": quantity, "price": price, **more}
        return self.call("POST", "/orders", order)["order_id"]

    def findings(self, sender="BROKER1"):
        return {finding["kind"]: finding for finding in self.get(f"/sessions/{sender}")["findings"]}

    def refusal(self):
        return self.get("/sessions")["refused_logons"][0]["why"]

    def logon(self, sender="BROKER1", version="FIX.4.2", extra="", target="EDGA"):
        peer = self.connect(sender, version, target)
        peer.logon(extra)
        return peer


class Server(Control):
    """`tickgate serve` on free ports. With no config it is the demo market."""

    def __init__(self, folder, config, *flags, environment=None, **popen):
        self.log_path = folder / "log"
        if config is not None:
            (folder / "config.toml").write_text(config)
            flags = ("--config", folder / "config.toml", *flags)
        with self.log_path.open("a") as log:
            self.process = subprocess.Popen(
                [*COMMAND, "serve", "--fix-port", "0", "--http-port", "0", *map(str, flags)],
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=clean_environment(**environment or {}),
                **popen,
            )
        giving_up = threading.Timer(2 * PATIENCE, self.process.kill)
        giving_up.start()
        self.ready_line = self.process.stdout.readline()
        giving_up.cancel()
        ready = re.fullmatch(r"tickgate ready fix=\S+:(\d+) http=\S+:(\d+)\n", self.ready_line)
        if not ready:
            self.process.kill()
        assert ready, self.log_path.read_text()
        self.fix_port, self.http_port = int(ready[1]), int(ready[2])
        self.url = f"http://127.0.0.1:{self.http_port}"
        self.http = httpx.Client(base_url=self.url, timeout=PATIENCE, trust_env=False, verify=False)
        self._peers = []

    def connect(self, sender="BROKER1", version="FIX.4.2", target="EDGA", next_out=1, **more):
        self._peers.append(Peer(dial(self.fix_port, **more), sender, version, target, next_out))
        return self._peers[-1]

    def log(self):
        return [json.loads(line) for line in self.log_path.read_text().splitlines()]

    def close_peers(self):
        while self._peers:
            self._peers.pop().close()

    def stop(self, kill=False):
        if kill:
            self.process.kill()
            self.process.wait()
        self.close_peers()
        self.http.close()
        self.process.terminate()
        self.process.stdout.close()
        return self.process.wait(PATIENCE)


def dial(port, tls=None, receive_buffer=None):
    line = socket.socket()
    line.settimeout(PATIENCE)
    line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if receive_buffer:
        line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_buffer)
    line.connect(("127.0.0.1", port))
    return tls.wrap_socket(line, server_hostname="127.0.0.1") if tls else line


class Peer:
    def __init__(self, line, sender, version, target, next_out=1, now=time.time_ns):
        """`line` is a socket, or stands for one."""
        self.socket = line
        self.stamp = lambda seconds=0: stamp(seconds, now())
        self.sender, self.version, self.target = sender, version, target
        self.next_out = next_out
        self.sub_ids = {}  # Those of its Logon, which it then puts on every message.
        self._buffer = b""
        self._ids = itertools.count(1)

    def encode(self, msg_type, body="", header=""):
        """`header` adds to the usual header or overrides it; with its own 34, no number is used."""
        usual = {35: msg_type, 49: self.sender, 56: self.target, 34: self.next_out, 52: self.stamp()}
        if msg_type == "A":
            self.sub_ids = {tag: value for tag, value in fields(header).items() if tag in (50, 57)}
            if self.version == "FIXT.1.1" and 1137 not in fields(body):
                body += "|1137=9"
        self.next_out += 34 not in fields(header)
        head = "".join(f"{tag}={value}|" for tag, value in (usual | self.sub_ids | fields(header)).items())
        return frame(head + (body + "|" if body else ""), self.version)

    def send(self, msg_type, body="", header=""):
        self.socket.sendall(self.encode(msg_type, body, header))

    def order_body(self, changes="", without=()):
        order = fields(f"11=o{next(self._ids)}|{ORDER}|60={self.stamp()}") | fields(changes)
        return "|".join(f"{tag}={value}" for tag, value in order.items() if tag not in without)

    def order(self, changes="", header="", without=()):
        """Send a limit order to buy 100 ZVZZT at 10.00, with changes."""
        self.send("D", self.order_body(changes, without), header)

    def receive_raw(self):
        """The next message's bytes, or None once the gateway has closed the socket."""
        while not (trailer := re.search(rb"\x0110=\d{3}\x01", self._buffer)):
            try:
                data = self.socket.recv(1 << 14)
            except ConnectionError:
                data = b""
            if not data:
                return None
            self._buffer += data
        raw, self._buffer = self._buffer[: trailer.end()], self._buffer[trailer.end() :]
        return raw

    def receive(self):
        """The next message as a dict, after simplefix has agreed with its framing."""
        raw = self.receive_raw()
        assert raw is not None, "the gateway closed the socket"
        parser = simplefix.FixParser()
        parser.append_buffer(raw)
        message = parser.get_message()
        assert message.encode() == raw
        self.pairs = [(int(tag), value.decode("latin-1")) for tag, value in message.pairs]
        return dict(self.pairs)

    def expect(self, wanted, text="", absent=()):
        message = self.receive()
        assert {tag: message.get(tag) for tag in fields(wanted)} == fields(wanted), message
        assert text in message.get(58, ""), message
        assert not message.keys() & set(absent), message
        return message

    def expect_closed(self):
        assert self.receive_raw() is None

    def logon(self, extra="", header=""):
        self.send(
            "A", "|".join(f"{tag}={value}" for tag, value in fields(f"98=0|108=30|{extra}").items()), header
        )
        return self.expect("35=A")

    def drain(self):
        """All that the gateway has to say so far."""
        marker = f"barrier{self.next_out}"
        self.send("1", f"112={marker}")
        return list(itertools.takewhile(lambda message: message.get(112) != marker, iter(self.receive, None)))

    def logout(self):
        self.send("5")
        self.expect("35=5")
        self.expect_closed()

    def close(self):
        self.socket.close()
