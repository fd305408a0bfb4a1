"""An exchange in a process of its own, which lasts only as long as this one does."""

import os
import select
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

import msgspec
from msgspec.structs import replace

from mock_exchange.basics.errors import BadInput, PitwatchError
from mock_exchange.basics.folder import DataFolder
from mock_exchange.basics.lifeline import python_module
from mock_exchange.server.launcher import Copy, Launcher
from mock_exchange.server.options import RESTART, Options, Ready

START_WITHIN_SECONDS = 60
STOP_WITHIN_SECONDS = 10


class ExchangeProcess:
    """Starts at once and in the background. `wait`, or entering it as a context, waits until it is up."""

    ports: dict[str, int]  # by gateway

    def __init__(
        self,
        config: Path | None = None,
        *,
        demo: bool = False,
        data: Path | None = None,
        replay: Path | None = None,
        usual_ports: bool = False,
        seed: int = 1,
        firms: int | None = None,
        wire_log: bool = False,
        folder_prefix: str = "pitwatch-",
        launcher: Launcher | None = None,
    ) -> None:
        """Without `data`, it runs in a temporary folder. Without `usual_ports`, it takes free ports.

        `demo` with a `config` adds the simulated firms to that venue. A `launcher` starts it sooner.
        """
        self._launcher = launcher
        self._throwaway = data is None
        if data:
            DataFolder(data).lend_temporary_folder()
        self.folder = data or Path(tempfile.mkdtemp(prefix=folder_prefix))
        self._options = Options(
            data=str(self.folder),
            config=str(config) if config else None,
            demo=demo and not config,
            simulate=demo and bool(config),
            firms=firms,
            seed=seed,
            wire_log=wire_log,
            free_ports=not usual_ports,
            or_any_port=True,
            replay=str(replay) if replay else None,
        )
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed in `close`
        self._start(self._options)

    def _start(self, options: Options) -> None:
        arguments = [msgspec.json.encode(options).decode(), *(["--throwaway"] if self._throwaway else [])]
        self._process = self._spawn(arguments)
        self.pid = self._process.pid
        self._is_up = False

    def _spawn(self, arguments: list[str]) -> subprocess.Popen[bytes] | Copy:
        if self._launcher and self._launcher.is_running:
            return self._launcher.start(arguments, self._errors)
        # A session of its own keeps the terminal's Ctrl+C and hang-up away: the lifeline ends it tidily.
        return subprocess.Popen(
            python_module("mock_exchange.server", *arguments),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )

    def wait(self) -> None:
        output = self._process.stdout
        if self._is_up or output is None:
            return
        poll = select.poll()
        poll.register(output, select.POLLIN)
        line = output.readline() if poll.poll(START_WITHIN_SECONDS * 1_000) else b""
        ready = msgspec.json.decode(line, type=Ready) if line else None
        if ready is None or ready.error:
            last_words = (self.errors().splitlines() or ["it said nothing"])[-1]
            self.close()
            if ready is None:
                raise PitwatchError(f"the exchange did not start: {last_words}")
            raise (BadInput if ready.bad_input else PitwatchError)(ready.error)
        self.ports, self._is_up = ready.ports, True

    @property
    def fix_port(self) -> int:
        return self.ports["fix"]

    @property
    def cmi_port(self) -> int:
        return self.ports["cmi"]

    def errors(self) -> str:
        """Whatever it has logged. A healthy exchange logs nothing."""
        return os.pread(self._errors.fileno(), 1 << 20, 0).decode(errors="replace")

    def kill(self) -> None:
        """End it abruptly, as a crash would."""
        self._process.kill()
        self._process.wait()

    def restart(self, ports: dict[str, int], *, crash: bool) -> None:
        """Start it again in the same folder, on exactly these ports. Returns once it is up."""
        if crash:
            self.kill()
        elif lifeline := self._process.stdin:
            with suppress(BrokenPipeError):  # it has died by itself
                os.write(lifeline.fileno(), f"{RESTART}\n".encode())
        self._await_the_end()
        with ExitStack() as held:
            for port in ports.values():
                _keep_from_others(held, self._options.host, port)
            self._start(replace(self._options, ports=ports, or_any_port=False))
            self.wait()

    def close(self) -> None:
        self._process.terminate()  # a forked copy of this process may still hold the lifeline
        self._await_the_end()
        self._errors.close()
        if self._throwaway:
            DataFolder(self.folder).throw_away()

    def _await_the_end(self) -> None:
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            pipe.close()
        try:
            self._process.wait(STOP_WITHIN_SECONDS)
        except subprocess.TimeoutExpired:
            self.kill()

    def __enter__(self) -> Self:
        self.wait()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _keep_from_others(held: ExitStack, host: str, port: int) -> None:
    """Hold a port, so that nobody who asks for a free one gets it.

    Only Linux lets the exchange bind it then.
    """
    if sys.platform == "linux":
        placeholder = held.enter_context(socket.socket())
        placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        with suppress(OSError):  # it is taken already, which the exchange will say
            placeholder.bind((host, port))
