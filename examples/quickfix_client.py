"""A QuickFIX initiator that logs on to the demo market, trades, replaces, cancels and is rejected.

Install `quickfix-py`, start `tickgate serve`, and run this file.
"""

import argparse
import queue
import subprocess
import sys
import tempfile
from pathlib import Path

import quickfix

SETTINGS = """
[SESSION]
ConnectionType=initiator
BeginString=FIX.4.2
SenderCompID=QUICKFIX
TargetCompID=EDGA
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
StartTime=00:00:00
EndTime=00:00:00
HeartBtInt=30
ResetOnLogon=Y
DataDictionary={dictionary}
"""
BUY = {21: "1", 55: "ZCZZT", 54: "1", 38: "100", 47: "A"}
OUTCOMES = {"0": "acknowledged", "1": "partly filled", "2": "filled", "4": "cancelled", "5": "replaced"}


class Client(quickfix.Application):
    """QuickFIX calls these from its own thread, so what it receives goes into a queue."""

    def __init__(self) -> None:
        super().__init__()
        self.events: queue.Queue[dict[int, str]] = queue.Queue()

    def onCreate(self, session_id):
        self.session_id = session_id

    def onLogon(self, session_id):
        self.events.put({})

    def onLogout(self, session_id):
        pass

    def toAdmin(self, message, session_id):
        message.getHeader().setField(quickfix.SenderSubID("DESK1"))
        message.getHeader().setField(quickfix.TargetSubID("TEST"))

    toApp = toAdmin

    def fromAdmin(self, message, session_id):
        pass

    def fromApp(self, message, session_id):
        pairs = (pair.split("=", 1) for pair in message.toString().split("\x01") if pair)
        self.events.put({int(tag): value for tag, value in pairs})

    def ask(self, msg_type: str, fields: dict[int, str], until: str) -> None:
        """Send a request, and print its reports until one has this ExecType(150)."""
        message = quickfix.Message()
        message.getHeader().setField(quickfix.MsgType(msg_type))
        message.setField(quickfix.TransactTime())
        for tag, value in (BUY | fields).items():
            message.setField(tag, value)
        quickfix.Session.sendToTarget(message, self.session_id)
        while True:
            report = self.events.get(timeout=30)
            detail = f"{report[32]} at {report[31]}" if 31 in report else report.get(58, "")
            print(report[11], OUTCOMES.get(report.get(150, ""), "rejected"), detail)
            if report.get(150) == until:
                return


def trade(client: Client) -> None:
    client.events.get(timeout=30)  # The Logon.
    client.ask("D", {11: "market", 40: "1"}, until="2")
    client.ask("D", {11: "limit", 40: "2", 44: "5.00"}, until="0")
    client.ask("G", {11: "higher", 41: "limit", 40: "2", 44: "5.05"}, until="5")
    client.ask("F", {11: "cancel", 41: "higher"}, until="4")
    client.ask("D", {11: "penny", 40: "2", 44: "5.01"}, until="8")  # Test Group Three trades in nickels.


def main() -> None:
    parser = argparse.ArgumentParser(description="Trade on tickgate with QuickFIX.")
    parser.add_argument("--port", type=int, default=9878)
    port = parser.parse_args().port
    with tempfile.TemporaryDirectory() as folder:
        dictionary, path = Path(folder, "tickgate42.xml"), Path(folder, "client.cfg")
        dictionary.write_bytes(subprocess.check_output([sys.executable, "-m", "tickgate.cli", "dictionary"]))
        path.write_text(SETTINGS.format(port=port, dictionary=dictionary))
        client, store, settings = Client(), quickfix.MemoryStoreFactory(), quickfix.SessionSettings(str(path))
        initiator = quickfix.SocketInitiator(client, store, settings)
        initiator.start()
        try:
            trade(client)
        except queue.Empty:
            sys.exit(f"no answer: is `tickgate serve` listening on port {port}?")
        finally:
            initiator.stop()


if __name__ == "__main__":
    main()
