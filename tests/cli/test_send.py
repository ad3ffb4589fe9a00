"""`tickgate send`. Most cases run it in this process, which spares an interpreter's start for each."""

import re
import signal
import subprocess

import pytest
import trustme
from typer.testing import CliRunner

from tests.gateway.audit.traffic import LOGONS, cancel, log_of, order, report
from tests.support import COMMAND, PATIENCE, SECURITIES, clean_environment, fields
from tickgate.cli.main import app


@pytest.fixture
def invoke(monkeypatch):
    for name in ("TICKGATE_FIX_PORT", "TICKGATE_PASSWORD", "TICKGATE_TOKEN"):
        monkeypatch.delenv(name, raising=False)
    handler = signal.getsignal(signal.SIGTERM)
    yield lambda *arguments: CliRunner().invoke(app, ["send", *map(str, arguments)], env={"COLUMNS": "500"})
    signal.signal(signal.SIGTERM, handler)


@pytest.fixture
def send(invoke, server):
    server.quote("ZCZZT", "10.00", "10.05")
    return lambda *arguments: invoke("--port", server.fix_port, *arguments)


def titles(done):
    return re.findall(r"^  ((?:->|<-) .*?)  ", done.stdout, re.MULTILINE)


def received(server, msg_type):
    return [fields(each["raw"]) for each in server.get("/messages", after=0, type=msg_type)["messages"]]


def test_an_order_from_flags_and_its_replies_decoded(send, server):
    done = send("--symbol", "ZCZZT", "--side", "sell-short", "--quantity", 50, "--price", "10.00")
    assert done.exit_code == 0
    assert titles(done) == ["-> NewOrderSingle", "<- ExecutionReport (New)", "<- ExecutionReport (Fill)"]
    assert "Side(54)=5 (Sell short)" in done.stdout
    assert "LastShares(32)=50 " in done.stdout and "LastPx(31)=10.00 " in done.stdout
    assert received(server, "A")[0][141] == "Y"
    assert server.findings("SEND") == {}


def test_a_cancel_or_replace_means_the_last_order(send, version):
    done = send("--fix", version, "55=ZCZZT|54=1|38=100|44=9", "35=G|44=9.01", "35=G", "38=200", "35=F")
    assert titles(done)[2:] == [
        "-> OrderCancelReplaceRequest",
        "<- OrderCancelReject",
        "-> OrderCancelReplaceRequest",
        "<- ExecutionReport (Replaced)",
        "-> OrderCancelRequest",
        "<- ExecutionReport (Cancelled)",
    ]
    assert "must be a multiple of $0.05 in Test Group Three" in done.stdout
    assert "still open" not in done.stdout


@pytest.mark.parametrize(
    ("arguments", "orders"),
    [
        (["--symbol", "ZCZZT"], [("ZCZZT", "1", "100")]),
        (["--symbol", "ZCZZT", "38=300", "Side=Sell"], [("ZCZZT", "2", "300")]),
        (["55=ZCZZT 54=2 38=7"], [("ZCZZT", "2", "7")]),
        (["8=FIX.4.4^A9=1^A35=D^A34=99^A49=THEM^A55=ZCZZT^A54=1^A38=7^A10=000^A"], [("ZCZZT", "1", "7")]),
        (
            ["54=1", "55=ZCZZT", "38=1", "54=2", "55=ZVZZT", "38=2"],
            [("ZCZZT", "1", "1"), ("ZVZZT", "2", "2")],
        ),
    ],
)
def test_ways_to_write_orders(send, server, arguments, orders):
    assert send(*arguments).exit_code == 0
    assert [(each[55], each[54], each[38]) for each in received(server, "D")] == orders


def test_other_messages_go_as_written(send):
    done = send("35=1|112=[bold]hi\x1b", "35=R|131=x", "35=5")
    assert done.exit_code == 0
    names = ["TestRequest", "Heartbeat", "35=R", "BusinessMessageReject", "Logout", "Logout"]
    assert [title[3:] for title in titles(done)] == names
    assert done.stdout.count(r"TestReqID(112)=[bold]hi\x1b") == 2


def test_it_finds_the_port_that_serve_took_from_the_environment(invoke, server, monkeypatch):
    monkeypatch.setenv("TICKGATE_FIX_PORT", str(server.fix_port))
    assert titles(invoke("--symbol", "ZVZZT", "--price", 9))[-1] == "<- ExecutionReport (New)"


def test_what_it_says_of_open_orders_holds_whether_or_not_they_outlive_the_logout(invoke, serve):
    gateway = serve(
        'rulebook = "bzx"\n[day]\nstart = "2016-11-01T09:00:00"\nspeed = 0\n'
        '[[securities]]\nsymbol = "A"\nauctions = true\nprevious_close = 10\n'
        '[[sessions]]\nsender = "SEND"\n[[sessions]]\nsender = "KEEPS"\ncancel_on_disconnect = false\n'
    )
    orders = [f"55=A|54=1|38=100|44=9.50|59={time_in_force}" for time_in_force in "027"]
    for sender, day_order in [("SEND", "cancelled"), ("KEEPS", "open")]:
        said = invoke("--port", gateway.fix_port, "--target", "BATS", "--sender", sender, *orders).stdout
        assert "Orders still open: 3. Unless cancel_on_disconnect is false" in said
        assert "cancels all but on-open and on-close orders" in said
        statuses = [each["status"] for each in gateway.get("/orders", session=sender)]
        assert statuses == ["open", "open", day_order]


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ([], "give an order"),
        (["--price", "9.00", "55=ZCZZT"], "give an order"),
        (["Symbl=ZCZZT"], "did you mean Symbol?"),
        (["ZCZZT"], "write tag=value"),
        (["8=FIX.4.2"], "has no field to send"),
        (["--symbol", "ZCZZT", "--price", "9.00", "44=8.00"], "Price(44) is given twice"),
        (["--symbol", "ZCZZT", "--fix", "4.1"], "is not 4.2"),
        (["--symbol", "ZCZZT", "--tls-ca", "missing.pem"], "cannot use missing.pem for TLS"),
    ],
)
def test_a_bad_argument_is_refused_before_it_connects(send, server, arguments, error):
    done = send(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert error in done.stderr
    assert server.get("/sessions")["sessions"] == []


def test_a_hang_up_is_shown_and_is_an_error(send, server):
    server.call(
        "POST", "/faults", {"session": "SEND", "type": "logout", "match": {35: "8"}, "text": "go home"}
    )
    done = send("--symbol", "ZCZZT")
    assert (done.exit_code, titles(done)[-1]) == (2, "<- Logout")
    assert "the gateway logged it out: go home" in done.stderr


def test_tls_a_password_and_the_control_api(invoke, serve, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "both.pem")
    tls = '[tls]\ncertificate = "both.pem"\nkey = "both.pem"\nclient_ca = "ca.pem"\n'
    server = serve(f'rulebook = "byx"\n{SECURITIES}{tls}[[sessions]]\nsender = "SEND"\npassword = "sesame"\n')
    usual = [
        "--symbol",
        "ZVZZT",
        "--price",
        9,
        "--tls-ca",
        tmp_path / "ca.pem",
        "--tls-cert",
        tmp_path / "both.pem",
    ]
    assert "a wrong TargetCompID (EDGA was sent)" in invoke(*usual, "--port", server.fix_port).stderr
    assert "was refused: Password(554)" in invoke(*usual, "--control", server.url).stderr
    done = invoke(*usual, "--control", server.url, "--password", "sesame")
    assert (done.exit_code, titles(done)[-1]) == (0, "<- ExecutionReport (New)")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_wait_keeps_the_order_alive_until_a_signal(server, stop):
    command = [
        *COMMAND,
        "send",
        "--port",
        str(server.fix_port),
        "--symbol",
        "ZVZZT",
        "--price",
        "9",
        "--wait",
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        env=clean_environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
    ) as process:
        try:
            assert any("Waiting for reports" in line for line in process.stdout)
            server.house("sell", 100, "9.00")
            assert any("ExecutionReport (Fill)" in line for line in process.stdout)
            process.send_signal(stop)
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()
    assert len(received(server, "5")) == 2


def test_a_line_of_a_log_gets_a_fresh_header(send, server):
    line = "20161101-14:30:00 : " + log_of([order("a", "55=ZCZZT|44=9|43=Y")]).decode().replace("\x01", "|")
    assert titles(send(line)) == ["-> NewOrderSingle", "<- ExecutionReport (New)"]
    assert titles(send(line.replace("11=a", "11=b").partition("|10=")[0]))[0] == "-> NewOrderSingle"
    sent = received(server, "D")[0]
    assert (sent[11], sent[49], sent[34], 43 in sent) == ("a", "SEND", "2", False)


def test_of_a_whole_log_it_sends_the_clients_requests(server):
    log = log_of([*LOGONS, order("a", "55=ZCZZT"), report("a", "0"), "> 35=0", cancel("b", "a", "55=ZCZZT")])
    command = [*COMMAND, "send", "--port", str(server.fix_port), "-"]
    done = subprocess.run(
        command, input=log.decode(), capture_output=True, text=True, env=clean_environment()
    )
    assert titles(done)[::2] == ["-> NewOrderSingle", "-> OrderCancelRequest"]


def test_fix_5_goes_over_fixt(send, server):
    done = send("--fix", "5.0SP2", "--symbol", "ZCZZT", "--price", "9", "35=G|38=200", "35=F")
    assert titles(done)[1::2] == [f"<- ExecutionReport ({each})" for each in ("New", "Replaced", "Cancelled")]
    (logon, _) = received(server, "A")
    assert (logon[8], logon[1137], server.findings("SEND")) == ("FIXT.1.1", "9", {})
