"""`drill certify` on real QuickFIX: the gateway passes each point about fills, and its twin fails each."""

import asyncio
import re
import subprocess
import sys
from contextlib import suppress
from xml.etree import ElementTree

import pytest

pytest.importorskip("quickfix")

from console.drills.certify.observer import Timing
from console.drills.certify.points import FILLS
from console.drills.certify.rehearsal import Programme, rehearse
from console.drills.record import Record
from mock_exchange.control.client import ControlClient
from mock_exchange.testing import PitwatchError
from tests.firm.gateway import Gateway
from tests.firm.naive import NaiveGateway
from tests.firm.trader import SERIES
from tests.support.docs import ROOT

ME = "YOUR-FIX1"


def certify(exchange, gateway, *points, patience=30, hear=lambda text: None):
    """The gateway does what each prompt asks, and nothing else. No verdict rests on how quick it is."""

    def send():
        return gateway.send("sell", 5, SERIES, "9.00")

    def resting():
        order = send()
        gateway.wait_until(lambda: order.state == "open")
        return order

    def obey(note):
        hear(note.text)
        if "cancel a resting order" in note.text:
            gateway.cancel(resting())
        elif "replace a resting order" in note.text:
            gateway.replace(resting(), 5, "9.10")
        elif "send an order" in note.text:
            send()
        elif note.kind == "waiting" and "exchange's position" not in note.text:
            gateway.wait_until(lambda: gateway.is_logged_on)
            resting()

    async def let_it_catch_up():
        with suppress(PitwatchError):  # it is logged off
            await asyncio.to_thread(exchange.ping, ME)

    async def rehearsing():
        timing = Timing(patience, in_flight=0.01, settle=0.05, pause=let_it_catch_up)
        async with ControlClient(exchange.folder) as control:
            await rehearse(
                control, Programme(ME, timing, False, points, position=gateway.position_file), record
            )

    record = Record("certify", obey)
    gateway.wait_until(lambda: gateway.is_logged_on)
    asyncio.run(rehearsing())
    assert exchange.scripts() == []
    return [f"{check.verdict}: {re.sub('[0-9a-f]{12}', 'X', check.evidence)}" for check in record.checks]


def start(kind, exchange, folder):
    return kind(folder, exchange.fix_port, exchange.fix_backup_port, reconnect_seconds=0)


def test_the_gateway_passes_every_point(pitwatch_exchange, tmp_path):
    with start(Gateway, pitwatch_exchange, tmp_path) as gateway:
        findings = certify(pitwatch_exchange, gateway, *FILLS)
    assert [each.partition(":")[0] for each in findings] == ["pass"] * 10, findings
    assert findings[-1] == "pass: its report agrees with the exchange for EFID YOUR: 17 contracts in 1 series"


def test_a_difference_from_before_the_rehearsal_is_warned_of_at_once(pitwatch_exchange, tmp_path):
    class WithYesterdays(Gateway):
        position = property(lambda self: super().position | {"SPY351221P00400000": 4})

    said = []
    with start(WithYesterdays, pitwatch_exchange, tmp_path) as gateway:
        findings = certify(pitwatch_exchange, gateway, "partial-fills", "late-fill", hear=said.append)
    (warning,) = (text for text in said if text.startswith("Before any fill"))
    assert "it reports 4 in SPY351221P00400000 and the exchange has 0" in warning
    assert [each.partition(":")[0] for each in findings] == ["pass", "pass", "fail"]
    assert "stop your program, run `next-day`" in findings[-1]


def test_the_twin_fails_every_point_for_its_own_mistake(pitwatch_exchange, tmp_path):
    mistakes = {
        "partial-fills": "reports -3 .* has -2, as if it adds each report's running total",
        "fill-before-ack": "as if it ignores a fill of an unacknowledged order",
        "fill-crosses-cancel": "as if it forgets an order as soon as it sends the cancel",
        "fill-crosses-replace": "as if it forgets an order's old id as soon as it sends the replace",
        "late-fill": "as if it forgets an order as soon as it is cancelled",
        "repeated-fill": "as if it counted the fill twice",
        "gap": "as if it never counted the lost fill",
        "bust": "as if it ignores a bust",
    }
    with start(NaiveGateway, pitwatch_exchange, tmp_path) as gateway:
        *findings, ending = certify(pitwatch_exchange, gateway, *mistakes)
        port = pitwatch_exchange.fix_backup_port
        failover, _ = certify(pitwatch_exchange, gateway, "failover", patience=0.5)
        gateway.wait_until(lambda: gateway.logons == 2)  # the failover has been undone
    for finding, mistake in zip(findings, mistakes.values(), strict=True):
        assert re.match(f"fail: .*{mistake}", finding), findings
    assert re.match(f"fail: .*had not logged on at the backup port, {port},", failover)
    assert re.fullmatch(rf"fail: it reports -\d+ in {SERIES} and the exchange has -16", ending)


@pytest.mark.pitwatch(simulated=True)
def test_the_command_judges_a_program_that_trades_by_itself(pitwatch_exchange, tmp_path):
    exchange, junit = pitwatch_exchange, tmp_path / "junit.xml"
    ports = exchange.fix_port, exchange.fix_backup_port
    program = [sys.executable, "-m", "tests.firm.trader", tmp_path, *map(str, ports)]
    command = [sys.executable, "-m", "console.cli", "drill", "certify", "--data", exchange.folder, "--yes"]
    command += ["--client", ME, "--only", "fill-crosses-cancel", "--position", tmp_path / "position.json"]
    with subprocess.Popen(program, cwd=ROOT, stdin=subprocess.DEVNULL) as trader:
        try:
            exchange.wait_for(ME, lambda row: row.orders, within=60)
            done = subprocess.run([*command, "--junit", junit], capture_output=True, text=True, timeout=120)
        finally:
            trader.kill()
    assert done.returncode == 0, done.stdout + done.stderr
    assert [case.get("name") for case in ElementTree.parse(junit).iter("testcase")] == [
        "counts a fill that crosses its cancel",
        "ends with the exchange's position",
    ]
