"""Starting many exchanges quickly, for a run of tests.

Nearly all of an exchange's start is Python importing it. A launcher is a process that has done so once, and
forks a copy of itself for each exchange. It never runs one, so every copy starts as clean as a new process.

Only the launcher can learn that a copy has ended, so it is asked. Until then the copy's id is not reused,
which makes it safe to signal.
"""

import gc
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import IO, NoReturn

import msgspec
from msgspec import Struct

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.lifeline import python_module

FLAG = "--launcher"
_LENGTH_BYTES = 4
_LOOK_EVERY_SECONDS = 0.002


class _Start(Struct, tag=True):
    """It comes with the copy's standard input, output and error. The answer is the copy's id."""

    arguments: list[str]
    directory: bytes
    environment: list[tuple[bytes, bytes]]


class _HasEnded(Struct, tag=True):
    """The answer is 1 or 0."""

    pid: int


class Launcher:
    """It ends when it is closed, or with this process."""

    def __init__(self) -> None:
        self._socket, theirs = socket.socketpair()
        self._lock = threading.Lock()
        with theirs:
            self._process = subprocess.Popen(
                python_module("mock_exchange.server", FLAG),
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )

    def start(self, arguments: list[str], errors: IO[bytes]) -> "Copy":
        (their_input, lifeline), (output, their_output) = os.pipe(), os.pipe()
        stdin, stdout = os.fdopen(lifeline, "wb"), os.fdopen(output, "rb")
        try:
            request = _Start(arguments, os.getcwdb(), list(os.environb.items()))
            return Copy(self, self.ask(request, their_input, their_output, errors.fileno()), stdin, stdout)
        except BaseException:
            stdin.close()
            stdout.close()
            raise
        finally:
            os.close(their_input)
            os.close(their_output)

    def ask(self, request: _Start | _HasEnded, *files: int) -> int:
        data = msgspec.msgpack.encode(request)
        with self._lock:
            try:
                socket.send_fds(self._socket, [len(data).to_bytes(_LENGTH_BYTES)], files)
                self._socket.sendall(data)
                answer = self._socket.recv(_LENGTH_BYTES, socket.MSG_WAITALL)
            except OSError:
                answer = b""
            except BaseException:  # interrupted, so its answer would be taken for the next request's
                self._socket.close()
                raise
        if not answer:
            raise PitwatchError("the process that launches exchanges has ended")
        return int.from_bytes(answer)

    @property
    def is_running(self) -> bool:
        return self._socket.fileno() >= 0 and self._process.poll() is None

    def close(self) -> None:
        self._socket.close()
        self._process.terminate()  # a forked copy of this process may still hold the socket
        self._process.wait()


class Copy:
    """As much of `Popen` as an exchange's parent uses."""

    def __init__(self, launcher: Launcher, pid: int, stdin: IO[bytes], stdout: IO[bytes]) -> None:
        self.pid, self.stdin, self.stdout = pid, stdin, stdout
        self._launcher = launcher
        self._has_ended = False

    def terminate(self) -> None:
        self._signal(signal.SIGTERM)

    def kill(self) -> None:
        self._signal(signal.SIGKILL)

    def wait(self, timeout: float = float("inf")) -> None:
        waited = 0.0  # not by the clock, which a test may have frozen
        while self._is_running():
            if waited > timeout:
                raise subprocess.TimeoutExpired("the exchange", timeout)
            time.sleep(_LOOK_EVERY_SECONDS)
            waited += _LOOK_EVERY_SECONDS

    def _signal(self, number: int) -> None:
        if self._is_running():
            os.kill(self.pid, number)

    def _is_running(self) -> bool:
        try:
            self._has_ended = self._has_ended or bool(self._launcher.ask(_HasEnded(self.pid)))
        except PitwatchError:  # it is an orphan now, and its id may be another's. Its lifeline still ends it
            self._has_ended = True
        return not self._has_ended


def serve(main: Callable[[list[str]], None]) -> None:
    """The launcher's own side. Each copy runs `main`."""
    gc.freeze()  # or a copy's first collection would touch, and so copy, every page
    parent = socket.socket(fileno=os.dup(sys.stdin.fileno()))
    while True:
        length, files, _, _ = socket.recv_fds(parent, _LENGTH_BYTES, 3)
        if not length:
            return
        data = parent.recv(int.from_bytes(length), socket.MSG_WAITALL)
        request: _Start | _HasEnded = msgspec.msgpack.decode(data, type=_Start | _HasEnded)
        if isinstance(request, _HasEnded):
            answer = int(os.waitpid(request.pid, os.WNOHANG)[0] != 0)
        elif not (answer := os.fork()):
            parent.close()
            _become(request, files, main)
        for file in files:
            os.close(file)
        parent.sendall(answer.to_bytes(_LENGTH_BYTES))


def _become(start: _Start, files: list[int], main: Callable[[list[str]], None]) -> NoReturn:
    try:
        os.setsid()
        for standard, file in enumerate(files):
            os.dup2(file, standard)
            os.close(file)
        os.chdir(start.directory)
        os.environb.clear()
        os.environb.update(start.environment)
        time.tzset()
        main(start.arguments)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)
