"""The class's server. `client` starts it, and it answers the instructor's requests until its input ends."""

import asyncio
import logging
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import msgspec

from console.classroom import messages, ssh
from console.classroom.messages import Board, Reply, Request, Settings
from console.classroom.room import Room
from console.remote.ssh import keys
from mock_exchange.basics.errors import PitwatchError, Refused
from mock_exchange.basics.lifeline import parent_lines, stop_signal

_LOG_LINES = 20


class _Log(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: deque[str] = deque(maxlen=_LOG_LINES)

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(self.format(record).splitlines()[0])


async def _answer(request: Request, room: Room, log: _Log) -> Reply:
    match request:
        case messages.Look(results_known):
            rows = await asyncio.gather(*(seat.row() for seat in room.seats.values()))
            return Reply(board=Board(rows, room.round, list(log.lines), room.results[results_known:]))
        case messages.Start(exercise):
            return Reply(room.start(exercise))
        case messages.Stop():
            return Reply(await room.stop())
        case messages.Throw(number, command):
            return Reply(f"At {room.seat(number).name}'s seat: {await room.seat(number).throw(command)}")
        case messages.Mend(number):
            seat = room.seat(number)
            if not await seat.mend():
                raise Refused(f"no fault of yours is on {seat.name}'s venue")
            return Reply(f"Ended your faults on {seat.name}'s venue.")
        case messages.Free(number):
            return Reply(await room.free(number))


async def _tell(reply: Reply) -> None:
    """In a thread, so that an instructor who has stopped reading holds up no trainee."""

    def write() -> None:
        with suppress(OSError):  # the instructor has gone, which the lifeline will show
            sys.stdout.buffer.write(msgspec.json.encode(reply) + b"\n")
            sys.stdout.buffer.flush()

    await asyncio.to_thread(write)


async def _converse(room: Room, log: _Log) -> None:
    async for line in parent_lines():
        try:
            reply = await _answer(msgspec.json.decode(line, type=Request), room, log)
        except PitwatchError as error:
            reply = Reply(str(error), is_refusal=True)
        await _tell(reply)


async def _run(settings: Settings, log: _Log) -> None:
    # Each venue takes a thread while it starts or stops, and the replies must not wait behind them.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * settings.seats + 1))
    room, stop = Room(settings), stop_signal()
    async with AsyncExitStack() as stack:
        try:
            Path(settings.keys).mkdir(mode=0o700, parents=True, exist_ok=True)
            host_key = keys.host_key(Path(settings.keys))
            await stack.enter_async_context(ssh.serving(room, settings.ssh_listener, host_key))
            if settings.web:
                from console.classroom.web import ClassSite  # it needs the extra

                await stack.enter_async_context(ClassSite(room, settings.web).serving(settings.web.listener))
        except (PitwatchError, OSError) as error:
            await _tell(Reply(str(error), is_refusal=True))
            return
        stack.push_async_callback(room.close)
        await _tell(Reply(host_key.get_fingerprint()))
        ends = [asyncio.create_task(_converse(room, log)), asyncio.create_task(stop.wait())]
        for ended in (await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED))[0]:
            ended.result()


def main() -> None:
    log = _Log()
    logging.basicConfig(handlers=[log], format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("pitwatch").setLevel(logging.INFO)
    logging.getLogger("pitwatch.ssh").setLevel(logging.WARNING)  # the room tells of logins, by name
    asyncio.run(_run(msgspec.json.decode(sys.stdin.buffer.readline(), type=Settings), log))


if __name__ == "__main__":
    main()
