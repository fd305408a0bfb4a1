"""A real `pitwatch serve`, and users who reach it over real SSH connections."""

import asyncio
import hashlib
import os
import re
import subprocess
import sys
import time
import warnings
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path

import pyte
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from mock_exchange.control import grammar
from mock_exchange.control.answers.paging import Page
from mock_exchange.control.client import ControlClient
from tests.support.operators import ROLES
from tests.support.processes import descendants
from tests.support.venue import CONFIG
from tests.support.waiting import eventually

with warnings.catch_warnings(action="ignore", category=UserWarning):  # of old ciphers
    import asyncssh

PATIENCE_SECONDS = 90  # logins run at a low priority, so a busy machine is slow to start them
SERVE = [
    sys.executable,
    "-m",
    "console.cli",
    "serve",
    "--fix-port=0",
    "--cmi-port=0",
    "--boe-port=0",
    "--ssh-port=0",
]


@cache
def key(name):
    private = Ed25519PrivateKey.from_private_bytes(hashlib.sha256(name.encode()).digest())
    encoding, layout = serialization.Encoding.PEM, serialization.PrivateFormat.OpenSSH
    return asyncssh.import_private_key(private.private_bytes(encoding, layout, serialization.NoEncryption()))


def public(name):
    return key(name).export_public_key().decode().strip()


TEAM = CONFIG + "".join(
    f'\n[[operators]]\nname = "{name}"\n{role}\nkeys = ["{public(name)}"]\n' for name, role in ROLES.items()
)


async def until(condition):
    """Wait until `condition()`, awaited if need be, gives something true, and return that."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := await found if asyncio.iscoroutine(found := condition()) else found):
        assert time.monotonic() < deadline, "the condition never held"
        await asyncio.sleep(0.03)
    return result


class Served:
    def __init__(self, folder, *flags, config=TEAM, data="data", environment=None, files=None):
        """Everything that it writes is in `folder`, so that another can be started on the same data.

        `files` is its `ulimit -n`.
        """
        self.data, self.temporary, self._log = folder / data, folder / "tmp", folder / "serve.log"
        self.temporary.mkdir(exist_ok=True)
        if config:
            (folder / "given.toml").write_text(config)
            flags += ("--config", "given.toml")
        ulimit = ["sh", "-c", f'ulimit -n {files}; exec "$@"', "sh"] if files else []
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*ulimit, *SERVE, "--data", self.data, *flags],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=folder,
                env={**os.environ, "TMPDIR": str(self.temporary), **(environment or {})},
            )

    def __enter__(self):
        try:
            eventually(lambda: " ready\n" in self.log or self.process.poll() is not None, PATIENCE_SECONDS)
            assert self.process.poll() is None, self.log
        except BaseException:
            self.process.kill()
            raise
        self.port = self.port_of("SSH")
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(PATIENCE_SECONDS)
        assert "Traceback" not in self.log
        assert not re.search("ERROR   (ssh|web|api):", self.log)

    @property
    def log(self):
        return self._log.read_text()

    def port_of(self, service):
        return int(re.search(rf"INFO +{service} +\S+:(\d+)", self.log)[1])

    @property
    def first_try(self):
        found = re.search(r"log in +(ssh .*desk_key.*)", self.log)
        return found and found[1]

    def descendants(self, module=""):
        return descendants(self.process.pid, module)

    def logins(self):
        return self.descendants("console.remote.login ")

    async def ask(self, line):
        """As the data folder's owner, without SSH."""
        async with ControlClient(self.data) as client:
            answer = await client.ask(grammar.parse(grammar.split(line)).verb)
        return answer.rows if isinstance(answer, Page) else answer

    async def recorded(self, operator, words):
        async def found():
            return [e for e in await self.ask("events") if e.operator == operator and words in e.text]

        return await until(found)

    def connect(self, name, keys=None, **options):
        keys = [key(name)] if keys is None and name != "guest" else keys
        return asyncssh.connect(
            "127.0.0.1",
            self.port,
            username=name,
            client_keys=keys or None,
            known_hosts=str(self.data / "known_hosts"),
            agent_path=None,
            config=None,
            **options,
        )

    async def run(self, name, command, **options):
        async with self.connect(name) as connection:
            return await connection.run(command, timeout=PATIENCE_SECONDS, **options)

    @asynccontextmanager
    async def terminal(self, name, command=None, size=(120, 32), term="xterm-256color", keys=None, **options):
        async with self.connect(name, keys) as connection:
            terminal = Terminal(size)
            terminal.connection = connection
            await connection.create_session(
                lambda: terminal, command, term_type=term, term_size=size, encoding=None, **options
            )
            yield terminal


class Screen:
    """What a terminal emulator makes of the bytes received so far."""

    def __init__(self, size):
        self.received = bytearray()
        self._fed = 0
        self._lines = {}
        self._screen = pyte.Screen(min(size[0], 600), min(size[1], 200))
        self._stream = pyte.ByteStream(self._screen)

    @property
    def lines(self):
        self._stream.feed(bytes(self.received[self._fed :]))
        self._fed = len(self.received)
        screen = self._screen  # its own `display` measures every cell again, which is most of a test's time
        for y in screen.dirty:
            self._lines[y] = "".join(screen.buffer[y][x].data for x in range(screen.columns))
        screen.dirty.clear()
        return [self._lines[y] for y in range(screen.lines)]

    @property
    def text(self):
        return "\n".join(self.lines)

    @property
    def frame_width(self):
        return next((line.index("╮") + 1 for line in self.lines if "╮" in line), 0)

    @property
    def background(self):
        return self.lines and self._screen.buffer[1][0].bg

    @property
    def restored(self):
        """Whether it is out of the alternate screen, with a cursor, and no longer reports the mouse."""
        last = dict(re.findall(rb"\x1b\[\?(\d+)([hl])", self.received))
        return [last[mode] for mode in (b"1049", b"25", b"1003", b"2004")] == [b"l", b"h", b"l", b"l"]

    async def see(self, *texts):
        try:
            await until(lambda: (shown := self.text) and all(text in shown for text in texts))
        except AssertionError:
            raise AssertionError(f"never saw {texts} in:\n{self.text}") from None

    async def was_told(self, text):
        """For a notice, which a test that is kept waiting might miss, as it is shown for a few seconds."""
        try:
            await until(lambda: text.encode() in self.received)
        except AssertionError:
            raise AssertionError(f"was never told {text!r}, and now shows:\n{self.text}") from None

    async def act(self, line, outcome):
        """On a busy machine a console can be stale for a moment, and refuse. A person would try again."""
        for _ in range(10):
            self.type(f":{line} --yes\r")
            await until(lambda: outcome in self.text or "screen is stale" in self.text)
            if outcome in self.text:
                break
            await until(lambda: "STALE" not in self.text)
            self.type("1")
            await until(lambda: "screen is stale" not in self.text)
        await self.see(outcome)


class Terminal(Screen, asyncssh.SSHClientSession):
    def connection_made(self, chan):
        self.channel = chan

    def data_received(self, data, datatype):
        self.received += data

    def type(self, keys):
        self.channel.write(keys.encode() if isinstance(keys, str) else keys)

    def click(self, text):
        row, line = next((row, line) for row, line in enumerate(self.lines, 1) if text in line)
        self.type("".join(f"\x1b[<0;{line.index(text) + 1};{row}{action}" for action in "Mm"))

    def resize(self, columns, rows):
        self._screen.resize(min(rows, 200), min(columns, 600))
        self.channel.change_terminal_size(columns, rows)

    async def ended(self):
        """Its exit status."""
        await asyncio.wait_for(self.channel.wait_closed(), PATIENCE_SECONDS)
        return self.channel.get_exit_status()


def private(path: Path):
    return path.stat().st_mode & 0o777 == 0o600
