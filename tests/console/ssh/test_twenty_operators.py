import asyncio
from contextlib import AsyncExitStack

from tests.support.ssh import Served, public, until

NAMES = [f"op{number:02}" for number in range(20)]


async def test_twenty_operators_cost_no_healthy_client_its_logon(tmp_path):
    with Served(tmp_path, "--demo", config=None) as served:

        async def all_live():
            return (await served.ask("status")).live == 12

        for name in NAMES:
            await served.ask(f"grant {name} desk --key '{public(name)}'")
        await until(all_live)
        async with AsyncExitStack() as stack:
            logins = (stack.enter_async_context(served.terminal(name, size=(100, 24))) for name in NAMES)
            consoles = await asyncio.gather(*logins)
            await until(lambda: all(b"ALDR-Q1" in console.received for console in consoles))
            assert set(NAMES) == set((await served.ask("status")).operators)

            for number, console in enumerate(consoles):
                console.type(str(number % 6 + 1))
            consoles[0].type(":block YOUR --yes\r")
            for console in consoles:
                await console.see("1 block")

            assert await all_live()
            assert [event.text for event in await served.ask("events") if event.kind == "logoff"] == []
        await until(lambda: not served.logins())
