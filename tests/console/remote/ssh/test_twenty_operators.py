import asyncio
from contextlib import AsyncExitStack

import pytest

from tests.support.ssh import Served, public, until

NAMES = [f"op{number:02}" for number in range(20)]


@pytest.mark.slow
async def test_twenty_operators_cost_no_healthy_client_its_logon(tmp_path):
    with Served(tmp_path, "--demo", config=None) as served:

        async def all_live():
            return (await served.ask("status")).live == 13

        for name in NAMES:
            await served.ask(f"grant {name} desk --key '{public(name)}'")
        await until(all_live)
        async with AsyncExitStack() as stack:
            logins = (stack.enter_async_context(served.terminal(name, size=(100, 24))) for name in NAMES)
            consoles = await asyncio.gather(*logins)
            await until(lambda: all(b"ALDR-Q1" in console.received for console in consoles))
            assert set(NAMES) == set((await served.ask("status")).operators)

            # Nor do three more, who stall, flood, and send rubbish to a huge window.
            rogues = [
                await stack.enter_async_context(served.terminal("op00", size=size))
                for size in ((80, 24), (80, 24), (9_999, 9_999))
            ]
            rogues[0].channel.pause_reading()
            rogues[1].type("jk" * 500_000)
            rogues[2].type(bytes(range(128, 256)) * 4)
            await until(lambda: b"ALDR-Q1" in rogues[2].received)
            assert await rogues[1].ended() == 1

            for number, console in enumerate(consoles):
                console.type(str(number % 6 + 1))
            assert (await served.run("op00", "block YOUR --yes")).exit_status == 0
            for console in consoles:
                await console.see("1 block")

            assert await all_live()
            assert [event.text for event in await served.ask("events") if event.kind == "logoff"] == []
        await until(lambda: not served.logins())
