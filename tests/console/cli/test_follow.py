"""`--follow`, as a real process on a real pipe."""

import json
import select
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial

import pytest

from tests.support.live import LiveVenue
from tests.support.peers import PATIENCE_SECONDS


@pytest.fixture
def live(tmp_path):
    with LiveVenue(tmp_path) as live:
        live.cmi("ALDR-Q1")
        live.run("logoff ALDR-Q1")
        yield live


@contextmanager
def following(live, *words):
    command = [sys.executable, "-m", "console.cli", *words, "--follow", "--data", live.folder]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits SIG_IGN
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0, preexec_fn=heed_ctrl_c
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def line(process):
    assert select.select([process.stdout], [], [], PATIENCE_SECONDS)[0], "no line came"
    return process.stdout.readline().decode()


def test_alerts_come_a_line_each_until_ctrl_c(live):
    with following(live, "alerts", "--json") as process:
        assert json.loads(line(process))["client"] == "ALDR-Q1"
        live.cmi("BRCH-C1").pipe.drop()
        assert json.loads(line(process))["client"] == "BRCH-C1"
        process.send_signal(signal.SIGINT)
        assert (process.wait(PATIENCE_SECONDS), process.stderr.read()) == (130, b"")


def test_events_end_quietly_when_the_reader_goes_even_with_nothing_to_say(live):
    with following(live, "events", "--kind", "logoff,kill") as process:
        assert " logoff ALDR-Q1: logged off" in line(process)
        live.run("kill BRCH --reason 'a test'")
        assert line(process).endswith("(a test)\n")
        process.stdout.close()
        assert (process.wait(PATIENCE_SECONDS), process.stderr.read()) == (0, b"")
