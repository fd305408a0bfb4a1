"""How a child knows to stop: a signal, or the end of a pipe from its parent.

The system closes the pipe however the parent dies, even by `kill -9`, so no child is ever left behind.
"""

import asyncio
import signal
import sys
from collections.abc import AsyncIterator


async def parent_lines() -> AsyncIterator[str]:
    """The lines that the parent sends. They end when the parent does."""
    reader = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(reader), sys.stdin
    )
    async for line in reader:
        yield line.decode().strip()


def stop_signal() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN or number == signal.SIGTERM:  # honour nohup
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def until_dismissed(word: str | None = None) -> bool:
    """Wait until it is time to stop. Returns whether that is because the parent sent `word` on a line."""
    stop, was_told = stop_signal(), False

    async def watch() -> None:
        nonlocal was_told
        async for line in parent_lines():
            if was_told := line == word:
                break
        stop.set()

    watching = asyncio.create_task(watch())
    await stop.wait()
    watching.cancel()
    return was_told


def python_module(name: str, *arguments: str) -> list[str]:
    """The command that runs a module. -P keeps a `console` or `themes` folder here from shadowing ours."""
    return [sys.executable, "-P", "-m", name, *arguments]
