"""Turns whatever goes wrong in a command into one line and an exit status."""

import codecs
import io
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TextIO

from console.output.signs import locale_is_unicode, plainly
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.text import printable

_PLAIN_SIGNS = "pitwatch-plain-signs"


def guarded(command: Callable[[], int | None]) -> int:
    _prepare_streams()
    try:
        status = _run(command)
        sys.stdout.flush()
    except PitwatchError as error:
        return _fail(str(error), error.exit_status)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as in `pitwatch orders | head`
        return 128 + signal.SIGPIPE
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _fail(f"{where}{error.strerror or error}", 1)
    finally:
        for stream in (sys.stdout, sys.stderr):
            _flush_or_abandon(stream)
    return status


def _run(command: Callable[[], int | None]) -> int:
    try:
        return command() or 0
    except PitwatchError as error:
        if error.exit_status:
            raise
        print(error)  # it is help
        return 0


def _fail(cause: str, status: int) -> int:
    with suppress(OSError):
        print(f"pitwatch: {printable(cause)}", file=sys.stderr)
    return status


def _prepare_streams() -> None:
    """What a stream cannot carry is written in plain signs, and a closed stream discards what it is given."""
    codecs.register_error(_PLAIN_SIGNS, _in_plain_signs)
    for name in ("stdin", "stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115 - for the life of the process
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Python writes UTF-8 in the C locale too. That suits a file or a pipe, but not such a terminal.
            is_plain = stream.isatty() and stream.encoding == "utf-8" and not locale_is_unicode(os.environ)
            stream.reconfigure(encoding="ascii" if is_plain else None, errors=_PLAIN_SIGNS)


def _in_plain_signs(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return plainly(error.object[error.start : error.end]), error.end


def _flush_or_abandon(stream: TextIO) -> None:
    """Give up on output that cannot be written. Otherwise Python tries again at exit, and complains."""
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
