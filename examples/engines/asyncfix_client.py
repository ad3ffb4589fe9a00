"""Trade on `tickgate serve --dialect standard` with asyncfix, in FIX 4.4.

    pip install asyncfix
    python asyncfix_client.py [PORT]

The last order is left open, so logging out cancels it. The next run recovers that report by a resend.
"""

import asyncio
import sys
import uuid

from asyncfix import AsyncFIXClient, ConnectionState, FIXMessage, FMsg, FTag, Journaler
from asyncfix.codec import Codec
from asyncfix.protocol import FIXProtocol44

STOCK = {FTag.Symbol: "ZVZZT", FTag.Side: "1"}
MARKET = {FTag.OrderQty: 100, FTag.OrdType: "1"}
LIMIT = {FTag.OrderQty: 100, FTag.OrdType: "2", FTag.Price: "5.00"}
SHOWN = (FTag.ExecType, FTag.OrdStatus, FTag.CumQty, FTag.LeavesQty, FTag.PossDupFlag, FTag.Text)


class Client(AsyncFIXClient):
    def __init__(self, port):
        super().__init__(FIXProtocol44(), "ASYNCFIX", "EDGA", Journaler("asyncfix.db"), "127.0.0.1", port)
        self.in_sequence = asyncio.Event()
        self.logged_out = asyncio.Event()
        self.reports = asyncio.Queue()

    async def on_connect(self):
        logon = {FTag.EncryptMethod: 0, FTag.HeartBtInt: self.heartbeat_period}
        await self.send_msg(FIXMessage(FMsg.LOGON, logon))

    async def on_state_change(self, connection_state):
        if connection_state == ConnectionState.ACTIVE:
            self.in_sequence.set()

    async def on_logout(self, msg):
        self.logged_out.set()

    async def on_message(self, msg):
        print(f"35={msg.msg_type}", *(f"{tag}={msg[tag]}" for tag in SHOWN if tag in msg))
        self.reports.put_nowait(msg)

    async def request(self, msg_type, fields, exec_type):
        """Send a request, wait for its report with this ExecType, and return its ClOrdID."""
        fields = {FTag.ClOrdID: str(uuid.uuid4()), **STOCK, **fields}
        if msg_type != FMsg.ORDERSTATUSREQUEST:
            fields[FTag.TransactTime] = Codec.current_datetime()
        await self.send_msg(FIXMessage(msg_type, fields))
        while True:
            report = await self.reports.get()
            if (report.get(FTag.ClOrdID, ""), report.get(FTag.ExecType, "")) == (
                fields[FTag.ClOrdID],
                exec_type,
            ):
                return fields[FTag.ClOrdID]


async def trade(port):
    client = Client(port)
    await client.connect()
    await client.in_sequence.wait()
    await client.request(FMsg.NEWORDERSINGLE, MARKET, "F")
    name = await client.request(FMsg.NEWORDERSINGLE, LIMIT, "0")
    changes = {FTag.OrigClOrdID: name, **LIMIT, FTag.OrderQty: 200}
    name = await client.request(FMsg.ORDERCANCELREPLACEREQUEST, changes, "5")
    await client.request(FMsg.ORDERSTATUSREQUEST, {FTag.ClOrdID: name}, "I")
    await client.request(FMsg.ORDERCANCELREQUEST, {FTag.OrigClOrdID: name, FTag.OrderQty: 200}, "4")
    await client.request(FMsg.NEWORDERSINGLE, LIMIT, "0")
    await client.send_msg(FIXMessage(FMsg.LOGOUT))
    await client.logged_out.wait()


if __name__ == "__main__":
    asyncio.run(asyncio.wait_for(trade(int(sys.argv[1]) if sys.argv[1:] else 9878), 30))
