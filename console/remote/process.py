"""A login's process, as the remote server holds it: on a pty or on pipes, in a session of its own."""

import asyncio
import os
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple

import msgspec

from console.remote import terminal
from console.remote.messages import LoginRequest, folder_prefix
from mock_exchange.basics.lifeline import python_module

READ_BYTES = 32 << 10
END_WITHIN_SECONDS = 5
_POLL_SECONDS = 0.01
# Enough to find Python's packages and tell the time. Clients' passwords, for one, stay behind.
_INHERITED = ("HOME", "TMPDIR", "TZ", "LD_LIBRARY_PATH", "PYTHONHOME", "PYTHONPATH", "PYTHONUSERBASE")


class Output(NamedTuple):
    descriptor: int
    is_errors: bool = False

    async def read(self) -> bytes:
        """Empty at the end. It always lets the loop turn, so a long table holds nobody up."""
        loop, ready = asyncio.get_running_loop(), asyncio.Event()
        loop.add_reader(self.descriptor, ready.set)
        try:
            while await ready.wait():
                ready.clear()
                with suppress(BlockingIOError):
                    return os.read(self.descriptor, READ_BYTES)
        except OSError:  # how a pty says that its other end has closed
            pass
        finally:
            loop.remove_reader(self.descriptor)
        return b""


class LoginProcess:
    def __init__(
        self, request: LoginRequest, environment: Mapping[str, str], size: terminal.Size | None
    ) -> None:
        """With a `size` it gets a terminal. Without one it has no input, as no verb would read any."""
        self._loop = asyncio.get_running_loop()
        self._typed = bytearray()
        self._pty: int | None = None
        inherited = {name: os.environ[name] for name in _INHERITED if name in os.environ}
        with ExitStack() as kept, ExitStack() as given:

            def share(ours: int, theirs: int) -> tuple[int, int]:
                kept.callback(os.close, ours)
                given.callback(os.close, theirs)
                os.set_blocking(ours, False)
                return ours, theirs

            if size:
                self._pty, stdin = share(*terminal.open_pty(size, for_console=not request.words))
                self.outputs, stdout, stderr = [Output(self._pty)], stdin, stdin
            else:
                (output, stdout), (errors, stderr) = share(*os.pipe()), share(*os.pipe())
                self.outputs, stdin = [Output(output), Output(errors, is_errors=True)], subprocess.DEVNULL
            lifeline, held = os.pipe()
            given.callback(os.close, lifeline)
            self._lifeline = kept.enter_context(open(held, "wb"))
            self._process = subprocess.Popen(
                python_module("console.remote.login", str(lifeline), msgspec.json.encode(request).decode()),
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                pass_fds=[lifeline],
                env={**inherited, **environment, "PYTHONUTF8": "1"},
                cwd="/",
                start_new_session=True,
            )
            self._descriptors = kept.pop_all()

    @property
    def unread(self) -> int:
        return len(self._typed)

    def type(self, keys: bytes) -> None:
        if self._pty is not None:
            self._typed += keys
            self._loop.add_writer(self._pty, self._write, self._pty)

    def resize(self, size: terminal.Size) -> None:
        if self._pty is not None:
            terminal.resize(self._pty, size)

    async def end(self, *, at_once: bool) -> int:
        """Its status, once it has gone. The lifeline comes first, so that a guest's exchange goes too."""
        if self._pty is not None:
            self._loop.remove_writer(self._pty)
            self._pty = None
        with self._descriptors:
            if at_once:
                self._lifeline.close()
                self._signal(signal.SIGCONT)
            deadline = self._loop.time() + END_WITHIN_SECONDS
            while (status := self._process.poll()) is None:
                if self._loop.time() > deadline:
                    self._signal(signal.SIGKILL)
                await asyncio.sleep(_POLL_SECONDS)
        if status < 0:  # killed, perhaps before it could tidy up
            await asyncio.to_thread(self._delete_its_folders)
        return status

    def _delete_its_folders(self) -> None:
        with suppress(OSError):
            for folder in Path(tempfile.gettempdir()).glob(f"{folder_prefix(self._process.pid)}*"):
                shutil.rmtree(folder, ignore_errors=True)

    def _signal(self, number: int) -> None:
        """Only ever before it is reaped, so the number is still its own."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)

    def _write(self, pty: int) -> None:
        try:
            del self._typed[: os.write(pty, self._typed)]
        except BlockingIOError:
            return
        except OSError:
            self._typed.clear()
        if not self._typed:
            self._loop.remove_writer(pty)
