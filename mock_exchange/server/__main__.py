"""An exchange as the child of another program: see `ExchangeProcess`."""

import asyncio
import os
import sys
from contextlib import suppress
from pathlib import Path

import msgspec

from mock_exchange.basics.errors import BadInput, PitwatchError
from mock_exchange.basics.folder import DataFolder
from mock_exchange.basics.lifeline import until_dismissed
from mock_exchange.server import launcher
from mock_exchange.server.options import RESTART, Options, Ready
from mock_exchange.server.running import running


def _tell(ready: Ready) -> None:
    with suppress(BrokenPipeError):  # the parent is gone already, which the lifeline will show
        os.write(sys.stdout.fileno(), msgspec.json.encode(ready) + b"\n")


async def _run(options: Options) -> bool:
    """Returns whether it is to be started again."""
    async with running(options) as source:
        _tell(Ready(dict(source.endpoints.ports)))
        return await until_dismissed(RESTART)


def main(arguments: list[str]) -> None:
    options = msgspec.json.decode(arguments[0], type=Options)
    restarts = False
    try:
        restarts = asyncio.run(_run(options))
    except PitwatchError as error:
        _tell(Ready(error=str(error), bad_input=isinstance(error, BadInput)))
    finally:
        if "--throwaway" in arguments and not restarts:  # here, because the parent may have been killed
            DataFolder(Path(options.data)).throw_away()


if __name__ == "__main__":
    if sys.argv[1:] == [launcher.FLAG]:
        launcher.serve(main)
    else:
        main(sys.argv[1:])
