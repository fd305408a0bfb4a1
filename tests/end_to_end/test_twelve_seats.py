"""A full class. With `-s` it prints the figures that docs/performance.md gives."""

import asyncio
import os
import statistics
import subprocess
import time

from mock_exchange.control import verbs
from mock_exchange.control.client import ControlClient
from tests.support.classroom import Class
from tests.support.ssh import until
from tests.support.tools import needs

SEATS = 12
RUNNING_AWAY_SECONDS = 20
WITHIN_SECONDS = 240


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


async def until_each_is_sent(trainees, text):
    """By their bytes, as emulating twelve terminals would take a share of the two cores."""
    await until(lambda: all(text.encode() in trainee.received for trainee in trainees))


async def seconds_to_answer(trainee):
    """From a key until its prompt has come back."""
    began = time.monotonic()
    trainee.type("/")
    await until_each_is_sent([trainee], "that a row must hold")
    return time.monotonic() - began


@needs("ssh")
async def test_twelve_join_at_once_and_meet_a_runaway_and_no_healthy_client_is_logged_off(tmp_path):
    with Class(f"pitwatch class --seats {SEATS} --seed 4", tmp_path) as instructor:
        async with asyncio.timeout(WITHIN_SECONDS):
            await instructor.opened()
            load, began = os.getloadavg()[0], time.monotonic()
            trainees = await asyncio.gather(*(instructor.join(f"Trainee {n}") for n in range(SEATS)))
            await until_each_is_sent(trainees, "ELMQ-C1")
            joining, family = time.monotonic() - began, {instructor.process.pid, *instructor.descendants()}
            venues = list((tmp_path / "tmp").glob("pitwatch-*"))
            assert len(venues) == SEATS

            instructor.type("srunaway\r")
            await until_each_is_sent(trainees, "RUNAWAY")
            began, (before, _) = time.monotonic(), usage(family)
            await asyncio.sleep(RUNNING_AWAY_SECONDS)
            waits = [await seconds_to_answer(trainee) for trainee in trainees]
            (after, megabytes), seconds = usage(family), time.monotonic() - began
            active = [status.active for status in await ask_each(venues, verbs.Status())]
            pages = await ask_each(venues, verbs.Events(kind="logoff"))
        logoffs = [row.text for page in pages for row in page.rows]
        print(
            f"\nload {load:.1f}; all in after {joining:.0f} s; {(after - before) / seconds:.2f} cores and"
            f" {megabytes:,} MB for {seconds:.0f} s; a key answered in {statistics.median(waits):.2f} s,"
            f" at worst {max(waits):.2f} s; {len(logoffs)} logoffs"
        )
        await instructor.picture("class-twelve")
        assert logoffs == []
        assert all(active)
