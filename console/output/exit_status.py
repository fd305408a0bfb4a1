"""Turns whatever goes wrong in a command into one line and an exit status."""

import io
import os
import signal
import sys
from collections.abc import Callable

from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.text import printable


def guarded(command: Callable[[], int | None]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        status = command() or 0
        sys.stdout.flush()
    except PitwatchError as error:
        if error.exit_status == 0:
            print(error)
        else:
            print(f"pitwatch: {printable(str(error))}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as in `pitwatch orders | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(printable(f"pitwatch: {where}{error.strerror or error}"), file=sys.stderr)
        return 1
    return status
