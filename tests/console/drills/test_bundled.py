"""The bundled drills, on real demo venues. They mostly wait on real heartbeats, so all run side by side."""

import asyncio
import re
import sys
from xml.etree import ElementTree

import pytest

from console.drills import library, runner
from console.drills.fresh import fresh_venue
from console.drills.record import Record
from mock_exchange.control import verbs
from mock_exchange.server.demo import demo_text
from tests.support.docs import ROOT

SEED = 7

# For each drill: the steps that are left out, or else the part of the venue's configuration that is, and
# the expectation that must then fail.
SABOTAGE = {
    "tour": ("fault", None, "expect event logoff ALDR-Q1"),
    "technical-disconnect": ("fault", None, "expect ALDR-Q1 state = logged-off"),
    "heartbeat-modes": ("fault", None, "expect event logoff ALDR-Q2"),
    "kill-switch": ("kill", None, "expect ALDR-Q1 quotes = 0"),
    "server-failure": ("fault", None, "expect ALDR-Q1 state = logged-off"),
    "block-new-orders": ("block", None, "expect event reject DGWD-FIX1"),
    "daily-limits": ("limit", None, "expect event reject DGWD-FIX1"),
    "price-protection": ("set", None, "expect event reject ELMQ-FIX1"),
    "runaway": ("misbehave", None, "expect $culprit pulse"),
    "bad-day": ("fault", None, "expect event logoff ALDR-Q1"),
    "day-orders": (None, r"cancel_day_orders = true", "expect event logoff DGWD-FIX1"),
    "cancel-on-disconnect": (None, r"cancel_on_disconnect = .*", "expect event logoff BRCH-FIX1"),
    "duplicate-orders": (None, r"duplicate_protection = .*", "expect event trip BRCH-FIX1"),
    "risk-monitor": (None, r"(?s)\[\[risk_monitor.*", "expect event trip ALDR"),
    "cancel-on-reject": (None, r"cancel_on_reject = true", "expect event cancel BRCH-FIX1"),
}


async def sabotaged(drill, folder):
    verb, setting, _ = SABOTAGE[drill.name]
    config = folder / f"{drill.name}.toml"
    config.write_text(re.sub(setting, "", demo_text()) if setting else demo_text())
    drill = drill._replace(steps=tuple(step for step in drill.steps if step.text.split()[0] != verb))
    record = Record(drill.name)
    async with fresh_venue(config) as control:
        await runner.run(drill, control, record, attended=False)
        assert (await control.ask(verbs.Blocks())).rows == []
        assert not any(row.fault for row in (await control.ask(verbs.Clients())).rows)
    return record


@pytest.mark.slow
async def test_all_pass_and_each_fails_without_its_mechanism(tmp_path):
    drills = library.bundled(SEED)
    assert set(drills) - set(SABOTAGE) <= set(library.exercises())  # `make exercises` plays those badly
    command = [
        sys.executable,
        "-m",
        "console.cli",
        "drill",
        "--all",
        "--seed",
        str(SEED),
        "--junit",
        tmp_path / "all.xml",
    ]
    everything = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE, cwd=ROOT)
    (output, _), *records = await asyncio.gather(
        everything.communicate(), *(sabotaged(drills[name], tmp_path) for name in SABOTAGE)
    )

    assert everything.returncode == 0, output.decode()
    culprit = dict(drills["runaway"].drawn)["culprit"]
    assert re.search(rf"A stand-in, not a person, stopped {culprit} .* lost \$[1-9]", output.decode())
    assert f"add --seed {SEED}." in output.decode()
    suites = ElementTree.parse(tmp_path / "all.xml").getroot()
    assert {suite.get("name"): suite.get("failures") for suite in suites} == dict.fromkeys(drills, "0")

    for record in records:
        failed = [check.name for check in record.checks if check.verdict == "fail"]
        assert len(failed) == 1, record.name
        assert SABOTAGE[record.name][2] in failed[0]


def test_the_manual_lists_every_one():
    manual = (ROOT / "docs" / "drills.md").read_text()
    assert [name for name in library.bundled() if f"| `{name}` |" not in manual] == []
