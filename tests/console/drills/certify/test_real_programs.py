"""On a real exchange. `test_points.py` has every verdict, on a clock that no load can upset."""

import asyncio
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest

from console.drills.certify.observer import Timing
from console.drills.certify.rehearsal import Programme, rehearse
from console.drills.record import Record
from mock_exchange.control.client import ControlClient
from tests.support.live import LiveVenue
from tests.support.peers import CALL
from tests.support.quickfix_peer import QuickFix, needs_quickfix
from tests.support.waiting import eventually


@pytest.fixture
def live(tmp_path):
    with LiveVenue(tmp_path) as live:
        yield live


@pytest.fixture
def here(tmp_path):
    """Where the command is run."""
    (tmp_path / "here").mkdir()
    return tmp_path / "here"


@pytest.fixture
def certify(live, here):
    started = []

    def start(client, *more):
        command = [sys.executable, "-m", "console.cli", "drill", "certify", "--client", client.lower(), *more]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        started.append(subprocess.Popen([*command, "--data", live.folder], text=True, cwd=here, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()


@contextmanager
def turning(turn):
    stop = threading.Event()

    def turns():
        for number in range(10_000):
            if stop.wait(0.05):
                return
            turn(f"o{number}")

    thread = threading.Thread(target=turns)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class FixProgram:
    """Sends an order at every turn, unless its last is unanswered or it has lately been told of a block."""

    def __init__(self, engine):
        self.engine = engine
        self.read, self.logged_on, self.unanswered, self.quiet_until = 0, False, False, 0

    def turn(self, name):
        for what, text in self.engine.log[self.read :]:
            self.read += 1
            self.logged_on = {"logon": True, "logout": False}.get(what, self.logged_on)
            self.unanswered &= what == "out"
            if "58=blocked" in text:
                self.quiet_until = time.monotonic() + 2
        if self.logged_on and not self.unanswered and time.monotonic() >= self.quiet_until:
            self.unanswered = True
            self.engine.send("D", f"11={name}|55={CALL}|54=1|38=1|40=2|44=1.00|")


@needs_quickfix
def test_quickfix_with_the_settings_in_the_docs_passes_the_six_points(live, here):
    record = Record("certify")
    # No verdict here rests on speed: the limits are long, and only the watches are short.
    programme = Programme("BRCH-FIX1", Timing(watch=0.5, in_flight=0.5, settle=30))

    async def rehearsing():
        async with ControlClient(live.folder) as control:
            await rehearse(control, programme, record)

    with (
        QuickFix(here, live.fix_port, "BRCH-FIX1", logon={8013: "Y"}) as engine,
        turning(FixProgram(engine).turn),
    ):
        eventually(lambda: live.row("BRCH-FIX1").orders)
        asyncio.run(rehearsing())
    assert [check.verdict for check in record.checks] == ["pass"] * 6, record.checks
    assert live.run("blocks") == []


def test_the_command_prompts_and_writes_only_what_is_asked_for(live, here, certify):
    killer, _ = (live.fix(client, n=600) for client in ("BRCH-FIX1", "ALDR-FIX1"))
    killer.order("rests")
    passing = certify("BRCH-FIX1", "--yes", "--only", "kill-switch", "--html", "--junit", "passed.xml")
    unshown = certify("ALDR-FIX1", "--yes", "--only", "cancel-replace", "--within", "0.1")
    stopped = certify("ALDR-FIX1", "--yes", "--only", "cancel-replace", "--html")
    assert any("PULL YOUR OWN KILL SWITCH" in line for line in passing.stdout)
    killer.send("F", "11=kill|7700=F|")
    assert any("Have your program" in line for line in stopped.stdout)
    stopped.send_signal(signal.SIGTERM)
    said = {process: process.stdout.read() for process in (passing, unshown, stopped)}
    assert [process.wait() for process in said] == [0, 1, 130], said

    assert "PASS       empties its book by its own kill switch\ncertify BRCH-FIX1 passed" in said[passing]
    assert "Certification of ALDR-FIX1 (Alder Markets, EFID ALDR, fix)" in said[unshown]
    assert "NOT SHOWN  cancels and replaces cleanly" in said[unshown]
    junit, page = sorted(here.iterdir())
    assert ElementTree.parse(junit).find("testsuite").get("failures") == "0"
    assert page.match("rehearsal-BRCH-FIX1-????-??-??-??????.html")
    assert said[passing].endswith(f"Wrote {page.name}.\n")


def test_it_changes_nothing_unless_it_may_and_can(live, certify):
    live.cmi("ALDR-Q1")
    live.cmi("BRCH-C1")
    live.run("block BRCH")
    refusals = {
        certify("ALDR-Q1"): "add --yes. This silences ALDR-Q1",
        certify("ALDR-Q2", "--yes"): "ALDR-Q2 is not logged on",
        certify("BRCH-C1", "--yes"): "lift it with `unblock BRCH`",
        certify("BRCH-X1", "--yes"): "did you mean BRCH-FIX1?",
    }
    for process, refusal in refusals.items():
        assert refusal in process.stdout.read()
        assert process.wait() == 1
    assert [event.kind for event in live.run("events") if event.operator] == ["block"]
