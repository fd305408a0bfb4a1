"""An operator at a console. Every wait is for a condition, never for a length of time."""

import asyncio
import time
from contextlib import asynccontextmanager

import pytest
from textual import events
from textual.keys import _character_to_key

from console.tui.app import PitwatchApp
from console.tui.keyboard import Keyboard
from console.tui.poller import Poller
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from tests.support.peers import AAPL, PUT
from tests.support.venue import CONFIG, Venue
from tests.support.waiting import PATIENCE_SECONDS

RISKS = """
[[clients]]
id = "BRCH-C2"
firm = "Birch Securities"
api = "cmi2"
efid = "BRCH"
duplicate_protection = { count = 3, window_seconds = 60 }

[[risk_monitor]]
efid = "ALDR"
underlying = "SPY"
measure = "volume"
limit = 10
window_seconds = 60

[[operators]]
name = "birch"
role = "firm"
firm = "Birch Securities"
"""


class CountingClient(ControlClient):
    polls = 0

    async def ask(self, verb, timeout=30):
        self.polls += isinstance(verb, verbs.Status)
        return await super().ask(verb, timeout)


class Operator:
    def __init__(self, pilot, client):
        self.pilot, self.client = pilot, client
        self.app, self.main_screen = pilot.app, pilot.app.main_screen

    @property
    def table(self):
        return self.main_screen.navigator.table

    @property
    def strips(self):
        return self.app.screen._compositor.render_strips()

    @property
    def screen(self):
        return "".join(strip.text.rstrip() + "\n" for strip in self.strips)

    @property
    def selected(self):
        """The words of the row that carries the cursor."""
        return next((line[2:].split() for line in self.screen.splitlines() if line.startswith("│▸")), [])

    @property
    def footer(self):
        return self.screen.splitlines()[-1]

    def line(self, text):
        return next((line for line in self.screen.splitlines() if text in line), "")

    def hammer(self, *keys):
        """All at once, as from a fast typist on a slow link."""
        for key in keys:
            self.app.post_message(
                events.Key(_character_to_key(key), key) if len(key) == 1 else events.Key(key, None)
            )

    async def press(self, *keys):
        for key in keys:
            self.hammer(key)
            await self.settle()

    async def type(self, text):
        self.hammer(*text)
        await self.settle()

    async def enter(self, text):
        await self.type(text)
        await self.press("enter")

    async def confirm(self):
        await self.until(lambda: self.app.screen is not self.main_screen and self.app.screen.acceptable)
        await self.press("right", "enter")

    async def click(self, text, **how):
        y, line = next((y, line) for y, line in enumerate(self.screen.splitlines()) if text in line)
        await self.pilot.click(offset=(line.index(text), y), **how)
        await self.settle()

    async def settle(self):
        """Until a whole poll has begun and ended, and no widget has anything left to do."""
        await self._painted()
        await self.until(asyncio.create_task(self.app.keyboard.type()).done)
        goal = self.client.polls + 2
        await self.until(lambda: self.client.polls >= goal and not self.main_screen.tasks.running)
        await self._painted()

    async def _painted(self):
        await self.pilot.pause(0)
        screen, painted = self.app.screen, asyncio.Event()
        screen.call_after_refresh(painted.set)
        await self.until(lambda: painted.is_set() or not screen.is_active, wake=False)
        await self.pilot.pause(0)

    async def see(self, *texts):
        await self.until(lambda: (shown := self.screen) and all(text in shown for text in texts), pause=0.01)

    async def until(self, condition, pause=0.001, wake=True):
        began = time.monotonic()
        while not condition():
            assert self.app.is_running, "the console has stopped"
            waited = time.monotonic() - began
            assert waited < PATIENCE_SECONDS, f"it never happened; the screen shows:\n{self.screen}"
            if wake:
                self.main_screen.poller.wake()
            await asyncio.sleep(max(pause, min(waited / 10, 0.1)))  # a long wait should leave the core free


@pytest.fixture
def console_on(monkeypatch):
    """Opens a console on whatever exchange serves a folder."""
    monkeypatch.setattr(Poller, "PATIENCE_SECONDS", PATIENCE_SECONDS)  # a busy machine is not stale
    monkeypatch.setattr(Keyboard, "PATIENCE_SECONDS", PATIENCE_SECONDS)
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    monkeypatch.setenv("LOGNAME", "desk")
    monkeypatch.setenv("COLORTERM", "truecolor")
    monkeypatch.delenv("NO_COLOR", raising=False)

    @asynccontextmanager
    async def opened(folder, size=(140, 40), operator=None, read_only=False, **options):
        client = CountingClient(folder, operator=operator, read_only=read_only, console=True)
        async with PitwatchApp(client, **options).run_test(size=size) as pilot:
            person = Operator(pilot, client)
            await person.until(lambda: person.selected or "STALE" in person.screen)
            await person.settle()
            yield person

    with monkeypatch.context() as zone:
        zone.setenv("TZ", "UTC")
        time.tzset()
        yield opened
    time.tzset()


@pytest.fixture
def market():
    """A small venue in mid-session, on a supplied clock. `market.traders` are its logged-on clients."""
    venue = Venue(CONFIG + RISKS)
    venue.traders = traders = {
        "ALDR-Q1": venue.cmi("ALDR-Q1", heartbeat="idle", n=3),
        "ALDR-Q2": venue.cmi("ALDR-Q2"),
        "ALDR-FIX1": venue.fix("ALDR-FIX1", n=5, cancel_day_orders=True),
        "BRCH-FIX1": venue.fix("BRCH-FIX1"),
        "BRCH-C2": venue.cmi("BRCH-C2"),
    }
    for trader in traders.values():
        trader.attentive = True
    traders["ALDR-Q1"].quote("q1")
    traders["ALDR-Q1"].quote("q2", "2.05", "2.20", 25, PUT)
    traders["ALDR-Q2"].quote("q3", "4.05", "4.35", 40)
    venue.advance(1)
    traders["ALDR-FIX1"].order("a1", "sell", "10.50", 20, AAPL)
    traders["ALDR-FIX1"].order("a2", "buy", "9.75", 5, AAPL, tif="gtc")
    traders["BRCH-FIX1"].order("b1", "buy", "4.00", 15)
    traders["BRCH-FIX1"].order("b2", "sell", "4.50", 30, tif="gtc")
    traders["BRCH-FIX1"].order("b3", "buy", "4.30", 8)
    venue.advance(1)
    return venue


@pytest.fixture
def console(console_on, market, tmp_path):
    """Opens a console on the market."""

    @asynccontextmanager
    async def opened(**options):
        async with market.serving(tmp_path), console_on(tmp_path, **options) as person:
            yield person

    return opened
