"""Headless Chromium, driven through its DevTools protocol."""

import asyncio
import base64
import itertools
import os
import shutil
import subprocess
from contextlib import asynccontextmanager, suppress

import aiohttp
import pytest

from tests.support.ssh import PATIENCE_SECONDS, Screen, until

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync --remote-debugging-port=0 --window-size=1400,900"
)


class Tab(Screen):
    """As a `Screen`, it shows what the page's WebSocket has received."""

    def __init__(self, devtools):
        super().__init__((200, 60))
        self.requests = []  # every address that the page has asked for
        self.complaints = []  # script errors, and whatever the browser blocked
        self._devtools = devtools
        self._numbers = itertools.count()
        self._answers = {}

    async def call(self, method, **params):
        number = next(self._numbers)
        answer = self._answers[number] = asyncio.get_running_loop().create_future()
        await self._devtools.send_json({"id": number, "method": method, "params": params})
        return await asyncio.wait_for(answer, PATIENCE_SECONDS)

    async def go(self, url):
        await self.call("Page.navigate", url=url)

    async def evaluate(self, script):
        return (await self.call("Runtime.evaluate", expression=script)).get("result", {}).get("value")

    async def reads(self, words):
        """Wait until the page itself, apart from the terminal, shows these words."""

        async def shown():
            return words in (await self.evaluate("document.body?.innerText") or "")

        await until(shown)

    def type(self, keys):
        self._typing = asyncio.create_task(self.press(keys))

    async def press(self, keys):
        for key in keys:
            event = {"key": "Enter", "windowsVirtualKeyCode": 13} if key == "\r" else {"key": key}
            await self.call("Input.dispatchKeyEvent", type="keyDown", text=key, **event)
            await self.call("Input.dispatchKeyEvent", type="keyUp", **event)

    async def picture(self):
        return base64.b64decode((await self.call("Page.captureScreenshot"))["data"])

    async def close(self):
        await self._devtools.send_json({"id": next(self._numbers), "method": "Page.close"})

    async def listen(self):
        async for frame in self._devtools:
            match frame.json():
                case {"id": number} as answer if number in self._answers:
                    self._answers.pop(number).set_result(answer.get("result", {}))
                case {"method": "Network.requestWillBeSent", "params": {"request": {"url": url}}}:
                    self.requests.append(url)
                case {"method": "Network.webSocketCreated", "params": {"url": url}}:
                    self.requests.append(url)
                case {
                    "method": "Network.webSocketFrameReceived",
                    "params": {"response": {"opcode": 2} as got},
                }:
                    self.received += base64.b64decode(got["payloadData"])
                case {"method": "Log.entryAdded", "params": {"entry": {"source": "security", "text": text}}}:
                    self.complaints.append(text)
                case {"method": "Runtime.exceptionThrown", "params": {"exceptionDetails": details}}:
                    self.complaints.append(details)


@asynccontextmanager
async def browser(profile):
    """Gives an async function that opens an address in a new `Tab`."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)  # without which it will not start
    command = [program, *_FLAGS.split(), *as_root, f"--user-data-dir={profile}", "about:blank"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    ports, listening = profile / "DevToolsActivePort", []
    try:
        port, *_ = await until(lambda: ports.exists() and ports.read_text().split())
        async with aiohttp.ClientSession() as http:

            async def open_tab(url):
                async with http.put(f"http://127.0.0.1:{port}/json/new") as response:
                    address = (await response.json())["webSocketDebuggerUrl"]
                tab = Tab(await http.ws_connect(address, max_msg_size=0))
                listening.append(asyncio.create_task(tab.listen()))
                for domain in ("Network", "Log", "Runtime"):
                    await tab.call(f"{domain}.enable")
                await tab.go(url)
                return tab

            yield open_tab
    finally:
        for task in listening:
            task.cancel()
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(10)
        process.kill()
