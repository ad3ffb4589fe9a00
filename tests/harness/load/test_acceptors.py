"""`tickgate load` against other people's acceptors, sound and flawed."""

import contextlib
import json
import signal
import socket
import ssl
import subprocess
import threading
import time

import pytest
import simplefix
import trustme
from hdrh.histogram import HdrHistogram

from tests.harness.load.support import run_load
from tests.support import COMMAND, PATIENCE, clean_environment, frame, stamp


class Acceptor:
    """Serves one session on a thread, and fills every order. Subclasses go wrong in one way each."""

    def __init__(self, tls=None):
        self.received = []
        self.orders = 0
        self.trading = threading.Event()
        self.next_out = 1
        self._tls = tls
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(PATIENCE)
        self.flags = [
            "--port",
            str(self._listener.getsockname()[1]),
            "--sender",
            "ME",
            "--limit-only",
        ]
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with contextlib.suppress(OSError), self._listener:
            self.socket = self._listener.accept()[0]
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if self._tls:
                self.socket = self._tls.wrap_socket(self.socket, server_side=True)
            parser = simplefix.FixParser()
            with self.socket:
                while data := self.socket.recv(1 << 16):
                    parser.append_buffer(data)
                    while (message := parser.get_message()) is not None:
                        self._take({int(tag): value.decode() for tag, value in message.pairs})

    def _take(self, message):
        self.received.append(message)
        if message[35] == "A":
            self.logon(message)
        elif message[35] == "5":
            self.send("5")
        elif message[35] == "D":
            self.orders += 1
            self.order(message)
            self.trading.set()

    def send(self, kind, body=""):
        self.next_out += 1
        self.socket.sendall(frame(f"35={kind}|49=X|56=ME|34={self.next_out - 1}|52={stamp()}|{body}"))

    def logon(self, message):
        self.send("A", f"98=0|108={message[108]}|")

    def order(self, order):
        self.send("8", f"11={order[11]}|150=0|14=0|151={order[38]}|")
        self.send("8", f"11={order[11]}|150=2|32={order[38]}|31={order[44]}|14={order[38]}|151=0|")


@pytest.fixture
def load(tmp_path):
    return lambda acceptor, *flags, **environment: run_load(tmp_path, *acceptor.flags, *flags, **environment)


def test_flags_reach_the_wire(load):
    acceptor = Acceptor()
    done = load(
        acceptor,
        *["--requests", 10, "--fix", "4.4", "--target", "X", "--sender-sub", "DESK", "--target-sub", "TEST"],
        *["--username", "me", "--password", "pw", "--heartbeat", 7, "--symbol", "GEF B:G2:31.02"],
    )
    logon, *orders, logout = acceptor.received
    assert done.exit_code == 0
    assert (
        logon.items() >= {8: "FIX.4.4", 49: "ME", 56: "X", 553: "me", 554: "pw", 108: "7", 141: "Y"}.items()
    )
    terms = {35: "D", 50: "DESK", 57: "TEST", 55: "GEF", 65: "B", 40: "2", 44: "31.00", 528: "A"}
    assert all(order.items() >= terms.items() for order in orders)
    assert [order[54] for order in orders] == ["1", "2"] * 5
    assert [int(message[34]) for message in acceptor.received] == list(range(1, 13))
    assert logout[35] == "5"
    assert done.result["totals"]["shares"] == sum(int(order[38]) for order in orders)
    assert HdrHistogram.decode(done.result["summary"]["hdr_histogram_ns"]).get_total_count() == 10


def test_a_stall_is_charged_to_every_request_that_it_held_up(load):
    class Stalls(Acceptor):
        def order(self, order):
            time.sleep(0.6 if self.orders == 1 else 0)
            super().order(order)

    # One request is in flight during the stall. Timed from sending, the rest would look prompt.
    done = load(Stalls(), "--rate", 100, "--duration", 1, "--window", 1, "--max-p99", 100)
    assert done.result["summary"]["latency_ms"]["p90"] > 450
    assert done.result["summary"]["waited_for_window"] + done.result["summary"]["unsent"] >= 55
    assert (done.exit_code, list(done.failed)[-1]) == (1, "p99 at most 100 ms")


def test_requests_that_were_never_sent_count_against_the_latency(load):
    class Slow(Acceptor):
        def order(self, order):
            time.sleep(0.05)
            super().order(order)

    done = load(Slow(), "--rate", 1000, "--duration", 0.3, "--window", 1, "--min-rate", 900)
    summary = done.result["summary"]
    assert summary["unsent"] + summary["counts"]["sent"] == 300
    assert HdrHistogram.decode(summary["hdr_histogram_ns"]).get_total_count() == 300
    assert "1,000 a second was not held" in done.stdout
    assert (done.exit_code, list(done.failed)) == (1, ["Sent 1,000 a second", "Rate at least 900"])


def test_it_admits_that_it_could_not_keep_up(load):
    done = load(Acceptor(), "--rate", 10_000_000, "--requests", 3000, "--window", 3000)
    assert "The generator could not keep up with 10,000,000 a second" in done.stdout
    assert "The generator could not keep up" in done.html
    assert list(done.failed) == ["Sent 10,000,000 a second"] and "Passed" not in done.stdout + done.html


class Mute(Acceptor):
    def logon(self, message):
        pass


class HangsUpAtOnce(Acceptor):
    def logon(self, message):
        self.socket.shutdown(socket.SHUT_RDWR)


class SpeaksHttp(Acceptor):
    def logon(self, message):
        self.socket.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")


class Refuses(Acceptor):
    def logon(self, message):
        self.send("5", "58=Come back tomorrow|")


@pytest.mark.parametrize(
    ("acceptor", "complaint"),
    [
        (Mute, "did not answer the Logon within 0.5 s"),
        (HangsUpAtOnce, "closed the connection instead of answering the Logon. Check --sender"),
        (SpeaksHttp, "sent something that is not FIX"),
        (Refuses, "refused the Logon: Come back tomorrow"),
    ],
)
def test_a_failed_logon_is_explained(load, acceptor, complaint):
    done = load(acceptor(), "--timeout", 0.5)
    assert done.exit_code == 2
    assert complaint in done.stderr


def test_a_port_with_no_listener_is_explained(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        done = run_load(tmp_path, "--port", reserved.getsockname()[1])
    assert done.exit_code == 2
    assert "nothing is listening there" in done.stderr


@pytest.mark.parametrize(
    ("failure", "complaint"),
    [
        (lambda acceptor: None, "left 1 of our requests unanswered for 0.5 s"),
        (
            lambda acceptor: acceptor.socket.shutdown(socket.SHUT_RDWR),
            "ME: the acceptor closed the connection",
        ),
        (lambda acceptor: acceptor.send("5", "58=Closing|"), "logged us out: Closing"),
        (lambda acceptor: acceptor.send("3", "45=6|58=No tag 1|"), "refused our message 6: No tag 1"),
        (lambda acceptor: acceptor.send("2", "7=6|16=0|"), "lost our message 6"),
    ],
)
def test_a_failure_under_way_still_gives_reports(load, failure, complaint):
    class Fails(Acceptor):
        def order(self, order):
            failure(self) if self.orders == 5 else super().order(order)

    done = load(Fails(), "--requests", 10, "--window", 1, "--timeout", 0.5)
    assert done.exit_code == 1
    assert complaint in done.stderr and complaint in done.result["error"] and complaint in done.html
    assert done.failed["Every request answered"] == "4 of 5"
    assert done.result["summary"]["counts"]["answered"] == 4


def test_a_fault_after_the_last_answer_is_found(load):
    class FillsTwice(Acceptor):
        def send(self, kind, body=""):
            if kind == "5":
                super().send("8", f"11={self.received[1][11]}|150=2|32=100|31=10|14=100|151=0|")
            super().send(kind, body)

    done = load(FillsTwice(), "--requests", 2)
    assert (done.exit_code, list(done.failed)) == (1, ["Quantities"])


def test_the_acceptors_words_stay_text_and_never_show_the_password(load):
    class Rejects(Acceptor):
        def order(self, order):
            self.send("8", f"11={order[11]}|150=8|58=<script>[/b]\x1b[2J {self.received[0][554]}|")

    done = load(Rejects(), "--requests", 4, "--symbol", "<i>", TICKGATE_PASSWORD="hunter2")
    assert done.result["reject_reasons"] == {r"<script>[/b]\x1b[2J ***": 4}
    assert (done.exit_code, list(done.failed)) == (1, ["Rejects at most 1%"])
    assert r"<script>[/b]\x1b[2J ***" in done.stdout
    assert "&lt;script&gt;" in done.html and "<script>" not in done.html and "<i>" not in done.html
    assert "hunter2" not in done.stdout + done.stderr + done.json + done.html


def test_ctrl_c_still_reports(tmp_path):
    acceptor = Acceptor()
    command = [
        *COMMAND,
        "load",
        *acceptor.flags,
        "--rate",
        "200",
        "--duration",
        "600",
        "--json",
        tmp_path / "out",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=clean_environment()) as process:
        assert acceptor.trading.wait(PATIENCE)
        process.send_signal(signal.SIGINT)
        output = process.communicate(timeout=PATIENCE)[0]
    result = json.loads((tmp_path / "out").read_text())
    assert process.returncode == 130 and "Interrupted" in output
    assert result["interrupted"] and result["summary"]["counts"]["answered"] == acceptor.orders
    assert acceptor.received[-1][35] == "5"


def test_tls_needs_a_trusted_certificate_and_can_present_one(load, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.configure_trust(context)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.cert_pem.write_to_path(tmp_path / "ca")
    authority.issue_cert("me.test").private_key_and_cert_chain_pem.write_to_path(tmp_path / "me")
    assert "is not trusted" in load(Acceptor(context), "--tls").stderr
    done = load(
        Acceptor(context), "--tls-ca", tmp_path / "ca", "--tls-cert", tmp_path / "me", "--requests", 200
    )
    assert (done.exit_code, done.result["totals"]["fills"]) == (0, 200)
