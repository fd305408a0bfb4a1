"""Runs the tour and the exercises many times: `python -m tests.rounds TIMES [NAME...]`.

Each round has a fresh demo venue. It must end on the client that it made run away, and raise no alert on a
client that it did not disturb. The tour drives a real console: every fifth at a presenter's pace, and the
rest at four times that.
"""

import asyncio
import sys
import time

from console.drills import library, runner
from console.drills.record import Record
from console.tui.actions import touring
from console.tui.app import PitwatchApp
from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from mock_exchange.server.child import ExchangeProcess

PACE = touring.SECONDS_A_WORD
TOURS_CULPRIT = "ELMQ-FIX1"
STAGED = ("logoff", "trip", "near-limit")


async def tour(folder, desk, number):
    touring.SECONDS_A_WORD = PACE / 4 if number % 5 else PACE
    app = PitwatchApp(ControlClient(folder, console=True))
    async with app.run_test(size=(100, 30)) as pilot:
        while not app.main_screen.poller.status:
            await asyncio.sleep(0.1)
        await pilot.press("T")
        while "to notice" not in (screen := _screen(app)) or "your own turn" not in screen:
            assert "cannot go on" not in screen, screen
            await asyncio.sleep(0.3)
    assert f"Incident report: {TOURS_CULPRIT} ran away" in screen, screen
    return TOURS_CULPRIT


async def exercise(name, desk, seed):
    drill, record = library.named(name, seed), Record(name)
    await runner.run(drill, desk, record, attended=False)
    assert not (failed := [each for each in record.checks if each.verdict == "fail"]), failed
    return dict(drill.drawn)["culprit"]


async def play(name, folder, number):
    async with asyncio.timeout(300), ControlClient(folder) as desk:
        while (await desk.ask(verbs.Status())).trades < 5:
            await asyncio.sleep(0.2)
        culprit = await (tour(folder, desk, number) if name == library.TOUR else exercise(name, desk, number))
        while not (alerts := (await desk.ask(verbs.Alerts(all=True, kind="runaway"))).rows):
            await asyncio.sleep(0.2)
        every = (await desk.ask(verbs.Alerts(all=True))).rows
        incidents = (await desk.ask(verbs.Incidents(all=True))).rows
    assert {alert.client for alert in alerts} == {culprit}, alerts
    # A lost link and a trip, or the approach to one, are what each of them stages for the others.
    assert not [each for each in every if each.client != culprit and each.kind not in STAGED], every
    assert [row.clients for row in incidents if row.kind == "runaway"] == [[culprit]], incidents


def _screen(app):
    return "\n".join(strip.text for strip in app.screen._compositor.render_strips())


def main(times, *names):
    failures = 0
    for name in names or (library.TOUR, "runaway", "bad-day"):
        for number in range(int(times)):
            began, outcome = time.monotonic(), "passed"
            try:
                with ExchangeProcess(demo=True) as exchange:
                    asyncio.run(play(name, exchange.folder, number))
            except (AssertionError, TimeoutError) as failure:
                failures, outcome = failures + 1, f"FAILED: {failure!r}"
            print(f"{name} {number + 1}: {time.monotonic() - began:.0f} s, {outcome}", flush=True)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
