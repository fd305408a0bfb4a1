import signal
import subprocess
import sys

import pytest

from console.remote.login import WatchersClient
from mock_exchange.basics.errors import Forbidden
from mock_exchange.control import grammar, verbs
from mock_exchange.control.verbs.access import Keys


async def test_a_watcher_cannot_even_put_a_refusal_on_the_record(venue, tmp_path):
    record = venue.run("events")
    async with venue.serving(tmp_path), WatchersClient(tmp_path, read_only=True) as watcher:
        assert (await watcher.ask(verbs.Status())).you.role == "viewer"
        for verb in (grammar.parse(["kill", "ALDR"]).verb, Keys()):
            with pytest.raises(Forbidden):
                await watcher.ask(verb)
    assert venue.run("events") == record


# The lifeline ends while the folder is being made, and the thread that watches it has every chance to run.
ENDED_WHILE_MAKING = """
import os, shutil, sys, threading, types
from console.remote.confinement import confined

def make():
    os.mkdir(sys.argv[1])
    os.close(held)
    threading.Event().wait(0.1)
    return types.SimpleNamespace(close=lambda: shutil.rmtree(sys.argv[1]))

lifeline, held = os.pipe()
with confined(lifeline) as leftovers:
    leftovers.create(make)
    threading.Event().wait(60)
"""


def test_a_login_that_is_ended_while_it_makes_its_exchange_leaves_no_folder(tmp_path):
    command = [sys.executable, "-c", ENDED_WHILE_MAKING, tmp_path / "venue"]
    login = subprocess.run(command, stdin=subprocess.DEVNULL, start_new_session=True)
    assert (login.returncode, list(tmp_path.iterdir())) == (-signal.SIGKILL, [])
