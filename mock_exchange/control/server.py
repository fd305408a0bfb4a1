"""The exchange's end of the control socket."""

import asyncio
import logging
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, nullcontext, suppress
from functools import partial

import msgspec

from mock_exchange.basics.errors import BadInput, PitwatchError, Refused
from mock_exchange.basics.folder import DataFolder
from mock_exchange.control import dispatch, grammar, wire
from mock_exchange.control.answers.paging import Page, Row
from mock_exchange.control.command import READ, Command, Words
from mock_exchange.control.operator_session import OperatorSession
from mock_exchange.control.source import Source
from mock_exchange.control.tables.turns import in_turns
from mock_exchange.control.verbs import VERBS, Verb

MAX_REQUEST_BYTES = 1 << 20
MAX_COMMAND_BYTES, MAX_COMMAND_WORDS = 16 << 10, 64  # a shell parses a longer command by itself
SIGN_OF_LIFE_SECONDS = 0.25

log = logging.getLogger(__name__)


@asynccontextmanager
async def serving(source: Source, folder: DataFolder) -> AsyncIterator[None]:
    """Listen on the folder's socket. The caller holds the folder, so any socket already there is stale."""
    conversations: set[asyncio.Task[None]] = set()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(_converse(source, reader, writer))
        conversations.add(task)
        task.add_done_callback(conversations.discard)

    folder.socket.unlink(missing_ok=True)
    with folder.socket_path() as path:
        server = await asyncio.start_unix_server(accept, path, start_serving=False)
    folder.socket.chmod(0o600)  # before it listens: whoever can connect is the desk
    await server.start_serving()
    try:
        yield
    finally:
        server.close()
        folder.socket.unlink(missing_ok=True)
        for task in conversations:
            task.cancel()
        await asyncio.gather(*conversations, return_exceptions=True)


async def _converse(source: Source, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    session = None
    try:
        with suppress(EOFError, OSError, msgspec.DecodeError):
            session = await _greet(source, reader, writer)
            while session:
                request = await _next_request(session, reader)
                may_take_long = VERBS.get(request.verb, Verb).may_take_long
                with _showing_life(writer) if may_take_long else nullcontext():
                    writer.write(wire.frame(await _answer(session, request)))
                await writer.drain()
    finally:
        if session:
            source.connected.remove(session)
            source.narrations.forsake(session)
            session.stop_observing()
        writer.close()
    if session:
        await in_turns(session.close())


async def _next_request(session: OperatorSession, reader: asyncio.StreamReader) -> wire.Request:
    """Wait for the next request, and keep this operator's tables up to date meanwhile."""
    tending = asyncio.create_task(_tend(session))
    try:
        return await wire.read(reader, wire.Request, MAX_REQUEST_BYTES)
    finally:
        tending.cancel()


async def _tend(session: OperatorSession) -> None:
    try:
        while any(table.tend() for table in session.tables.values()):
            await asyncio.sleep(0)
    except Exception:
        log.exception("a table could not be kept up to date")
        session.tables.clear()


@contextmanager
def _showing_life(writer: asyncio.StreamWriter) -> Iterator[None]:
    """Send empty replies now and then, so that a long sort is not taken for an exchange that has hung."""
    loop = asyncio.get_running_loop()
    due: asyncio.TimerHandle

    def show() -> None:
        nonlocal due
        if not (writer.is_closing() or writer.transport.get_write_buffer_size()):
            writer.write(wire.frame(wire.Reply(is_partial=True)))
        due = loop.call_later(SIGN_OF_LIFE_SECONDS, show)

    due = loop.call_later(SIGN_OF_LIFE_SECONDS, show)
    try:
        yield
    finally:
        due.cancel()


async def _send_rows(writer: asyncio.StreamWriter, rows: Sequence[Row]) -> None:
    writer.write(wire.frame(wire.Reply(wire.raw(Page(list(rows), 0, 0)), is_partial=True)))
    await writer.drain()


async def _greet(
    source: Source, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> OperatorSession | None:
    hello = await wire.read(reader, wire.Hello, MAX_REQUEST_BYTES)
    try:
        if hello.version != wire.VERSION:
            raise Refused("the exchange runs another version of Pitwatch; restart it, or use that version")
        session = OperatorSession(
            source,
            hello.user,
            hello.operator,
            read_only=hello.read_only,
            console=hello.console,
            trainee=hello.trainee,
        )
    except Refused as refusal:
        writer.write(wire.frame(wire.Reply(refusal=str(refusal))))
        return None
    session.send_rows = partial(_send_rows, writer)
    source.connected.append(session)
    writer.write(wire.frame(wire.Reply()))
    return session


async def _answer(session: OperatorSession, request: wire.Request) -> wire.Reply:
    try:
        if request.verb == READ:
            return wire.Reply(wire.raw(_read_command(request)))
        if request.verb not in VERBS:
            raise Refused(f"this exchange has no verb {request.verb}")
        verb = msgspec.msgpack.decode(request.arguments, type=VERBS[request.verb])
        return wire.Reply(wire.raw(await dispatch.ask(session, verb)))
    except msgspec.ValidationError as error:
        return wire.Reply(refusal=f"{request.verb}: {error}", bad_usage=True)
    except PitwatchError as error:
        return wire.Reply(refusal=str(error), bad_usage=isinstance(error, BadInput))
    except ConnectionError:  # the operator left in the middle of a long table
        raise
    except Exception:  # a fault in one verb must not take the exchange from everyone else
        log.exception("the verb %s failed", request.verb)
        return wire.Reply(refusal=f"{request.verb} failed inside the exchange; its log has the details")


def _read_command(request: wire.Request) -> Command:
    if len(request.arguments) <= MAX_COMMAND_BYTES:
        typed = msgspec.msgpack.decode(request.arguments, type=Words)
        if len(typed.words) <= MAX_COMMAND_WORDS:
            return grammar.parse(typed.words).command(typed.confirmed)
    raise Refused("the command is too long to be read by the exchange")
