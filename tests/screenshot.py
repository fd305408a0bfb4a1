"""Takes the manual's picture from a running demo: `python -m tests.screenshot docs/console.svg`."""

import asyncio
import os
import re
import sys
from pathlib import Path

from console.tui.app import PitwatchApp
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.server.child import ExchangeProcess

FONTS = "'DejaVu Sans Mono', Menlo, Consolas, monospace"


async def photograph(folder):
    """A runaway on the banner, a market maker logged off, and its sibling running out of time."""
    app = PitwatchApp(ControlClient(folder, console=True), theme="dark")
    async with asyncio.timeout(90), ControlClient(folder) as desk, app.run_test(size=(140, 40)) as pilot:

        async def until_left(seconds):
            while (await desk.ask(verbs.Client(client="ALDR-FIX1"))).client.logoff_in > seconds:
                await asyncio.sleep(0.05)

        while not all((await desk.ask(verbs.Status())).message_rate):
            await asyncio.sleep(0.2)
        await pilot.press("j", "j")
        await desk.ask(verbs.Fault(client="ALDR-FIX1", kind="silence"))
        await until_left(11)
        await desk.ask(verbs.Misbehave(client="ELMQ-FIX1", how="runaway"))
        await desk.ask(verbs.Fault(client="ALDR-Q1", kind="silence"))
        await until_left(7)
        await desk.ask(verbs.Kill(efid="BRCH", keep_gtc=True, block=True, reason="bad prices"))
        await until_left(3.5)
        return app.export_screenshot(title="pitwatch", simplify=True)


def self_contained(svg):
    """Rich's picture fetches its font from a web host. This one uses the reader's own."""
    svg = re.sub(r"\s*(@font-face \{.*?\}|<!--.*?-->)", "", svg, flags=re.DOTALL)
    svg = svg.replace("<svg ", '<svg xml:space="preserve" ', 1)
    return svg.replace("Fira Code, monospace;", f"{FONTS}; letter-spacing: 0.16px;")


def main(path):
    os.environ |= {"LOGNAME": "desk", "COLORTERM": "truecolor"}
    os.environ.pop("NO_COLOR", None)
    with ExchangeProcess(demo=True, usual_ports=True) as exchange:
        Path(path).write_text(self_contained(asyncio.run(photograph(exchange.folder))), encoding="utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
