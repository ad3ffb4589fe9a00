"""A real QuickFIX initiator, with all its validation on."""

import contextlib
import itertools
import queue
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest
import quickfix

from tests.gateway.dialect import stock
from tests.support import ORDER, PATIENCE, SECURITIES, Server, clean_environment, fields, run, stamp
from tickgate.fix.dictionary import dictionary_for, tags_in

VERSIONS = ["FIX.4.2", "FIX.4.4"]
VERSIONS_OF_FILES = ["FIX.4.2", "FIX.4.3", "FIX.4.4", "FIX.5.0", "FIX.5.0SP1", "FIX.5.0SP2"]
SETTINGS = """
[DEFAULT]
ConnectionType=initiator
TargetCompID=EDGA
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
SocketNodelay=Y
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt=30
ReconnectInterval=1
UseDataDictionary=Y
ValidateLengthAndChecksum=Y
ValidateFieldsOutOfOrder=Y
ValidateFieldsHaveValues=Y
ValidateUserDefinedFields=Y
AllowUnknownMsgFields=N
"""
# Session options by the stem of a SenderCompID, which ends in the FIX version. STOCK ones use QuickFIX's own
# dictionaries. Each has a drop copy.
KINDS = {
    "VENUE": "",
    "BREAKS": 'trade_breaks = "standard"',
    "TERMS": "echo_terms = true\npending_states = true",
    "STOCK": "vendor_tags = false",
    "STOCKWRONG": "",
}
# Tags that need a setting, a dialect or a request that the plain walk through the venue's dialect lacks.
ONLY_IF_ASKED = {
    *(18, 99, 110, 111, 126, 211, 7695, 7696),  # Echoed terms, and the venue's mass cancel.
    *(447, 448, 452, 453, 523, 584, 790, 802, 803, 851, 911, 912),  # The standard dialect.
    *(207, 275),  # The NBBO.
}
UUID = "3f2c8a9e-7b1d-4c55-9e0a-6d4b2f81c7a3"
CONFIG = f"""{SECURITIES}
[[securities]]
symbol = "GEF B"
[session_defaults]
restatements = true
extra_fields = true
""" + "".join(
    f'[[sessions]]\nsender = "{kind}-{version}"\nmpid = "ABCD"\n{options}\n'
    f'[[sessions]]\nsender = "{kind}-COPY-{version}"\ndrop_copy_of = ["{kind}-{version}"]\n'
    f'drop_copy = "all"\n{options}\n'
    for kind, options in KINDS.items()
    for version in VERSIONS
)


class Session:
    """One QuickFIX session. A message is `received` only once it has passed validation."""

    def __init__(self):
        self.id = None
        self.received, self.rejects = [], []
        self.logons, self.logouts, self.unread = queue.Queue(), queue.Queue(), queue.Queue()
        self._ids = itertools.count(1)

    def send(self, msg_type, body, groups=()):
        message = quickfix.Message()
        message.getHeader().setField(35, msg_type)
        for tag, value in fields(body).items():
            message.setField(tag, value)
        for count, entry in groups:
            group = quickfix.Group(count, next(iter(fields(entry))))
            for tag, value in fields(entry).items():
                group.setField(tag, value)
            message.addGroup(group)
        quickfix.Session.sendToTarget(message, self.id)

    def request(self, msg_type, changes=""):
        name = f"q{next(self._ids)}"
        terms = "55=ZVZZT|54=1|38=100" if msg_type == "F" and "7700" not in changes else ORDER
        self.send(msg_type, f"11={name}|{terms}|60={stamp()}|{changes}")
        return name

    def expect(self, wanted):
        """The next message that has these fields."""
        with contextlib.suppress(queue.Empty):
            while not self.rejects:
                if fields(wanted).items() <= (message := self.unread.get(timeout=PATIENCE)).items():
                    return message
        pytest.fail(f"no {wanted}; QuickFIX rejected {self.rejects}, and last took {self.received[-3:]}")

    def sync(self):
        marker = f"barrier{next(self._ids)}"
        self.send("1", f"112={marker}")
        self.expect(f"35=0|112={marker}")


class Application(quickfix.Application):
    def __init__(self):
        super().__init__()
        self.sessions = defaultdict(Session)

    def _session(self, session_id):
        return self.sessions[session_id.getSenderCompID().getValue()]

    def onCreate(self, session_id):
        self._session(session_id).id = session_id

    def onLogon(self, session_id):
        self._session(session_id).logons.put(True)

    def onLogout(self, session_id):
        self._session(session_id).logouts.put(True)

    def toAdmin(self, message, session_id):
        message.getHeader().setField(50, "DESK")
        message.getHeader().setField(57, "TEST")
        if message.getHeader().getField(35) in ("3", "j"):
            self._session(session_id).rejects.append(read(message))

    def fromAdmin(self, message, session_id):
        self._session(session_id).received.append(read(message))
        self._session(session_id).unread.put(read(message))

    toApp, fromApp = toAdmin, fromAdmin


def read(message):
    return fields(message.toString().replace("\x01", "|"))


@pytest.fixture(scope="module")
def dictionaries(tmp_path_factory):
    """Ours, by version."""
    folder = tmp_path_factory.mktemp("dictionaries")
    for version in VERSIONS:
        (folder / version).write_text(run("dictionary", "--fix", version[4:]).stdout)
    return {version: folder / version for version in VERSIONS}


def version_settings(dictionaries, sender):
    version = sender.rpartition("-")[2]
    is_stock = sender.startswith("STOCK")
    path = stock.stock_path(f"{version.replace('.', '')}.xml") if is_stock else dictionaries[version]
    if version < "FIX.5":
        return f"BeginString={version}\nDataDictionary={path}\n"
    return (
        f"BeginString=FIXT.1.1\nDefaultApplVerID={version}\n"
        f"TransportDataDictionary={stock.stock_path('FIXT11.xml')}\nAppDataDictionary={path}\n"
    )


@contextlib.contextmanager
def initiate(folder, port, dictionaries, senders):
    """One initiator for all the sessions, since each takes a second to start and to stop.

    QuickFIX crashes if two initiators in one process have a session of the same name.
    """
    sessions = "".join(
        f"[SESSION]\nSenderCompID={each}\n{version_settings(dictionaries, each)}" for each in senders
    )
    (folder / "quickfix.cfg").write_text(SETTINGS.format(port=port) + sessions)
    settings = quickfix.SessionSettings(str(folder / "quickfix.cfg"))
    application, store = Application(), quickfix.MemoryStoreFactory()
    initiator = quickfix.SocketInitiator(application, store, settings)
    initiator.start()
    try:
        for session in application.sessions.values():
            session.logons.get(timeout=PATIENCE)
        yield application.sessions
    finally:
        initiator.stop(True)


@pytest.fixture(scope="module")
def connected(tmp_path_factory, dictionaries):
    folder = tmp_path_factory.mktemp("quickfix")
    server = Server(folder, CONFIG)
    try:
        names = [
            f"{kind}{copy}-{version}" for kind in KINDS for copy in ("", "-COPY") for version in VERSIONS
        ]
        with initiate(folder, server.fix_port, dictionaries, names) as sessions:
            yield server, sessions
    finally:
        server.stop(kill=True)


@pytest.fixture
def venue(connected):
    server, _ = connected
    server.call("POST", "/reset", {"keep_sessions": True})
    for symbol in ("ZVZZT", "ZCZZT", "GEF B"):
        server.quote(symbol, "9.90", "10.20")
    return connected


def trade_replace_cancel_and_be_rejected(server, session):
    name = session.request("D", "38=300|1=FUND|59=0")
    session.expect(f"11={name}|150=0|1=FUND")
    server.house("sell", 100, "10.00")
    session.expect(f"11={name}|39=1|32=100|31=10.00|151=200")
    session.request("G", f"41={name}|44=10.001")
    session.expect(f"35=9|41={name}|434=2|102=2")
    newer = session.request("G", f"41={name}|38=400|44=10.01")
    session.expect(f"11={newer}|150=5|39=1|151=300")
    session.expect(f"11={session.request('F', f'41={newer}')}|150=4|14=100")
    session.expect(f"11={session.request('F', f'41={newer}')}|35=9|102=0")
    session.expect(f"11={session.request('F', '41=unknown')}|35=9|102=1|37=NONE")
    name = session.request("D")
    session.expect(f"11={session.request('G', f'41={name}|44=9.00')}|150=5|14=0")
    session.expect(f"11={session.request('D', '40=1')}|39=2|375=ARCA")
    server.quote("ZVZZT", "9.90", "10.20")
    for changes, reason in [
        ("55=ZCZZT|44=10.01", 0),
        ("55=NONE", 1),
        ("38=1000000", 3),
        ("38=0", 0),
        ("44=0", 0),
    ]:
        session.expect(f"11={session.request('D', changes)}|150=8|103={reason}")


def have_trades_corrected_and_broken(server, session):
    order = session.expect(f"11={session.request('D', '55=GEF|65=B')}|150=0")
    server.call("POST", f"/orders/{order[37]}/fill")
    fill = session.expect(f"37={order[37]}|39=2")
    trade = server.get("/trades")[0]["trade_id"]
    for action, body in [("correct", {"price": "9.99"}), ("break", None)]:
        server.call("POST", f"/trades/{trade}/{action}", body)
        fill = session.expect(f"19={fill[17]}|65=B")


def be_restated(server, session):
    peg = session.request("D", "55=ZCZZT|40=P|18=M|44=11.00")
    slid = session.request("D", "44=10.25|9303=B|9479=M")
    session.expect(f"11={slid}|150=0")
    server.quote("ZCZZT", "9.95", "10.20")
    session.expect(f"11={peg}|150=D|378=3")
    server.quote("ZVZZT", "9.90", "10.22")
    session.expect(f"11={slid}|150=D")
    larger = session.request("D", "55=ZAZZT|38=300|7928=DF")
    session.request("D", "55=ZAZZT|54=2|7928=DF")
    session.expect(f"11={larger}|150=D|378=5")


def follow_market_data(server, session):
    wanted = [(267, "269=0"), (267, "269=1"), (267, "269=2"), (146, "55=GEF|65=B")]
    session.send("V", "262=empty|263=0|264=0", wanted)
    session.expect("35=W|262=empty|268=0")
    session.request("D", "55=GEF|65=B|38=300|9732=Y")
    session.send("V", "262=depth|263=1|264=0|265=1", wanted)
    session.expect("35=W|262=depth|270=10.00|271=300|282=ABCD")
    for _ in range(2):  # A trade with a new size, then one with a deletion.
        server.house("sell", 150, "10.00", "GEF B")
        session.expect("35=X|262=depth|268=2|282=ABCD")
    session.send("V", "262=depth|263=1|264=0", wanted)
    session.expect("35=Y|281=1")
    session.send("V", "262=other|263=0|264=0", [(146, "55=NONE")])
    session.expect("35=Y|281=0")
    for _ in range(2):
        session.send("V", "262=depth|263=2")
    session.expect("35=Y|262=depth")


def meet_the_session_layer(server, session):
    def fault(kind, **settings):
        server.call(
            "POST", "/faults", {"session": session.id.getSenderCompID().getValue(), "type": kind, **settings}
        )

    session.send("H", "11=a|55=ZVZZT|54=1")
    session.expect("35=j|380=3|372=H")
    session.request("D", "44=1e2")
    session.expect("35=3|371=44|373=6")
    session.request("D", "54=Z")
    session.expect("35=3|371=54|373=5")
    session.send("1", "112=x|55=ZVZZT")
    session.expect("35=3|371=55|373=2")
    fault("drop", match={35: "0"}, times=1)
    session.send("1", "112=lost")
    name = session.request("D", "44=9.00")
    session.expect("35=4|123=Y|43=Y")
    session.expect(f"11={name}|150=0")
    session.sync()
    fault("resend_request", begin=quickfix.Session.lookupSession(session.id).getExpectedSenderNum() - 1)
    session.expect("35=2")
    session.sync()


@pytest.mark.parametrize("kind", ["VENUE", "BREAKS", "STOCK"])
def test_quickfix_rejects_nothing_that_we_send(venue, kind, version):
    server, sessions = venue
    session, copy = sessions[f"{kind}-{version}"], sessions[f"{kind}-COPY-{version}"]
    trade_replace_cancel_and_be_rejected(server, session)
    have_trades_corrected_and_broken(server, session)
    be_restated(server, session)
    follow_market_data(server, session)
    meet_the_session_layer(server, session)
    copy.sync()
    assert session.rejects == copy.rejects == []
    assert [each[17] for each in copy.received if 115 in each] == [e[17] for e in session.received if 17 in e]

    # So that a message or a field which the dialect gains cannot go untried.
    has_ucc = (kind, version) == ("VENUE", "FIX.4.2")
    types = {*"AWXYj023489", *["UCC"] * has_ucc}
    assert {message[35] for message in session.received} == types
    for msg_type in types - set("Aj0234"):
        seen = {tag for message in session.received if message[35] == msg_type for tag in message}
        untried = set(tags_in(dictionary_for(version).layouts[msg_type].body)) - seen
        vendors = {9621, 9690, 9691, 9730} if (kind, msg_type) == ("STOCK", "8") else set()
        assert untried - {19 if has_ucc else 20} - ONLY_IF_ASKED == vendors, msg_type


def test_the_dialects_dictionary_takes_echoed_terms_pending_states_and_a_mass_cancel(venue, version):
    _, sessions = venue
    session = sessions[f"TERMS-{version}"]
    terms = ["18=R|211=-0.01|110=100", "18=f|59=R|111=100", "40=4|99=11.00", "59=6|126=20991231-00:00:00"]
    for each in terms:
        name = session.request("D", each)
        session.expect(f"11={name}|150=A")
        session.expect(f"11={name}|150=0|{each}")
    session.request("F", "7700=AB|7695=all")
    session.expect("150=M|7695=all|7696=4")
    session.sync()
    assert session.rejects == []


def test_a_stock_dictionary_takes_an_orders_whole_life_in_the_standard_dialect(serve, tmp_path, dictionaries):
    config = f"{SECURITIES}[session_defaults]\ncancel_on_disconnect = false\npending_states = true\n"
    for version in VERSIONS_OF_FILES:  # Some need a dialect file that brings their dictionary.
        name = version.replace(".", "")
        (tmp_path / f"{name}.toml").write_text(f"dictionary = '{stock.stock_path(f'{name}.xml')}'")
        config += f'[[sessions]]\nsender = "STOCKFILE-{version}"\ndialect = "{name}.toml"\n'
        config += f'[[sessions]]\nsender = "STOCKLIFE-{version}"\ndialect = "standard"\n'
    server = serve(config)
    names = [f"STOCKLIFE-{version}" for version in (*VERSIONS, "FIX.5.0SP2")]
    names += [f"STOCKFILE-{version}" for version in VERSIONS_OF_FILES]
    with initiate(tmp_path, server.fix_port, dictionaries, names) as sessions:
        for sender, session in sessions.items():
            parties = [] if sender.endswith("4.2") else [(453, "448=FUND|447=D|452=3")]
            lasts = "R" if "LIFE" in sender else "0"
            session.send("D", f"11={UUID}|{ORDER}|38=300|59={lasts}|60={stamp()}", parties)
            order = session.expect(f"11={UUID}|150=0")
            assert order.get(448) == ("FUND" if parties else None)
            server.call("POST", f"/orders/{order[37]}/fill", {"quantity": 100})
            trade = server.get("/trades")[0]
            fill = session.expect("39=1|32=100|31=10.00")
            name = session.request("G", f"41={UUID}|38=400|44=10.01")
            session.expect(f"11={name}|150=5|151=300")
            session.send("H", f"11={name}|55=ZVZZT|54=1")
            session.expect(f"11={name}|17=0|39=1|14=100|151=300")
            server.call("POST", f"/trades/{trade['trade_id']}/break")
            session.expect(f"19={fill[17]}|14=0")
            server.call("POST", "/faults", {"session": sender, "type": "drop", "times": 1})
            server.call("POST", f"/orders/{order[37]}/fill", {"quantity": 50})
            server.call("POST", "/faults", {"session": sender, "type": "disconnect"})
        for session in sessions.values():
            session.logons.get(timeout=PATIENCE)
            missed = session.expect("43=Y|32=50")
            session.expect(f"11={session.request('F', f'41={missed[11]}')}|150=4|14=50")
            session.sync()
            assert session.rejects == []
    assert not [sender for sender in sessions if "client_reject" in server.findings(sender)]


def test_a_stock_dictionary_does_reject_vendor_tags_and_the_finding_says_what_to_do(venue, version):
    server, sessions = venue
    session = sessions[f"STOCKWRONG-{version}"]
    session.request("D")
    for marker in ("first", "second"):  # By the second answer, the gateway has read the Reject.
        session.send("1", f"112={marker}")
        while session.unread.get(timeout=PATIENCE).get(112) != marker:
            pass
    assert [reject[371] for reject in session.rejects] == ["9690"]
    assert "tickgate dictionary" in server.findings(f"STOCKWRONG-{version}")["client_reject"]["text"]


def test_a_gap_in_each_direction_is_recovered_across_a_restart(serve, tmp_path, dictionaries):
    config = f"{SECURITIES}[session_defaults]\ncancel_on_disconnect = false\n"
    server = serve(config, "--data", tmp_path / "data")
    with initiate(
        tmp_path, server.fix_port, dictionaries, [f"RESTART-{version}" for version in VERSIONS]
    ) as sessions:
        for sender, session in sessions.items():
            order = session.expect(f"11={session.request('D', '38=300')}|150=0")
            server.call("POST", "/faults", {"session": sender, "type": "drop"})
            server.call("POST", f"/orders/{order[37]}/fill", {"quantity": 100})
        server.stop(kill=True)
        for session in sessions.values():
            session.logouts.get(timeout=PATIENCE)
            session.request("D", "44=9.00")  # QuickFIX numbers it and stores it, with nowhere to send it.

        server = serve(config, "--data", tmp_path / "data", "--fix-port", server.fix_port)
        for sender, session in sessions.items():
            session.expect("11=q1|39=1|32=100|43=Y")
            session.expect("11=q2|150=0")
            session.request("F", "41=q1")
            session.expect("41=q1|150=4|14=100")
            server.call("POST", "/faults", {"session": sender, "type": "logout", "text": "Goodbye"})
            session.expect("35=5|58=Goodbye")
            reports = [(each[11], each[39]) for each in session.received if each[35] == "8"]
            assert reports == [("q1", "0"), ("q1", "1"), ("q2", "0"), ("q3", "4")]
            assert session.rejects == []
            asked = server.get("/messages", session=sender, type="2")["messages"]
            assert {each["direction"] for each in asked} == {"in", "out"}


def test_the_example_trades_on_the_demo_market(serve):
    server = serve(None)
    example = Path(__file__).parents[2] / "examples" / "quickfix_client.py"
    done = subprocess.run(
        [sys.executable, example, "--port", str(server.fix_port)],
        capture_output=True,
        text=True,
        env=clean_environment(),
        timeout=4 * PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    assert [" ".join(line.split()[:2]) for line in done.stdout.splitlines()] == [
        "market acknowledged",
        "market filled",
        "limit acknowledged",
        "higher replaced",
        "cancel cancelled",
        "penny rejected",
    ]
    assert "(EDGA Rule 11.21(a)(6))" in done.stdout
    assert server.findings("QUICKFIX").keys() == {"off_increment"}  # The order that it means to be rejected.
