"""A QuickFIX client with its stock dictionary and a backup host, through a failover and a night."""

from collections import Counter

import quickfix

from tests.gateway.dialect import stock
from tests.gateway.test_quickfix import SETTINGS, Application
from tests.support import PATIENCE, SECURITIES

CONFIG = f"""backup_port = 0
{SECURITIES}
[day]
start = "2016-11-01T15:00:00"
speed = 0
[session_defaults]
dialect = "standard"
cancel_on_disconnect = false
done_for_day = true
carry_gtc = true
reset_at = "17:30"
"""
# The venue's only Logout is the nightly one, after which both sides start again from 1.
SESSION = """SocketConnectHost1=127.0.0.1
SocketConnectPort1={backup}
ResetOnLogout=Y
[SESSION]
SenderCompID=NIGHT
BeginString=FIX.4.4
DataDictionary={dictionary}
"""


def books_of(session):
    """Each order's open and filled shares, by adding up its fills."""
    open_shares, filled = {}, Counter()
    for report in (each for each in session.received if each[35] == "8"):
        filled[report[11]] += int(report[32]) if report[150] == "F" else 0
        open_shares[report[11]] = 0 if report[39] == "3" else int(report[38]) - filled[report[11]]
    return {name: (shares, filled[name]) for name, shares in open_shares.items()}


def test_its_books_agree_after_a_failover_and_a_nightly_reset(serve, tmp_path):
    server = serve(CONFIG)
    ours = SESSION.format(
        backup=server.get("/health")["backup_port"], dictionary=stock.stock_path("FIX44.xml")
    )
    (tmp_path / "quickfix.cfg").write_text(SETTINGS.format(port=server.fix_port) + ours)
    settings = quickfix.SessionSettings(str(tmp_path / "quickfix.cfg"))
    application, store = Application(), quickfix.MemoryStoreFactory()
    initiator = quickfix.SocketInitiator(application, store, settings)
    initiator.start()
    try:
        session = application.sessions["NIGHT"]
        session.logons.get(timeout=PATIENCE)
        day, gtc = session.request("D", "38=300"), session.request("D", "38=500|44=9.95|59=1")
        session.expect(f"11={gtc}|150=0")

        server.call("POST", "/failover", {"down_ms": 300})
        server.house("sell", 100, "10.00")
        session.expect(f"11={day}|150=F|43=Y")
        # When two ResendRequests cross, QuickFIX needs a second round, which the night would cut short.
        session.send("H", f"11={day}|55=ZVZZT|54=1")
        session.expect(f"11={day}|150=I")

        server.call("PUT", "/clock", {"time": "2016-11-02T10:00:00-04:00"})
        session.expect(f"11={day}|150=3")
        session.expect("35=A|34=1")
        session.expect(f"11={gtc}|150=D|378=1")
        server.house("sell", 200, "9.95")
        session.expect(f"11={gtc}|150=F")
    finally:
        initiator.stop(True)
        del initiator  # Its destructor uses the store, which a failure's traceback could free first.
    venue = {
        each["cl_ord_id"]: (each["leaves"], each["filled"]) for each in server.get("/orders", session="NIGHT")
    }
    assert books_of(session) == venue == {day: (0, 100), gtc: (300, 200)}
    assert session.rejects == []
