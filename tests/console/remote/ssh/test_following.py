import asyncio
import json

from tests.support.peers import CmiPeer, SocketPipe
from tests.support.processes import running
from tests.support.ssh import PATIENCE_SECONDS, Served, until


async def test_a_firm_follows_its_own_alerts_and_acknowledges_them_without_being_asked(tmp_path):
    with Served(tmp_path) as served:
        async with served.connect("alder") as connection:
            following = await connection.create_process("alerts --follow --json")
            for client in ("BRCH-C1", "ALDR-Q1"):
                peer = CmiPeer(SocketPipe(served.port_of("CMi")))
                peer.log_on(client, heartbeat="periodic", n=20)
                peer.pipe.drop()
            alert = json.loads(await asyncio.wait_for(following.stdout.readline(), PATIENCE_SECONDS))
        assert (alert["kind"], alert["client"]) == ("logoff", "ALDR-Q1")
        assert (await served.run("alder", f"ack {alert['id']}")).exit_status == 0


async def test_following_ends_with_ctrl_c_and_with_the_connection(tmp_path):
    with Served(tmp_path) as served:
        async with served.terminal("desk", "events --follow") as desk:
            await desk.see("exchange started")
            desk.type("\x03")
            assert await desk.ended() == 130
        async with served.connect("desk") as connection:
            following = await connection.create_process("events --follow")
            await asyncio.wait_for(following.stdout.readline(), PATIENCE_SECONDS)
            followers = served.logins()
            assert running(followers)
        await until(lambda: not running(followers))
