"""A full class. With `-s` it prints the figures that docs/performance.md gives."""

import asyncio
import os
import subprocess
import time

from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from tests.support.classroom import Class
from tests.support.ssh import until
from tests.support.tools import needs

SEATS = 12


def usage(pids):
    """Seconds of processor time so far, and resident megabytes."""
    listing = subprocess.check_output(["ps", "-o", "time=,rss=", "-p", ",".join(map(str, pids))], text=True)
    rows = [line.split() for line in listing.splitlines()]
    seconds = sum(
        float(part) * 60**place for row in rows for place, part in enumerate(row[0].split(":")[::-1])
    )
    return seconds, sum(int(row[1]) for row in rows) >> 10


async def ask_each(venues, verb):
    answers = []
    for venue in venues:
        async with ControlClient(venue) as control:
            answers.append(await control.ask(verb))
    return answers


@needs("ssh")
async def test_twelve_join_at_once_and_meet_a_runaway_and_no_healthy_client_is_logged_off(tmp_path):
    with Class(f"pitwatch class --seats {SEATS} --seed 4", tmp_path) as instructor:
        await instructor.opened()
        load, began = os.getloadavg()[0], time.monotonic()
        trainees = await asyncio.gather(*(instructor.join(f"Trainee {n}") for n in range(SEATS)))
        for trainee in trainees:
            await until(lambda trainee=trainee: b"ELMQ-C1" in trainee.received)
        joined, family = time.monotonic(), {instructor.process.pid, *instructor.descendants()}
        venues, (before, _) = list((tmp_path / "tmp").glob("pitwatch-*")), usage(family)
        assert len(venues) == SEATS

        instructor.type("srunaway\r")
        for trainee in trainees:
            await until(lambda trainee=trainee: b"RUNAWAY" in trainee.received)
        await asyncio.sleep(30)  # with all twelve running away
        (after, megabytes), seconds = usage(family), time.monotonic() - joined
        logoffs = [row for page in await ask_each(venues, verbs.Events(kind="logoff")) for row in page.rows]
        print(
            f"\nload {load:.1f}; all in after {joined - began:.0f} s; {(after - before) / seconds:.2f}"
            f" cores and {megabytes:,} MB for {seconds:.0f} s; {len(logoffs)} logoffs"
        )
        await instructor.picture("class-twelve")
        assert [row.text for row in logoffs] == []
        assert all(status.active for status in await ask_each(venues, verbs.Status()))
