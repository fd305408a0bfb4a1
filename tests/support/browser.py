"""Headless Chromium, driven through its DevTools protocol."""

import asyncio
import base64
import itertools
import os
import shutil
import subprocess
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import aiohttp
import pytest

from tests.support.ssh import PATIENCE_SECONDS, Screen, until

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync --remote-debugging-port=0 --window-size=1400,900"
)
ELSEWHERE = "demo.example"  # Chromium takes it for another machine, and reaches loopback by it
PHONE = {"width": 390, "height": 844, "deviceScaleFactor": 2, "mobile": True}
_CONTROL_V = {"key": "v", "code": "KeyV", "windowsVirtualKeyCode": 86, "modifiers": 2}


class Tab(Screen):
    """As a `Screen`, it shows what the page's WebSocket has received."""

    def __init__(self, devtools, downloads, is_phone):
        super().__init__((200, 60))
        self.is_phone = is_phone
        self._downloads = downloads
        self.requests = []  # every address that the page has asked for
        self.complaints = []  # script errors, and whatever the browser blocked
        self.sockets = 0  # opened so far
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

    async def reload(self):
        sockets = self.sockets
        await self.call("Page.reload")
        await until(lambda: self.sockets > sockets)

    async def evaluate(self, script):
        answer = await self.call("Runtime.evaluate", expression=script, returnByValue=True)
        return answer.get("result", {}).get("value")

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

    async def paste(self):
        for kind in ("rawKeyDown", "keyUp"):
            await self.call("Input.dispatchKeyEvent", type=kind, **_CONTROL_V)

    async def click(self, text):
        """On the last place where the terminal shows it, by finger on a phone."""
        await self.see(text)
        row, line = [(row, line) for row, line in enumerate(self.lines) if text in line][-1]
        await self.click_cell(line.index(text) + len(text) // 2, row)

    async def click_cell(self, column, row):
        box = await self._box(".xterm-screen")
        across, down = (column + 0.5) / self._screen.columns, (row + 0.5) / self._screen.lines
        await self._point(box["x"] + box["width"] * across, box["y"] + box["height"] * down)

    async def click_element(self, selector):
        box = await self._box(selector)
        await self._point(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)

    async def swipe_up(self, pixels):
        for kind, y in [("touchStart", 0), *(("touchMove", y) for y in range(20, pixels, 20))]:
            await self.call("Input.dispatchTouchEvent", type=kind, touchPoints=[{"x": 200, "y": 500 - y}])
        await self.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    async def _box(self, selector):
        return await until(
            lambda: self.evaluate(f"document.querySelector({selector!r})?.getBoundingClientRect().toJSON()")
        )

    async def _point(self, x, y):
        await self.call("Page.bringToFront")
        if self.is_phone:
            touch = partial(self.call, "Input.dispatchTouchEvent")
            await asyncio.gather(  # together, or on a busy machine it would be a long press
                touch(type="touchStart", touchPoints=[{"x": x, "y": y}]),
                touch(type="touchEnd", touchPoints=[]),
            )
        else:
            for kind in ("mousePressed", "mouseReleased"):
                await self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    async def downloaded(self, pattern):
        return await until(lambda: next(self._downloads.glob(pattern), None))

    async def picture(self, name):
        """Saved only if PITWATCH_PICTURES names a folder, for a person to look through."""
        if folder := os.environ.get("PITWATCH_PICTURES"):
            os.makedirs(folder, exist_ok=True)
            await self.call("Page.bringToFront")
            await asyncio.sleep(0.5)
            taken = await self.call("Page.captureScreenshot")
            Path(folder, f"{name}.png").write_bytes(base64.b64decode(taken["data"]))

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
                    query = dict(parse_qsl(urlsplit(url).query))
                    Screen.__init__(self, (int(query["width"]), int(query["height"])))
                    self.sockets += 1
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
    names = f"--host-resolver-rules=MAP {ELSEWHERE} 127.0.0.1"
    command = [
        program,
        *_FLAGS.split(),
        names,
        "--no-proxy-server",
        *as_root,
        f"--user-data-dir={profile}",
        "about:blank",
    ]
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
    )
    ports, listening = profile / "DevToolsActivePort", []
    try:
        port, *_ = await until(lambda: ports.exists() and ports.read_text().split())
        async with aiohttp.ClientSession() as http:

            async def open_tab(url, *, phone=False):
                async with http.put(f"http://127.0.0.1:{port}/json/new") as response:
                    address = (await response.json())["webSocketDebuggerUrl"]
                tab = Tab(await http.ws_connect(address, max_msg_size=0), profile / "downloads", phone)
                listening.append(asyncio.create_task(tab.listen()))
                for domain in ("Network", "Log", "Runtime"):
                    await tab.call(f"{domain}.enable")
                await tab.call(
                    "Browser.setDownloadBehavior", behavior="allow", downloadPath=str(profile / "downloads")
                )
                if phone:
                    await tab.call("Emulation.setDeviceMetricsOverride", **PHONE)
                    await tab.call("Emulation.setTouchEmulationEnabled", enabled=True)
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
