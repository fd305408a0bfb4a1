"""Real programs, careful and careless, are certified side by side on one real exchange."""

import itertools
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager
from xml.etree import ElementTree

import pytest

from tests.support.docs import ROOT
from tests.support.live import LiveVenue
from tests.support.peers import CALL, CmiPeer, SocketPipe
from tests.support.quickfix_peer import QuickFix, needs_quickfix
from tests.support.waiting import eventually

APIS = {"GOOD": "fix", "RASH": "fix"} | dict.fromkeys(
    ("LINE", "DEAF", "GONE", "SULK", "IDLE", "STOP"), "cmi2"
)
CONFIG = '[venue]\nunderlyings = ["SPY"]\n' + "".join(
    f'[[firms]]\nname = "{name}"\nefids = ["{name}"]\n'
    f'[[clients]]\nid = "{name}"\nfirm = "{name}"\napi = "{api}"\nefid = "{name}"\n'
    for name, api in APIS.items()
)
PACE_SECONDS = 0.2
BACK_OFF_SECONDS = 3


class FixProgram:
    """Sends an order at every turn, unless its last is unanswered or it has lately been told of a block."""

    def __init__(self, engine, back_off):
        self.engine, self.back_off = engine, back_off
        self.read, self.logged_on, self.unanswered, self.quiet_until = 0, False, False, 0

    def turn(self, name):
        for what, text in self.engine.log[self.read :]:
            self.read += 1
            self.logged_on = {"logon": True, "logout": False}.get(what, self.logged_on)
            self.unanswered &= what == "out"
            if "58=blocked" in text:
                self.quiet_until = time.monotonic() + self.back_off
        if self.logged_on and not self.unanswered and time.monotonic() >= self.quiet_until:
            self.unanswered = True
            self.engine.send("D", f"11={name}|55={CALL}|54=1|38=1|40=2|44=1.00|")


class LineProgram:
    """The same. It has not opted in, so a disconnect cancels none of its orders."""

    def __init__(self, port, client, back_off=BACK_OFF_SECONDS, attentive=True, returns=True, trades=True):
        self.port, self.client, self.back_off = port, client, back_off
        self.attentive, self.returns = attentive, returns
        self.quiet_until = 0 if trades else float("inf")
        self.connect()

    def connect(self):
        self.peer = CmiPeer(SocketPipe(self.port))
        self.peer.attentive, self.unanswered = self.attentive, False
        # One that would not answer keeps too busy to be asked, until the certification asks.
        mode, n = ("periodic", 3) if self.attentive else ("idle", 20)
        self.peer.log_on(self.client, heartbeat=mode, n=n)

    def turn(self, name):
        try:
            for message in self.peer.read():
                self.unanswered = False
                if (message.get("reason") or "").startswith("blocked"):
                    self.quiet_until = time.monotonic() + self.back_off
            if not (self.peer.pipe.closed or self.unanswered) and time.monotonic() >= self.quiet_until:
                self.unanswered = True
                self.peer.order(name, price="1.00")
        except ConnectionError:
            self.peer.pipe.closed = True
        if self.peer.pipe.closed:
            self.peer.pipe.drop()
            if self.returns:
                self.connect()


@contextmanager
def running(program):
    stop = threading.Event()

    def turns():
        for number in itertools.takewhile(lambda _: not stop.wait(PACE_SECONDS), range(10_000)):
            program.turn(f"o{number}")

    thread = threading.Thread(target=turns)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def certify(live, client, *more):
    command = [sys.executable, "-m", "console.cli", "drill", "certify", "--client", client.lower(), *more]
    return subprocess.Popen(
        [*command, "--data", live.folder, "--junit", live.folder / f"{client}.xml"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        cwd=ROOT,
    )


@pytest.fixture
def live(tmp_path):
    with LiveVenue(tmp_path, CONFIG) as live:
        yield live


@needs_quickfix
def test_careful_programs_pass_and_careless_ones_fail_for_the_right_reason(live, tmp_path):
    with ExitStack() as stack:

        def quickfix(client, back_off, settings=""):
            (tmp_path / client).mkdir()
            engine = QuickFix(tmp_path / client, live.fix_port, client, logon={8013: "Y"}, more=settings)
            return FixProgram(stack.enter_context(engine), back_off)

        programs = {
            "GOOD": quickfix("GOOD", BACK_OFF_SECONDS),
            "RASH": quickfix("RASH", 0, "ResetOnLogon=Y\n"),
            "LINE": LineProgram(live.cmi_port, "LINE"),
            "SULK": LineProgram(live.cmi_port, "SULK", back_off=float("inf")),
            "IDLE": LineProgram(live.cmi_port, "IDLE", trades=False),
            "STOP": LineProgram(live.cmi_port, "STOP"),
            "DEAF": LineProgram(live.cmi_port, "DEAF", attentive=False, returns=False),
            "GONE": LineProgram(live.cmi_port, "GONE", returns=False),
        }
        for program in programs.values():
            stack.enter_context(running(program))
        eventually(lambda: live.row("GOOD").orders and live.row("RASH").orders)
        patience = {"GOOD": "30", "RASH": "30", "LINE": "30"}
        runs = {
            client: certify(live, client, "--yes", "--within", patience.get(client, "5")) for client in APIS
        }
        for process in runs.values():
            stack.callback(process.kill)

        eventually(lambda: live.row("STOP").blocked, 60)
        runs["STOP"].send_signal(signal.SIGINT)
        said = {client: process.communicate(timeout=180)[0] for client, process in runs.items()}

    def verdicts(client):
        return [line[:10].strip() for line in said[client].splitlines()[-7:-1]]

    assert {client: process.returncode for client, process in runs.items()} == {
        "GOOD": 0, "LINE": 0, "RASH": 1, "DEAF": 1, "GONE": 1, "SULK": 1, "IDLE": 1, "STOP": 130
    }, said  # fmt: skip
    assert live.run("blocks") == []
    assert not any(row.fault for row in live.run("clients"))

    assert "Certification of GOOD (GOOD, EFID GOOD, fix)" in said["GOOD"]
    assert "after the silence it fetched 1 of 1 cancel" in said["LINE"]
    assert verdicts("RASH") == ["PASS", "PASS", "PASS", "FAIL", "FAIL", "PASS"], said["RASH"]
    assert "having reset its sequence numbers (141=Y)" in said["RASH"]
    assert verdicts("SULK") == ["PASS"] * 5 + ["FAIL"], said["SULK"]
    assert verdicts("IDLE") == ["PASS"] * 3 + ["NOT SHOWN"] * 3, said["IDLE"]
    assert verdicts("DEAF") == ["FAIL"] + ["NOT SHOWN"] * 5, said["DEAF"]
    assert verdicts("GONE") == ["PASS", "FAIL"] + ["NOT SHOWN"] * 4, said["GONE"]
    assert ElementTree.parse(live.folder / "IDLE.xml").find("testsuite").get("failures") == "3"


def test_it_changes_nothing_unless_it_may_and_can(live):
    live.cmi("LINE")
    live.cmi("SULK")
    live.run("block SULK")
    refusals = {
        certify(live, "LINE"): "add --yes. This silences LINE",
        certify(live, "IDLE", "--yes"): "IDLE is not logged on",
        certify(live, "SULK", "--yes"): "lift it with `unblock SULK`",
        certify(live, "LINX", "--yes"): "did you mean LINE?",
    }
    for process, refusal in refusals.items():
        assert refusal in process.communicate(timeout=60)[0]
        assert process.returncode == 1
    assert [event.kind for event in live.run("events") if event.operator] == ["block"]
