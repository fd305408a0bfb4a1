"""A second FIX engine, which shares no code with QuickFIX."""

import asyncio

from asyncfix import AsyncFIXClient, ConnectionState, FIXMessage, FMsg, Journaler
from asyncfix.protocol import FIXProtocol44

from tests.support.live import LiveVenue
from tests.support.peers import CALL, PATIENCE_SECONDS


class Client(AsyncFIXClient):
    def __init__(self, port):
        super().__init__(FIXProtocol44(), "ALDR-FIX1", "PITWATCH", Journaler(), "127.0.0.1", port)
        self.reports = asyncio.Queue()

    async def on_connect(self):
        await self.send_msg(FIXMessage(FMsg.LOGON, {98: 0, 108: 30, 8013: "Y"}))

    async def on_message(self, message):
        self.reports.put_nowait(message)

    async def order(self, name, tif):
        fields = {11: name, 55: CALL, 54: 1, 38: 5, 40: 2, 44: "4.00", 59: tif}
        await self.send_msg(FIXMessage(FMsg.NEWORDERSINGLE, fields))

    async def told(self, count):
        reports = [await self.reports.get() for _ in range(count)]
        return [(report[11], report[39], report.get(43, "N")) for report in reports]

    async def becomes(self, state):
        while self.connection_state != state:
            await asyncio.sleep(0.01)


async def log_on_lose_the_link_and_recover(live):
    client = Client(live.fix_port)
    await client.connect()
    await client.becomes(ConnectionState.ACTIVE)
    await client.order("day", 0)
    await client.order("gtc", 1)
    assert await client.told(2) == [("day", "0", "N"), ("gtc", "0", "N")]

    await asyncio.to_thread(live.run, "fault ALDR-FIX1 drop")
    await client.becomes(ConnectionState.DISCONNECTED_BROKEN_CONN)
    seller = live.cmi("BRCH-C1")
    seller.order("s", "sell", quantity=2)
    assert [seller.next()["type"] for _ in range(2)] == ["accepted", "fill"]

    await client.connect()
    assert await client.told(2) == [("day", "4", "Y"), ("gtc", "1", "Y")]
    await client.becomes(ConnectionState.ACTIVE)
    await client.order("after", 1)
    assert await client.told(1) == [("after", "0", "N")]
    await client.disconnect(ConnectionState.DISCONNECTED_WCONN_TODAY, logout_message="")


def test_it_logs_on_is_dropped_and_recovers_what_it_missed(tmp_path):
    with LiveVenue(tmp_path) as live:
        asyncio.run(asyncio.wait_for(log_on_lose_the_link_and_recover(live), PATIENCE_SECONDS))
        assert {row.id: row.quantity for row in live.run("orders")} == {"gtc": 3, "after": 5}
        assert live.run("events --kind client-reject") == []
