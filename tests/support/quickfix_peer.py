"""Driving `quickfix_process` with the settings from the docs: stock dictionaries, and validation on."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.support.docs import code_block
from tests.support.peers import FixMessage
from tests.support.waiting import eventually

needs_quickfix = pytest.mark.skipif(
    not importlib.util.find_spec("quickfix") and not os.environ.get("CI"),
    reason="quickfix-ssl has no wheel for this platform",
)


def write_settings(folder, port, client="YOUR-FIX1", version="FIX.4.4", more="", dictionary=None):
    """`dictionary` is a path. Without it, the version's stock one is used."""
    dictionary = dictionary or Path(sys.prefix, "share", "quickfix", f"{version.replace('.', '')}.xml")
    dictionary = Path(shutil.copy(dictionary, folder)).name
    settings = code_block("connect.md", "ini")
    for old, new in (
        ("9878", str(port)),
        ("YOUR-FIX1", client),
        ("FIX.4.4", version),
        ("FIX44.xml", dictionary),
        # QuickFIX starts its numbers again at this time, which must not come during a test.
        ("00:00:00", f"{datetime.now(UTC) - timedelta(hours=12):%H:%M:%S}"),
    ):
        settings = settings.replace(old, new)
    (folder / "client.cfg").write_text(settings + more)
    return dictionary


class QuickFix:
    """Its store is in `folder`, so one that is killed and started again carries on its numbers."""

    def __init__(self, folder, port, client, version="FIX.4.4", logon=None, more="", dictionary=None):
        self.version = version
        self.log = []
        self._folder = folder
        dictionary = write_settings(folder, port, client, version, more, dictionary)
        program = Path(__file__).with_name("quickfix_process.py")
        self._command = [sys.executable, "-P", program, "client.cfg", dictionary, json.dumps(logon or {})]

    def start(self):
        self._process = subprocess.Popen(
            self._command, cwd=self._folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self._reader = threading.Thread(target=lambda: self.log.extend(map(json.loads, self._process.stdout)))
        self._reader.start()

    def move_to(self, port):
        """For its next start."""
        settings = self._folder / "client.cfg"
        settings.write_text(re.sub(r"(?<=SocketConnectPort=)\d+", str(port), settings.read_text()))

    def kill(self):
        self._process.kill()
        self._reader.join()
        if not self._process.stdout.closed:
            self._process.communicate()

    def log_out(self, *others):
        """The programs log out and end, side by side, since each takes a second or two."""
        for engine in (self, *others):
            engine._process.stdin.close()
            engine._process.stdin = None
        for engine in (self, *others):
            engine._process.wait(30)
            engine.kill()

    def send(self, kind, fields):
        print(f"35={kind}|{fields}", file=self._process.stdin, flush=True)

    def messages(self, direction, kind=None):
        parsed = (
            FixMessage(text.replace("|", "\x01").encode("latin-1"))
            for what, text in self.log[:]
            if what == direction
        )
        return [message for message in parsed if kind in (None, message[35])]

    @property
    def logons(self):
        return sum(what == "logon" for what, _ in self.log[:])

    def expect(self, fields):
        """Wait for a message that has all of these fields."""
        wanted = [f"|{field}|" for field in fields.split("|")]
        return eventually(
            lambda: next((m for m in self.messages("in") if all(f in m.text for f in wanted)), None)
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
