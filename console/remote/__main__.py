"""The remote server's process. `supervisor` starts it."""

import asyncio
import logging
import sys
from contextlib import AsyncExitStack, suppress

import msgspec

from console.remote.capacity import LoginSlots
from console.remote.messages import Failed, Logged, Report, Settings
from console.remote.ssh import server as ssh
from mock_exchange.basics.errors import PitwatchError
from mock_exchange.basics.lifeline import until_dismissed


def _tell(report: Report) -> None:
    with suppress(OSError):  # `serve` is gone, which the lifeline will show
        sys.stdout.buffer.write(msgspec.json.encode(report) + b"\n")
        sys.stdout.buffer.flush()


class _Upwards(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        source = "web" if record.name.startswith(("pitwatch.web", "aiohttp")) else "ssh"
        source = "api" if record.name == "pitwatch.api" else source
        for line in self.format(record).splitlines():
            _tell(Logged(record.levelno, source, line[:2_000]))


async def _run(settings: Settings) -> None:
    slots = LoginSlots(settings.limits)
    async with AsyncExitStack() as stack:
        up = await stack.enter_async_context(ssh.serving(settings, slots))
        if settings.web:
            from console.remote.web import server as web  # it needs the extra

            await stack.enter_async_context(web.serving(settings, settings.web, slots))
        if settings.api_listener is not None:
            from console.remote.api import server as api  # and so does this

            await stack.enter_async_context(api.serving(settings, settings.api_listener))
        _tell(up)
        await until_dismissed()


def main() -> None:
    logging.basicConfig(handlers=[_Upwards()], format="%(message)s")
    logging.getLogger("pitwatch").setLevel(logging.INFO)
    try:
        asyncio.run(_run(msgspec.json.decode(sys.argv[1], type=Settings)))
    except (PitwatchError, OSError) as error:
        _tell(Failed(str(error)))


if __name__ == "__main__":
    main()
